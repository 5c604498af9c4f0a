/**
 * Numbers of about 32 digits, each the sum of two float64 (Dekker, Numer. Math. 18, 1971). Products are split by hand,
 * because not every back end has a fused multiply-add.
 */

import type { Value } from '../language/index.js';

export type Pair = readonly [high: Value, low: Value];

const SPLITTER = 2 ** 27 + 1;

/** Two halves of 26 bits, whose products are exact. */
function split(a: Value): Pair {
  const large = a.mul(SPLITTER);
  const high = large.sub(large.sub(a));
  return [high, a.sub(high)];
}

/** The rounded sum, and its error. */
function twoSum(a: Value, b: Value): Pair {
  const sum = a.add(b);
  const part = sum.sub(a);
  return [sum, a.sub(sum.sub(part)).add(b.sub(part))];
}

export const negate = ([high, low]: Pair): Pair => [high.neg(), low.neg()];

export function add(a: Pair, b: Pair): Pair {
  const [sum, error] = twoSum(a[0], b[0]);
  return twoSum(sum, error.add(a[1].add(b[1])));
}

/** The low part may be a few units in the last place of the high one. */
export function multiply(a: Pair, b: Pair): Pair {
  const [product, [a1, a2], [b1, b2]] = [a[0].mul(b[0]), split(a[0]), split(b[0])];
  const error = a1.mul(b1).sub(product).add(a1.mul(b2)).add(a2.mul(b1)).add(a2.mul(b2));
  return [product, error.add(a[0].mul(b[1]).add(a[1].mul(b[0])))];
}

export function divide(a: Pair, b: Pair): Pair {
  const first = a[0].div(b[0]);
  const [remainder] = add(a, negate(multiply(b, [first, first.like(0)])));
  return twoSum(first, remainder.div(b[0]));
}
