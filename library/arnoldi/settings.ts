/** What the iterations are told, and what they tell. All values are those of the operator L. */

import type { Scalar } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import type { Product } from './frame.js';
import type { Which } from './selection.js';
import type { Small } from './small.js';

/** The Ritz values after an iteration, the most wanted first, and the estimates of their residuals. */
export interface Progress<V = Scalar> {
  readonly iteration: number;
  readonly values: readonly V[];
  readonly bounds: readonly number[];
  /** How many of the wanted values have converged. */
  readonly found: number;
}

/** Asks for at least one shift, and `count` at most, to be put in `shifts`. */
export interface ShiftRequest extends Progress {
  readonly operator: 'shifts';
  readonly count: number;
  readonly shifts: Scalar[];
}

export interface Settings {
  /** Whether L is self-adjoint in the inner product. */
  readonly isHermitian: boolean;
  /** Whether that is the inner product of a matrix B. */
  readonly isWeighted: boolean;
  /** Whether L is an inverse. Its vectors are then purified, and its small values must be as accurate as its large. */
  readonly isInverse: boolean;
  readonly k: number;
  readonly which: Which;
  /** How many vectors the basis has before a restart. */
  readonly ncv: number;
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly seed: number;
  readonly starts: readonly Vector[];
  readonly findCopies: boolean;
  readonly asksShifts: boolean;
  /**
   * Whether a run has failed to resolve the small values. `restarted` then locks the dominant ones first, wanted or
   * not, and keeps the basis orthogonal to them far below rounding level.
   */
  readonly isBadlyScaled?: boolean;
  /** Whether `restarted` leaves Schur vectors in the basis, in place of eigenvectors. */
  readonly keepsSchurForm?: boolean;
  readonly monitor?: (progress: Progress) => unknown;
}

/** `'exhausted'` says that B is singular, and that fewer than k eigenvalues are finite. */
export type Status = 'converged' | 'iteration-limit' | 'stopped' | 'exhausted';

/**
 * The converged values. Slot j of the basis holds the vector of value j. A conjugate pair of a real operator is never
 * parted, so there may be k + 1: its two slots hold the real and imaginary parts of the vector of the first.
 */
export interface Outcome {
  readonly status: Status;
  readonly iterations: number;
  readonly values: readonly Scalar[];
  /** The slots, the most wanted first. */
  readonly order: readonly number[];
  /** From `restarted`: the Schur form that has these values. */
  readonly t?: Small;
}

export type Iteration = Generator<Product | ShiftRequest, Outcome, void>;

/** The residual that a Ritz value may have. None can be less than the rounding error of L, whose size is `scale`. */
export function allowance(value: Scalar, tolerance: number, epsilon: number, scale: number): number {
  return Math.max(tolerance * value.abs, epsilon * scale);
}
