/**
 * Logarithms and the inverse hyperbolic functions. All start from x = 2ᵉ·(1 + f) with √½ ≤ 1 + f < √2, and from
 * ln(1 + f) = 2·artanh s, where s = f/(2 + f).
 */

import { select, type Value } from '../language/index.js';
import { type DoubleWord, fastTwoSum, residual, twoProduct, twoSum } from './double-word.js';
import { divideQuietly, exceptWhere, formatOf, oddExtension, polynomial, pow2 } from './tools.js';

export interface Decomposed {
  /** Where x is not positive and finite, e is its logarithm (±∞ or NaN) and f is 0. */
  readonly e: Value;
  readonly f: Value;
  /** 2⁻ᵉ, unless x is subnormal or near overflow. */
  readonly scale: Value;
}

export function decompose(x: Value): Decomposed {
  const { bits, minExponent, maxExponent } = formatOf(x);
  const isModerate = x.ge(2 ** minExponent).and(x.lt(2 ** (maxExponent - 1)));
  const [normal, offset] = exceptWhere(isModerate.not(), [x, x.like(0)], () => {
    const isOrdinary = x.gt(0).and(x.lt(Infinity));
    const shift = select(x.lt(1), x.like(-bits), bits);
    const special = select(x.eq(0), -Infinity, select(x.lt(0), Number.NaN, x));
    return [select(isOrdinary, x.mul(pow2(shift.neg())), 1), select(isOrdinary, shift, special)];
  });
  const exponent = normal.mul(Math.SQRT2).apply('logb');
  const scale = pow2(exponent.neg());
  return { e: exponent.add(offset), f: x.like(-1).addProduct(normal, scale), scale };
}

/** ln(1 + f) − f. Its largest term, −½f², does not depend on the rounding of s. */
function higherTerms(f: Value): Value {
  const s = f.div(f.add(2));
  const [square, leading] = [s.mul(s), f.mul(f).mul(-0.5)];
  return leading.addProduct(s, leading.neg().addProduct(square, polynomial(formatOf(f).log, square)));
}

/** e·unit + high + low, for a unit in two pieces. */
function assemble(e: Value, unit: readonly number[], { high, low }: DoubleWord): Value {
  return high.add(low.addProduct(e, unit[1])).addProduct(e, unit[0]);
}

export function log(x: Value): Value {
  const { e, f } = decompose(x);
  return assemble(e, formatOf(x).ln2, { high: f, low: higherTerms(f) });
}

/** ln(1 + f) times a constant in two pieces. */
function scaledLog(f: Value, [first, second]: readonly number[]): DoubleWord {
  const { high, low } = twoProduct(f, first);
  return { high, low: low.addProduct(f, second).addProduct(higherTerms(f), first) };
}

export function log2(x: Value): Value {
  const { e, f } = decompose(x);
  const { high, low } = scaledLog(f, formatOf(x).log2OfE);
  return high.add(low).add(e);
}

export function log10(x: Value): Value {
  const { e, f } = decompose(x);
  const { log10Of2, log10OfE } = formatOf(x);
  return assemble(e, log10Of2, scaledLog(f, log10OfE));
}

/** 1/(1 − s²) is within 0.0002 of 1 plus this times s². */
const INVERSE_SLOPE = 1.025;

/**
 * The logarithm with as many bits to spare as an exponent has, which is what a power needs. `low` is under 2⁻¹² of
 * `high`, and `roughLow` is an estimate of it that does not wait for the polynomial.
 */
export function preciseLog({ e, f }: Decomposed): DoubleWord & { readonly roughLow: Value } {
  const { ln2, twoThirds, preciseLog: terms } = formatOf(f);
  const s = f.div(f.add(2));
  const square = twoProduct(s, s);
  const factor = twoProduct(s, twoThirds[0]);
  const cubic = twoProduct(square.high, factor.high);
  const cubicLow = cubic.low
    .addProduct(square.low, factor.high)
    .addProduct(square.high, factor.low.addProduct(s, twoThirds[1]));
  // Rounding s took (f − 2s − s·f)/(1 + s) from the logarithm, and 1/(1 + s) = (1 − s)/(1 − s²).
  const twice = s.add(s);
  const inverse = f.like(1).addProduct(square.high, INVERSE_SLOPE);
  const errors = cubicLow.addProduct(residual(f.sub(twice), s, f), inverse.subProduct(inverse, s));

  const linear = twice.addProduct(e, ln2[0]);
  const linearLow = twice.add(linear.neg().addProduct(e, ln2[0]));
  const { high, low } = fastTwoSum(linear, cubic.high);
  const rest = low.add(linearLow.addProduct(e, ln2[1])).add(errors);
  const fifth = square.high.mul(square.high).mul(s);
  return { high, low: rest.addProduct(fifth, polynomial(terms, square.high)), roughLow: fifth.mul(terms[0]) };
}

/** ln(1 + y + extra) + doublings·ln 2, where `extra` is within a rounding error of y. */
function logOfOnePlus(y: Value, extra?: Value, doublings?: Value): Value {
  const sum = fastTwoSum(y.like(1), y);
  const { e, f: rounded, scale } = decompose(sum.high);
  const { high: f, low } = fastTwoSum(rounded, sum.low.mul(scale));
  const rest = extra ? low.addProduct(extra, scale) : low;
  // The slope of ln(1 + f) is near enough to 1 − f for so small a change.
  const fraction = { high: f, low: higherTerms(f).add(rest.subProduct(rest, f)) };
  return select(y.eq(Infinity), y, assemble(doublings ? e.add(doublings) : e, formatOf(y).ln2, fraction));
}

export function log1p(x: Value): Value {
  return select(x.eq(0), x, logOfOnePlus(x));
}

/** ln(1 + x + y), where y is close to x if that is large. There y may have overflowed, and ln x + ln 2 is enough. */
function logOfOnePlusBoth(x: Value, y: DoubleWord | Value): Value {
  const isLarge = x.gt(2 ** formatOf(x).bits);
  const { high, low } = twoSum(x, 'high' in y ? y.high : y);
  const extra = 'high' in y ? low.add(y.low) : low;
  return logOfOnePlus(select(isLarge, x, high), select(isLarge, 0, extra), isLarge.to(x.type));
}

/** arsinh x = ln(1 + x + x²/(1 + √(1 + x²))). */
export function asinh(x: Value): Value {
  const root = x.like(1).addProduct(x, x).sqrt();
  return oddExtension(x, logOfOnePlusBoth(x.abs(), x.mul(x).div(root.add(1))));
}

/** arcosh(1 + t) = ln(1 + t + √(2t + t²)). */
export function acosh(x: Value): Value {
  // At t = −1 the root is NaN, as it must be for every x below 1.
  const t = x.sub(1).max(-1);
  const square = t.add(t).addProduct(t, t);
  const high = square.sqrt();
  const low = residual(square, high, high).div(high.add(high).max(2 ** formatOf(x).minExponent));
  return logOfOnePlusBoth(t, { high, low });
}

/** artanh x = ½ ln(1 + 2x + 2x²/(1 − x)). */
export function atanh(x: Value): Value {
  // Every size above 1 gives NaN, as long as the two terms do not cancel.
  const size = x.abs().min(2);
  const twice = size.add(size);
  const { high, low } = twoSum(twice, divideQuietly(twice.mul(size), x.like(1).sub(size)));
  return oddExtension(x, logOfOnePlus(high, low).mul(0.5));
}
