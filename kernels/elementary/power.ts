/** Powers and roots. */

import { select, target, type Value } from '../language/index.js';
import { twoProduct } from './double-word.js';
import { expLimit, scale, unscaledExp } from './exponential.js';
import { decompose, preciseLog } from './logarithm.js';
import { divideQuietly, exceptWhere, formatOf, isNegative, negatedWhere, polynomial, pow2 } from './tools.js';

function isWhole(x: Value): Value {
  return x.floor().eq(x);
}

/** xʸ by the rules of C99, given |x|ʸ for the lanes where x is finite and neither 0 nor ±1. */
function specialPower(x: Value, y: Value, ofSize: Value): Value {
  const size = x.abs();
  const isLimit = size.eq(0).or(size.eq(Infinity)).or(size.eq(1));
  const limit = select(y.gt(0), size, select(y.lt(0), divideQuietly(x.like(1), size), y));
  const isInteger = isWhole(y);
  const isComplex = x.lt(0).and(x.gt(-Infinity)).and(isInteger.not());
  const unsigned = select(isComplex, Number.NaN, select(isLimit, limit, ofSize));
  const isOdd = isInteger.and(isWhole(y.mul(0.5)).not());
  return select(x.eq(1).or(y.eq(0)), 1, negatedWhere(isOdd.and(isNegative(x)), unsigned));
}

/** xʸ = exp(y·ln x), with the logarithm and the product in double words. */
export function pow(x: Value, y: Value): Value {
  const { minExponent } = formatOf(x);
  const logarithm = preciseLog(decompose(x.abs()));
  const { high, low } = twoProduct(y, logarithm.high);
  const estimate = high.addProduct(y, logarithm.roughLow);
  const { significand, k } = unscaledExp(high, low.addProduct(y, logarithm.low), estimate);
  const isInRange = k.abs().lt(-minExponent).and(x.gt(0));
  // Where x is 1, a huge y may have overflowed within an unfused exact product.
  const isUsual = target().fusedMultiplyAdd ? isInRange : isInRange.and(low.eq(low));
  const [power] = exceptWhere(isUsual.not(), [significand.mul(pow2(k))], () => {
    const beyond = select(high.lt(0), 0, high.mul(Infinity));
    return [specialPower(x, y, select(high.abs().lt(expLimit(x)), scale(significand, k), beyond))];
  });
  return power;
}

/** The start of the binomial series of ((1 − h)^(−⅓) − 1)/h. */
const CUBE_ROOT_SERIES = [1 / 3, 2 / 9, 14 / 81];

/**
 * With |x| = 8ᵏ·t, a guess at ∛t is cut to a third of the precision, so that its cube is exact. Then
 * ∛t = guess·(1 − h)^(−⅓), where h = 1 − guess³/t.
 */
export function cbrt(x: Value): Value {
  const { bits, cbrt: terms } = formatOf(x);
  const { e, f } = decompose(x.abs());
  const k = e.mul(1 / 3).round();
  const left = e.addProduct(k, -3);
  const t = f.add(1).mul(pow2(left));
  const rootOfLeft = select(left.eq(0), 1, select(left.lt(0), x.like(Math.cbrt(0.5)), Math.cbrt(2)));
  // Numbers of this size have no places beyond those that the guess is to keep.
  const rounder = 2 ** (bits - 1 - Math.floor((bits - 2) / 3));
  const guess = x.like(rounder).addProduct(polynomial(terms, f), rootOfLeft).sub(rounder);
  const h = t.subProduct(guess.mul(guess), guess).mul(divideQuietly(x.like(1), t));
  const root = guess.addProduct(guess.mul(h), polynomial(CUBE_ROOT_SERIES, h));
  return select(e.abs().lt(Infinity), root.mul(negatedWhere(x.lt(0), pow2(k))), x);
}

/** √(x² + y²). Where the squares would overflow or lose digits, both sides are first scaled by a power of two. */
export function hypot(x: Value, y: Value): Value {
  const { bits, maxExponent } = formatOf(x);
  const sumOfSquares = (a: Value, b: Value): Value => a.mul(a).addProduct(b, b);
  const plain = sumOfSquares(x, y);
  const isModerate = plain.gt(2 ** (bits - maxExponent)).and(plain.lt(Infinity));
  const [sum, unit] = exceptWhere(isModerate.not(), [plain, x.like(1)], () => {
    const shift = Math.ceil(maxExponent / 2) + bits;
    const exponent = select(plain.lt(1), x.like(-shift), shift);
    const shrink = pow2(exponent.neg());
    const isInfinite = x.abs().eq(Infinity).or(y.abs().eq(Infinity));
    return [select(isInfinite, Infinity, sumOfSquares(x.mul(shrink), y.mul(shrink))), pow2(exponent)];
  });
  return sum.sqrt().mul(unit);
}
