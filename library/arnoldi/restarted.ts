/**
 * The implicitly restarted Lanczos and Arnoldi methods. One starting vector reaches only one eigenvector of each
 * value. So when the wanted pairs have converged they are locked, and the search begins again from a random vector,
 * until it finds nothing better.
 */

import type { Scalar } from '../krylov/scalar.js';
import type { Basis } from './basis.js';
import { Factorization } from './factorization.js';
import { Frame, type Products } from './frame.js';
import type { Ritz } from './projected.js';
import { type Ranked, Selection } from './selection.js';
import { allowance, type Iteration, type Progress, type Settings, type Status } from './settings.js';
import { Witness } from './witness.js';

/** The search for copies has at least this many active vectors. */
const SEARCH_ROOM = 16;

/** Estimates fall for ever, but true residuals stop at more than this many ε of the operator. */
const ROUNDING = 4;

/** A locked value gives way only to one that is better by this many times its error, and so never to its own copy. */
const MARGIN = 16;

/** The rounding error of an inverse's largest value spoils those that are this many times smaller. */
const DOMINANCE = 1024;

/** The null space of B is cleared out after so many steps, before it can grow from rounding error to matter. */
const PURGE_STEPS = 16;

interface Candidate extends Ranked {
  /** Its place among the locked values, or among the active ones. */
  readonly index: number;
  readonly isLocked: boolean;
  readonly bound: number;
  readonly isConverged: boolean;
}

type Sizes = Pick<Settings, 'k' | 'ncv' | 'findCopies'>;

function searchSize({ k, ncv, findCopies }: Sizes, dimension: number): number {
  return Math.min(dimension, findCopies ? Math.max(ncv, k + SEARCH_ROOM) : ncv);
}

/** How many slots `restarted` needs in its basis. */
export function slotsToRestart(sizes: Sizes, dimension: number): number {
  return searchSize(sizes, dimension) + 2;
}

const indices = (list: readonly Candidate[]): number[] => list.map(({ index }) => index);
const active = (list: readonly Candidate[]): Candidate[] => list.filter(({ isLocked }) => !isLocked);

class Search {
  readonly #settings: Settings;
  readonly #factorization: Factorization;
  readonly #selection: Selection;
  readonly #dimension: number;
  readonly #epsilon: number;
  /** The largest active Ritz value since the last fresh start, which stands for ‖L‖. */
  #scale = 0;

  constructor(basis: Basis, settings: Settings) {
    this.#settings = settings;
    this.#factorization = new Factorization(new Frame(basis, settings), settings);
    this.#selection = new Selection(settings.which, this.#factorization.symmetry);
    this.#dimension = basis.space.dimension;
    this.#epsilon = basis.space.epsilon;
  }

  *run(): Iteration {
    const [settings, factorization] = [this.#settings, this.#factorization];
    let [iterations, status] = [0, undefined as Status | undefined];
    yield* factorization.renew(settings.starts[0]);
    while (!status) {
      const isFirstSearch = factorization.locked.length === 0;
      yield* this.#fill(isFirstSearch ? settings.ncv : searchSize(settings, this.#dimension));
      if (factorization.size === factorization.locked.length) break;

      const ritz = factorization.ritz();
      const ranked = this.#rank(ritz);
      const wanted = this.#selection.best(ranked, settings.k);
      const found = wanted.filter(({ isConverged }) => isConverged);
      const progress: Progress = {
        iteration: ++iterations,
        values: ranked.map(({ value }) => value),
        bounds: ranked.map(({ bound }) => bound),
        found: Math.min(found.length, settings.k),
      };
      const isStopped = settings.monitor?.(progress) === 'stop';
      const halt = isStopped ? 'stopped' : iterations >= settings.maxIterations ? 'iteration-limit' : undefined;

      if (found.length === wanted.length && (active(wanted).length > 0 || this.#isSettled(ranked))) {
        status = (yield* this.#conclude(ritz, wanted)) ? 'converged' : halt;
      } else if (halt) {
        yield* this.#lock(ritz, found);
        status = halt;
      } else if (settings.asksShifts && isFirstSearch) {
        const shifts: Scalar[] = [];
        yield { operator: 'shifts', ...progress, count: ranked.length - wanted.length, shifts };
        yield* factorization.shift(shifts);
      } else {
        this.#restart(ritz, active(ranked), active(wanted).length, active(found).length);
      }
    }
    const values = settings.keepsSchurForm ? factorization.locked : factorization.finish();
    const order = this.#selection
      .rank(values.map((value, slot) => ({ value, slot, margin: 0 })))
      .map(({ slot }) => slot);
    if (!status || status === 'converged') status = values.length < settings.k ? 'exhausted' : 'converged';
    return { status, iterations, values, order, t: factorization.projected };
  }

  /** Whether B may have a null space that the vectors drift into. Purging them would spoil the caller's shifts. */
  get #mayDrift(): boolean {
    const { isHermitian, isWeighted, isInverse, asksShifts } = this.#settings;
    return isHermitian && isWeighted && isInverse && !asksShifts;
  }

  *#fill(size: number): Products<void> {
    const factorization = this.#factorization;
    for (;;) {
      yield* factorization.extend(this.#mayDrift ? Math.min(size, factorization.size + PURGE_STEPS) : size);
      if (factorization.size >= size || factorization.isExhausted) return;
      const ritz = factorization.ritz();
      factorization.keep(ritz, [...ritz.values.keys()]);
      factorization.shiftByZero();
    }
  }

  #allowance(value: Scalar): number {
    return allowance(value, this.#settings.tolerance, ROUNDING * this.#epsilon, this.#scale);
  }

  #asLocked(value: Scalar, index: number): Candidate {
    return { value, index, isLocked: true, bound: 0, isConverged: true, margin: MARGIN * this.#allowance(value) };
  }

  #rank({ values, bounds }: Ritz): Candidate[] {
    this.#scale = Math.max(this.#scale, ...values.map(({ abs }) => abs));
    return this.#selection.rank([
      ...this.#factorization.locked.map((value, index) => this.#asLocked(value, index)),
      ...values.map((value, index) => {
        const bound = bounds[index];
        return { value, index, isLocked: false, bound, isConverged: bound <= this.#allowance(value), margin: 0 };
      }),
    ]);
  }

