/** The front-end array `work` of the k-step methods: scratch, the projected matrix, the Ritz values and their bounds. */

import { checkFinite } from '../../../safety/arguments.js';
import type { PartialSchur } from '../../arnoldi/partial-schur.js';
import type { Progress, ShiftRequest } from '../../arnoldi/settings.js';
import { Scalar } from '../../krylov/scalar.js';
import type { Reals } from '../arguments.js';

export class WorkLayout {
  /** What `ipntr` holds, from its fourth element on: places counted from 1. */
  readonly pointers: readonly number[];
  /** The least `lwork` that the manual allows. */
  readonly length: number;
  readonly #isSymmetric: boolean;
  readonly #k: number;
  readonly #nv: number;
  readonly #at: Record<'matrix' | 'ritzr' | 'ritzi' | 'bounds', number>;

  constructor(isSymmetric: boolean, k: number, nv: number) {
    const matrix = nv * (nv + 1);
    const ritzr = matrix + (nv + 1) * (isSymmetric ? 2 : nv);
    const [ritzi, bounds] = [ritzr + nv, ritzr + (isSymmetric ? nv : 2 * nv)];
    this.pointers = [bounds + nv, matrix, ritzr, ...(isSymmetric ? [] : [ritzi]), bounds].map((place) => place + 1);
    this.length = isSymmetric ? bounds + nv : 3 * nv * (nv + 2);
    this.#isSymmetric = isSymmetric;
    this.#k = k;
    this.#nv = nv;
    this.#at = { matrix, ritzr, ritzi, bounds };
  }

  storeRitz(work: Reals, { values, bounds }: Pick<Progress, 'values' | 'bounds'>): void {
    for (let j = 0; j < this.#nv; j++) {
      work[this.#at.ritzr + j] = values[j]?.re ?? 0;
      if (!this.#isSymmetric) work[this.#at.ritzi + j] = values[j]?.im ?? 0;
      work[this.#at.bounds + j] = bounds[j] ?? 0;
    }
  }

  /** The projected matrix and its eigenvectors, by columns, and the Ritz values. */
  storeResult(work: Reals, result: PartialSchur): void {
    const [{ t, z }, { matrix, ritzr }, nv] = [result, this.#at, this.#nv];
    work.fill(0, 0, ritzr);
    for (const [i, row] of t.entries()) {
      for (const [j, { re }] of row.entries()) {
        work[i + j * Math.max(this.#k, t.length)] = z[i][j].re;
        if (!this.#isSymmetric) work[matrix + i + j * (nv + 1)] = re;
        else if (i === j) work[matrix + nv + i] = re;
      }
    }
    this.storeRitz(work, result);
  }

  /** The program's nv − k shifts. Their imaginary parts follow all of the real ones. */
  readShifts(work: Reals): Scalar[] {
    const count = this.#nv - this.#k;
    const part = (at: number): number => checkFinite(work[at], `the shift in work[${at}]`);
    return Array.from({ length: count }, (_, j) => new Scalar(part(j), this.#isSymmetric ? 0 : part(count + j)));
  }
}

/**
 * Those of the program's shifts that a restart can take. A wanted value keeps its conjugate, which leaves room for one
 * shift less; and real arithmetic cannot apply half of a pair. If none is left, they are the exact ones.
 */
export function usableShifts(given: readonly Scalar[], { count, values }: ShiftRequest): Scalar[] {
  const last = given.slice(-count);
  const paired = last.filter(({ re, im }) => last.some((other) => other.re === re && other.im === -im));
  return paired.length > 0 ? paired : values.slice(-count);
}
