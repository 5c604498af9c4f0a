/** Linear systems, in one call. */

import * as z from 'zod';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import type { Node } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { checkOptions } from '../../safety/arguments.js';
import { asCells } from './cells.js';
import { factorInto } from './lu-factors.js';
import { LU_STEPS, solveMethod, spareFor } from './lu-methods.js';
import { solveRefined } from './refinement.js';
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

function planSolve(left: unknown, matrix: Node, b: Node, options: SolveOptions): Call<CMArray> {
  const dtype = workingType(matrix, b);
  if (options.overwrite) checkOverwritable(left, dtype);
  const a = Stack.of('a', matrix, dtype, matrixAxes(options.axes, 'a', matrix.shape));
  const { rows, cols } = checkSquare(a);
  const { transpose = false, conjugate = false } = options;

  function solver(x: View, b: View, instances: Shape): View {
    const cells = a.cells();
    const home = options.overwrite && !options.refine && !overlaps(cells, b) ? cells : undefined;
    if (options.refine || !sameList(instances, a.instances)) {
      // A matrix that serves several solves is factored once.
      const factors = factorInto(home ?? allocateCells(dtype, a.instances, rows, cols), a, true);
      const solve = (to: View, from: View): void =>
        substituteInto(to, from, factors, oriented(LU_STEPS, options), instances);
      if (options.refine) solveRefined(x, b, a.cells(instances), options, solve);
      else solve(x, b);
      return factors.status;
    }
    const count = x.shape[x.rank - 1];
    const flops = factorFlops(rows, cols) + 2 * rows * cols * count;
    const status = allocate('int32', instances);
    accountFactoring(cells);
    accountProduct([cells, x, x], 2 * rows * cols * count);
    forEachInstance(
      solveMethod(dtype, transpose, conjugate, count === 1),
      {
        a: { rows, cols, from: cells, to: home },
        b: output(x, b),
        pivots: { rows: 1, cols },
        status: output(asCells(status)),
        spare: spareFor(rows),
      },
      { instances, side: Math.max(rows, count), flops },
    );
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
