/**
 * Brings a matrix from the program's storage into a staircase, and right-hand sides to and from its order of rows.
 *
 * A periodic system is folded: its equations go in the order 0, n − 1, 1, n − 2, …, which brings the corners into a
 * band of twice the width. Elimination can then pivot as it likes, and no part of the matrix need be regular alone.
 */

import { copy, fill } from '../dense/copy.js';
import { blocks, index, loop, Matrix, select, type Value, when } from '../language/index.js';
import type { Staircase } from './staircase.js';

/** So many rows of a wide band stay in the cache while they are filled. */
const COPIED_ROWS = 128;

function placeOf(i: Value, n: Value, isPeriodic: boolean): Value {
  return isPeriodic ? i.mul(2).min(n.sub(i).mul(2).sub(1)) : i;
}

function flat(a: Matrix): Matrix {
  return new Matrix(a.origin, 1, a.rows.sub(1).mul(a.rowStride).add(a.cols), 0);
}

/** Zeros everywhere, but for ones on the diagonal from row `order` on, which fill up the last block. */
function clear(band: Matrix, { matrix }: Staircase, order: Value): void {
  fill(flat(band), 0);
  loop(order, matrix.rows, (i) => matrix.set(i, i, 1));
}

/** Each diagonal, from the lowest up, is a column of square blocks of the given order, one for each row of blocks. */
export function fromDiagonals(
  diagonals: readonly Matrix[],
  block: Value,
  isPeriodic: boolean,
  band: Matrix,
  a: Staircase,
): void {
  const n = diagonals[0].rows.div(block);
  clear(band, a, diagonals[0].rows);
  loop(0, n, (i) =>
    diagonals.forEach((diagonal, k) => {
      const j = i.add(k - (diagonals.length >> 1));
      const enter = (column: Value): void => {
        const from = diagonal.block(i.mul(block), 0, block, block);
        const to = a.matrix.block(placeOf(i, n, isPeriodic).mul(block), placeOf(column, n, isPeriodic).mul(block));
        // In a very short ring, several diagonals meet in one block.
        loop(0, block, (r) =>
          loop(0, block, (c) => to.set(r, c, isPeriodic ? to.get(r, c).add(from.get(r, c)) : from.get(r, c))),
        );
      };
      const wrapped = (column: Value): Value =>
        select(column.lt(0), column.add(n), select(column.lt(n), column, column.sub(n)));
      if (isPeriodic) enter(wrapped(wrapped(j)));
      else when(j.ge(0).and(j.lt(n)), () => enter(j));
    }),
  );
}

/** Element (i, j) is in column j of SciPy's storage, whose rows down to the main diagonal are `top`. */
export function fromColumns(top: Matrix, bottom: Matrix, band: Matrix, a: Staircase): void {
  const n = top.cols;
  clear(band, a, n);
  const enter = (i: Value): void => {
    const row = a.matrix.row(i);
    loop(i.sub(bottom.rows).add(1).max(0), i, (j) => row.set(j, bottom.get(i.sub(j), j)));
    loop(i, i.add(top.rows).min(n), (j) => row.set(j, top.get(top.rows.sub(1).add(i).sub(j), j)));
  };
  if (band.origin.bundle > 1 || a.width.constant !== undefined) {
    loop(0, n, enter);
    return;
  }
  // Away from the corners, whole rows of one wide instance are a transposing copy.
  const first = bottom.rows.sub(1).min(n);
  const end = n.sub(top.rows).add(1).max(first);
  loop(0, first, enter);
  blocks(first, end, COPIED_ROWS, (i, rows) => {
    for (const [part, j] of [
      [bottom, i.sub(first)],
      [top, i],
    ] as const) {
      const { colStride, rowStride } = part;
      const from = new Matrix(
        part.at(part.rows.sub(1), j),
        rows,
        part.rows,
        colStride,
        index(colStride).sub(rowStride),
      );
      copy(from, new Matrix(a.matrix.at(i, j), rows, part.rows, band.rowStride));
    }
  });
  loop(end, n, enter);
}

/** Runs `move` on each element of `outer` and its place in `inner`, whose rows lie end to end. */
function eachElement(
  outer: Matrix,
  inner: Matrix,
  isPeriodic: boolean,
  move: (outer: Matrix, inner: Matrix, j: Value) => void,
): void {
  const rows = new Matrix(inner.origin, outer.rows, outer.cols, outer.cols);
  loop(0, outer.rows, (i) => {
    const [from, to] = [outer.block(i, 0), rows.block(placeOf(i, outer.rows, isPeriodic), 0)];
    loop(0, outer.cols, (j) => move(from, to, j));
  });
}

/** b goes to the first row of `work`, which ends in zeros. */
export function loadSides(b: Matrix, work: Matrix, isPeriodic: boolean): void {
  fill(work.block(0, b.rows.mul(b.cols), 1), 0);
  eachElement(b, work, isPeriodic, (outer, inner, j) => inner.set(0, j, outer.get(0, j)));
}

export function storeSides(work: Matrix, x: Matrix, isPeriodic: boolean): void {
  eachElement(x, work, isPeriodic, (outer, inner, j) => outer.set(0, j, inner.get(0, j)));
}
