/** Estimates the value of the stopping rule from a method's own norm, and says when the true one is worth its cost. */

import type { Offer, Step } from './methods/actions.js';

export interface Rule {
  readonly tolerance: number;
  /** ‖A‖∞, if the rule is the backward error. */
  readonly normOfA?: number;
  readonly checkEvery?: number;
  /** The iterate is formed, and so judged, after every so many iterations, whatever else is due. */
  readonly formEvery?: number;
}

/** Where the rule is no fixed multiple of the norm, their ratio is taken anew each time that the norm falls so much. */
const RECALIBRATION = 4;

export class Forecast {
  readonly #rule: Rule;
  readonly #isIndirect: boolean;
  #known = { norm: 1, error: 1, iteration: 0 };

  constructor(rule: Rule, isLeftPreconditioned: boolean) {
    this.#rule = rule;
    this.#isIndirect = isLeftPreconditioned || rule.normOfA !== undefined;
  }

  /** Takes note of the true value that went with a norm. */
  calibrate(norm: number, error: number, iteration: number): void {
    this.#known = { norm, error, iteration };
  }

  estimate(norm: number): number {
    return this.#known.error * (norm / this.#known.norm);
  }

  isDue({ norm, isHalfway }: Step | Offer, iteration: number): boolean {
    const { tolerance, checkEvery, formEvery } = this.#rule;
    if (formEvery && !isHalfway && iteration % formEvery === 0) return true;
    if (checkEvery) return !isHalfway && iteration % checkEvery === 0;
    const isStale = RECALIBRATION * norm < this.#known.norm || iteration > 2 * this.#known.iteration;
    return this.estimate(norm) <= tolerance || (this.#isIndirect && isStale);
  }
}
