/**
 * When a matrix is singular to working precision. For pivot k of its factors, let x and y be the vectors that would be
 * right and left null vectors of the first k + 1 rows and columns if the pivot were zero. Then yᵀ·A·x is the pivot, and
 * its ratio to the terms that cancel in that sum estimates the reciprocal condition number, whatever the scaling of the
 * rows and columns. The matrix is singular if one such ratio is at most `singularLevel`.
 *
 * Finding x and y takes k² steps. So one pass over the factors first estimates the growth ‖x‖·‖y‖/pivot for every k, by
 * substitution with signs chosen to add up, as in LINPACK. Only the pivots with a large growth are tested.
 */

import { DTYPES, type DType } from '../dtype.js';
import { constant, loop, type Matrix, select, type Value, Vector, variable, when } from '../language/index.js';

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

/** Stores a status in its cell, unless that holds a failure already. */
export function reportOnce(cell: Matrix, status: Value): void {
  cell.set(0, 0, select(cell.get(0, 0).eq(0), status, cell.get(0, 0)));
}

/** A row of scratch, used for real numbers. */
export function realRow(spare: Matrix, i: Value | number): Vector {
  const origin = spare.at(i, 0);
  return new Vector(origin.as(DTYPES[spare.dtype].real, origin.bundle), spare.cols);
}

/** `sum ± size`, with the sign that makes it larger. */
export function addAway(sum: Value, size: Value): Value {
  return sum.add(select(sum.re.lt(0), size.neg(), size));
}

/** A growth from this on is always tested. */
const highestThreshold = (level: Value): Value => level.like(0.5).div(level);

/** A growth below this is never tested. The estimate can fall short by a factor of the order for each of x and y. */
export function lowestThreshold(order: Value, level: Value): Value {
  const size = order.to(level.type).max(1);
  return highestThreshold(level)
    .div(size.mul(size))
    .min(1 / suspectLevel(level.type as DType));
}

/**
 * Reports to `status` the first pivot that `isNegligible`, of those whose `growths` are large or NaN. The test is told
 * in which lanes its answer counts. Each one that passes doubles the threshold, which keeps them few.
 */
export function testSuspects(
  growths: Vector,
  level: Value,
  status: Matrix,
  isNegligible: (k: Value, isTested: Value) => Value,
): void {
  const threshold = variable(lowestThreshold(growths.length, level).spread(growths.origin.bundle));
  loop(0, growths.length, (k) => {
    const isTested = growths.get(k).lt(threshold.value).not().and(status.get(0, 0).eq(0));
    when(isTested.any(), () => {
      status.set(0, 0, report(status.get(0, 0), isTested.and(isNegligible(k, isTested)), k.add(1)));
      threshold.update((value) => select(isTested, value.mul(2).min(highestThreshold(level)), value));
    });
  });
}

/** `singularLevel`, in a kernel. */
export const levelOf = (dtype: DType): Value => constant(DTYPES[dtype].real, singularLevel(dtype));
