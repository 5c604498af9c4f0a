/**
 * How far a computed pair can be trusted. A residual that is small beside ‖A‖ proves little if A is badly scaled: with
 * a penalty of 1e16 on the diagonal, any vector that avoids those rows has one. So it must also be small beside the
 * eigenvalue, or beside the elements of A that the vector meets.
 */

import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { type Scalar, ZERO } from '../krylov/scalar.js';
import type { Space, Vector } from '../krylov/space.js';
import type { Basis } from './basis.js';
import type { Pencil, Requests } from './pencil.js';
import type { Settings, Status } from './settings.js';

/** A true residual may be this many times the tolerance: rounding adds up over restarts. */
const SLACK = 10;

/** Keeps the random signs apart from the starting vectors, whose seeds count up from 0. */
const SIGN_SEED = 2 ** 49;

export interface Limits {
  /** A residual of this share of the matrix's elements is put down to rounding. */
  readonly backward: number;
  /** A pair whose `error` is greater is worth another run, */
  readonly good: number;
  /** and beyond this it is reported as inaccurate. */
  readonly acceptable: number;
}

export function limitsFor(tolerance: number, epsilon: number): Limits {
  return {
    backward: SLACK * Math.max(tolerance, epsilon ** 0.75),
    good: Math.max(SLACK * tolerance, epsilon ** (1 / 2)),
    acceptable: Math.max(SLACK * tolerance, epsilon ** (1 / 3)),
  };
}

export interface Assessment {
  /** The value that was given, or 0 for a null vector. */
  readonly value: Scalar;
  /** The residual over `|λ|·‖B·x‖`, or 0 if rounding explains it. */
  readonly error: number;
}

/** Zeroes the elements that are too small beside the largest to be told from the error of an iteration. */
export function dropSmallElements(space: Space, parts: readonly Vector[]): void {
  const sizes = space.measure(...parts.map((x) => ['largest', x] as const));
  const least = space.epsilon ** 0.25 * Math.max(...sizes.map(({ re }) => re));
  for (const x of parts) assign(x, where(operate('lt', operate('abs', load(x)), least), 0, load(x)));
}

export class Accuracy {
  readonly limits: Limits;
  readonly #basis: Basis;
  readonly #pencil: Pencil;
  #probe: Vector | undefined;

  constructor(basis: Basis, pencil: Pencil, tolerance: number) {
    this.limits = limitsFor(tolerance, basis.space.epsilon);
    this.#basis = basis;
    this.#pencil = pencil;
  }

  /** A complex vector of a real problem comes as its real and imaginary parts. They may be overwritten. */
  *assess(value: Scalar, parts: readonly Vector[], residual: number): Requests<Assessment> {
    const { backward, good } = this.limits;
    const error = residual === 0 ? 0 : residual / value.abs / (yield* this.#pencil.length('b', parts));
    if (error <= good) return { value, error };
    const size = (yield* this.#localSize('a', parts)) + value.abs * (yield* this.#localSize('b', parts));
    if (residual <= backward * size && residual < Infinity) return { value, error: 0 };

    // A null vector that lies on columns of zeros meets A only through its own error.
    dropSmallElements(this.#basis.space, parts);
    const isNull = (yield* this.#pencil.length('a', parts)) <= backward * (yield* this.#localSize('a', parts));
    return isNull ? { value: ZERO, error: 0 } : { value, error: Number.isNaN(error) ? Infinity : error };
  }

  /** Estimates `‖|A|·|x|‖` from products alone: with random signs on x, nothing cancels. */
  *#localSize(operator: 'a' | 'b', parts: readonly Vector[]): Requests<number> {
    this.#probe ??= this.#basis.space.vector();
    const { epsilon } = this.#basis.space;
    let size = 0;
    for (const x of parts) {
      const random = load(this.#basis.randomise(this.#probe, SIGN_SEED));
      // The factors vary in size too, since a short vector may well get equal signs.
      const factors = operate('add', random, operate('div', random, operate('add', operate('abs', random), epsilon)));
      assign(this.#probe, operate('mul', load(x), factors));
      size = Math.hypot(size, yield* this.#pencil.length(operator, [this.#probe]));
    }
    return size;
  }
}

/** The end of a run, with the largest error of its pairs. */
export interface Attempt {
  /** `'inaccurate'` says that the estimates converged, but that a true residual is too large. */
  readonly status: Status | 'inaccurate';
  readonly iterations: number;
  readonly error: number;
}

/** Makes a run, and if that converges to rough pairs, another for a badly scaled operator. The last one is returned. */
export function* repeatIfRough<S extends Pick<Settings, 'maxIterations' | 'isBadlyScaled'>, Y, R extends Attempt>(
  attempt: (settings: S) => Generator<Y, R, void>,
  settings: S,
  { good, acceptable }: Limits,
): Generator<Y, R, void> {
  let run = yield* attempt(settings);
  const { iterations } = run;
  const maxIterations = settings.maxIterations - iterations;
  if (run.status === 'converged' && run.error > good && !settings.isBadlyScaled && maxIterations > 0) {
    run = yield* attempt({ ...settings, isBadlyScaled: true, maxIterations });
    const status = run.status === 'iteration-limit' ? 'inaccurate' : run.status;
    run = { ...run, status, iterations: iterations + run.iterations };
  }
  const isEnded = run.status === 'converged' || run.status === 'exhausted';
  return isEnded && run.error > acceptable ? { ...run, status: 'inaccurate' } : run;
}
