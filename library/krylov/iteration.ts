/**
 * What all methods share: the iterate, the decision to stop, and restarts. A cycle runs a method on the true residual,
 * scaled to a size near 1. Its recurrences only say when to look at the true residual again.
 */

import { Budget, type Limits } from './budget.js';
import { Correction } from './correction.js';
import { Forecast, type Rule } from './forecast.js';
import { Judge, normalise } from './judge.js';
import { METHODS, type MethodName } from './methods/index.js';
import { type Factor, Preconditioned, type Requests } from './preconditioned.js';
import { Breakdown } from './scalar.js';
import { checkSignificant, type Space, type Vector } from './space.js';

export type Status = 'converged' | 'iteration-limit' | 'breakdown' | 'stagnation' | 'non-finite' | 'stopped';

/** What a monitor hears after each iteration. */
export interface Progress<V = Vector> {
  readonly iteration: number;
  /** By the stopping rule: the true value if `x` is there, and otherwise an estimate. */
  readonly residual: number;
  /** The iterate, where it has been formed. It is valid only during the call. */
  readonly x?: V;
  /** The size of the Arnoldi basis in `gmres`, and of the look-ahead block in `qmrlal`. */
  readonly subspace?: number;
}

export interface Settings extends Rule, Limits {
  readonly method: MethodName;
  readonly lookAhead: number;
  /** The preconditioners that there are, left first. */
  readonly sides: readonly Factor[];
  readonly monitor?: (progress: Progress) => unknown;
}

/** Vectors of the space. The iteration takes them over. */
export interface Problem {
  readonly b: Vector;
  readonly x0?: Vector;
  readonly shadow?: Vector;
  /** Makes the shadow of each cycle instead, from its true residual. */
  shadowFor?(residual: Vector): Requests<Vector>;
}

export interface Outcome<V = Vector> {
  /** The best iterate. */
  readonly x: V;
  readonly converged: boolean;
  readonly status: Status;
  readonly iterations: number;
  /** That of `x`, by the stopping rule, from `b − A·x` itself. */
  readonly residual: number;
  /** The residual at the start and after each iteration, as a monitor hears it. */
  readonly history: number[];
}

/** The recurrences have lost touch when the true residual is this many times theirs. */
const DRIFT = 2;
/** Late in a run, inner products sink to rounding level and may be 0 by chance. After such a gain, that is a restart. */
const HEADWAY = 100;
/** So many cycles in a row that get no further are stagnation. */
const IDLE_CYCLES = 3;

class Iteration {
  readonly #space: Space;
  readonly #settings: Settings;
  readonly #problem: Problem;
  readonly #operator: Preconditioned;
  readonly #judge: Judge;
  readonly #budget: Budget;
  /** Where the present cycle started, and the solution that was last judged. */
  readonly #start: Vector;
  readonly #x: Vector;
  readonly #history: number[] = [];
  #shortestStart = Infinity;
  #idleCycles = 0;

  constructor(space: Space, problem: Problem, settings: Settings) {
    this.#space = space;
    this.#settings = settings;
    this.#problem = problem;
    this.#operator = new Preconditioned(space, settings.sides, settings.method === 'cg');
    this.#judge = new Judge(space, this.#operator, problem.b, settings.normOfA);
    this.#budget = new Budget(space, settings);
    this.#start = space.vector();
    this.#x = problem.x0 ?? space.zeros();
  }

