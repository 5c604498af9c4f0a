/** The iterative solvers by reverse communication. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { publish } from '../../runtime/api/callbacks.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import { workingType } from '../dense/stacks.js';
import type { Request } from './preconditioned.js';
import { type IterativeResult, Run, runOptions } from './run.js';
import type { IterativeOptions } from './solve.js';

const NAME = 'iterativeRequests';

const SIDES = { none: [], left: ['left'], right: ['right'], split: ['left', 'right'] } as const;

const schema = z.strictObject({
  ...runOptions,
  /** Which preconditioners the caller will be asked to apply. */
  preconditioning: z.enum(['none', 'left', 'right', 'split']).optional(),
});

type Dialogue<T extends FloatType = FloatType> = Generator<Request<CMArray<T>>, IterativeResult<T>, void>;

export type IterativeRequestsOptions<T extends FloatType = FloatType> = Omit<IterativeOptions<T>, 'preconditioner'> &
  Pick<z.input<typeof schema>, 'preconditioning'>;

/**
 * `solveIterative` turned inside out: a generator that yields each product that it needs, and returns the result.
 * The caller stores the product in `out` before it asks for the next, and may do anything else meanwhile.
 */
export const iterativeRequests = routine(NAME, (right: unknown, given?: unknown): Call<Dialogue> => {
  const { preconditioning = 'none', ...options } = checkOptions(schema, given);
  const b = toNode(right, 'b');
  const run = new Run(b, workingType(b), options);
  return { reads: run.reads, writes: [], execute: () => publish(NAME, run.start(SIDES[preconditioning])) };
}) as <B extends Operand, T extends FloatType = Floating<TypeOf<B>>>(
  b: B,
  options?: IterativeRequestsOptions<T>,
) => Dialogue<T>;
