/** Sorts the places of entries, in any order and with repeats, into compressed rows. */

import type { Shape } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { MASKED } from '../../runtime/router/pointers.js';
import { accumulate, bucketStarts, type Csr, type Pattern } from './csr.js';

/** A pattern, and for each of the values that it was made for, the entry that the value goes into. */
export interface Assembly extends Pattern {
  readonly places: View;
}

/** Rows up to this long are sorted by insertion. */
const SHORT_ROW = 48;

/** Sorts pairs of a position and a column by column, keeping their order otherwise. */
function sortPairs(words: Int32Array, first: number, end: number): void {
  for (let k = first + 1; k < end; k++) {
    const position = words[2 * k];
    const column = words[2 * k + 1];
    if (words[2 * k - 1] <= column) continue;
    if (end - first > SHORT_ROW) {
      // The column is the high half of a pair, as a little-endian number.
      new BigUint64Array(words.buffer, words.byteOffset + 8 * first, end - first).sort();
      return;
    }
    let at = 2 * k;
    for (; at > 2 * first && words[at - 1] > column; at -= 2) {
      words[at] = words[at - 2];
      words[at + 1] = words[at - 1];
    }
    words[at] = position;
    words[at + 1] = column;
  }
}

/** Puts the pairs into their rows. Each start moves on to the end of its row. */
function dealPairs(
  words: Int32Array,
  starts: Int32Array,
  rows: Int32Array,
  cols: Int32Array,
  places: Int32Array,
): void {
  for (let k = 0; k < rows.length; k++) {
    if (rows[k] === MASKED) {
      places[k] = MASKED;
      continue;
    }
    const at = 2 * starts[rows[k]]++;
    words[at] = k;
    words[at + 1] = cols[k];
  }
}

/** Leaves the distinct columns of each row at the front of `words`, and turns the rows' ends into their new starts. */
function mergePairs(words: Int32Array, starts: Int32Array, places: Int32Array): number {
  let distinct = 0;
  for (let i = 0, k = 0; i < starts.length - 1; i++) {
    const end = starts[i];
    starts[i] = distinct;
    sortPairs(words, k, end);
    for (let last = -1; k < end; k++) {
      const position = words[2 * k];
      const column = words[2 * k + 1];
      if (column !== last) words[distinct++] = last = column;
      places[position] = distinct - 1;
    }
  }
  starts[starts.length - 1] = distinct;
  return distinct;
}

/** The pattern of entries whose indices are known to be in range. One whose row is masked has no place. */
export function compress([rows, cols]: Shape, rowOf: Int32Array, colOf: Int32Array): Assembly {
  const count = rowOf.length;
  const [starts, places, pairs] = [
    bucketStarts(rowOf, rows),
    allocate('int32', [count]),
    allocate('int32', [count, 2]),
  ];
  const words = entriesOf(pairs);
  dealPairs(words, entriesOf(starts), rowOf, colOf, entriesOf(places));
  const columns = allocate('int32', [mergePairs(words, entriesOf(starts), entriesOf(places))]);
  entriesOf(columns).set(words.subarray(0, columns.size));
  pairs.storage.dispose();
  return { rows, cols, starts, columns, places };
}

/** The entries of a matrix, from a row-major array of the values that its assembly was made for. */
export function assemble({ columns, places }: Assembly, values: View, isMasked = false): View {
  return accumulate(values, places, allocate(values.dtype, columns.shape), isMasked);
}

/** The matrix of these entries, which are contiguous vectors. Those in one place add. */
export function csrOfTriplets(shape: Shape, rows: View, cols: View, values: View): Csr {
  const assembly = compress(shape, entriesOf(rows), entriesOf(cols));
  const { places, ...pattern } = assembly;
  const sums = assemble(assembly, values);
  places.storage.dispose();
  return { ...pattern, values: sums };
}
