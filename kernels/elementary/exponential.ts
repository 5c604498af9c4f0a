/** The exponential and hyperbolic functions. All start from x = k·ln 2 + r, with a whole k and |r| ≤ ½ ln 2. */

import { select, target, type Value } from '../language/index.js';
import { type DoubleWord, fastTwoSum } from './double-word.js';
import { clamp, formatOf, oddExtension, polynomial, pow2 } from './tools.js';

/** The remainder is high + low, in which high is exact; r is that sum, rounded. */
interface Reduced extends DoubleWord {
  readonly k: Value;
  readonly r: Value;
}

/** Reduces x, plus a small `extra` if there is one. `estimate` is near that sum. */
function reduce(x: Value, extra?: Value, estimate: Value = x): Reduced {
  const [first, second] = formatOf(x).ln2;
  const k = estimate.mul(Math.LOG2E).round();
  const high = x.addProduct(k, -first);
  const low = extra ? extra.addProduct(k, -second) : k.mul(-second);
  return { k, high, low, r: high.add(low) };
}

/** eʳ − 1 − high. */
function higherTerms({ r, low }: Reduced): Value {
  return low.addProduct(r.mul(r), polynomial(formatOf(r).exp, r));
}

/** A size of x at which eˣ has become 0 or ∞. */
export function expLimit(x: Value): number {
  const { bits, minExponent } = formatOf(x);
  return (bits - minExponent + 2) * Math.LN2;
}

/** x·2ᵏ in two steps, so that k may lie beyond the normal exponents. */
export function scale(x: Value, k: Value): Value {
  const half = k.mul(0.5).floor();
  return x.mul(pow2(half)).mul(pow2(k.sub(half)));
}

/**
 * exp(x + extra) as significand·2ᵏ. The error before the last rounding is under half a unit, so a result that the
 * type can hold is exact.
 */
export function unscaledExp(x: Value, extra?: Value, estimate?: Value): { significand: Value; k: Value } {
  const reduced = reduce(x, extra, estimate);
  const linear = fastTwoSum(x.like(1), reduced.high);
  const rest = higherTerms({ ...reduced, low: reduced.low.add(linear.low) });
  return { significand: linear.high.add(rest), k: reduced.k };
}

export function exp(x: Value): Value {
  const { significand, k } = unscaledExp(clamp(x, expLimit(x)));
  return scale(significand, k);
}

/** 2ᵏ·eʳ − 1, by way of its half, which keeps the power of two finite wherever eˣ is. */
export function expm1(x: Value): Value {
  const { bits, maxExponent } = formatOf(x);
  const reduced = reduce(x.max(-(bits + 2) * Math.LN2).min((maxExponent + 1.25) * Math.LN2));
  const power = pow2(reduced.k.sub(1));
  const half = power.sub(0.5).addProduct(power, reduced.high).addProduct(power, higherTerms(reduced));
  return select(x.abs().lt(2 ** -(bits + 1)), x, half.add(half));
}

/** Below this size, where tanh x reaches ½, the two terms of its addition theorem would cancel. */
const SMALL_FOR_TANH = 0.55;

/** With x = k·(ln 2)/2 + r and t = tanh(x − r) = (2ᵏ − 1)/(2ᵏ + 1), tanh x = t + r·(1 − t²)/(r·coth r + t·r). */
export function tanh(x: Value): Value {
  const { bits, ln2, coth } = formatOf(x);
  const clamped = clamp(x, ((bits + 3) * Math.LN2) / 2);
  const k = select(x.abs().lt(SMALL_FOR_TANH), 0, clamped.mul(2 * Math.LOG2E).round());
  // An error in r counts 1 − t² times, so one word of ln 2 is enough if its product is not rounded.
  const words: readonly number[] = target().fusedMultiplyAdd ? [Math.LN2] : ln2;
  const r = words.reduce((rest, word) => rest.addProduct(k, -word / 2), clamped);
  const square = r.mul(r);
  const power = pow2(k);
  // Subtracting −t, in place of adding t, keeps the sign of a zero.
  const minusT = x.like(1).sub(power).div(power.add(1));
  const denominator = x.like(1).subProduct(minusT, r).addProduct(square, polynomial(coth, square));
  return r.mul(x.like(1).subProduct(minusT, minusT)).div(denominator).sub(minusT);
}

/** 2ᵏ⁻²·(a·cosh r + b·sinh r) for |x|, where a and b are 2 ∓ 2·4⁻ᵏ for the sine and 2 ± 2·4⁻ᵏ for the cosine. */
function hyperbolic(x: Value, sign: 1 | -1): Value {
  const { bits, maxExponent, exp: terms } = formatOf(x);
  const { k, r, high, low } = reduce(x.abs().min((maxExponent + 2.25) * Math.LN2));
  const square = r.mul(r);
  const [evenTerms, oddTerms] = [0, 1].map((parity) => terms.filter((_, n) => n % 2 === parity));
  const even = square.mul(polynomial(evenTerms, square));
  const odd = low.addProduct(square.mul(r), polynomial(oddTerms, square));
  const decaying = pow2(x.like(1).addProduct(k.min(bits), -2)).mul(sign);
  const [a, b] = [fastTwoSum(x.like(2), decaying), x.like(2).sub(decaying)];
  const rest = a.low.addProduct(a.high, even).addProduct(b, odd).addProduct(b, high);
  return a.high.add(rest).mul(pow2(k.sub(2)));
}

export function sinh(x: Value): Value {
  return oddExtension(x, hyperbolic(x, -1));
}

export function cosh(x: Value): Value {
  return hyperbolic(x, 1);
}
