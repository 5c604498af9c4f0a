/**
 * Gauss-Jordan elimination, which clears each pivot's column above it as well as below. The pivot is the largest
 * element of its row, so columns are swapped: that keeps the residual small, as row swaps alone do not (Dekker and
 * Hoffmann, Numer. Math. 54, 1989). Total pivoting first brings up the row that holds the largest element of all.
 * Elements are compared under the weights of their rows and columns.
 */

import { DTYPES } from '../dtype.js';
import {
  blocks,
  constant,
  index,
  loop,
  Matrix,
  nonzero,
  procedure,
  ramp,
  scratch,
  select,
  type Value,
  type Vector,
  when,
} from '../language/index.js';
import { COLUMN_WEIGHTS, ROW_WEIGHTS } from './equilibration.js';
import { permuteRows, placeOfLargest, swapElements, swapRows, unpermuteRows, weightedSize } from './pivoting.js';
import { multiply, SUBTRACT } from './product.js';

/** Without total pivoting, this many steps are taken on their own rows before the other rows catch up. */
export const PANEL_ROWS = 32;
/** Those catch up this many at a time. */
const STRIP_ROWS = 192;

/** The rows, or the steps, `first ≤ i < end`. */
export type Run = readonly [first: Value, end: Value];

export interface Tableau {
  readonly a: Matrix;
  /** The right-hand sides. Without them, the inverse takes the place of the columns that were cleared. */
  readonly b?: Matrix;
  /** A copy of A, which becomes the L and U that the steps imply, for the test of singularity. */
  readonly lu: Matrix;
  /** If there are any, they are swapped with their rows and columns. */
  readonly weights?: Matrix;
  readonly columnSwaps: Vector;
  /** With total pivoting: the row swaps, and the largest element that is left in each row. */
  readonly total?: { readonly rowSwaps: Vector; readonly sizes: Vector };
}

/** Chooses pivot k, moves it to the diagonal by a swap of columns within some rows, and divides its row by it. */
export function takePivot({ a, b, lu, weights, columnSwaps, total }: Tableau, k: Value, [first, end]: Run): void {
  if (total) {
    const down = placeOfLargest(total.sizes.slice(k));
    total.rowSwaps.set(k, down);
    for (const x of b ? [a, lu, b] : [a, lu]) swapRows(x, k, down);
    if (weights) swapElements(weights.row(ROW_WEIGHTS), k, down);
  }
  const across = placeOfLargest(a.row(k).slice(k), weights?.row(COLUMN_WEIGHTS).slice(k));
  if (weights) swapElements(weights.row(COLUMN_WEIGHTS), k, across);
  columnSwaps.set(k, across);
  for (const x of [a, lu]) swapRows(x.block(first, 0, end.sub(first)).transposed, k, across);

  const [row, upper] = [a.row(k), lu.row(k)];
  row.sweep(k, a.cols, (j) => upper.set(j, row.get(j)));
  const pivot = nonzero(a.get(k, k));
  a.set(k, k, 1);
  for (const line of b ? [row.slice(k), b.row(k)] : [row]) {
    line.sweep(0, line.length, (j) => line.update(j, (x) => x.div(pivot)));
  }
}

/** Notes, for total pivoting, the largest element of row i from column k on. */
export function measureRow({ a, weights, total }: Tableau, i: Value, k: Value): void {
  const row = a.row(i);
  total?.sizes.set(
    i,
    row
      .largest(k, a.cols, (j) => weightedSize(row, j, weights?.row(COLUMN_WEIGHTS)))
      .mul(weights?.get(ROW_WEIGHTS, i) ?? 1),
  );
}

/** Clears column k in some rows. */
export function clearColumn(tableau: Tableau, k: Value, [first, end]: Run): void {
  const { a, b, lu } = tableau;
  loop(first, end, (i) =>
    when(i.ne(k), () => {
      const factor = a.get(i, k);
      a.set(i, k, 0);
      for (const x of b ? [a.block(0, k), b] : [a]) {
        const [row, pivotRow] = [x.row(i), x.row(k)];
        row.sweep(0, x.cols, (j) => row.update(j, (value) => value.subProduct(factor, pivotRow.get(j))));
      }
      when(i.gt(k), () => {
        lu.set(i, k, factor.div(nonzero(lu.get(k, k))));
        measureRow(tableau, i, k.add(1));
      });
    }),
  );
}

