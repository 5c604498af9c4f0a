/**
 * Weights for the rows and the columns of a matrix, under which no element is much above 1 and all lines are of about one
 * size. Pivots are chosen, and singularity is decided, on the weighted elements. The matrix itself is never scaled.
 * All of this works on one instance or a bundle.
 */

import { DTYPES, type DType } from '../dtype.js';
import {
  constant,
  index,
  loop,
  type Matrix,
  nonzero,
  procedure,
  repeatWhile,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { leastNormal, unitScale } from '../qr/reflector.js';
import { copyRow, setAll } from './copy.js';
import { report } from './singularity.js';

/** The rows of the real matrix that holds the weights and their scratch. Each is as long as the matrix is high. */
export const WEIGHT_ROWS = 6;
export const [ROW_WEIGHTS, COLUMN_WEIGHTS, ROW_SIZES, COLUMN_SIZES] = Array(WEIGHT_ROWS).keys();
const [SUMS, STEPS] = [COLUMN_SIZES + 1, COLUMN_SIZES + 2];

/** Rows or columns whose sizes are within this factor of each other get equal weights, and so LAPACK's pivots. */
export const EVEN_SPREAD = 2 ** 10;
/** Balancing ends once the sums of the columns are within this factor of each other. */
export const BALANCED_SPREAD = 1.2;
/** Dense matrices take a few sweeps, and sparse ones that are scaled on both sides some tens. */
const MAX_SWEEPS = 128;
/** The first steps take out most of the scaling at once, and must not be repeated by momentum. */
const PLAIN_SWEEPS = 3;
const MAX_MOMENTUM = 256;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Column weights stay within this factor of 1. Those of a triangular matrix would spread without end. */
export function weightLimit(dtype: DType): number {
  return DTYPES[dtype].real === 'float32' ? 2 ** 95 : 2 ** 766;
}

/** NaN becomes the lower bound. */
const within = (x: Value, limit: number): Value =>
  x
    .like(1 / limit)
    .max(x)
    .min(limit);

const reciprocal = (size: Value): Value => size.like(1).div(within(size, 1 / leastNormal(size)));

/** Equal weights that are a power of two change no comparison of elements. */
const powerOfTwoBelow = (weight: Value): Value => weight.apply('logb').apply('pow2');

/** The least and the largest element, where zeros do not count. */
function rangeOf(x: Vector): [least: Value, most: Value] {
  const nonzeroAt = (at: Span): Value => select(x.get(at).gt(0), x.get(at), Infinity);
  const least = x.reduce(0, x.length, constant(x.origin.dtype, Infinity), nonzeroAt, (a, b) => a.min(b));
  return [least, x.largest(0, x.length, (at) => x.get(at))];
}

function updateAll(x: Vector, f: (value: Value, at: Span) => Value): void {
  x.sweep(0, x.length, (at) => x.update(at, (value) => f(value, at)));
}

/** Divides by the geometric mean of the extremes, in the lanes where `isWanted`. */
function centre(x: Vector, [least, most]: [Value, Value], isWanted: Value): void {
  const scale = select(isWanted, reciprocal(least.sqrt().mul(most.sqrt())), 1);
  updateAll(x, (value) => value.mul(scale));
}

/** Gives the largest element of a row, and raises each of `columnSizes` to the element in its column. */
function measureRow(row: Vector, columnSizes: Vector): Value {
  return row.largest(0, row.length, (j) => {
    const size = row.get(j).abs1();
    columnSizes.update(j, (most) => most.max(size));
    return size;
  });
}

/** Finds the largest element of each row and of each column. */
export function measureLines(a: Matrix, rowSizes: Vector, columnSizes: Vector): void {
  setAll(columnSizes.slice(0, a.cols), 0);
  loop(0, a.rows, (i) => rowSizes.set(i, measureRow(a.row(i), columnSizes)));
}

/** Gives equal weights to a matrix whose lines are measured. The result says whether it needs `balance`. */
export function weighEqually(a: Matrix, weights: Matrix): Value {
  const [leastRow, most] = rangeOf(weights.row(ROW_SIZES));
  const [leastColumn] = rangeOf(weights.row(COLUMN_SIZES).slice(0, a.cols));
  setAll(weights.row(ROW_WEIGHTS), 1);
  setAll(weights.row(COLUMN_WEIGHTS), unitScale(most));
  return most.gt(leastRow.min(leastColumn).mul(EVEN_SPREAD)).and(most.lt(Infinity));
}

/** Weights that differ little are made equal. */
function level(weights: Vector): void {
  const [least, most] = rangeOf(weights);
  const [isEven, common] = [most.le(least.mul(EVEN_SPREAD)), powerOfTwoBelow(least)];
  updateAll(weights, (weight) => select(isEven, common, weight));
}

/**
 * Sinkhorn and Knopp's iteration, with momentum, in the lanes where `isWanted`. It makes the sums of all rows equal,
 * and those of all columns. Unlike a scaling by the largest elements, its limit does not depend on the scaling that the
 * matrix came with: it tells a penalty on the diagonal from a large column.
 */
export const balance = procedure((a: Matrix, weights: Matrix, isWanted: Value): void => {
  const rowWeights = weights.row(ROW_WEIGHTS);
  const [columnWeights, columnSizes, sums, steps] = [COLUMN_WEIGHTS, COLUMN_SIZES, SUMS, STEPS].map((row) =>
    weights.row(row).slice(0, a.cols),
  );
  const weighted = (i: Value) => (j: Span) => a.row(i).get(j).abs1().mul(columnWeights.get(j));
  const [isActive, sweeps] = [variable(isWanted), variable(index(0))];
  // Rows and columns start with equal shares of a large element, which serves solves with the transpose as well.
  updateAll(columnWeights, (weight, j) => select(isWanted, reciprocal(nonzero(columnSizes.get(j)).sqrt()), weight));
  setAll(steps, 1);

  function sweep(): void {
    setAll(sums, 0);
    loop(0, a.rows, (i) => {
      const weight = reciprocal(sums.reduce(0, a.cols, constant(weights.dtype, 0), weighted(i), (x, y) => x.add(y)));
      updateAll(sums, (sum, j) => sum.addProduct(a.row(i).get(j).abs1(), weight));
    });
    // From here on `sums` holds the factor by which each column's weight should change.
    updateAll(sums, (sum, j) => select(columnSizes.get(j).gt(0), reciprocal(sum.mul(columnWeights.get(j))), 0));
    const [least, most] = rangeOf(sums);
    isActive.update((value) => value.and(most.gt(least.mul(BALANCED_SPREAD))));
    centre(sums, [least, most], isActive.value);
    when(sweeps.value.lt(PLAIN_SWEEPS), () => setAll(steps, 1));
    updateAll(steps, (step, j) => {
      // Each step keeps seven eighths of the one before, in the logarithm.
      const last = within(step, MAX_MOMENTUM);
      const momentum = last.div(last.sqrt().sqrt().sqrt());
      return select(isActive.value.and(sums.get(j).gt(0)), sums.get(j).mul(momentum), 1);
    });
    updateAll(columnWeights, (weight, j) =>
      select(isActive.value, within(weight.mul(steps.get(j)), weightLimit(a.dtype)), weight),
    );
    centre(columnWeights, rangeOf(columnWeights), isActive.value);
    sweeps.update((count) => count.add(1));
  }
  repeatWhile(() => isActive.value.any().and(sweeps.value.lt(MAX_SWEEPS)), sweep);

  level(columnWeights);
  loop(0, a.rows, (i) =>
    rowWeights.update(i, (weight) => select(isWanted, reciprocal(sums.largest(0, a.cols, weighted(i))), weight)),
  );
  level(rowWeights);
});

/** Fills `weights` for a matrix with no more columns than rows. `ifBalanced` runs if they are not all equal. */
export function weigh(a: Matrix, weights: Matrix, ifBalanced?: () => void): void {
  measureLines(a, weights.row(ROW_SIZES), weights.row(COLUMN_SIZES));
  const isUneven = weighEqually(a, weights);
  when(isUneven.any(), () => {
    balance(a, weights, isUneven);
    ifBalanced?.();
  });
}

/**
 * Gives a symmetric matrix one weight for each row and its column, in the row `COLUMN_WEIGHTS`. Only the lower
 * triangle is read, and the upper is scratch.
 */
export function weighSymmetric(a: Matrix, weights: Matrix): void {
  const [sizes, rowWeights, columnWeights] = [ROW_SIZES, ROW_WEIGHTS, COLUMN_WEIGHTS].map((row) => weights.row(row));
  setAll(sizes, 0);
  loop(0, a.rows, (i) => sizes.set(i, measureRow(a.row(i).slice(0, i.add(1)), sizes)));
  copyRow(sizes, weights.row(COLUMN_SIZES));
  const isUneven = weighEqually(a, weights);
  const common = powerOfTwoBelow(columnWeights.get(0).sqrt());
  setAll(columnWeights, common);
  when(isUneven.any(), () => {
    loop(1, a.rows, (i) => copyRow(a.row(i), a.column(i).slice(0, i)));
    balance(a, weights, isUneven);
    updateAll(columnWeights, (weight, j) =>
      select(isUneven, powerOfTwoBelow(weight.sqrt().mul(rowWeights.get(j).sqrt())), common),
    );
  });
}

/**
 * 0, or one more than a column (or row) in which an element that matters is so far below the largest that their
 * quotient, a multiplier, would underflow or overflow. The matrix is balanced.
 */
export function lineOutOfRange(matrix: Matrix, weights: Matrix, lines: 'columns' | 'rows'): Value {
  const [a, along, across, largest] =
    lines === 'columns'
      ? [matrix, COLUMN_WEIGHTS, ROW_WEIGHTS, COLUMN_SIZES]
      : [matrix.transposed, ROW_WEIGHTS, COLUMN_WEIGHTS, ROW_SIZES];
  const [lineWeights, sizes, least] = [along, largest, SUMS].map((row) => weights.row(row).slice(0, a.cols));
  setAll(least, Infinity);
  loop(0, a.rows, (i) =>
    updateAll(least, (value, j) => {
      const size = a.row(i).get(j).abs1();
      const matters = size.mul(lineWeights.get(j)).mul(weights.get(across, i)).gt(DTYPES[a.dtype].epsilon);
      return select(matters, value.min(size), value);
    }),
  );
  const status = variable(constant('int32', 0).spread(a.origin.bundle));
  loop(0, a.cols, (j) => {
    const size = sizes.get(j);
    const isOutside = least
      .get(j)
      .lt(size.mul(leastNormal(size)))
      .and(size.lt(Infinity));
    status.update((value) => report(value, isOutside, j.add(1)));
  });
  return status.value;
}

/** Multiplies weights by numbers from 1 to 4 that have no pattern, so that elimination takes other pivots. */
export function perturb(weights: Vector): void {
  loop(0, weights.length, (i) => {
    const turns = i.add(1).to(weights.origin.dtype).mul(GOLDEN_RATIO);
    weights.update(i, (weight) => weight.mul(turns.sub(turns.floor()).mul(3).add(1)));
  });
}
