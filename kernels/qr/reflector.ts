/**
 * Householder reflectors, `H = I − τ·v·vᴴ`, in LAPACK's form: v starts with a 1, which is neither stored nor read.
 * All of this works on a bundle, or on one instance, and is fastest there if the vectors are contiguous.
 */

import { columnGroups, sumsAlong } from '../dense/sums.js';
import { DTYPES } from '../dtype.js';
import { constant, type Matrix, nonzero, select, type Value, type Vector } from '../language/index.js';

/** The least positive number that has all its digits. */
export function leastNormal(like: Value): number {
  return like.re.type === 'float32' ? 2 ** -126 : 2 ** -1022;
}

/** A power of two that brings a size near 1, where it can be squared. */
export function unitScale(size: Value): Value {
  const least = leastNormal(size);
  const clamped = size.max(least).min(1 / least);
  return clamped.apply('logb').neg().apply('pow2');
}

/** `|x|²`. */
export function squareOf(x: Value): Value {
  return x.isComplex ? x.re.mul(x.re).addProduct(x.im, x.im) : x.mul(x);
}

/** `sum + |x|²`. */
export function addSquare(sum: Value, x: Value): Value {
  const real = sum.addProduct(x.re, x.re);
  return x.isComplex ? real.addProduct(x.im, x.im) : real;
}

/** `Σ|scale·xᵢ|²`. */
export function sumOfSquares(x: Vector, scale: Value): Value {
  const zero = constant(DTYPES[x.origin.dtype].real, 0);
  return sumsAlong(x, 0, [zero], (sum, at) => addSquare(sum, x.get(at).mul(scale)))[0];
}

export function largestOf(x: Vector): Value {
  return x.largest(0, x.length, (at) => x.get(at).abs1());
}

/** The 2-norm, which overflows or underflows only if its value does. */
export function normOf(x: Vector): Value {
  const scale = unitScale(largestOf(x));
  return sumOfSquares(x, scale).sqrt().div(scale);
}

/**
 * Makes the reflector for which `Hᴴ·x = β·e₀` with a real β, and returns τ. β takes the first place of `x`, and v the
 * rest. If `x` has that form already, τ is 0. No square overflows or underflows, whatever the size of `x`.
 */
export function makeReflector(x: Vector): Value {
  const [head, tail] = [x.get(0), x.slice(1)];
  const largest = largestOf(tail);
  const scale = unitScale(largest.max(head.abs1()));
  const [alpha, squares] = [head.mul(scale), sumOfSquares(tail, scale)];
  const norm = addSquare(squares, alpha).sqrt();
  // The sum shows a NaN, which the largest passes over.
  const isReduced = largest.add(squares).eq(0).and(head.im.eq(0));
  const beta = select(alpha.re.lt(0), norm, norm.neg());

  const gap = alpha.sub(beta);
  const inverse = norm.like(1).div(nonzero(gap));
  tail.sweep(0, tail.length, (at) => tail.update(at, (value) => value.mul(scale).mul(inverse)));
  x.set(0, select(isReduced, head, beta.div(scale)));
  return select(isReduced, 0, gap.neg().div(nonzero(beta)));
}

/** `vᴴ·y` for each of some vectors as long as `v`. */
export function projections(v: Vector, vectors: readonly Vector[]): Value[] {
  const zeros = vectors.map(() => constant(v.origin.dtype, 0));
  const tails = sumsAlong(v, 1, zeros, (sum, at, k) => sum.addProduct(v.get(at).conj(), vectors[k].get(at)));
  return vectors.map((y, k) => tails[k].add(y.get(0)));
}

/** `y ← H·y` for each of some vectors as long as `v`. For Hᴴ, pass the conjugate of τ. */
export function reflect(v: Vector, tau: Value, vectors: readonly Vector[]): void {
  const steps = projections(v, vectors).map((projection) => projection.mul(tau));
  for (const [k, y] of vectors.entries()) y.update(0, (value) => value.sub(steps[k]));
  v.sweep(1, v.length, (at) => {
    const element = v.get(at);
    for (const [k, y] of vectors.entries()) y.update(at, (value) => value.subProduct(steps[k], element));
  });
}

/** `c ← H·c`. */
export function reflectColumns(v: Vector, tau: Value, c: Matrix): void {
  columnGroups(c, (columns) => reflect(v, tau, columns));
}
