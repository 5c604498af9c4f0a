/** What the elementary functions share: number formats, polynomials, signs, and branches for rare arguments. */

import { constant, select, usedWhere, type Value, variable, when } from '../language/index.js';
import { CONSTANTS } from './constants.js';

const FORMATS = {
  float32: { bits: 24, minExponent: -126, maxExponent: 127, ...CONSTANTS.float32 },
  float64: { bits: 53, minExponent: -1022, maxExponent: 1023, ...CONSTANTS.float64 },
} as const;

/** The precision and range of a real value's type, and the constants for that type. */
export function formatOf(x: Value): (typeof FORMATS)[keyof typeof FORMATS] {
  return FORMATS[x.type as keyof typeof FORMATS];
}

/** The coefficients of the same polynomial in x². */
function inPairs(terms: readonly Value[], x: Value): Value[] {
  return terms.flatMap((term, k) => (k % 2 ? [] : terms[k + 1] ? term.addProduct(x, terms[k + 1]) : term));
}

/** Estrin's scheme up to x⁴, which keeps the chain of dependent operations short, and Horner's rule in x⁴. */
function estrin(terms: readonly Value[], x: Value): Value {
  const square = x.mul(x);
  const fourth = square.mul(square);
  return inPairs(inPairs(terms, x), square).reduceRight((sum, term) => term.addProduct(sum, fourth));
}

/** Σ cₖ·xᵏ. The constant term is added last, so that there is only one rounding at the size of the result. */
export function polynomial(coefficients: readonly number[], x: Value): Value {
  const [first, ...rest] = coefficients.map((c) => x.like(c));
  return first.addProduct(x, estrin(rest, x));
}

export function pow2(k: Value): Value {
  return k.apply('pow2');
}

/** NaN stays NaN. */
export function clamp(x: Value, limit: number): Value {
  return x.max(-limit).min(limit);
}

/** A division whose zero divisor is no fault of the caller's, and so is not trapped at any safety level. */
export function divideQuietly(a: Value, b: Value): Value {
  return usedWhere(constant('bool', 0), () => a.div(b));
}

/** Whether the sign bit is set, which tells −0 from +0. False for NaN. */
export function isNegative(x: Value): Value {
  return x.lt(0).or(divideQuietly(x.like(1), x).lt(0));
}

export function negatedWhere(condition: Value, x: Value): Value {
  return select(condition, x.neg(), x);
}

/** An odd function of x, from its value at |x|. Zeros keep their signs. */
export function oddExtension(x: Value, atSize: Value): Value {
  return select(x.gt(0), atSize, select(x.lt(0), atSize.neg(), x));
}

/**
 * The `usual` values, but those of `rare` in the lanes where `isRare` holds. `rare` runs only if there is such a lane,
 * and the other lanes never see its results, so no result depends on its neighbours.
 */
export function exceptWhere(isRare: Value, usual: readonly Value[], rare: () => readonly Value[]): Value[] {
  const results = usual.map((value) => variable(value.spread(Math.max(value.lanes, isRare.lanes))));
  when(isRare.any(), () => {
    for (const [k, value] of rare().entries()) results[k].set(select(isRare, value, usual[k]));
  });
  return results.map((result) => result.value);
}
