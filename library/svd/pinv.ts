/** The pseudoinverse of Moore and Penrose. */

import * as z from 'zod';
import { DTYPES } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { blockOf, instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { matrixToFactor } from '../dense/factorization.js';
import { multiplyCells } from '../dense/product.js';
import type { Common } from '../dense/stacks.js';
import { rcondOption } from '../qr/rank.js';
import { allDone, iterationOptions, matricesFor, planIteration } from '../schur/results.js';
import { decomposeInto } from './decompose.js';

const schema = z.strictObject({
  ...iterationOptions,
  /** Singular values up to this share of the largest count as zero. By default it is max(m, n)·ε. */
  rcond: rcondOption,
});

export type PinvOptions = z.input<typeof schema>;

/** `x ← V·S⁺·Uᴴ`. Returns the status. */
function invertInto(x: View, a: View, rcond: number): View {
  const [{ dtype }, instances, [rows, cols]] = [a, instancesOf(a), sidesOf(a)];
  const inner = Math.min(rows, cols);
  const [u, vh] = [allocate(dtype, [...instances, rows, inner]), allocate(dtype, [...instances, inner, cols])];
  const s = allocate(DTYPES[dtype].real, [...instances, 1, inner]);
  const { gain, status } = decomposeInto(s, { u, vh }, a);
  const isKept = operate('gt', load(s), operate('mul', load(blockOf(s, 0, 0, 1, 1)), rcond));
  const inverses = evaluate(where(isKept, operate('div', load(gain), where(isKept, load(s), 1)), 0));
  assign(u, operate('mul', load(u), load(inverses)));
  multiplyCells(transposeCells(vh), transposeCells(u), x, { update: 'assign', conjugateA: true, conjugateB: true });
  return status;
}

function plan(matrix: unknown, given?: unknown): Call<CMArray> {
  const { axes, onFailure, rcond } = checkOptions(schema, given);
  const a = matrixToFactor(matrix, { axes });
  const { rows, cols, view } = a;
  const x = matricesFor(a, view.dtype, [cols, rows]);
  const call = planIteration(a, { x }, onFailure, () =>
    view.size === 0
      ? allDone(a)
      : invertInto(x.cells(), a.cells(), rcond ?? Math.max(rows, cols) * DTYPES[view.dtype].epsilon),
  );
  return { ...call, execute: () => call.execute().x };
}

/** The pseudoinverse of every instance, by its SVD. It meets matrices that are not finite as `svd` does. */
export const pinv = routine('pinv', plan) as <A extends Operand>(a: A, options?: PinvOptions) => CMArray<Common<A, A>>;
