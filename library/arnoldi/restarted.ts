/**
 * The implicitly restarted Lanczos and Arnoldi methods. One starting vector reaches only one eigenvector of each
 * value, and a shift can damp out a value that is wanted. So when k pairs have converged they are locked, and the search
 * begins again from a random vector, until its filter rules out anything better.
 */

import type { Scalar } from '../krylov/scalar.js';
import type { Basis } from './basis.js';
import { Factorization } from './factorization.js';
import { RISK } from './filter.js';
import { Frame, type Products } from './frame.js';
import type { Ritz } from './projected.js';
import { type Ranked, Selection } from './selection.js';
import { allowance, type Iteration, type Progress, type Settings, type Status } from './settings.js';

/** The search for copies has at least this many active vectors. */
const SEARCH_ROOM = 16;

/** Estimates fall for ever, but true residuals stop at more than this many ε of the operator. */
const ROUNDING = 4;

/** A locked value gives way only to one that is better by this many times its error, and so never to its own copy. */
const MARGIN = 16;

/** No point of the border is left to a wanted value that is further from it than this share of its size. */
const NEIGHBOURHOOD = 0.01;

/** The rounding error of the largest value spoils those that are this many times smaller. */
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
  /** Where a better value than those that are locked has yet to be ruled out. */
  #open: Scalar[] = [];
  /** The values that are locked only because they are dominant. */
  readonly #deflated = new Set<Scalar>();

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
      factorization.filter.record(ritz.values);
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

      const dominant = settings.isBadlyScaled && !halt ? this.#dominant(ranked, wanted) : [];
      if (dominant.length > 0) yield* this.#deflate(ritz, ranked, wanted, dominant);
      else if (found.length === wanted.length && (active(wanted).length > 0 || this.#isSettled(ranked))) {
        status = (yield* this.#conclude(ritz, ranked, wanted)) ? 'converged' : halt;
      } else if (halt) {
        yield* this.#lock(ritz, found);
        status = halt;
      } else if (settings.asksShifts && isFirstSearch) {
        const shifts: Scalar[] = [];
        yield { operator: 'shifts', ...progress, count: ranked.length - wanted.length, shifts };
        yield* factorization.shift(shifts);
      } else {
        this.#restart(ritz, this.#toKeep(ranked, wanted), active(wanted).length, active(found).length);
      }
    }
    // Reordering a triangular form would put rounding errors in the rows of the dominant values.
    const keepsDeflated = !settings.isHermitian && !settings.keepsSchurForm && (!status || status === 'converged');
    if (this.#deflated.size > 0 && !keepsDeflated) {
      factorization.retain(factorization.locked.flatMap((value, slot) => (this.#deflated.has(value) ? [] : [slot])));
    }
    const values = settings.keepsSchurForm ? factorization.locked : factorization.finish();
    const all = this.#selection.rank(values.map((value, slot) => ({ value, slot, margin: 0 })));
    const order = this.#selection.best(all, settings.k).map(({ slot }) => slot);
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

  /**
   * The active values in the order in which a restart should keep them. Shifts near an open point would keep it open
   * for ever, so in the complex plane the values nearest to it come next after the wanted ones.
   */
  #toKeep(ranked: readonly Candidate[], wanted: readonly Candidate[]): Candidate[] {
    const [point, { symmetry }] = [this.#open.at(-1), this.#factorization];
    if (!point || symmetry === 'hermitian' || active(wanted).length > 0) return active(ranked);
    const distance = ({ value }: Candidate): number =>
      Math.min(value.sub(point).abs, symmetry === 'real' ? value.conj.sub(point).abs : Infinity);
    return active(ranked).toSorted((a, b) => distance(a) - distance(b));
  }

  /** Keeps the wanted values, and some of the next, which widens the gap to the shifts. At least one must go. */
  #restart(ritz: Ritz, ranked: readonly Candidate[], wanted: number, found: number): void {
    const count = Math.min(ranked.length - 1, Math.max(wanted + 1, found + Math.floor((ranked.length - found) / 2)));
    const best = this.#selection.best(ranked, count);
    const kept = this.#factorization.keep(ritz, indices(best.length < ranked.length ? best : best.slice(0, -2)));
    if (this.#mayDrift && kept.length > Math.max(wanted, 1)) this.#factorization.shiftByZero();
  }

  /** Whether each open point is ruled out, or is an eigenvalue that is no better than what there is. */
  #isSettled(ranked: readonly Candidate[]): boolean {
    const converged = active(ranked).filter(({ isConverged }) => isConverged);
    const isClosed = (point: Scalar): boolean =>
      converged.some(({ value }) => value.sub(point).abs <= 2 * MARGIN * this.#allowance(point)) ||
      this.#factorization.filter.rulesOut(point);
    while (this.#open.length > 0 && isClosed(this.#open[this.#open.length - 1])) this.#open.pop();
    return this.#open.length === 0;
  }

  /** The points of the border of the wanted region that the search so far does not rule out. */
  #openBorder(ranked: readonly Candidate[], wanted: readonly Candidate[]): Scalar[] {
    const { filter, locked } = this.#factorization;
    const isRandom = this.#settings.starts.length === 0 || locked.length > 0;
    const others = active(ranked.slice(wanted.length)).map(({ value }) => value);
    // Right beside a root the filter is small, and a second value there would have kept the first from converging.
    const isBeside = (point: Scalar, { value }: Candidate): boolean => {
      const error = this.#allowance(value);
      return value.sub(point).abs <= Math.max(2 * MARGIN * error, Math.min(error / RISK, NEIGHBOURHOOD * value.abs));
    };
    return this.#selection
      .border(wanted[wanted.length - 1].value, others, this.#scale)
      .filter((point) => !wanted.some((pair) => isBeside(point, pair)) && !(isRandom && filter.rulesOut(point)));
  }

  #isLarge({ value }: Candidate): boolean {
    return DOMINANCE * value.abs >= this.#scale;
  }

  /** The large active values, if they hide a wanted one, have all converged, and leave room for the search. */
  #dominant(ranked: readonly Candidate[], wanted: readonly Candidate[]): Candidate[] {
    const large = active(ranked).filter((candidate) => this.#isLarge(candidate));
    const size = searchSize(this.#settings, this.#dimension);
    const unwanted = ranked.slice(wanted.length).filter((other) => other.isLocked || large.includes(other));
    const hasRoom = size === this.#dimension || unwanted.length <= (size - this.#settings.k) / 2 - 1;
    const hides = active(wanted).some((candidate) => !large.includes(candidate));
    return hides && hasRoom && large.every(({ isConverged }) => isConverged) ? large : [];
  }

  /** Locks the dominant pairs, and starts afresh at the scale of what is left. */
  *#deflate(
    ritz: Ritz,
    ranked: readonly Candidate[],
    wanted: readonly Candidate[],
    dominant: readonly Candidate[],
  ): Products<void> {
    const chosen = [...ranked.filter(({ isLocked }) => isLocked), ...dominant];
    for (const candidate of chosen) if (!wanted.includes(candidate)) this.#deflated.add(candidate.value);
    yield* this.#lock(ritz, chosen, true);
    [this.#scale, this.#open] = [0, []];
    yield* this.#factorization.renew();
  }

  *#lock(ritz: Ritz, chosen: readonly Candidate[], areLargest = this.#settings.isInverse): Products<void> {
    const stay = this.#factorization.locked.flatMap((value, index) =>
      this.#deflated.has(value) || chosen.some((other) => other.isLocked && other.index === index) ? [index] : [],
    );
    yield* this.#factorization.lock(ritz, indices(active(chosen)), stay, areLargest);
  }

  /** Locks the wanted pairs, which have converged. Says whether that is the end, and if not starts the next search. */
  *#conclude(ritz: Ritz, ranked: readonly Candidate[], wanted: readonly Candidate[]): Products<boolean> {
    const [{ isInverse, findCopies, starts }, factorization] = [this.#settings, this.#factorization];
    const isSound = (candidate: Candidate): boolean => candidate.isLocked || this.#isLarge(candidate);
    const isSpoilt = isInverse && active(wanted).some(isSound) && !wanted.every(isSound);
    const isComplete = factorization.isExhausted || !findCopies || active(wanted).length === 0;
    for (const { value } of wanted) this.#deflated.delete(value);
    if (isSpoilt || isComplete) this.#open = [];
    else {
      // The caller's vector may lack any eigenvector, and not only a second one of the same value.
      const locked = wanted.map(({ value }, index) => this.#asLocked(value, index));
      const doubtful = starts.length > 0 ? locked : this.#selection.clearWinners(locked);
      this.#open = [...doubtful.map(({ value }) => value), ...this.#openBorder(ranked, wanted)];
    }
    yield* this.#lock(ritz, isSpoilt ? wanted.filter(isSound) : wanted);
    if (isSpoilt) this.#scale = 0;
    else if (this.#open.length === 0) return true;
    yield* factorization.renew();
    return false;
  }
}

/** Finds the wanted eigenpairs of L. It knows vectors only through `basis`, and L and B only through its requests. */
export function restarted(basis: Basis, settings: Settings): Iteration {
  return new Search(basis, settings).run();
}
