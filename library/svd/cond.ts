/** Condition numbers. */

import * as z from 'zod';
import { DTYPES } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { withSafety } from '../../safety/level.js';
import { asCells, blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import { matrixToFactor } from '../dense/factorization.js';
import { norm } from '../dense/norm.js';
import { inv } from '../dense/solve.js';
import { type Common, Stack } from '../dense/stacks.js';
import { checkSquare } from '../dense/system.js';
import { iterationOptions, planIteration } from '../schur/results.js';
import { decomposeInto, inRange } from './decompose.js';

const schema = z.strictObject({
  ...iterationOptions,
  /** The norm. Any but 2, the default, needs square matrices. */
  ord: z.literal([1, 2, Infinity, 'fro']).optional(),
});

export type CondOptions = z.input<typeof schema>;

/** Each of the two ways writes one number for each instance of the cells `a`, and returns their status. */
function bySingularValues(result: View, a: View): View {
  const count = Math.min(...sidesOf(a));
  const s = allocate(result.dtype, [...instancesOf(a), 1, count]);
  const { status } = decomposeInto(s, undefined, a);
  const [largest, least] = [0, count - 1].map((k) => load(blockOf(s, 0, k, 1, 1)));
  const isSingular = operate('eq', least, 0);
  assign(asCells(result), where(isSingular, Infinity, operate('div', largest, where(isSingular, 1, least))));
  return status;
}

function byInverse(result: View, a: View, ord: number | 'fro'): View {
  const { cells, status } = inRange(a);
  const matrices = new CMArray(cells);
  // A singular matrix gets an inverse of NaN, which safety would refuse.
  const norms = withSafety(0, () =>
    [matrices, inv(matrices, { onFailure: 'nan' })].map((x) => norm(x, { ord, axes: [-2, -1] })),
  );
  const product = operate('mul', ...norms.map((x) => toNode(x, 'a')));
  assign(result, where(operate('isNaN', product), Infinity, product));
  return status;
}

function plan(matrix: unknown, given?: unknown): Call<CMArray> {
  const { axes, onFailure, ord = 2 } = checkOptions(schema, given);
  const a = matrixToFactor(matrix, { axes });
  if (ord !== 2) checkSquare(a);
  if (a.rows * a.cols === 0) throw misuse('SHAPE', 'a', 'at least 1 × 1', `${a.rows} × ${a.cols}`);
  const result = Stack.result(undefined, DTYPES[a.view.dtype].real, a.instances, [], [undefined, undefined]);
  const call = planIteration(a, { result }, onFailure, () =>
    ord === 2 ? bySingularValues(result.view, a.cells()) : byInverse(result.view, a.cells(), ord),
  );
  // Infinity is the right answer for a singular matrix, so the result is not checked.
  return { ...call, writes: [], execute: () => call.execute().result };
}

/** `‖a‖·‖a⁻¹‖` for every instance: by default, its largest singular value over its least. */
export const cond = routine('cond', plan) as <A extends Operand>(
  a: A,
  options?: CondOptions,
) => CMArray<RealOf<Common<A, A>>>;
