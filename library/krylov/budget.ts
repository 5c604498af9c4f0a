/** How long a run may go on, and how long a cycle of GMRES is. What the caller leaves open follows the run's progress. */

import type { Space } from './space.js';

export interface Limits {
  readonly tolerance: number;
  readonly maxIterations?: number;
  readonly restart?: number;
}

/** The first limit is so many iterations for each unknown, but no less than the least. */
const [ITERATIONS_PER_UNKNOWN, LEAST_LIMIT] = [10, 1000];
/** The limit doubles, at most so many times, if the second half of the run cut the residual to this part or less. */
const [MOST_DOUBLINGS, PROGRESS] = [7, 0.9];
const [FIRST_RESTART, LONGEST_RESTART] = [20, 320];
/** A cycle does not grow if its basis would then have more elements than this. */
const MOST_BASIS_ELEMENTS = 2 ** 25;

export class Budget {
  #limit: number;
  #restart: number;
  /** The limit at the start, if the caller gives none. */
  readonly #usualLimit: number;
  readonly #highestLimit: number;
  readonly #longestRestart: number;
  readonly #goal: number;
  /** The least residual so far, and what that was halfway to the limit. */
  #least = Infinity;
  #leastAtHalf = Infinity;

  constructor({ dimension, epsilon }: Space, { tolerance, maxIterations, restart }: Limits) {
    this.#usualLimit = Math.max(LEAST_LIMIT, ITERATIONS_PER_UNKNOWN * dimension);
    this.#limit = maxIterations ?? this.#usualLimit;
    this.#highestLimit = maxIterations ?? this.#usualLimit * 2 ** MOST_DOUBLINGS;
    this.#restart = Math.min(restart ?? FIRST_RESTART, dimension);
    this.#longestRestart = restart ?? Math.min(LONGEST_RESTART, dimension, Math.floor(MOST_BASIS_ELEMENTS / dimension));
    this.#goal = Math.max(tolerance, epsilon);
  }

  /** The length of the cycle of GMRES that starts after so many iterations. */
  cycleLength(iterations: number): number {
    return Math.min(this.#restart, this.#highestLimit - iterations);
  }

  /** Takes note of the residual after an iteration, and says whether another may follow. */
  allowsMore(iteration: number, residual: number): boolean {
    this.#least = Math.min(this.#least, residual);
    if (2 * iteration <= this.#limit) this.#leastAtHalf = this.#least;
    if (iteration === this.#limit && iteration < this.#highestLimit && this.#least <= PROGRESS * this.#leastAtHalf) {
      this.#limit *= 2;
      this.#leastAtHalf = this.#least;
    }
    return iteration < this.#limit;
  }

  /**
   * Doubles the cycles of GMRES if, at the pace of the last, the usual limit would come before the tolerance. That cycle
   * multiplied the norm by `ratio`. It says whether they have grown.
   */
  lengthenIfSlow(ratio: number, residual: number, iterations: number): boolean {
    const cyclesLeft = Math.max(0, this.#usualLimit - iterations) / this.#restart;
    if (this.#restart >= this.#longestRestart || residual * ratio ** cyclesLeft <= this.#goal) return false;
    this.#restart = Math.min(2 * this.#restart, this.#longestRestart);
    return true;
  }
}
