/** What R says about the rank of A. A column of R is as long as that of A. For one instance or a bundle. */

import { report } from '../dense/singularity.js';
import { DTYPES, type DType } from '../dtype.js';
import {
  constant,
  loop,
  loopDown,
  type Matrix,
  nonzero,
  type Span,
  select,
  unroll,
  type Value,
  type Vector,
  variable,
} from '../language/index.js';
import { normOf, sumOfSquares, unitScale } from './reflector.js';

/** 0, or one more than the first column whose diagonal element is at most `rcond` times its length. */
export function firstDependentColumn(r: Matrix, rcond: Value): Value {
  const status = variable(constant('int32', 0).spread(r.origin.bundle));
  unroll(0, r.rows.min(r.cols), (k) => {
    const pivot = r.get(k, k).abs1();
    const scale = unitScale(pivot);
    // A sum that overflows gives the right verdict too.
    const squares = sumOfSquares(r.column(k).slice(0, k.add(1)), scale);
    const isLost = pivot.eq(0).or(pivot.mul(scale).le(squares.sqrt().mul(rcond)));
    status.update((value) => report(value, isLost, k.add(1)));
  });
  return status.value;
}

/** Pivots of R that are within this factor of each other cannot cost a solution more than about a third of its digits. */
export function gradingLimit(dtype: DType): number {
  return DTYPES[dtype].epsilon ** (-1 / 3);
}

/** Whether the diagonal of R spreads further than `gradingLimit`. */
export function isGraded(r: Matrix): Value {
  const { diagonal } = r;
  const size = (k: Span): Value => diagonal.get(k).abs1();
  const least = diagonal.reduce(0, diagonal.length, constant(DTYPES[r.dtype].real, Infinity), size, (a, b) => a.min(b));
  return diagonal.largest(0, diagonal.length, size).gt(least.mul(gradingLimit(r.dtype)));
}

/** `x ← R⁻ᴴ·x`, and then `x ← R⁻¹·x`, both along the rows of R. */
function solveBothWays(r: Matrix, x: Vector): void {
  const { length } = x;
  loop(0, length, (i) => {
    const [row, xi] = [r.row(i), x.get(i).div(nonzero(r.get(i, i).conj()))];
    x.set(i, xi);
    x.sweep(i.add(1), length, (j) => x.update(j, (value) => value.subProduct(xi, row.get(j).conj())));
  });
  loopDown(0, length, (i) => {
    const row = r.row(i);
    const step = (sum: Value, j: Span): Value => sum.addProduct(row.get(j), x.get(j));
    const known = x.fold(i.add(1), length, constant(r.dtype, 0), step, (a, b) => a.add(b));
    x.update(i, (value) => value.sub(known).div(nonzero(row.get(i))));
  });
}

/** Steps of inverse iteration. Each gains the square of the gap between the least singular values. */
const ITERATIONS = 2;

/**
 * An estimate from above of the least singular value of the square R, once its columns have length 1; or, unless
 * `byColumn`, once all of it has. It is 0 where the iteration overflows, and NaN where R is not finite. `x` is scratch,
 * and so is the real `lengths`.
 */
export function leastSingularValue(r: Matrix, x: Vector, lengths: Vector, byColumn: boolean): Value {
  const { real } = DTYPES[r.dtype];
  const order = x.length;
  const one = constant(real, 1).spread(r.origin.bundle);
  const [least, flaw] = [variable(one), variable(one.mul(0))];
  loop(0, order, (j) => lengths.set(j, normOf(r.column(j).slice(0, j.add(1)))));
  if (!byColumn) {
    const whole = normOf(lengths);
    loop(0, order, (j) => lengths.set(j, whole));
  }
  loop(0, order, (j) => {
    least.update((value) =>
      value.min(
        r
          .get(j, j)
          .abs()
          .div(nonzero(lengths.get(j))),
      ),
    );
    flaw.update((value) => value.addProduct(lengths.get(j), 0));
    // Multiples of the golden ratio make a start that has no pattern for a matrix to share.
    const turns = j.add(1).to(real).mul(0.6180339887);
    x.set(j, turns.sub(turns.floor()).sub(0.5));
  });

  const growth = variable(normOf(x));
  loop(0, ITERATIONS, () => {
    const shrink = one.div(nonzero(growth.value));
    x.sweep(0, order, (j) => x.update(j, (value) => value.mul(shrink).mul(lengths.get(j))));
    solveBothWays(r, x);
    x.sweep(0, order, (j) => x.update(j, (value) => value.mul(lengths.get(j))));
    growth.set(normOf(x));
  });
  const estimate = select(growth.value.lt(Infinity), one.div(nonzero(growth.value).sqrt()), 0);
  return least.value.min(estimate).add(flaw.value);
}
