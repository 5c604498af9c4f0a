/** Tiles of a matrix, and their places in buffers and files. */

import { rowMajorStrides } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import type { Transfer } from '../files/transfers/transfer.js';

/** A block of a matrix: its first row and column, and its size. */
export type Tile = readonly [i: number, j: number, rows: number, cols: number];

export const mirrored = ([i, j, rows, cols]: Tile): Tile => [j, i, cols, rows];

/** The start and the length of each piece, when `length` is cut into pieces of `size`. */
export function* cut(length: number, size: number): Generator<[start: number, count: number]> {
  for (let start = 0; start < length; start += size) yield [start, Math.min(size, length - start)];
}

/** The start of a buffer, as a row-major matrix. */
export function matrixIn(buffer: View, rows: number, cols: number): View {
  return buffer.recut([rows, cols], rowMajorStrides([rows, cols]));
}

/** Where a tile lies among rows of `length` elements, each of so many `bytes`, that start at `origin`. */
export function placeOf(
  [i, j, rows, cols]: Tile,
  origin: number,
  length: number,
  bytes: number,
): Pick<Transfer, 'position' | 'runs'> {
  const position = origin + (i * length + j) * bytes;
  return cols === length ? { position } : { position, runs: { count: rows, stride: length * bytes } };
}
