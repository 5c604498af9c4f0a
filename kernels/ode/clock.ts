/**
 * The step controller. It has no branches, so the same code steers one system, or one in each lane. Time is float64
 * whatever the type of the state.
 */

import { type Arguments, type Matrix, type Span, select, type Value } from '../language/index.js';
import { HUGE } from './formulas.js';
import type { Pair } from './pairs.js';

/** How a run can end. An ensemble reports the place in this list. */
export const STATUSES = ['success', 'step-limit', 'step-underflow', 'non-finite'] as const;
export const RUNNING = -1;
/** A clock that times nothing. */
const IDLE = -2;

/** What a clock remembers, in the order of memory. */
export const FIELDS = [
  't',
  /** The next time that a step must land on. */
  'stop',
  /** Where the step that is being tried ends. */
  'end',
  /** The length that the next step should have. 0 until the first is chosen. */
  'proposal',
  /** The most that a step may grow by. */
  'growth',
  'status',
  'steps',
  'rejected',
] as const;
export type Field = (typeof FIELDS)[number];

const RULES = ['t0', 't1', 'rtol', 'firstStep', 'minStep', 'maxStep', 'stepLimit'] as const;

/** Steps are given as lengths. A `firstStep` of 0 leaves the choice to the clock. */
export type Rules<N = number> = Readonly<Record<(typeof RULES)[number], N>>;

/** A step shorter than this, relative to the time, could not tell its stages apart. */
export const RESOLUTION = 2 ** -48;

const [SAFETY, LEAST_FACTOR, MOST_FACTOR] = [0.8, 0.2, 5];

export function rulesArgument<Job extends { readonly rules: Rules }>(args: Arguments<Job>): Rules<Value> {
  const entries = RULES.map((name) => [name, args.number('float64', (job) => job.rules[name])]);
  return Object.fromEntries(entries);
}

/** x^(−1/n) to within 2%, for x ≥ 0. That is all that a step needs, and far cheaper than `exp` and `log`. */
function inverseRoot(x: Value, n: number): Value {
  const bounded = x.max(1 / HUGE).min(HUGE);
  const exponent = bounded.apply('logb');
  // Between powers of two, log₂ is taken to be a line, and 2ˣ a parabola.
  const log = exponent
    .sub(0.957)
    .addProduct(bounded, exponent.neg().apply('pow2'))
    .mul(-1 / n);
  const fraction = log.sub(log.floor());
  const parabola = x.like(1).addProduct(fraction, x.like(0.6565).addProduct(fraction, 0.3435));
  return parabola.mul(log.floor().apply('pow2'));
}

export class Clock {
  readonly #fields: Matrix;
  readonly #at: Span;
  readonly #pair: Pair;
  readonly #rules: Rules<Value>;

  /** `fields` has a row for each field, and this clock stands for the columns `at`. */
  constructor(fields: Matrix, at: Span, pair: Pair, rules: Rules<Value>) {
    this.#fields = fields;
    this.#at = at;
    this.#pair = pair;
    this.#rules = rules;
  }

  get(field: Field): Value {
    return this.#fields.row(FIELDS.indexOf(field)).get(this.#at);
  }

  set(field: Field, value: Value | number): void {
    this.#fields.row(FIELDS.indexOf(field)).set(this.#at, value);
  }

  get isRunning(): Value {
    return this.get('status').eq(RUNNING);
  }

  /** Whether `begin` has yet to choose the first step. */
  get isFresh(): Value {
    return this.isRunning.and(this.get('proposal').eq(0));
  }

  /** Whether it has come to its stop, or ended. */
  get isDue(): Value {
    const isThere = this.get('t').eq(this.get('stop'));
    return this.isRunning.and(isThere).or(this.get('status').gt(RUNNING));
  }

  /** The step that is being tried, with its sign. */
  get step(): Value {
    return this.get('end').sub(this.get('t'));
  }

  /** No stage lies beyond the end of the step, even by rounding. */
  timeOf(stage: number): Value {
    const node = this.#pair.nodes[stage];
    return node === 0 ? this.get('t') : node === 1 ? this.get('end') : this.get('t').addProduct(this.step, node);
  }

  reset(): void {
    const { t0 } = this.#rules;
    const start = {
      t: t0,
      stop: t0,
      end: t0,
      proposal: 0,
      growth: MOST_FACTOR,
      status: RUNNING,
      steps: 0,
      rejected: 0,
    };
    for (const field of FIELDS) this.set(field, start[field]);
  }

  /**
   * Chooses the first step from the measures of the state and its slope. Their ratio is a time scale, and a root
   * of the relative tolerance is the part of it that one step can cover.
   */
  begin(size: Value, rate: Value): void {
    const { t0, t1, firstStep } = this.#rules;
    const [isFresh, span, units] = [this.isFresh, t1.sub(t0).abs(), size.max(1)];
    const guess = units.mul(inverseRoot(units, this.#pair.order)).div(rate.mul(2).max(1 / HUGE));
    const first = select(firstStep.gt(0), firstStep, guess.max(span.mul(2 ** -40)).min(span.div(100)));
    this.set('proposal', select(isFresh, this.#allowed(first), this.get('proposal')));
    this.#end(isFresh.and(size.max(rate).eq(Infinity)), 'non-finite');
  }

  /** Sets the end of the next step, unless the steps have run out. */
  aim(): void {
    const [t, stop, proposal] = [this.get('t'), this.get('stop'), this.get('proposal')];
    const isSpent = this.get('steps').add(this.get('rejected')).ge(this.#rules.stepLimit);
    this.#end(this.isRunning.and(isSpent).and(t.ne(stop)), 'step-limit');
    this.set('end', stop.min(t.add(proposal)).max(t.sub(proposal)));
  }

  /** Takes or rejects the step by the measure of its error, says which, and proposes the next. */
  judge(error: Value): Value {
    const [end, length, proposal] = [this.get('end'), this.step.abs(), this.get('proposal')];
    const isSmall = error.le(1);
    const [isTaken, isRejected] = [this.isRunning.and(isSmall), this.isRunning.and(isSmall.not())];
    const isStuck = isRejected.and(length.min(proposal).le(this.#leastStep));
    this.#end(isStuck, 'step-underflow');
    this.#end(isStuck.and(error.eq(Infinity)), 'non-finite');

    const factor = inverseRoot(error, this.#pair.order).mul(SAFETY).max(LEAST_FACTOR).min(this.get('growth'));
    // A step that was cut short to land on a stop is no reason to shorten the next.
    const kept = select(isTaken.and(end.eq(this.get('stop'))), proposal, 0);
    this.set('t', select(isTaken, end, this.get('t')));
    this.set('proposal', this.#allowed(length.mul(factor).max(kept)));
    this.set('growth', select(isSmall, error.like(MOST_FACTOR), 1));
    this.set('steps', this.get('steps').add(isTaken.and(length.gt(0)).to('float64')));
    this.set('rejected', this.get('rejected').add(isRejected.to('float64')));
    return isTaken;
  }

  /** Declares success if the span is covered. */
  finish(): void {
    this.#end(this.isRunning.and(this.get('t').eq(this.#rules.t1)), 'success');
  }

  idle(): void {
    this.set('status', IDLE);
  }

  get #leastStep(): Value {
    return this.get('t').abs().mul(RESOLUTION).max(this.#rules.minStep.max(1e-300));
  }

  #allowed(length: Value): Value {
    return this.#leastStep.max(length.min(this.#rules.maxStep));
  }

  #end(condition: Value, status: (typeof STATUSES)[number]): void {
    this.set('status', select(condition, STATUSES.indexOf(status), this.get('status')));
  }
}
