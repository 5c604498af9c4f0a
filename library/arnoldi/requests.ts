/** The eigensolvers by reverse communication. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { publish } from '../../runtime/api/callbacks.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { RealOf } from '../../runtime/api/types.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { checkOptions, checkShape } from '../../safety/arguments.js';
import { flag } from '../dense/product.js';
import { type ComplexOf, typeFor } from './eigs.js';
import { generalOptions, hermitianOptions, type Options, problemOf } from './options.js';
import type { Request } from './pencil.js';
import { type PartialEigensystem, start } from './run.js';

/** With `generalized: true` there is a B, for which the caller will be asked. */
const hermitianSchema = z.strictObject({ ...hermitianOptions, generalized: flag });
const generalSchema = z.strictObject({ ...generalOptions, generalized: flag });

export type EigsRequestsOptions = z.input<typeof generalSchema>;

export type EigshRequestsOptions = z.input<typeof hermitianSchema>;

type Dialogue<T extends FloatType, R> = Generator<Request<CMArray<T>>, R, void>;

function inverted(name: string, schema: z.ZodType<Options & { generalized?: boolean }> & z.ZodObject): unknown {
  return routine(name, (given: unknown, rest?: unknown): Call<unknown> => {
    const shape = checkShape(given);
    const { generalized: hasB = false, ...options }: Options & { generalized?: boolean } = checkOptions(schema, rest);
    const dtype = typeFor(options);
    const problem = problemOf(options, { isHermitian: schema === hermitianSchema, hasB, order: sizeOf(shape), dtype });
    return { reads: [], writes: [], execute: () => publish(name, start(problem, { shape, dtype }, options)) };
  });
}

/**
 * `eigsh` turned inside out, for vectors of a given shape: a generator that yields each product or solve that it
 * needs, and returns the result. The caller stores it in `out` before it asks for the next.
 */
export const eigshRequests = inverted('eigshRequests', hermitianSchema) as <T extends FloatType = 'float64'>(
  shape: Shape | number,
  options?: EigshRequestsOptions & { dtype?: T },
) => Dialogue<T, PartialEigensystem<RealOf<T>, T>>;

/** `eigs` turned inside out, as `eigshRequests` is. */
export const eigsRequests = inverted('eigsRequests', generalSchema) as <T extends FloatType = 'float64'>(
  shape: Shape | number,
  options?: EigsRequestsOptions & { dtype?: T },
) => Dialogue<T, PartialEigensystem<ComplexOf<T>, ComplexOf<T>>>;