  /** Keeps the wanted values, and some of the next, which widens the gap to the shifts. At least one must go. */
  #restart(ritz: Ritz, ranked: readonly Candidate[], wanted: number, found: number): void {
    const count = Math.min(ranked.length - 1, Math.max(wanted + 1, found + Math.floor((ranked.length - found) / 2)));
    const best = this.#selection.best(ranked, count);
    const kept = this.#factorization.keep(ritz, indices(best.length < ranked.length ? best : best.slice(0, -2)));
    if (this.#mayDrift && kept.length > Math.max(wanted, 1)) this.#factorization.shiftByZero();
  }

  /** Whether each copy that was looked for is ruled out, or has been found and is no better than what there is. */
  #isSettled(ranked: readonly Candidate[]): boolean {
    const converged = active(ranked).filter(({ isConverged }) => isConverged);
    return this.#factorization.witnesses.every(
      ({ isRuledOut, value }) =>
        isRuledOut || converged.some((other) => other.value.sub(value).abs <= 2 * MARGIN * this.#allowance(value)),
    );
  }

  *#lock(ritz: Ritz, chosen: readonly Candidate[]): Products<void> {
    const locked = chosen.filter(({ isLocked }) => isLocked);
    yield* this.#factorization.lock(ritz, indices(active(chosen)), indices(locked));
  }

  /** Locks the wanted pairs, which have converged. Says whether that is the end, and if not starts the next search. */
  *#conclude(ritz: Ritz, wanted: readonly Candidate[]): Products<boolean> {
    const [{ isInverse, findCopies, starts }, factorization] = [this.#settings, this.#factorization];
    const isSound = ({ isLocked, value }: Candidate): boolean => isLocked || DOMINANCE * value.abs >= this.#scale;
    const isSpoilt = isInverse && active(wanted).some(isSound) && !wanted.every(isSound);
    const isComplete = factorization.isExhausted || !findCopies || active(wanted).length === 0;
    yield* this.#lock(ritz, isSpoilt ? wanted.filter(isSound) : wanted);
    if (!isSpoilt) {
      // The caller's vector may lack any eigenvector, and not only a second one of the same value.
      const locked = factorization.locked.map((value, index) => this.#asLocked(value, index));
      const doubtful = starts.length > 0 ? locked : this.#selection.clearWinners(locked);
      if (isComplete || doubtful.length === 0) return true;
      factorization.witnesses = doubtful.map(({ value }) => new Witness(value, this.#dimension));
    } else this.#scale = 0;
    yield* factorization.renew();
    return false;
  }
}

/** Finds the wanted eigenpairs of L. It knows vectors only through `basis`, and L and B only through its requests. */
export function restarted(basis: Basis, settings: Settings): Iteration {
  return new Search(basis, settings).run();
}
