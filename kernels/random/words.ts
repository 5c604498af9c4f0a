/** Unsigned arithmetic on 32 and 64 bits, made of the int32 operations that every back end has in vectors. */

import type { Value } from '../language/index.js';

/** A number modulo 2⁶⁴. */
export type Long = readonly [low: Value, high: Value];

const SIGN = 2 ** 31;

export function isBelow(a: Value, b: Value): Value {
  return a.xor(SIGN).lt(b.xor(SIGN));
}

/** The high word of the product of two unsigned words, from the products of their halves. */
export function highProduct(a: Value, b: Value): Value {
  const [[a0, a1], [b0, b1]] = [a, b].map((word) => [word.and(0xffff), word.shift(-16)]);
  const first = a1.mul(b0).add(a0.mul(b0).shift(-16));
  const second = a0.mul(b1).add(first.and(0xffff));
  return a1.mul(b1).add(first.shift(-16)).add(second.shift(-16));
}

export function addLong(a: Long, b: Long): Long {
  const low = a[0].add(b[0]);
  const carries = a[0].and(b[0]).or(a[0].or(b[0]).and(low.not()));
  return [low, a[1].add(b[1]).add(carries.shift(-31))];
}

export function mulLong(a: Long, b: Long): Long {
  return [a[0].mul(b[0]), highProduct(a[0], b[0]).add(a[0].mul(b[1])).add(a[1].mul(b[0]))];
}

/** An index, which may have more than 32 bits. Both steps stay within int32, so neither needs a guard. */
export function toLong(place: Value): Long {
  const whole = place.to('float64');
  const high = whole.mul(2 ** -32).floor();
  const centred = whole.subProduct(high, 2 ** 32).sub(SIGN);
  return [centred.truncate().xor(SIGN), high.truncate()];
}
