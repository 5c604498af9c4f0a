/**
 * Numbers of about 32 digits, each the sum of two float64 (Dekker, Numer. Math. 18, 1971). Products are split by hand,
 * because not every back end has a fused multiply-add.
 */

import { type DoubleWord, halves, twoSum } from '../elementary/double-word.js';
import type { Value } from '../language/index.js';

export const widen = (x: Value): DoubleWord => ({ high: x, low: x.like(0) });

export const negate = ({ high, low }: DoubleWord): DoubleWord => ({ high: high.neg(), low: low.neg() });

export function add(a: DoubleWord, b: DoubleWord): DoubleWord {
  const { high, low } = twoSum(a.high, b.high);
  return twoSum(high, low.add(a.low.add(b.low)));
}

/** The low part may be a few units in the last place of the high one. */
export function multiply(a: DoubleWord, b: DoubleWord): DoubleWord {
  const [high, x, y] = [a.high.mul(b.high), halves(a.high), halves(b.high)];
  const error = x.high.mul(y.high).sub(high).add(x.high.mul(y.low)).add(x.low.mul(y.high)).add(x.low.mul(y.low));
  return { high, low: error.add(a.high.mul(b.low).add(a.low.mul(b.high))) };
}

export function divide(a: DoubleWord, b: DoubleWord): DoubleWord {
  const first = a.high.div(b.high);
  const remainder = add(a, negate(multiply(b, widen(first))));
  return twoSum(first, remainder.high.div(b.high));
}
