/** The reduction of an angle: x = k·π/2 + r, with a whole k and |r| at most a little over π/4. */

import { repeatWhile, select, target, type Value, variable } from '../language/index.js';
import { type DoubleWord, fastTwoSum, twoProduct, twoSum } from './double-word.js';
import { exceptWhere, formatOf, pow2 } from './tools.js';

/** The remainder is high + low. Only k modulo 4 is meaningful. */
export interface QuarterTurns extends DoubleWord {
  readonly k: Value;
}

/** Rounding x·2/π must not take r much past π/4, so k has this many bits fewer than the type. */
const SPARE_BITS = 7;

/** Cody and Waite's method, for fused multiply-adds. The first subtraction is exact. */
function subtractFused(x: Value, k: Value): DoubleWord {
  const [first, second, third] = formatOf(x).halfPi;
  const product = twoProduct(k, -second);
  const { high, low } = fastTwoSum(x.addProduct(k, -first), product.high);
  return { high, low: low.add(product.low.addProduct(k, -third)) };
}

/** The same for a k of half the precision, whose products with the short pieces are exact without fusing. */
function subtractUnfused(x: Value, k: Value): DoubleWord {
  const products = formatOf(x).shortHalfPi.map((piece) => k.mul(-piece));
  const third = fastTwoSum(x.add(products[0]).add(products[1]), products[2]);
  const { high, low } = fastTwoSum(third.high, products[3]);
  return { high, low: low.add(third.low).add(products[4]) };
}

/** So many digits of 2/π give full precision even to the remainder of the number that is nearest a multiple of π/2. */
const DIGITS_USED = 5;

/**
 * Payne and Hanek's method, for any finite x. The leading digits of 2/π only add multiples of 4 to x·2/π, so they are
 * skipped. The products with the next few are exact, and are summed with their whole parts taken out.
 */
function reduceHuge(x: Value): Value[] {
  const { bits, twoOverPi, halfPi } = formatOf(x);
  const exponent = x.abs().max(1).apply('logb');
  const excess = exponent.sub(bits + 1).max(0);
  const skipped = excess.div(bits).floor();
  const weight = variable(x.mul(pow2(skipped.mul(-bits))));
  const [k, high, low] = [0, 0, 0].map((zero) => variable(x.like(zero).spread(x.lanes)));
  const used = variable(x.like(0));

  function accumulate(term: Value): void {
    const sum = twoSum(high.value, term.addProduct(term.mul(0.25).round(), -4));
    const total = twoSum(sum.high, sum.low.add(low.value));
    const whole = total.high.round();
    k.update((before) => before.add(whole));
    high.set(total.high.sub(whole));
    low.set(total.low);
  }
  repeatWhile(
    () => used.value.lt(DIGITS_USED),
    () => {
      const place = skipped.add(used.value);
      const digit = (twoOverPi as readonly number[]).reduce(
        (found, next, n) => select(place.eq(n), next, found),
        place,
      );
      weight.update((before) => before.mul(2 ** -bits));
      const product = twoProduct(weight.value, digit);
      accumulate(product.high);
      accumulate(product.low);
      used.update((count) => count.add(1));
    },
  );
  const r = twoProduct(high.value, halfPi[0]);
  return [k.value, r.high, r.low.addProduct(high.value, halfPi[1]).addProduct(low.value, halfPi[0])];
}

export function quarterTurns(x: Value): QuarterTurns {
  const { bits } = formatOf(x);
  const isFused = target().fusedMultiplyAdd;
  const nearest = x.mul(2 / Math.PI).round();
  const r = (isFused ? subtractFused : subtractUnfused)(x, nearest);
  const isHuge = x.abs().gt(2 ** (isFused ? bits - SPARE_BITS : Math.floor(bits / 2)));
  const [k, high, low] = exceptWhere(isHuge, [nearest, r.high, r.low], () => reduceHuge(x));
  return { k, high, low };
}
