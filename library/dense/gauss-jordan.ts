/** Systems and inverses by Gauss-Jordan elimination. */

import * as z from 'zod';
import { WEIGHT_ROWS } from '../../kernels/dense/equilibration.js';
import { TEST_ROWS } from '../../kernels/dense/lu-singularity.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import type { Node } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { checkOptions } from '../../safety/arguments.js';
import { asCells } from './cells.js';
import { gaussJordanMethod } from './gauss-jordan-method.js';
import { axesOption, type Common, matrixAxes, Stack, workingType } from './stacks.js';
import { checkSquare, coefficientsOf, identityFor, planSystem, type Solver, systemSchema } from './system.js';
import { accountProduct } from './traffic.js';

const schema = z.strictObject({
  axes: axesOption,
  /** Where each pivot is sought: along its row, or in all that is left of the matrix. */
  pivoting: z.enum(['partial', 'complete']).optional(),
  ...systemSchema.shape,
});

export type GaussJordanOptions = z.input<typeof schema>;

/** What `solveGaussJordan` and `invGaussJordan` give. */
export interface GaussJordanResult<T extends FloatType = FloatType> {
  readonly x: CMArray<T>;
  /** For each instance, the modulus of the smallest pivot. A tiny one is a sign of a nearly singular matrix. */
  readonly smallestPivot: CMArray<RealOf<T>>;
}

function plan(matrix: Node, sides: Node | undefined, given: unknown): Call<GaussJordanResult> {
  const options = checkOptions(schema, given);
  const dtype = workingType(matrix, sides ?? matrix);
  const a = checkSquare(Stack.of('a', matrix, dtype, matrixAxes(options.axes, 'a', matrix.shape)));
  const order = a.rows;
  let smallest: View;

  const solver: Solver = (x, b, instances) => {
    const [cells, status, count] = [a.cells(instances), allocate('int32', instances), x.shape[x.rank - 1]];
    const flops = order ** 2 * (sides ? order + 2 * count : 2 * order);
    smallest = allocate(DTYPES[dtype].real, instances);
    accountProduct([cells, cells, cells], flops);
    forEachInstance(
      gaussJordanMethod(dtype, options.pivoting === 'complete', !sides),
      {
        a: sides ? input(cells) : output(x, cells),
        b: sides ? output(x, b) : { rows: 0, cols: 0 },
        lu: input(cells),
        weights: { rows: WEIGHT_ROWS, cols: order },
        swaps: { rows: 2, cols: order },
        sizes: { rows: 1, cols: order },
        spare: { rows: TEST_ROWS, cols: order },
        status: output(asCells(status)),
        smallest: output(asCells(smallest)),
      },
      { instances, side: Math.max(order, count), flops },
    );
    return status;
  };
  const right = sides ?? identityFor(matrix, options.axes);
  const call = planSystem(coefficientsOf(a, options.axes), right, dtype, options, solver, [a]);
  return {
    ...call,
    execute: () => ({ x: call.execute(), smallestPivot: new CMArray(smallest) }) as GaussJordanResult,
  };
}

/** The x for which `a·x = b`. It reads `b`, and meets singular instances, as `solve` does. */
export const solveGaussJordan = routine('solveGaussJordan', (a: unknown, b: unknown, options?: unknown) =>
  plan(toNode(a, 'a'), toNode(b, 'b'), options),
) as <A extends Operand, B extends Operand>(
  a: A,
  b: B,
  options?: GaussJordanOptions,
) => GaussJordanResult<Common<A, B>>;

/** The inverse of every instance, as `x`. */
export const invGaussJordan = routine('invGaussJordan', (a: unknown, options?: unknown) =>
  plan(toNode(a, 'a'), undefined, options),
) as <A extends Operand>(a: A, options?: GaussJordanOptions) => GaussJordanResult<Common<A, A>>;
