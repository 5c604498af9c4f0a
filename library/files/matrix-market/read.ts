/** A Matrix Market file, or another listing of entries, as a dense array. */

import { checkTypedLength } from '../../../runtime/arrays/host.js';
import { allocate, type View } from '../../../runtime/arrays/view.js';
import type { Listing } from '../listing.js';

/** Adds to an element. The first value is stored as it is, because 0 + −0 is not −0. */
function accumulate(data: Float64Array, at: number, x: number): void {
  data[at] = data[at] === 0 ? x : data[at] + x;
}

export function denseOfListing({ lines: { source }, rows, cols, dtype, entries, line, read }: Listing): View {
  source.checkSize(dtype, [rows, cols], line);
  // A file too short for its entries is bound to fail: find the line without allocating.
  if (2 * entries > source.capacity) read(() => {});

  const view = allocate(dtype, [rows, cols]);
  checkTypedLength(view);
  const data = view.storage.window(dtype, 0, view.size).fill(0);
  read((row, col, re, im) => {
    const at = row * cols + col;
    if (dtype === 'float64') return accumulate(data, at, re);
    accumulate(data, 2 * at, re);
    accumulate(data, 2 * at + 1, im);
  });
  return view;
}
