/** Recognises matrices with rows so small that an error of ε‖A‖ would take many of their digits. */

import { constant, loop, type Matrix, unroll, type Value, type Vector, variable } from '../language/index.js';
import { largestIn, magnitude, type Tridiagonal } from './spectrum.js';

/**
 * A row that is not zero is small if its diagonal element is below this share of the largest element, and all of it
 * is below the square root of this share, as the least row of a graded matrix is.
 */
const SMALL = { float32: 2 ** -12, float64: 2 ** -20 };

/** `rows` has the size of the largest element of each row. A matrix that is not finite has no small row. */
function hasSmallRow(rows: Vector, diagonalAt: (i: Value) => Value): Value {
  const [largest, share] = [largestIn(rows), SMALL[rows.origin.dtype as keyof typeof SMALL]];
  const found = variable(constant('bool', 0).spread(rows.origin.bundle));
  unroll(0, rows.length, (i) => {
    const isSmall = rows.get(i).lt(largest.mul(Math.sqrt(share)));
    const isSmallOnDiagonal = magnitude(diagonalAt(i)).lt(largest.mul(share));
    found.set(found.value.or(isSmall.and(isSmallOnDiagonal).and(rows.get(i).gt(0))));
  });
  return found.value.and(largest.lt(Infinity));
}

/** Writes the size of the largest element in each row of a Hermitian matrix, from its lower triangle. */
export function measureRows(a: Matrix, rows: Vector): void {
  unroll(0, a.rows, (i) => {
    const row = a.row(i).slice(0, i);
    rows.set(i, largestIn(row).max(magnitude(a.get(i, i).re)));
    row.sweep(0, i, (j) => rows.update(j, (size) => size.max(magnitude(row.get(j)))));
  });
}

/** `rows` is scratch. */
export function isBadlyScaled(a: Matrix, rows: Vector): Value {
  measureRows(a, rows);
  return hasSmallRow(rows, (i) => a.get(i, i).re);
}

/** `rows` is scratch. */
export function isBadlyScaledTridiagonal({ d, e }: Tridiagonal, rows: Vector): Value {
  rows.set(0, magnitude(d.get(0)));
  loop(1, d.length, (i) => {
    const beside = magnitude(e.get(i.sub(1)));
    rows.update(i.sub(1), (size) => size.max(beside));
    rows.set(i, magnitude(d.get(i)).max(beside));
  });
  return hasSmallRow(rows, (i) => d.get(i));
}
