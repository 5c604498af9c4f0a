/** The circular functions and their inverses. */

import { select, type Value } from '../language/index.js';
import { type DoubleWord, fastTwoSum, quotient } from './double-word.js';
import { quarterTurns } from './quarter-turns.js';
import { exceptWhere, formatOf, isNegative, negatedWhere, oddExtension, polynomial } from './tools.js';

/** x = k·π/2 + r, with sin r and cos r each as a leading term and the rest. */
interface Expansion {
  readonly k: Value;
  readonly sine: readonly [Value, Value];
  readonly cosine: readonly [Value, Value];
}

function expand(x: Value): Expansion {
  const format = formatOf(x);
  const { k, high: r, low } = quarterTurns(x);
  const square = r.mul(r);
  const parabola = fastTwoSum(x.like(1), square.mul(-0.5));
  const sineRest = low.mul(parabola.high).addProduct(r.mul(square), polynomial(format.sin, square));
  const cosineRest = parabola.low.subProduct(r, low).addProduct(square.mul(square), polynomial(format.cos, square));
  return { k, sine: [r, sineRest], cosine: [parabola.high, cosineRest] };
}

function fractionOf(x: Value): Value {
  return x.sub(x.floor());
}

function isOdd(k: Value): Value {
  return fractionOf(k.mul(0.5)).ne(0);
}

/** sin(k·π/2 + r). */
function sineOf({ k, sine, cosine }: Expansion): Value {
  const unsigned = select(isOdd(k), cosine[0].add(cosine[1]), sine[0].add(sine[1]));
  return negatedWhere(fractionOf(k.mul(0.25)).ge(0.5), unsigned);
}

function cosineOf(expansion: Expansion): Value {
  return sineOf({ ...expansion, k: expansion.k.add(1) });
}

export function sin(x: Value): Value {
  return select(x.eq(0), x, sineOf(expand(x)));
}

export function cos(x: Value): Value {
  return cosineOf(expand(x));
}

/** Both, for little more than the price of one. */
export function sinAndCos(x: Value): [Value, Value] {
  const expansion = expand(x);
  return [select(x.eq(0), x, sineOf(expansion)), cosineOf(expansion)];
}

/** sin r / cos r for an even k, and −cos r / sin r for an odd one. */
export function tan(x: Value): Value {
  const { k, sine, cosine } = expand(x);
  const isSwapped = isOdd(k);
  const either = (odd: readonly Value[], even: readonly Value[]): DoubleWord =>
    fastTwoSum(select(isSwapped, odd[0], even[0]), select(isSwapped, odd[1], even[1]));
  return select(x.eq(0), x, negatedWhere(isSwapped, quotient(either(cosine, sine), either(sine, cosine))));
}

/**
 * Arcsines are taken only up to ½. Beyond it, arccos |x| = 2·arcsin s with s = √((1 − |x|)/2). The result is
 * turns·π/2 + factor·arcsin s, where s is that root if `isOuter`, and otherwise |x|.
 */
function fromArcsine(size: Value, isOuter: Value, turns: Value, factor: Value): Value {
  const { halfPi, asin: terms } = formatOf(size);
  const outerSquare = size.like(0.5).addProduct(size, -0.5);
  const square = select(isOuter, outerSquare, size.mul(size));
  const linear = select(isOuter, outerSquare.sqrt(), size).mul(factor);
  const rest = turns.mul(halfPi[1]).addProduct(linear.mul(square), polynomial(terms, square));
  const { high, low } = fastTwoSum(turns.mul(halfPi[0]), linear);
  return high.add(low.add(rest));
}

export function asin(x: Value): Value {
  const size = x.abs();
  const isOuter = size.gt(0.5);
  return oddExtension(x, fromArcsine(size, isOuter, isOuter.to(x.type), select(isOuter, x.like(-2), 1)));
}

export function acos(x: Value): Value {
  const size = x.abs();
  const isOuter = size.gt(0.5);
  const sign = select(x.lt(0), x.like(-1), 1);
  const turns = select(isOuter, x.like(1).sub(sign), 1);
  return fromArcsine(size, isOuter, turns, sign.mul(select(isOuter, x.like(2), -1)));
}

/**
 * The angle of the point (x, y), or of (−x, y) where `isLeft`, for x, y ≥ 0. It is a multiple of π/4, plus or minus
 * the arctangent of a ratio that is at most ½.
 */
function upperAngle(y: Value, x: Value, isLeft?: Value): Value {
  const { quarterPi, atan: terms } = formatOf(x);
  const isSteep = y.gt(x);
  const [small, large] = [select(isSteep, x, y), select(isSteep, y, x)];
  const isDiagonal = small.add(small).gt(large);
  const numerator = select(isDiagonal, small.sub(large), small);
  const denominator = select(isDiagonal, small.add(large), large);
  const t = negatedWhere(isLeft ? isSteep.xor(isLeft) : isSteep, numerator).div(denominator);
  const onRight = select(isDiagonal, 1, select(isSteep, x.like(2), 0));
  const eighths = isLeft ? select(isLeft, x.like(4).sub(onRight), onRight) : onRight;
  const square = t.mul(t);
  const rest = eighths.mul(quarterPi[1]).addProduct(t.mul(square), polynomial(terms, square));
  return t.add(rest).addProduct(eighths, quarterPi[0]);
}

export function atan(x: Value): Value {
  return oddExtension(x, upperAngle(x.abs(), x.like(1)));
}

/** The angle of the point (x, y), with the special cases of C99. */
export function atan2(y: Value, x: Value): Value {
  const [height, width] = [y.abs(), x.abs()];
  const isHuge = height.add(width).eq(Infinity);
  const [up, across, isBelow, isLeft] = exceptWhere(isHuge.or(y.eq(0)), [height, width, y.lt(0), x.lt(0)], () => {
    // Halving keeps the sum finite. An infinite side becomes 1, beside which a finite one is 0.
    const factor = select(height.max(width).eq(Infinity), 0, select(isHuge, x.like(0.5), 1));
    const shrunk = (side: Value): Value => select(side.eq(Infinity), 1, side.mul(factor));
    return [shrunk(height), select(x.eq(0).and(y.eq(0)), 1, shrunk(width)), isNegative(y), isNegative(x)];
  });
  return negatedWhere(isBelow, upperAngle(up, across, isLeft));
}
