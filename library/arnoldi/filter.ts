/** The polynomial that a search has applied to its starting vector, which shows where no eigenvalue can have been missed. */

import type { Scalar } from '../krylov/scalar.js';

/** About the chance that a random vector has so little of an eigenvector that its value is ruled out wrongly. */
export const RISK = 1e-5;

/** The polynomial at one iteration. Its roots are the Ritz values then, and all the shifts before. */
interface Stage {
  readonly shifts: number;
  readonly values: readonly Scalar[];
  readonly logLead: number;
}

/** `log Π|z − root|`. */
function logProduct(z: Scalar, roots: readonly Scalar[], from = 0, to = roots.length): number {
  let sum = 0;
  for (let i = from; i < to; i++) sum += Math.log(Math.hypot(z.re - roots[i].re, z.im - roots[i].im));
  return sum;
}

/**
 * The newest basis vector is `p(L)·v₀`, and has length 1. If z is an eigenvalue with the left eigenvector y, then
 * `|p(z)|·|yᴴ·v₀| ≤ 1`, and a random v₀ has about `1/√n` of any direction. So where p has grown far beyond √n, L has
 * no eigenvalue but those that were locked before the search began.
 */
export class Filter {
  readonly #enough: number;
  readonly #shifts: Scalar[] = [];
  readonly #stages: Stage[] = [];
  /** The logarithm of the leading coefficient. */
  #logLead = 0;

  constructor(dimension: number) {
    this.#enough = Math.log(Math.sqrt(dimension) / RISK);
  }

  /** Follows a division of the newest vector. A length of 0 closes an invariant subspace, which has every value. */
  divide(length: number): void {
    this.#logLead -= Math.log(length);
  }

  /** Follows a restart. */
  shift(shifts: readonly Scalar[]): void {
    this.#shifts.push(...shifts);
  }

  /** Notes the Ritz values of an iteration. */
  record(values: readonly Scalar[]): void {
    this.#stages.push({ shifts: this.#shifts.length, values, logLead: this.#logLead });
  }

  /** Whether the polynomial has been large enough at z, in any iteration. */
  rulesOut(z: Scalar): boolean {
    if (this.#logLead === Infinity) return true;
    let [counted, sum] = [0, 0];
    return this.#stages.some(({ shifts, values, logLead }) => {
      sum += logProduct(z, this.#shifts, counted, shifts);
      counted = shifts;
      return logLead + sum + logProduct(z, values) >= this.#enough;
    });
  }
}
