/** The tolerances of a solve. They start from the scale of the data, and rise if rounding errors force them to. */

import { NOISE, type Tolerances } from '../../kernels/simplex/pricing.js';
import { newDice } from '../graphs/graph.js';
import { sizesOf } from './digits.js';
import type { Model } from './model.js';

/** A first perturbation is this many times the tolerance, and later ones are smaller, down to the least. */
const [FIRST_WIDENING, LEAST_WIDENING] = [1000, 10];
/** The tolerances rise to at most this many times the one asked for, unless the variables are too large for that. */
const MOST_LAXITY = 100;
/** Data below this part of the median do not set the scale. */
const TINY = 1e-4;
/** This part of the largest variable may be lost in any sum. */
const ROUNDING = 1e-12;
const [LEAST_ZERO, MOST_ZERO] = [1e-11, 1e-8];
/** So many setbacks are usual, and so many are hopeless. */
const [FREE_SETBACKS, MOST_SETBACKS] = [2, 200];

export class Margins implements Tolerances<number> {
  primal: number;
  dual: number;
  zero = LEAST_ZERO;
  /** A variable does not start on a bound beyond this, which would swamp the others. */
  readonly horizon: number;
  /** The most that the primal tolerance becomes where the variables are small, and where they are large. */
  readonly #mostPrimal: readonly [number, number];
  readonly #mostDual: number;
  readonly #dice = newDice();
  #widening = FIRST_WIDENING;
  #setbacks = 0;

  constructor({ lower, upper, cost }: Model, tolerance: number) {
    const [[least, median], [leastCost, medianCost]] = [sizesOf(lower, upper), sizesOf(cost)];
    // Large bounds often stand for infinity, and tiny ones for 0.
    const size = Math.max(least, TINY * Math.min(median, 1));
    [this.primal, this.dual, this.horizon] = [tolerance * size, tolerance * leastCost, 1e6 * size];
    const lax = tolerance * MOST_LAXITY;
    this.#mostPrimal = [lax * size, lax * median];
    this.#mostDual = lax * Math.max(leastCost, TINY * medianCost);
  }

  /** Whether rounding errors undo all progress. */
  get isExhausted(): boolean {
    return this.#setbacks > MOST_SETBACKS;
  }

  /** A random amount by which to move a bound of a variable with this value. */
  widening(value: number): number {
    return this.#widening * (1 + this.#dice(2 ** 20) / 2 ** 20) * (this.primal + NOISE * Math.abs(value));
  }

  /** A violation that rounding may have caused proves nothing. If this is one, the tolerance rises to cover it. */
  forgive(violation: number, values: Float64Array): boolean {
    const most = this.#ceiling(values);
    if (violation > most || this.primal >= most) return false;
    this.primal = Math.min(10 * Math.max(violation, this.primal), most);
    return true;
  }

  /** The tableau had to be built anew ahead of time. */
  noteSetback(wasSingular: boolean, values: Float64Array): void {
    this.#widening = Math.max(this.#widening / 4, LEAST_WIDENING);
    if (++this.#setbacks <= FREE_SETBACKS && !wasSingular) return;
    this.primal = Math.min(10 * this.primal, this.#ceiling(values));
    this.dual = Math.min(10 * this.dual, this.#mostDual);
    this.zero = Math.min(4 * this.zero, MOST_ZERO);
  }

  #ceiling(values: Float64Array): number {
    const [usual, utmost] = this.#mostPrimal;
    const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    return Math.max(usual, Math.min(ROUNDING * largest, utmost));
  }
}
