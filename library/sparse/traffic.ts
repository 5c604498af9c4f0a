/** What a product with compressed rows would move between the PEs of a real machine. */

import { entriesOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { Ledger } from '../../runtime/profile/ledger.js';
import type { Pattern } from './csr.js';

/** The moves of one product, in elements, for each pattern that was profiled. An iteration repeats them many times. */
const known = new WeakMap<View, { readonly pes: number; readonly moves: Ledger }>();

/**
 * Vectors are cut into equal blocks, and the entries as the kernel cuts them. A PE fetches each element of x that it
 * needs once, and sends each of its sums to the owner of that element of y.
 */
function movesOf({ rows, cols, starts, columns }: Pattern, pes: number): Ledger {
  const [start, column, moves] = [entriesOf(starts), entriesOf(columns), new Ledger()];
  const [xBlock, yBlock] = [Math.ceil(cols / pes), Math.ceil(rows / pes)];
  const stretch = Math.ceil((rows + column.length) / pes);
  const fetchedBy = new Int32Array(cols).fill(-1);
  for (let i = 0; i < rows; i++) {
    for (let k = start[i], summedBy = -1; k < start[i + 1]; k++) {
      const pe = Math.floor((i + k) / stretch);
      if (fetchedBy[column[k]] !== pe) moves.move('router', Math.floor(column[k] / xBlock), pe, 1);
      if (summedBy !== pe) moves.move('router', pe, Math.floor(i / yBlock), 1);
      fetchedBy[column[k]] = summedBy = pe;
    }
  }
  return moves;
}

/** Enters the traffic of a product whose vectors, side by side, take `rowBytes` for each index. */
export function tallyRows(ledger: Ledger, pattern: Pattern, rowBytes: number): void {
  const { pes } = config();
  let entry = known.get(pattern.columns);
  if (entry?.pes !== pes) entry = { pes, moves: movesOf(pattern, pes) };
  known.set(pattern.columns, entry);
  for (const { from, to, bytes } of entry.moves.messages('router')) ledger.move('router', from, to, bytes * rowBytes);
}
