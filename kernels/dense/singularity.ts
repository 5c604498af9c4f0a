/**
 * Decides from the LU factors whether a matrix is singular to working precision: whether some pivot is no larger than
 * the rounding errors that went into it. The verdict does not depend on how the rows and columns are scaled, as one
 * from a condition number would.
 *
 * An error ΔA moves the pivot uₖₖ by yᵀ·ΔA·x, where yᵀ = eₖᵀ·L⁻¹ and x = uₖₖ·U⁻¹·eₖ, and elimination commits
 * |ΔA| ≈ ε·|L|·|U|. Finding x and y takes k² steps, so only suspects are tried: pivots below 4n·√ε once the rows
 * and columns are equilibrated. Most matrices have none.
 */

import { DTYPES, type DType } from '../dtype.js';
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
  Vector,
  variable,
  when,
} from '../language/index.js';

/** The rows of scratch that `firstLostPivot` needs, each as long as the diagonal. */
export const VERDICT_ROWS = 5;
const [X, Y, LEFT, UPPER_SIZES, COLUMN_SIZES] = Array(VERDICT_ROWS).keys();

/** A pivot within this many ε of its estimated error is lost. */
export const PIVOT_MARGIN = 4;

/** A matrix is singular to working precision if its reciprocal condition number, at its best scaling, is at most this. */
export function singularLevel(dtype: DType): number {
  return 8 * DTYPES[dtype].epsilon;
}

/** A matrix whose reciprocal condition number is above this by a rough estimate needs no better one. */
export function suspectLevel(dtype: DType): number {
  return Math.min(Math.sqrt(DTYPES[dtype].epsilon), 2 ** -14.5);
}

/** A status, which keeps the first column that is reported to it, counted from 1. */
export function report(status: Value, isLost: Value, column: Value): Value {
  return select(isLost.and(status.eq(0)), column.to('int32'), status);
}

/** A row of scratch, used for real numbers. */
function realRow(spare: Matrix, i: number): Vector {
  const origin = spare.at(i, 0);
  return new Vector(origin.as(DTYPES[spare.dtype].real, origin.bundle), spare.cols);
}

/**
 * Estimates |y|ᵀ·|L|·|U|·|x| for pivot k, into the first place of row `LEFT`. Within each column of L and each row of U the largest term stands for the
 * sum, since the errors of the terms are independent and mostly cancel.
 */
const estimateError = procedure((lu: Matrix, k: Value, spare: Matrix): void => {
  const [x, y, left] = [spare.row(X), spare.row(Y), realRow(spare, LEFT)];
  y.sweep(0, k, (j) => {
    y.set(j, 0);
    left.set(j, 0);
  });
  x.set(k, 1);
  y.set(k, 1);
  left.set(k, 0);

  const total = variable(left.get(k));
  loopDown(0, k.add(1), (i) => {
    const [row, yi] = [lu.row(i), y.get(i)];
    y.sweep(0, i, (j) => {
      const term = yi.mul(row.get(j));
      y.update(j, (value) => value.sub(term));
      left.update(j, (value) => value.max(term.abs1()));
    });
    when(i.lt(k), () => {
      const step = (sum: Value, j: Span): Value => sum.subProduct(row.get(j), x.get(j));
      const sum = x.fold(i.add(1), k.add(1), constant(lu.dtype, 0), step, (a, b) => a.add(b));
      x.set(i, sum.div(nonzero(row.get(i))));
    });
    const right = x.largest(i, k.add(1), (j) => row.get(j).mul(x.get(j)).abs1());
    total.update((value) => value.addProduct(left.get(i).max(yi.abs1()), right));
  });
  left.set(0, total.value);
});

/** 0, or one more than the index of the first pivot that is zero or lost in rounding. For one instance or a bundle. */
export function firstLostPivot(lu: Matrix, spare: Matrix): Value {
  const { real, epsilon } = DTYPES[lu.dtype];
  const { bundle } = lu.origin;
  const order = lu.rows.min(lu.cols);
  const [upperSizes, columnSizes] = [realRow(spare, UPPER_SIZES), realRow(spare, COLUMN_SIZES)];
  columnSizes.sweep(0, order, (j) => columnSizes.set(j, 0));

  const status = variable(constant('int32', 0).spread(bundle));
  const bar = variable(
    order
      .to(real)
      .mul(PIVOT_MARGIN * Math.sqrt(epsilon))
      .spread(bundle),
  );
  unroll(0, order, (k) => {
    const row = lu.row(k);
    const size = (j: Span | Value): Value => row.get(j).abs1();
    const upperSize = row.largest(k, order, size);
    upperSizes.set(k, upperSize);
    const rowSize = upperSize.max(row.largest(0, k, (j) => size(j).mul(upperSizes.get(j))));
    const scale = rowSize.like(1).div(nonzero(rowSize));
    row.sweep(k, order, (j) => columnSizes.update(j, (most) => most.max(size(j).mul(scale))));

    const pivot = size(k);
    const isSuspect = pivot.eq(0).or(pivot.mul(scale).lt(bar.value.mul(columnSizes.get(k))));
    const isTried = isSuspect.and(status.value.eq(0));
    when(isTried.any(), () => {
      estimateError(lu, k, spare);
      const isLost = pivot.eq(0).or(
        pivot.le(
          realRow(spare, LEFT)
            .get(0)
            .mul(PIVOT_MARGIN * epsilon),
        ),
      );
      status.update((value) => report(value, isTried.and(isLost), k.add(1)));
      // Each acquittal halves the bar, which keeps the trials few even where most pivots are small.
      bar.update((value) => select(isTried, value.mul(0.5), value));
    });
  });
  return status.value;
}
