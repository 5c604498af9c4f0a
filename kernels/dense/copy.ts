/** Copies a matrix from any strides to any others. Packing, staging and transposing are all this. */

import {
  cases,
  coverWith,
  index,
  lanesOf,
  loop,
  Matrix,
  type Operand,
  procedure,
  shuffle,
  type Value,
  type Vector,
} from '../language/index.js';

/** Transposes a square of vectors by swapping its off-diagonal blocks, at every scale. */
export function transposeVectors(rows: readonly Value[], size: number = rows.length / 2): readonly Value[] {
  if (size < 1) return rows;
  const lanes = rows.length;
  const swapped = rows.map((_, i) =>
    shuffle(rows[i & ~size], rows[i | size], (lane) => (lane & size ? lanes : 0) + ((lane & ~size) | (i & size))),
  );
  return transposeVectors(swapped, size / 2);
}

/** Copies the square of vectors at the matrices' origins, from rows to columns. */
export function copySquare(from: Matrix, to: Matrix, lanes: number): void {
  const rows = Array.from({ length: lanes }, (_, k) => from.at(k, 0).load(lanes));
  for (const [k, column] of transposeVectors(rows).entries()) to.at(0, k).store(column, lanes);
}

/** Rows to columns, a square of vectors at a time. */
export function copySquares(from: Matrix, to: Matrix, lanes: number): void {
  coverWith(lanes, 0, from.rows, (i) =>
    coverWith(lanes, 0, from.cols, (j) => copySquare(from.block(i, j), to.block(i, j), lanes)),
  );
}

function copyRows(from: Matrix, to: Matrix): void {
  loop(0, from.rows, (i) => {
    const [source, destination] = [from.row(i), to.row(i)];
    source.sweep(0, from.cols, (j) => destination.set(j, source.get(j)));
  });
}

/** The source runs along its rows, if it runs along anything. */
const copyOriented = procedure((from: Matrix, to: Matrix): void => {
  const lanes = lanesOf(from.dtype);
  const isUnit = (stride: Operand): Value => index(stride).eq(1);
  const contiguous = (a: Matrix): Matrix => new Matrix(a.origin, a.rows, a.cols, a.rowStride);
  const holdsSquare = from.rows.min(from.cols).ge(lanes);
  cases(
    [
      [isUnit(from.colStride).and(isUnit(to.rowStride)).and(holdsSquare), () => copySquares(from, to, lanes)],
      [isUnit(from.colStride).and(isUnit(to.colStride)), () => copyRows(contiguous(from), contiguous(to))],
    ],
    () => copyRows(from, to),
  );
});

/** `to ← from`, for matrices of one shape that do not overlap. */
export function copy(from: Matrix, to: Matrix): void {
  const runsDown = from.cols.eq(1).or(index(from.rowStride).eq(1).and(from.rows.gt(1)));
  copyOriented(from.transposedIf(runsDown), to.block(0, 0, from.rows, from.cols).transposedIf(runsDown));
}

export function setAll(x: Vector, value: Operand): void {
  x.sweep(0, x.length, (at) => x.set(at, value));
}

/** Sets every element. */
export function fill(a: Matrix, value: number): void {
  loop(0, a.rows, (i) => setAll(a.row(i), value));
}

/** Fills `to` from as many elements of `from`. */
export function copyRow(from: Vector, to: Vector): void {
  to.sweep(0, to.length, (j) => to.set(j, from.get(j)));
}
