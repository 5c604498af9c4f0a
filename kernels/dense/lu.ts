/**
 * Gaussian elimination with partial pivoting or none: P·A = L·U, for any m × n matrix. L, whose diagonal of ones is not
 * stored, and U overwrite A. A column with no pivot is left as it is, so pivoted factors always exist.
 * If the rows have `weights`, the pivot is the largest weighted element, and the weights are swapped with their rows.
 */

import { constant, loop, type Matrix, nonzero, procedure, unroll, type Vector, when } from '../language/index.js';
import { copy } from './copy.js';
import { permuteRows, placeOfLargest, swapElements, swapRows } from './pivoting.js';
import { multiply, SUBTRACT } from './product.js';
import { solveTriangular, UNIT_LOWER } from './triangular.js';

/** Recursion stops at panels of this many columns. */
export const PANEL_COLUMNS = 16;

/** Factors a bundle, or one instance whose columns are contiguous, a column at a time. */
export function eliminate(a: Matrix, pivots: Vector, isPivoted: boolean, weights?: Vector): void {
  unroll(0, pivots.length, (k) => {
    const multipliers = a.column(k);
    const distance = isPivoted ? placeOfLargest(multipliers.slice(k), weights?.slice(k)) : constant('int32', 0);
    pivots.set(k, distance);
    if (isPivoted) swapRows(a, k, distance);
    if (isPivoted && weights) swapElements(weights, k, distance);

    const pivot = nonzero(a.get(k, k));
    multipliers.sweep(k.add(1), a.rows, (i) => multipliers.update(i, (x) => x.div(pivot)));
    // The update of rank one reads the same on the transpose, so it can run along whichever lines are contiguous.
    const lines = a.colStride === 1 ? a : a.transposed;
    loop(k.add(1), lines.rows, (i) => {
      const [line, pivotLine, factor] = [lines.row(i), lines.row(k), lines.get(i, k)];
      line.sweep(k.add(1), lines.cols, (j) => line.update(j, (x) => x.subProduct(factor, pivotLine.get(j))));
    });
  });
}

/** Carries the elimination of a factored panel over to columns on its right. */
export const applyPanel = procedure((panel: Matrix, pivots: Vector, right: Matrix): void => {
  const [l00, l10] = panel.splitRows(pivots.length);
  const [u01, a11] = right.splitRows(pivots.length);
  permuteRows(right, pivots);
  solveTriangular(l00, u01, UNIT_LOWER);
  when(a11.rows.gt(0), () => multiply(l10, u01, a11, SUBTRACT));
});

/**
 * Factors one instance with no more columns than rows, by halving (Toledo, SIMAX 18, 1997). `spare` has room for the
 * transpose of one panel.
 */
export const factorTall = procedure(
  (a: Matrix, pivots: Vector, spare: Matrix, isPivoted: boolean, weights?: Vector): void =>
    when(
      a.cols.le(PANEL_COLUMNS),
      () => {
        const panel = spare.transposed.block(0, 0, a.rows, a.cols);
        copy(a, panel);
        eliminate(panel, pivots, isPivoted, weights);
        copy(panel, a);
      },
      () => {
        const half = a.cols.ceilDiv(2 * PANEL_COLUMNS).mul(PANEL_COLUMNS);
        const [left, right] = a.splitColumns(half);
        factorTall(left, pivots.slice(0, half), spare, isPivoted, weights);
        applyPanel(left, pivots.slice(0, half), right);
        factorTall(right.block(half, 0), pivots.slice(half), spare, isPivoted, weights?.slice(half));
        permuteRows(left.block(half, 0), pivots.slice(half));
      },
    ),
);

/** Factors one instance of any shape. */
export function factor(a: Matrix, pivots: Vector, spare: Matrix, isPivoted: boolean, weights?: Vector): void {
  const [left, right] = a.splitColumns(pivots.length);
  factorTall(left, pivots, spare, isPivoted, weights);
  when(right.cols.gt(0), () => applyPanel(left, pivots, right));
}