/** Takes the pivots of a panel of rows, and clears below them there. Each row is left as its own step has it. */
export function openPanel(tableau: Tableau, [start, stop]: Run): void {
  loop(start, stop, (k) => {
    takePivot(tableau, k, [start, stop]);
    clearColumn(tableau, k, [k.add(1), stop]);
  });
}

/** Takes the steps of an open panel on rows outside it. Only the panel's own columns go a step at a time. */
const catchUpStrip = procedure(
  ({ a, b, lu, columnSwaps }: Tableau, [start, stop]: Run, first: Value, rows: Value): void => {
    const [steps, { real }] = [stop.sub(start), DTYPES[a.dtype]];
    const factors = new Matrix(scratch(a.dtype, STRIP_ROWS * PANEL_ROWS), rows, steps, index(PANEL_ROWS));
    const [own, pivotRows] = [a.block(first, start, rows, steps), a.block(start, start, steps, steps)];
    const isBelow = first.gt(start);
    loop(first, first.add(rows), (i) => {
      const swapIn = (x: Matrix): void => permuteRows(x.block(i, start, 1).transposed, columnSwaps.slice(start, stop));
      swapIn(a);
      when(isBelow.not(), () => swapIn(lu));
    });
    loop(0, steps, (k) =>
      loop(0, rows, (i) => {
        const [row, pivotRow, factor] = [own.row(i), pivotRows.row(k), own.get(i, k)];
        factors.set(i, k, factor);
        // Column k starts afresh, as that of the inverse. Whole vectors are faster than a store of one zero among them.
        row.sweep(0, steps, (j) => {
          const isCleared = ramp(j.start.to(real), 1, j.count).eq(k.to(real));
          row.update(j, (value) => select(isCleared, 0, value).subProduct(factor, pivotRow.get(j)));
        });
      }),
    );
    when(isBelow, () => {
      const pivots = lu.diagonal.slice(start);
      loop(0, rows, (i) => {
        const lower = lu.row(first.add(i)).slice(start);
        lower.sweep(0, steps, (k) =>
          lower.set(
            k,
            factors
              .row(i)
              .get(k)
              .div(nonzero(pivots.get(k))),
          ),
        );
      });
    });
    for (const x of [a.block(0, stop), b ?? a.block(0, 0, a.rows, start)]) {
      when(x.cols.gt(0), () => multiply(factors, x.block(start, 0, steps), x.block(first, 0, rows), SUBTRACT));
    }
  },
);

/** Takes the steps of an open panel on some rows, of which it passes over its own. */
export function catchUp(tableau: Tableau, panel: Run, [first, end]: Run): void {
  const [start, stop] = panel;
  for (const [from, to] of [
    [first, end.min(start)],
    [first.max(stop), end],
  ]) {
    blocks(from, to, STRIP_ROWS, (top, rows) => catchUpStrip(tableau, panel, top, rows));
  }
}

/** Clears above the pivots of a panel, within it, once all other rows have caught up. */
export function closePanel(tableau: Tableau, [start, stop]: Run): void {
  loop(start, stop, (k) => clearColumn(tableau, k, [start, k]));
}

/** Puts the result in the order of the matrix as it was given. */
export function undoSwaps({ a, b, columnSwaps, total }: Tableau): void {
  unpermuteRows(b ?? a, columnSwaps);
  if (total && !b) unpermuteRows(a.transposed, total.rowSwaps);
}

/** The modulus of the smallest pivot; infinity if there is none. */
export function smallestPivot({ lu }: Tableau): Value {
  const pivots = lu.diagonal;
  const none = constant(DTYPES[lu.dtype].real, Infinity);
  return pivots.reduce(
    0,
    lu.rows,
    none,
    (k) => pivots.get(k).abs(),
    (x, y) => x.min(y),
  );
}
