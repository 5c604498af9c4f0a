/**
 * Clears most small matrices of suspicion in a few steps for each row. If the columns of a matrix have length 1, its
 * least singular value is at least |det|/√e; so is its square, with e for √e, if it is positive definite with ones on its
 * diagonal. The bound weakens fast as the order grows. For bundles.
 */

import { DTYPES } from '../dtype.js';
import { constant, type Matrix, unroll, type Value, type Vector, variable, when } from '../language/index.js';
import { addSquare, leastNormal, squareOf, sumOfSquares, unitScale } from '../qr/reflector.js';
import { setAll } from './copy.js';
import { COLUMN_SIZES, COLUMN_WEIGHTS, EVEN_SPREAD, ROW_WEIGHTS } from './equilibration.js';
import { singularLevel } from './singularity.js';

/** The bound must pass `singularLevel` by this factor, which allows for the terms of a pivot. */
const MARGIN = 4;
/** A pivot within this many times the longest line needs no closer look. */
const CLEAR_GROWTH = 16;

const filled = (a: Matrix, value: number): Value => constant(DTYPES[a.dtype].real, value).spread(a.origin.bundle);

function productOver(a: Matrix, factor: (k: Value) => Value): Value {
  const product = variable(filled(a, 1));
  unroll(0, a.cols, (k) => product.update((value) => value.mul(factor(k))));
  return product.value;
}

const least = (a: Matrix): number => MARGIN * singularLevel(a.dtype);

/** False also where either product has left the range of the type. */
const exceeds = (determinant: Value, bound: Value): Value =>
  determinant
    .gt(bound)
    .and(bound.gt(leastNormal(bound)))
    .and(determinant.lt(Infinity));

/** What is known of a matrix with no more columns than rows, before LU factors replace it. */
interface Lengths {
  /** Whether its rows and columns are sure to get equal weights. */
  readonly isEven: Value;
  /** A power of two that brings the square of the longest line near 1. */
  readonly scale: Value;
  /** The product of the squares of the columns' lengths, each times `scale`. */
  readonly volume: Value;
}

/** `squares` is real scratch. */
function measureLengths(a: Matrix, squares: Vector): Lengths {
  const [shortest, longest] = [variable(filled(a, Infinity)), variable(filled(a, 0))];
  const note = (sum: Value): void => {
    shortest.update((value) => value.min(sum));
    longest.update((value) => value.max(sum));
  };
  const sumOver = (line: Vector): Value =>
    line.fold(
      0,
      line.length,
      filled(a, 0),
      (sum, j) => addSquare(sum, line.get(j)),
      (x) => x,
    );
  unroll(0, a.rows, (i) => note(sumOver(a.row(i))));
  unroll(0, a.cols, (j) => {
    squares.set(j, sumOver(a.column(j)));
    note(squares.get(j));
  });
  const scale = unitScale(longest.value);
  const floor = longest.value.mul(a.rows.to(scale.type).mul(EVEN_SPREAD ** -2)).max(leastNormal(scale));
  return { isEven: shortest.value.gt(floor), scale, volume: productOver(a, (j) => squares.get(j).mul(scale)) };
}

/** Whether square LU factors are far from singular, and no pivot has grown much. */
function isClearlyRegular(lu: Matrix, { scale, volume }: Lengths): Value {
  const total = variable(filled(lu, 0));
  const determinant = productOver(lu, (k) => {
    const pivot = squareOf(lu.get(k, k)).mul(scale);
    total.update((sum) => sum.add(pivot));
    return pivot;
  });
  return exceeds(determinant, volume.mul(least(lu) ** 2)).and(total.value.lt(CLEAR_GROWTH ** 2));
}

/** The ways in which an elimination can go. Each of the last two sets the status. */
export interface Ways {
  /** Eliminates without weights, and gives the square L·U. */
  plain(): Matrix;
  /** Tests the pivots that `plain` found. */
  test(): void;
  /** Finds weights, eliminates under them, and tests the pivots. */
  weighted(): void;
}

/** Most bundles need neither weights nor a test of their pivots. `a` holds the columns that will have pivots. */
export function eliminateBundle(a: Matrix, weights: Matrix, status: Matrix, ways: Ways): void {
  const lengths = measureLengths(a, weights.row(COLUMN_SIZES));
  when(lengths.isEven.not().any(), ways.weighted, () => {
    status.set(0, 0, 0);
    when(isClearlyRegular(ways.plain(), lengths).not().any(), () => {
      setAll(weights.row(ROW_WEIGHTS), 1);
      setAll(weights.row(COLUMN_WEIGHTS), lengths.scale.sqrt());
      ways.test();
    });
  });
}

export const diagonalProduct = (a: Matrix): Value => productOver(a, (k) => a.get(k, k).re);

/** Whether Cholesky's factor is far from singular, given the `diagonalProduct` of the matrix that it has replaced. */
export function isClearlyDefinite(l: Matrix, product: Value): Value {
  return exceeds(squareOf(diagonalProduct(l)), product.mul(least(l)));
}

/** Whether the columns of the square R, once they have length 1, are far from dependent at this `level`. */
export function isClearlyIndependent(r: Matrix, level: Value): Value {
  const volume = productOver(r, (j) => sumOfSquares(r.column(j).slice(0, j.add(1)), filled(r, 1)));
  const determinant = productOver(r, (k) => squareOf(r.get(k, k)));
  return exceeds(determinant, volume.mul(squareOf(level.mul(MARGIN))));
}

/** Whether the largest elements of all rows are sure to be within `EVEN_SPREAD` of each other. */
export function hasEvenRows(a: Matrix): Value {
  const [shortest, longest] = [Infinity, 0].map((start) => variable(filled(a, start)));
  unroll(0, a.rows, (i) => {
    const squares = sumOfSquares(a.row(i), filled(a, 1));
    longest.update((value) => value.max(squares));
    shortest.update((value) => value.min(squares));
  });
  return shortest.value.mul(EVEN_SPREAD ** 2).gt(longest.value.mul(a.cols.to(longest.value.type)));
}
