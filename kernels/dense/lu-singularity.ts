/** The rule of `singularity.ts` for factors L·U, which share one matrix. For one instance or a bundle. */

import {
  constant,
  loopDown,
  type Matrix,
  nonzero,
  procedure,
  type Span,
  select,
  unroll,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { addSquare } from '../qr/reflector.js';
import { setAll } from './copy.js';
import { COLUMN_WEIGHTS, ROW_WEIGHTS } from './equilibration.js';
import {
  addAway,
  levelOf,
  lowestThreshold,
  realRow,
  report,
  reportOnce,
  singularLevel,
  testSuspects,
} from './singularity.js';

/** The rows of scratch that these tests need, each as long as the diagonal. */
export const TEST_ROWS = 5;
const [X, Y, GROWTHS, LEFT_SQUARES, ROW_SIZES] = Array(TEST_ROWS).keys();

const inverse = (x: Value): Value => x.like(1).div(x);
const plus = (a: Value, b: Value): Value => a.add(b);

/** Fills the row `GROWTHS`, by one substitution with L and one with Uᵀ. The result says whether any is to be tested. */
function estimateGrowths(lu: Matrix, weights: Matrix, spare: Matrix): Value {
  const [x, y, growths] = [spare.row(X), spare.row(Y), realRow(spare, GROWTHS)];
  const total = variable(constant(weights.dtype, 0).spread(lu.origin.bundle));
  setAll(x.slice(0, lu.rows), 0);
  unroll(0, lu.rows, (k) => {
    const [row, pivot] = [lu.row(k), lu.get(k, k)];
    const sum = row.fold(0, k, constant(lu.dtype, 0), (value, j) => value.subProduct(row.get(j), y.get(j)), plus);
    const [left, right] = [
      addAway(sum, inverse(weights.get(ROW_WEIGHTS, k))),
      addAway(x.get(k), inverse(weights.get(COLUMN_WEIGHTS, k))).div(nonzero(pivot)),
    ];
    y.set(k, left);
    row.sweep(k.add(1), lu.cols, (j) => x.update(j, (value) => value.subProduct(right, row.get(j))));
    const growth = select(pivot.eq(0), Infinity, left.abs1().mul(right.abs1()));
    growths.set(k, growth);
    total.update((value) => value.add(growth));
  });
  return total.value.lt(lowestThreshold(lu.rows, levelOf(lu.dtype))).not();
}

/**
 * The size of the terms yᵢ·lᵢₘ·uₘⱼ·xⱼ that cancel in the weighted pivot k. Their rounding errors are mostly independent,
 * so they count by the root of the sum of their squares. Those of the pivots can all fall one way, and count in full.
 */
function cancelledTerms(lu: Matrix, k: Value, weights: Matrix, spare: Matrix): Value {
  const [x, y, end] = [spare.row(X), spare.row(Y), k.add(1)];
  const [leftSquares, rowSizes] = [realRow(spare, LEFT_SQUARES), realRow(spare, ROW_SIZES)];
  const zero = constant(weights.dtype, 0);
  y.sweep(0, end, (j) => {
    y.set(j, 0);
    leftSquares.set(j, 0);
    rowSizes.set(j, inverse(weights.row(ROW_WEIGHTS).get(j)));
  });
  x.set(k, weights.get(COLUMN_WEIGHTS, k));
  y.set(k, weights.get(ROW_WEIGHTS, k));

  const [squares, pivots] = [zero, zero].map((start) => variable(start.spread(lu.origin.bundle)));
  loopDown(0, end, (i) => {
    const [row, yi, weight] = [lu.row(i), y.get(i), weights.get(ROW_WEIGHTS, i)];
    y.sweep(0, i, (j) => {
      const term = yi.mul(row.get(j));
      y.update(j, (value) => value.sub(term));
      leftSquares.update(j, (sum) => addSquare(sum, term.mul(rowSizes.get(j))));
    });
    when(i.lt(k), () => {
      const step = (sum: Value, j: Span): Value => sum.subProduct(row.get(j), x.get(j));
      x.set(i, x.fold(i.add(1), end, constant(lu.dtype, 0), step, plus).div(nonzero(row.get(i))));
    });
    const rightTerm = (j: Span | Value): Value => row.get(j).mul(x.get(j)).mul(weight);
    const ownLeft = yi.mul(rowSizes.get(i));
    const rightSquares = x.fold(i, end, zero, (sum, j) => addSquare(sum, rightTerm(j)), plus);
    squares.update((sum) => sum.addProduct(addSquare(leftSquares.get(i), ownLeft), rightSquares));
    pivots.update((sum) => sum.add(ownLeft.mul(rightTerm(i)).abs()));
  });
  return squares.value.sqrt().add(pivots.value);
}

const weightedPivot = (lu: Matrix, weights: Matrix, k: Value): Value =>
  lu.get(k, k).mul(weights.get(ROW_WEIGHTS, k)).mul(weights.get(COLUMN_WEIGHTS, k));

const testPivots = procedure((lu: Matrix, weights: Matrix, spare: Matrix, status: Matrix): void => {
  const level = levelOf(lu.dtype);
  testSuspects(realRow(spare, GROWTHS).slice(0, lu.rows), level, status, (k, isTested) => {
    const [row, column, pivot] = [lu.row(k), lu.column(k), lu.get(k, k)];
    // A pivot from which nothing was subtracted is exact, as all those of a triangular matrix are.
    const subtracted = column.largest(0, k, (j) => row.get(j).mul(column.get(j)).abs1());
    const isRounded = subtracted.gt(0).and(pivot.abs1().lt(Infinity));
    const isNegligible = variable(pivot.eq(0));
    when(isTested.and(isRounded).any(), () => {
      const isSmall = weightedPivot(lu, weights, k)
        .abs()
        .le(cancelledTerms(lu, k, weights, spare).mul(level));
      isNegligible.update((value) => value.or(isRounded.and(isSmall)));
    });
    return isNegligible.value;
  });
});

/**
 * Reports to `status` the first pivot of the square `lu` that is zero or negligible. The `weights` are in the order of
 * its rows and columns.
 */
export function reportNegligiblePivot(lu: Matrix, weights: Matrix, spare: Matrix, status: Matrix): void {
  when(estimateGrowths(lu, weights, spare).any(), () => testPivots(lu, weights, spare, status));
}

/** 0, or one more than the index of the first weighted pivot above `limit`. No element was above 1 at the start. */
export function firstGrownPivot(lu: Matrix, weights: Matrix, limit: Value | number): Value {
  const status = variable(constant('int32', 0).spread(lu.origin.bundle));
  unroll(0, lu.rows, (k) => {
    const size = weightedPivot(lu, weights, k).abs1();
    status.update((value) => report(value, size.gt(limit).and(size.lt(Infinity)), k.add(1)));
  });
  return status.value;
}

/** For an elimination that has no second attempt: reports a pivot whose growth leaves no digit, or a negligible one. */
export function reportFailure(lu: Matrix, weights: Matrix, spare: Matrix, status: Matrix): void {
  reportOnce(status, firstGrownPivot(lu, weights, 1 / singularLevel(lu.dtype)));
  reportNegligiblePivot(lu, weights, spare, status);
}
