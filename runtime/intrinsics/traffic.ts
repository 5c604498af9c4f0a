/** What scans, sorts and packing would send between the PEs of a real machine. */

import { DTYPES } from '../../kernels/dtype.js';
import type { View } from '../arrays/view.js';
import type { Ledger } from '../profile/ledger.js';
import { type Owners, ownersOf, sharersAlong } from '../profile/owners.js';

/** The PEs that share a line pass `bytes` for it up a binary tree, and as many back down. */
export function enterScan(ledger: Ledger, owners: Owners, axis: number, bytes: number): void {
  for (const [pes, lines] of sharersAlong(owners, [axis])) {
    ledger.tree(pes, lines * bytes);
    for (let k = 1; k < pes.length; k++) ledger.move('reduction', pes[k & (k - 1)], pes[k], lines * bytes);
  }
}

/** Numbering elements in row-major order takes a scan of counts along each axis, over the totals of those after it. */
export function enterEnumeration(ledger: Ledger, { shape, base, terms }: Owners): void {
  for (const axis of shape.keys()) {
    enterScan(ledger, { shape: shape.slice(0, axis + 1), base, terms }, axis, DTYPES.int32.bytes);
  }
}

/** Each element of `result` fetches its like from `source`, which is no traffic if the two are cut alike. */
export function enterAlignment(ledger: Ledger, source: View, result: View): void {
  const maps = result.shape.map((_, axis) => ({ axis }));
  ledger.fetch('router', source, result, maps);
}

/** The owners of a view's elements, with the axes in another order. */
export function permutedOwners(view: View, axes: readonly number[]): Owners {
  const { shape, base, terms } = ownersOf(view);
  return { shape: axes.map((axis) => shape[axis]), base, terms: axes.map((axis) => terms[axis]) };
}