  get #iterations(): number {
    return this.#history.length - 1;
  }

  /** How the run ends, if the last verdict ends it. */
  get #verdict(): Status | undefined {
    const { error } = this.#judge;
    return error <= this.#settings.tolerance ? 'converged' : Number.isFinite(error) ? undefined : 'non-finite';
  }

  *run(): Requests<Outcome> {
    const [judge, { tolerance, maxIterations }] = [this.#judge, this.#settings];
    if (this.#problem.x0 && judge.error > 0) yield* judge.judge(this.#x, true);
    this.#history.push(judge.error);
    let ending = this.#verdict ?? (maxIterations === 0 ? 'iteration-limit' : undefined);
    while (!ending) {
      const release = this.#space.mark();
      ending = (yield* this.#cycle()) ?? this.#verdict;
      release();
    }
    this.#space.settle();
    const [residual, converged] = [judge.leastError, judge.leastError <= tolerance];
    const status = converged ? 'converged' : ending;
    return { x: judge.best, converged, status, iterations: this.#iterations, residual, history: this.#history };
  }

  /** Runs the method from the solution that was last judged, and leaves another judged. It may say how the run ends. */
  *#cycle(): Requests<Status | undefined> {
    const [space, judge, operator] = [this.#space, this.#judge, this.#operator];
    const { method, sides, lookAhead } = this.#settings;
    const r = space.vector();
    yield* operator.apply(operator.left, r, judge.residual);
    const start = operator.left.length > 0 ? normalise(space, r) : { scale: 1, norm: judge.size.norm };
    const scale = judge.size.scale * start.scale;
    if (!Number.isFinite(start.norm)) return 'non-finite';
    if (this.#isStagnant(Math.log2(scale) + Math.log2(start.norm))) return 'stagnation';

    space.set(this.#start, [1, this.#x]);
    const correction = new Correction(space, start.norm);
    const restart = this.#budget.cycleLength(this.#iterations);
    const shadow = this.#problem.shadowFor ? yield* this.#problem.shadowFor(judge.residual) : this.#problem.shadow;
    const parameters = { shadow, restart, lookAhead, isPreconditioned: sides.length > 0 };
    const forecast = new Forecast(this.#settings, operator.left.length > 0);
    forecast.calibrate(start.norm, judge.error, this.#iterations);
    let ending: Status | undefined;
    try {
      for (const action of METHODS[method](space, r, parameters)) {
        if (action.kind !== 'step' && action.kind !== 'offer') {
          yield* operator.perform(action);
          continue;
        }
        const { norm, isHalfway, subspace } = action;
        if (!Number.isFinite(norm)) {
          ending = 'non-finite';
          break;
        }
        checkSignificant(space, start.norm, norm); // After such a rise, no digit of the sum could be right.
        correction.take(action);
        const iteration = this.#iterations + 1;
        const isSpent = norm <= space.epsilon * start.norm;
        const isJudged = isSpent || forecast.isDue(action, iteration);
        let isOver = false;
        if (isJudged) {
          yield* this.#judgeCorrected(correction.latest(), scale);
          forecast.calibrate(norm, judge.error, iteration);
          isOver = isSpent || this.#verdict !== undefined || (yield* this.#trueNorm(scale)) > DRIFT * norm;
        }
        if (isHalfway && !isOver) continue;
        const seen = isJudged ? { residual: judge.error, x: this.#x } : { residual: forecast.estimate(norm) };
        ending = this.#report({ iteration, ...seen, ...(subspace && { subspace }) });
        if (isOver && (!ending || this.#verdict === 'converged')) return undefined;
        if (ending) break;
      }
      // Only GMRES comes to an end by itself. Longer cycles may gain where these did not.
      const ratio = correction.least / start.norm;
      if (!ending && this.#budget.lengthenIfSlow(ratio, forecast.estimate(correction.least), this.#iterations)) {
        this.#idleCycles = 0;
      }
    } catch (error) {
      if (!(error instanceof Breakdown)) throw error;
      if (correction.least * HEADWAY > start.norm) ending = 'breakdown';
    }
    yield* this.#judgeCorrected(correction.best(), scale);
    return ending;
  }

  /** Takes note of the logarithm of the norm with which a cycle starts. */
  #isStagnant(size: number): boolean {
    this.#idleCycles = size < this.#shortestStart ? 0 : this.#idleCycles + 1;
    this.#shortestStart = Math.min(this.#shortestStart, size);
    return this.#idleCycles >= IDLE_CYCLES;
  }

  /** Judges `start + scale·M₂⁻¹·y`. */
  *#judgeCorrected(y: Vector, scale: number): Requests {
    yield* this.#operator.apply(this.#operator.right, this.#x, y);
    this.#space.set(this.#x, [1, this.#start], [scale, this.#x]);
    yield* this.#judge.judge(this.#x);
  }

  /** The length that the method should have for the residual that was last judged. */
  *#trueNorm(scale: number): Requests<number> {
    const [space, { left }, { size, residual }] = [this.#space, this.#operator, this.#judge];
    if (left.length === 0) return size.norm * (size.scale / scale);
    const release = space.mark();
    const r = space.vector();
    yield* this.#operator.apply(left, r, residual);
    const own = normalise(space, r);
    release();
    return own.norm * ((size.scale * own.scale) / scale);
  }

  /** Ends an iteration, and says whether it was the last. */
  #report(progress: Progress): Status | undefined {
    const { monitor } = this.#settings;
    this.#history.push(progress.residual);
    if (progress.x) this.#space.settle();
    if (monitor?.(progress) === 'stop') return 'stopped';
    return this.#budget.allowsMore(progress.iteration, progress.residual) ? undefined : 'iteration-limit';
  }
}

/** Solves `A·x = b` in any space, by asking for products. The solution is one of the space's vectors. */
export function iterate(space: Space, problem: Problem, settings: Settings): Requests<Outcome> {
  return new Iteration(space, problem, settings).run();
}
