/** Compressed sparse rows: the form in which the solvers, the files and the conversions see any sparse matrix. */

import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, scalar } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { BARE, fetching, move, placing, sifting } from '../../runtime/router/move.js';

/** Where the entries of a matrix lie. The views are contiguous vectors, which no program can reach. */
export interface Pattern {
  readonly rows: number;
  readonly cols: number;
  /** int32, rows + 1: row i has the entries from `starts[i]` up to `starts[i + 1]`. */
  readonly starts: View;
  /** int32, ascending and distinct within a row. */
  readonly columns: View;
}

export interface Csr extends Pattern {
  readonly values: View;
}

export function viewsOfCsr({ starts, columns, values }: Csr): View[] {
  return [starts, columns, values];
}

/** Where each bucket starts, and where the last ends, when the keys are sorted. A masked key is in none. */
export function bucketStarts(keys: Int32Array, buckets: number): View {
  const view = allocate('int32', [buckets + 1]);
  const starts = entriesOf(view).fill(0);
  for (let k = 0; k < keys.length; k++) starts[keys[k] + 1]++;
  starts[0] = 0;
  for (let i = 0; i < buckets; i++) starts[i + 1] += starts[i];
  return view;
}

/** The row of each entry. */
export function rowsOfEntries({ rows, starts, columns }: Omit<Pattern, 'cols'>): View {
  const view = allocate('int32', columns.shape);
  const [rowOf, start] = [entriesOf(view), entriesOf(starts)];
  for (let i = 0; i < rows; i++) for (let k = start[i]; k < start[i + 1]; k++) rowOf[k] = i;
  return view;
}

/** The pattern of the transpose, whose entry k is entry `sources[k]` of the matrix. */
export function transposePattern(a: Pattern): Pattern & { readonly sources: View } {
  const starts = bucketStarts(entriesOf(a.columns), a.cols);
  const [columns, sources] = [allocate('int32', a.columns.shape), allocate('int32', a.columns.shape)];
  const [start, column, rowOf, source] = [a.starts, a.columns, columns, sources].map(entriesOf);
  const next = entriesOf(starts).slice();
  for (let i = 0; i < a.rows; i++) {
    for (let k = start[i]; k < start[i + 1]; k++) {
      const place = next[column[k]]++;
      rowOf[place] = i;
      source[place] = k;
    }
  }
  return { rows: a.cols, cols: a.rows, starts, columns, sources };
}

/** `into[k] ← values[sources[k]]`. */
export function pick(values: View, sources: View, into: View = allocate(values.dtype, sources.shape)): View {
  move(fetching(sources, BARE), values, into, BARE);
  return into;
}

/** Sets each element of `into` to the sum, in their order, of the values whose place it is. Each has one at least. */
export function accumulate(values: View, places: View, into: View, isMasked = false): View {
  if (values.size === into.size) {
    move(placing(places, BARE), values, into, BARE);
    return into;
  }
  // Only −0 leaves the sign of every first term as it is.
  unaccounted(() => assign(into, scalar(into.dtype, -0, -0)));
  move(sifting(places, into.size, BARE, isMasked), values, into, BARE, 'add');
  return into;
}

/** The transpose, or with `conjugate` the adjoint, in new arrays. */
export function transposeCsr(a: Csr, conjugate = false): Csr {
  const { sources, ...pattern } = transposePattern(a);
  const values = pick(a.values, sources);
  sources.storage.dispose();
  if (conjugate) unaccounted(() => assign(values, operate('conj', load(values))));
  return { ...pattern, values };
}
