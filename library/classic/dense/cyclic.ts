/** Block-cyclic order: that in which LU and QR take the rows and the columns of a matrix. */

import type { CMArray } from '../../../runtime/api/array.js';
import { blockCyclic, permute } from '../../../runtime/router/permute.js';
import type { Stack } from '../../dense/stacks.js';
import { integerIn, MOST } from '../arguments.js';
import { withIer } from '../call.js';

/** For each step, the index that comes up in it. The manual's P₁⁻¹·x is `x[rows]`, and its P₂⁻¹·x is `x[cols]`. */
export interface Orders {
  readonly rows: CMArray<'int32'>;
  readonly cols: CMArray<'int32'>;
}

/** All that the orders depend on. */
export interface Cycling {
  readonly m: number;
  readonly n: number;
  readonly nblock: number;
  /** How many PEs take turns along the rows, and along the columns. */
  readonly pes: readonly number[];
}

export function cyclingOf({ grid }: CMArray, { dataAxes }: Stack, m: number, n: number, nblock: number): Cycling {
  withIer(-40, () => integerIn(nblock, 1, MOST, 'nblock'));
  return { m, n, nblock, pes: dataAxes.map((axis) => grid[axis]) };
}

export function ordersOf({ m, n, nblock, pes }: Cycling): Orders {
  const [rows, cols] = [m, n].map((length, k) => blockCyclic(length, { block: Math.min(nblock, length), pes: pes[k] }));
  return { rows, cols };
}

/** P₁⁻¹·x·P₂, for matrices on the last two axes; or with `inverse`, P₁·x·P₂⁻¹. */
export function reorder(x: CMArray, { rows, cols }: Orders, options: { inverse?: true; out?: CMArray } = {}): CMArray {
  return permute(permute(x, rows, { axis: -2, inverse: options.inverse }), cols, { axis: -1, ...options });
}
