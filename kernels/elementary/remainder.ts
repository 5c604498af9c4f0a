/** The remainder of a division, which is always exact. */

import { repeatWhile, select, type Value, variable } from '../language/index.js';
import { residual } from './double-word.js';
import { divideQuietly, exceptWhere, formatOf, negatedWhere, pow2 } from './tools.js';

/** Below this size, no part of an exact product overflows. */
function safeSize(x: Value): number {
  const { bits, maxExponent } = formatOf(x);
  return 2 ** (maxExponent - bits);
}

/** a mod b, for positive numbers whose whole quotient the type can hold. Rounding may make that too large by 1. */
function shortRemainder(a: Value, b: Value): Value {
  const rest = residual(a, divideQuietly(a, b).floor(), b);
  return select(rest.lt(0), rest.add(b), rest);
}

/** Long division: each step divides by b times a power of two, and takes nearly a whole precision off the exponent. */
function longRemainder(a: Value, b: Value): Value {
  const { bits, minExponent } = formatOf(a);
  const normal = b.mul(select(b.lt(1), b.like(2 ** bits), 2 ** -bits));
  const significand = normal.mul(pow2(normal.apply('logb').neg()));
  const rest = variable(select(b.gt(0).and(a.lt(Infinity)), a, Number.NaN));
  repeatWhile(
    () => rest.value.ge(b).any(),
    () => {
      const r = rest.value;
      const power = pow2(r.max(2 ** minExponent).apply('logb'));
      const aligned = significand.mul(power);
      const divisor = b.max(aligned.mul(2 ** (1 - bits)));
      const shrink = select(r.lt(safeSize(a)), 1, a.like(2 ** -bits));
      rest.set(select(r.ge(b), shortRemainder(r.mul(shrink), divisor.mul(shrink)).div(shrink), r));
    },
  );
  return rest.value;
}

/** a − b·trunc(a/b), as C's `fmod`, except that a zero may have either sign. */
export function fmod(a: Value, b: Value): Value {
  const [x, y] = [a.abs(), b.abs()];
  const isShort = x.lt(y.mul(2 ** (formatOf(a).bits - 1))).and(x.max(y).lt(safeSize(a)));
  const [size] = exceptWhere(isShort.not(), [shortRemainder(x, y)], () => [longRemainder(x, y)]);
  return negatedWhere(a.lt(0), size);
}
