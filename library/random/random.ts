/** `random`: uniform variates that follow from a seed and their index alone. */

import * as z from 'zod';
import { DTYPE_NAMES, DTYPES, type DType } from '../../kernels/dtype.js';
import { type CMArray, toDestination } from '../../runtime/api/array.js';
import { routine } from '../../runtime/api/routine.js';
import { checkRequest, type DrawArguments, type DrawOptions, destinationSchema, planDraw } from './draw.js';
import { CounterEngine, freshSeed, UNIFORM } from './engine.js';

export const uniformSchema = destinationSchema.extend({ dtype: z.enum(DTYPE_NAMES).optional() });

export const schema = uniformSchema.extend({
  seed: z.int().optional(),
  /** The row-major index of the first element in a larger array, of which this is to be a slab. */
  offset: z.int().min(0).optional(),
});

export type RandomOptions<T extends DType = DType> = DrawOptions<typeof schema, T>;

/**
 * Random numbers: uniform on [0, 1) in each part of a floating type, and over all values of int32 and bool. An
 * element depends on the seed and on its row-major index alone, and so not on PEs, threads, layout or back end.
 */
export const random: <T extends DType = 'float64'>(...args: DrawArguments<RandomOptions<T>>) => CMArray<T> = routine(
  'random',
  (...args: unknown[]) => {
    const { seed = freshSeed(), offset = 0, ...request } = checkRequest(schema, args);
    const dtype = request.out === undefined ? request.dtype : toDestination(request.out, 'out').dtype;
    const engine = new CounterEngine(BigInt(seed), offset * DTYPES[dtype ?? 'float64'].parts);
    return planDraw(engine, UNIFORM, request);
  },
);
