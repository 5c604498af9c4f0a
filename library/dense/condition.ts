/**
 * Estimates the 1-norm of an operator from a few products with it, after Hager (SISSC 5, 1984) and Higham (TOMS 14,
 * 1988). The estimate is a lower bound, and seldom off by more than a factor of 3. All instances go in step.
 */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { asNode, type Input, load, type Node, operate, position, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { asCells } from './cells.js';
import type { Orientation } from './substitution.js';

export const normSchema = z.strictObject({ ord: z.literal([1, Infinity]).optional() });

/** Each round can only raise the estimate, and LAPACK stops at as many. */
const ROUNDS = 4;

/** `ord` is 1 or infinity. `operator` overwrites columns, one for each instance, with its product or its adjoint's. */
export function estimateNorm(
  dtype: FloatType,
  instances: Shape,
  order: number,
  ord: number,
  operator: (x: View, orientation: Orientation) => void,
): View {
  // The infinity norm of a matrix is the 1-norm of its adjoint.
  function apply(x: View, isAdjoint: boolean): void {
    const isFlipped = isAdjoint === (ord === 1);
    operator(x, { transpose: isFlipped, conjugate: isFlipped });
  }
  const x = allocate(dtype, [...instances, order, 1]);
  const axes = [x.rank - 2, x.rank - 1];
  const [row, sizes] = [position([order, 1]), operate('abs', load(x))];
  const spread = (values: View): Node => load(asCells(values));
  const imageOf = (vector: Input): Node => {
    apply(assign(x, asNode(vector)), false);
    return load(reduce('add', sizes, axes));
  };

  // Alternating signs and growing sizes catch the matrices that lead the ascent astray.
  const signs = operate('sub', 1, operate('mul', operate('mod', row, 2), 2));
  const ramp = operate('mul', signs, operate('add', operate('div', row, Math.max(order - 1, 1)), 1));
  const estimate = evaluate(operate('div', imageOf(ramp), 1.5 * Math.max(order, 1)));
  assign(estimate, operate('maximum', load(estimate), imageOf(1 / Math.max(order, 1))));
  for (let round = 0; round < ROUNDS; round++) {
    // The gradient of ‖M·x‖₁ points to the most promising column.
    apply(assign(x, where(operate('gt', sizes, 0), operate('div', load(x), sizes), 1)), true);
    const steepest = reduce(
      'minimum',
      where(operate('eq', sizes, spread(reduce('maximum', sizes, axes))), row, order),
      axes,
    );
    assign(estimate, operate('maximum', load(estimate), imageOf(operate('eq', row, spread(steepest)))));
  }
  return estimate;
}
