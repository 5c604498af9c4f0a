/** What the digits of a problem's numbers say about the errors that they may carry. */

import { lineOf, type Model } from './model.js';

/** A number of no more digits than this is taken to be meant exactly. */
const FEW_DIGITS = 8;
/** The part of a number that a few roundings may add to it, or leave of it in a difference. */
const RESIDUE = 2 * Number.EPSILON;

/**
 * Whole numbers have no error, and decimals of few digits only that of their conversion. Numbers of many digits may
 * have been rounded anywhere.
 */
export type Digits = 'whole' | 'few' | 'many';

const shorten = (value: number): number => Number(value.toPrecision(FEW_DIGITS));

/** The least exact kind among the caller's numbers. */
export function digitsOf({ m, n, a, given, cost, units, costUnit }: Model): Digits {
  let areWhole = true;
  function hasFewDigits(value: number): boolean {
    if (Number.isSafeInteger(value) || !Number.isFinite(value)) return true;
    areWhole &&= Number.isInteger(value);
    return Math.abs(shorten(value) - value) <= RESIDUE * Math.abs(value);
  }
  const isShortColumn = (j: number): boolean =>
    lineOf(a, j)
      .subarray(0, m)
      .every((entry, i) => hasFewDigits((entry * units[n + i]) / units[j]));
  const isShortVariable = (unit: number, v: number): boolean =>
    [given.lower[v], given.upper[v], (cost[v] * costUnit) / unit].every(hasFewDigits) && (v >= n || isShortColumn(v));
  if (!units.every(isShortVariable)) return 'many';
  return areWhole ? 'whole' : 'few';
}

/** The least and the median size of those numbers that are neither 0 nor infinite. */
export function sizesOf(...lists: Float64Array[]): [least: number, median: number] {
  const sizes = new Float64Array(lists.length * lists[0].length);
  let count = 0;
  for (const list of lists) {
    for (let k = 0; k < list.length; k++)
      if (list[k] !== 0 && Number.isFinite(list[k])) sizes[count++] = Math.abs(list[k]);
  }
  return count === 0 ? [1, 1] : [sizes.subarray(0, count).sort()[0], sizes[(count - 1) >> 1]];
}

/** If limits show rounding, those become 0 that are a residue of the median, in the caller's units and the model's. */
export function withoutResidue(model: Model): Model {
  const { lower, upper, units } = model;
  const given = [model.given.lower, model.given.upper];
  if (given.every((limits) => limits.every((limit) => Number.isInteger(limit) || shorten(limit) === limit)))
    return model;
  const [scaledResidue, givenResidue] = [[lower, upper], given].map((all) => RESIDUE * Math.min(1, sizesOf(...all)[1]));
  const clean = (limit: number, v: number): number =>
    Math.abs(limit) < Math.min(scaledResidue, givenResidue / units[v]) ? 0 : limit;
  return { ...model, lower: lower.map(clean), upper: upper.map(clean) };
}
