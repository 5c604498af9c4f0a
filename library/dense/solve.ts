/** Linear systems, in one call. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { apart } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { sameList } from '../../runtime/arrays/geometry.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, type Node } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { checkOptions } from '../../safety/arguments.js';
import { asCells, instancesOf, sidesOf, stretch } from './cells.js';
import { attemptFactors, toRetry } from './lu-factors.js';
import { type Attempt, LU_STEPS, scratchFor, solveMethod } from './lu-methods.js';
import { solveRefined } from './refinement.js';
import { rowScalingOf } from './sizes.js';
import { axesOption, type Common, checkOverwritable, matrixAxes, Stack, workingType } from './stacks.js';
import { oriented, substituteInto } from './substitution.js';
import { checkSquare, coefficientsOf, identityFor, orientationOptions, planSystem, systemSchema } from './system.js';
import { accountFactoring, accountProduct, factorFlops } from './traffic.js';

const inverseSchema = z.strictObject({
  axes: axesOption,
  ...systemSchema.shape,
  /** Lets the factors take the place of `a`, which saves their memory. */
  overwrite: z.boolean().optional(),
  /** Improves x with residuals of twice the working precision. `a` is then not overwritten. */
  refine: z.boolean().optional(),
});

export type InvOptions = z.input<typeof inverseSchema>;

const schema = z.strictObject({ ...inverseSchema.shape, ...orientationOptions });

export type SolveOptions = z.input<typeof schema>;

/** Solves for the cells of `x`, and gives the status of each cell of `a`. The factors go to `home`, if there is one. */
function attemptSolve(x: View, a: View, b: View, options: SolveOptions, attempt: Attempt, home?: View): View {
  const [dtype, instances, [order, count]] = [a.dtype as FloatType, instancesOf(x), sidesOf(x)];
  if (options.refine || order === 0 || !sameList(instances, instancesOf(a))) {
    // A matrix that serves several solves is factored once.
    const factors = attemptFactors(home ?? allocateCells(dtype, instancesOf(a), order, order), a, true, attempt);
    const solve = (to: View, from: View): void =>
      substituteInto(to, from, factors, oriented(LU_STEPS, options), instances);
    if (options.refine) solveRefined(x, b, stretch(a, instances), options, solve);
    else solve(x, b);
    return factors.status;
  }
  const { transpose = false, conjugate = false } = options;
  const flops = factorFlops(order, order) + 2 * order ** 2 * count;
  const status = allocate('int32', instances);
  accountFactoring(a);
  accountProduct([a, x, x], 2 * order ** 2 * count);
  forEachInstance(
    solveMethod(dtype, transpose, conjugate, count === 1, attempt),
    {
      a: { rows: order, cols: order, from: a, to: home },
      b: output(x, b),
      pivots: { rows: 1, cols: order },
      status: output(asCells(status)),
      ...scratchFor(order),
    },
    { instances, side: Math.max(order, count), flops },
  );
  return status;
}

/** A second attempt. Its rows are equilibrated, so that all multipliers are in range. */
function solveAgain(x: View, a: View, b: View, options: SolveOptions): View {
  const scaled = rowScalingOf(a);
  const status = attemptSolve(x, scaled(a), options.transpose ? b : scaled(b), options, 'second');
  if (options.transpose) assign(x, load(scaled(x)));
  return status;
}

function planSolve(left: unknown, matrix: Node, b: Node, options: SolveOptions): Call<CMArray> {
  const dtype = workingType(matrix, b);
  if (options.overwrite) checkOverwritable(left, dtype);
  const a = checkSquare(Stack.of('a', matrix, dtype, matrixAxes(options.axes, 'a', matrix.shape)));

  function solver(x: View, sides: View): View {
    const cells = a.cells();
    if (options.overwrite && !options.refine && !overlaps(cells, sides)) {
      return attemptSolve(x, cells, sides, options, 'only', cells);
    }
    const kept = apart(sides, x);
    const status = attemptSolve(x, cells, kept, options, 'first');
    const isRepeated = toRetry(status);
    if (isRepeated) {
      const second = allocate(dtype, x.shape);
      assign(asCells(status), load(asCells(solveAgain(second, cells, kept, options))), isRepeated);
      assign(x, load(second), isRepeated);
    }
    return status;
  }
  return planSystem(coefficientsOf(a, options.axes), b, dtype, options, solver, [a]);
}

/** The public `solve`, which takes sparse matrices too, is in `direct/solve.ts`. */
export function planDenseSolve(a: unknown, b: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(schema, given);
  return planSolve(a, toNode(a, 'a'), toNode(b, 'b'), options);
}

function planInverse(a: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(inverseSchema, given);
  const matrix = toNode(a, 'a');
  return planSolve(a, matrix, identityFor(matrix, options.axes), options);
}

/** The inverse of every instance. It meets singular matrices as `solve` does. */
export const inv = routine('inv', planInverse) as <A extends Operand>(
  a: A,
  options?: InvOptions,
) => CMArray<Common<A, A>>;
