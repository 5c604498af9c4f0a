/** The integration of one system, as a generator that asks for each slope. */

import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { FIELDS, type Field, RUNNING, STATUSES } from '../../kernels/ode/clock.js';
import { flopsPerStep, type Method, PAIRS } from '../../kernels/ode/pairs.js';
import { type Action, clockKernel, passKernel, type System } from '../../kernels/ode/system.js';
import { CMArray } from '../../runtime/api/array.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import type { Layout } from '../../runtime/arrays/layout.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, moveInto } from '../../runtime/expressions/assign.js';
import { load, scalar } from '../../runtime/expressions/node.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { account } from '../../runtime/profile/ledger.js';
import { countOwners, ownersOf } from '../../runtime/profile/owners.js';
import { tuning } from '../../runtime/tuning.js';
import type { Problem } from './problem.js';

export type Request<V = View, Real = V> =
  /** Store the right-hand side at `t` and `y` in `out`. */
  | { readonly kind: 'slope'; readonly t: number; readonly y: V; readonly out: V }
  /** Store the sizes that `rtol` applies to in `out`, for a step from `t` and `y`, where the slope is known. */
  | {
      readonly kind: 'scale';
      readonly t: number;
      readonly y: V;
      readonly slope: V;
      readonly step: number;
      readonly out: Real;
    };

/** Where an integration ended, and what it met on the way. */
export interface OdeSolution<T extends FloatType = FloatType> {
  readonly status: (typeof STATUSES)[number];
  /** The time reached, and the state then. */
  readonly t: number;
  readonly y: CMArray<T>;
  /** The state at each of `tEval`, along a new first axis. It is NaN at times that were not reached. */
  readonly samples: CMArray<T>;
  readonly steps: number;
  readonly rejected: number;
  /** The length of the step that would come next: the `firstStep` of a run that carries on. */
  readonly nextStep: number;
}

/** Its arrays belong to no scope, since a generator may outlive any. They are freed when the requests end. */
export class Run {
  readonly #owned: View[] = [];
  readonly #method: Method;
  readonly #times: Float64Array;
  readonly #samples: View;
  readonly #system: System & Record<'y' | 'point' | 'clock', View> & { slopes: View[]; scale: View | undefined };
  /** The time at which the first slope was last found. A rejected step leaves it good. */
  #sloped = Number.NaN;

  /** Copies all that it is given, so that nothing can change it. */
  constructor(y0: View, { method, rules, atol, times }: Problem, isScaled: boolean) {
    const { dtype, shape, layout, size } = y0;
    const like = (type: DType): View => this.#allocate(type, shape, layout);
    const tasks = Math.max(1, Math.min(config().pes, Math.floor(size / tuning.sweepTask)));
    const { nodes } = PAIRS[method];
    this.#method = method;
    this.#times = times;
    this.#samples = this.#allocate(dtype, [times.length, ...shape], ['serial', ...layout]);
    this.#system = {
      rules,
      length: size,
      y: assign(like(dtype), load(y0)),
      point: like(dtype),
      slopes: nodes.map(() => like(dtype)),
      atol: assign(atol.shape.length === 0 ? this.#allocate(atol.dtype, []) : like(atol.dtype), atol),
      scale: isScaled ? like(atol.dtype) : undefined,
      measures: this.#allocate('float64', [2, tasks]),
      clock: this.#allocate('float64', [FIELDS.length + nodes.length]),
    };
  }

  *requests(): Generator<Request, OdeSolution, void> {
    try {
      const { y, rules } = this.#system;
      this.#tell('reset');
      yield* this.#slope(0);
      this.#pass(0);
      this.#tell('begin');

      const samples = this.#samples;
      let sampled = 0;
      for (; sampled < this.#times.length && (yield* this.#reach(this.#times[sampled])); sampled++) {
        assign(samples.with(y.shape, y.strides, sampled * y.size, y.layout), load(y));
      }
      yield* this.#reach(rules.t1);
      this.#tell('finish');
      assign(samples.with([samples.size - sampled * y.size], [1], sampled * y.size), scalar('float64', Number.NaN));

      return {
        status: STATUSES[this.#get('status')],
        t: this.#get('t'),
        y: new CMArray(evaluate(load(y))),
        samples: new CMArray(moveInto(allocate(samples.dtype, samples.shape, samples.layout), samples)),
        steps: this.#get('steps'),
        rejected: this.#get('rejected'),
        nextStep: this.#get('proposal'),
      };
    } finally {
      disposeAll(this.#owned);
    }
  }

  /** Steps to a time, and says whether it got there. */
  *#reach(stop: number): Generator<Request, boolean, void> {
    this.#clock[FIELDS.indexOf('stop')] = stop;
    while (this.#isRunning && this.#get('t') !== stop) yield* this.#try();
    return this.#get('t') === stop;
  }

  *#try(): Generator<Request, void, void> {
    const { y, point, slopes, scale } = this.#system;
    this.#tell('aim');
    if (!this.#isRunning) return;
    const t = this.#get('t');
    const step = this.#get('end') - t;
    if (t !== this.#sloped) yield* this.#slope(0);
    if (scale && y.size > 0) yield { kind: 'scale', t, y, slope: slopes[0], step, out: scale };
    for (let stage = 1; stage < slopes.length; stage++) {
      this.#pass(stage, step);
      yield* this.#slope(stage);
    }
    this.#pass(slopes.length, step);
    this.#tell('judge');
    if (this.#get('t') !== t && !y.storage.exchange(point.storage)) assign(y, load(point));

    account((ledger) => {
      const pes = countOwners(ownersOf(y));
      ledger.flops(flopsPerStep(PAIRS[this.#method]) * DTYPES[y.dtype].parts * y.size, pes);
      ledger.uses(y);
      ledger.tree(range(pes), 8);
    });
  }

  *#slope(stage: number): Generator<Request, void, void> {
    const { y, point, slopes } = this.#system;
    const t = this.#clock[FIELDS.length + stage];
    if (stage === 0) this.#sloped = t;
    if (y.size > 0) yield { kind: 'slope', t, y: stage === 0 ? y : point, out: slopes[stage] };
  }

  #pass(stage: number, step = 0): void {
    const system = this.#system;
    const atolStride = system.atol.shape.length === 0 ? 0 : 1;
    const kernel = passKernel(this.#method, system.y.dtype as FloatType, atolStride, system.scale !== undefined);
    superstep(kernel, { system, stage, step }, { tasks: system.measures.shape[1], work: 8 * system.length });
  }

  #tell(action: Action): void {
    const { rules, measures, clock } = this.#system;
    superstep(clockKernel(this.#method), { rules, measures, clock, action }, { tasks: 1, work: 0 });
  }

  get #clock(): Float64Array {
    return numbersOf(this.#system.clock);
  }

  #get(field: Field): number {
    return this.#clock[FIELDS.indexOf(field)];
  }

  get #isRunning(): boolean {
    return this.#get('status') === RUNNING;
  }

  #allocate(dtype: DType, shape: Shape, layout?: Layout): View {
    const view = outsideScopes(() => allocate(dtype, shape, layout));
    this.#owned.push(view);
    return view;
  }
}
