/**
 * The pivoted factorisation of one instance whose columns are contiguous, after Quintana-Ortí, Sun and Bischof. To
 * choose the next pivot, a step needs only one row of what remains. The rest of its update stays pending, as `−V·W`,
 * until a matrix product makes that of a whole panel.
 *
 * A column whose downdated norm has lost half its digits takes its pending update at once, and is summed anew. So no
 * panel ends early, and the columns of a step do not depend on each other.
 */

import { swapRows } from '../dense/pivoting.js';
import { multiply, SUBTRACT } from '../dense/product.js';
import { columnGroups, sumsAlong } from '../dense/sums.js';
import { DTYPES } from '../dtype.js';
import { constant, loop, type Matrix, procedure, type Value, type Vector, when } from '../language/index.js';
import { PANEL_COLUMNS } from './factor.js';
import {
  KEPT,
  measureColumn,
  type Pivoted,
  type Pivoting,
  rankColumn,
  reduceColumn,
  SUMMED,
  takeColumn,
  WEIGHT,
} from './pivoting.js';
import { addSquare, projections } from './reflector.js';

/** Row j of `pending` is column j of W. `shared` has `SHARED_ROWS` rows. Both are scratch, as wide as a panel. */
export type Deferred = Pivoted & Record<'pending' | 'shared', Matrix>;

export const SHARED_ROWS = 2;
/** What all columns need in step k: `vᴴ·V` for its reflector v, and row k of V. */
const [OVERLAPS, HEAD] = Array(SHARED_ROWS).keys();

/** The reflectors of the panel of step k, from row i down: those before k, and `more`. */
function panelOf(a: Matrix, k: Value, i: Value, more: number): Matrix {
  const before = k.mod(PANEL_COLUMNS);
  return a.block(i, k.sub(before), a.rows.sub(i), before.add(more));
}

/** `y ← y − V·w`, which leaves nothing pending in `w`. */
const settle = procedure((y: Vector, v: Matrix, w: Vector): void =>
  loop(0, v.cols, (i) => {
    const [reflector, factor] = [v.column(i), w.get(i)];
    when(factor.ne(0), () =>
      y.sweep(0, y.length, (at) => y.update(at, (value) => value.subProduct(factor, reflector.get(at)))),
    );
    w.set(i, 0);
  }),
);

/** The first part of step k: brings the pivot into place and up to date, and makes its reflector. */
export function takePivot(cells: Deferred, k: Value, pivoting: Pivoting): void {
  const { a, pending, shared } = cells;
  const [v, earlier] = [a.column(k).slice(k), panelOf(a, k, k, 0)];
  swapRows(pending.block(0, 0, pending.rows, earlier.cols), k, takeColumn(cells, k));
  settle(v, earlier, pending.row(k));
  reduceColumn(cells, k, pivoting);
  columnGroups(earlier, (columns, first) => {
    for (const [i, overlap] of projections(v, columns).entries()) {
      shared.set(OVERLAPS, first.add(i), overlap);
      shared.set(HEAD, first.add(i), columns[i].get(0));
    }
  });
}

/** Given `vᴴ·y` for column j as it is stored, extends its column of W, finishes its row k, and ranks what remains. */
const advanceColumn = procedure((cells: Deferred, k: Value, j: Value, projection: Value, pivoting: Pivoting): void => {
  const { a, taus, ranking, pending, shared } = cells;
  const w = pending.row(j).slice(0, k.mod(PANEL_COLUMNS));
  const zeros = Array(SHARED_ROWS).fill(constant(a.dtype, 0));
  const owed = sumsAlong(w, 0, zeros, (sum, at, row) => sum.addProduct(shared.row(row).get(at), w.get(at)));
  const step = projection.sub(owed[OVERLAPS]).mul(taus.get(0, k).conj());
  const element = a.get(k, j).sub(owed[HEAD]).sub(step);
  w.set(w.length, step);
  a.set(k, j, element);

  const { real, epsilon } = DTYPES[a.dtype];
  const kept = ranking.get(KEPT, j).sub(addSquare(constant(real, 0), element.mul(ranking.get(WEIGHT, j))));
  const below = k.add(1);
  when(
    kept.lt(ranking.get(SUMMED, j).mul(Math.sqrt(epsilon))),
    () => {
      settle(a.column(j).slice(below), panelOf(a, k, below, 1), pending.row(j));
      measureColumn(cells, below, j, pivoting);
    },
    () => rankColumn(ranking, j, kept, pivoting),
  );
});

/** The rest of step k, for the columns `from ≤ j < to`. */
export function advanceColumns(cells: Deferred, k: Value, from: Value, to: Value, pivoting: Pivoting): void {
  const { a, pending } = cells;
  const [v, below, count] = [a.column(k).slice(k), k.add(1), to.sub(from)];
  columnGroups(a.block(k, from, v.length, count), (columns, first) => {
    for (const [j, projection] of projections(v, columns).entries()) {
      advanceColumn(cells, k, from.add(first).add(j), projection, pivoting);
    }
  });
  when(below.mod(PANEL_COLUMNS).eq(0).and(below.lt(a.rows)).and(count.gt(0)), () => {
    const panel = panelOf(a, k, below, 1);
    const rest = a.block(below, from, panel.rows, count);
    multiply(pending.block(from, 0, count), panel.transposed, rest.transposed, SUBTRACT);
  });
}
