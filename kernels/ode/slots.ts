/**
 * The instances that one task of an ensemble is working on, each in a slot with a clock of its own. A step goes in
 * short passes over the vectors of slots, because the turns of such a loop overlap in the processor, where the stages
 * of one vector would wait for each other.
 */

import { DTYPES, type DType } from '../dtype.js';
import { type Body, totalWeight } from '../forall/body.js';
import { type Environment, Lanes, lanesFor } from '../forall/lanes.js';
import {
  cases,
  constant,
  index,
  type Loop,
  lanesOf,
  loop,
  Matrix,
  type Operand,
  type Span,
  scratch,
  select,
  unroll,
  type Value,
  type Variable,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { Clock, FIELDS, type Rules } from './clock.js';
import { type Component, errorMeasure, startingMeasures, stateAt } from './formulas.js';
import type { Pair } from './pairs.js';

/** Up to this weight in all, the body is written out for each stage. Otherwise it is compiled once, and looped over. */
const UNROLLED_WEIGHT = 600;

/** The vectors of slots, times the components, that fit well in the first-level cache. */
const VECTOR_ROWS = 18;

export class Slots {
  readonly lanes: number;
  readonly count: number;
  /** The slots in use are the first so many. */
  readonly used: Variable = variable(index(0));
  /** Whether an instance may have come in since the last step. */
  readonly hasNewcomers: Variable = variable(constant('bool', 1));
  readonly y: Matrix;
  readonly atol: Matrix;
  readonly parameters: readonly Vector[];
  /** All that lasts from step to step. Each table has a column for each slot. */
  readonly #lasting: Matrix[] = [];
  /** The instance in each slot, counted from `#first`, which is the task's. */
  readonly #tenants: Vector;
  readonly #first: Value;
  readonly #clocks: Matrix;
  readonly #point: Matrix;
  readonly #slopes: Matrix;
  readonly #errors: Vector;
  readonly #body: Body;
  readonly #environment: Environment;
  readonly #pair: Pair;
  readonly #rules: Rules<Value>;
  /** The loop over stages, and over components. */
  readonly #repeat: Loop;

  /** The body takes the time, the components and the parameters, and gives the slopes. */
  constructor(body: Body, environment: Environment, pair: Pair, rules: Rules<Value>, first: Value) {
    const [{ dtype }, order] = [body.results[0], body.results.length];
    const weight = totalWeight(body.block);
    this.lanes = Math.min(lanesFor(body), lanesOf('float64'));
    this.count = this.lanes * Math.ceil(VECTOR_ROWS / Math.max(3, order));
    this.y = this.table(dtype, order);
    this.atol = this.table(DTYPES[dtype].real, order);
    this.parameters = body.parameters.slice(1 + order).map((type) => this.table(type, 1).row(0));
    this.#tenants = this.table('int32', 1).row(0);
    this.#first = first;
    this.#clocks = this.table('float64', FIELDS.length);
    this.#point = this.#scratch(dtype, order);
    this.#slopes = this.#scratch(dtype, pair.nodes.length * order);
    this.#errors = this.#scratch('float64', 1).row(0);
    this.#body = body;
    this.#environment = environment;
    this.#pair = pair;
    this.#rules = rules;
    this.#repeat = weight * pair.nodes.length > UNROLLED_WEIGHT ? loop : unroll;
  }

  /** Rows of numbers that stay with an instance when it changes its slot. */
  table(dtype: DType, rows: number): Matrix {
    this.#lasting.push(this.#scratch(dtype, rows));
    return this.#lasting[this.#lasting.length - 1];
  }

  /** The clock of one slot, or of so many from there on. */
  clock(start: Value, count = 1): Clock {
    return new Clock(this.#clocks, { start, count }, this.#pair, this.#rules);
  }

  instanceIn(slot: Value): Value {
    return this.#first.add(index(this.#tenants.get(slot)));
  }

  occupy(slot: Value, instance: Value): void {
    this.#tenants.set(slot, instance.sub(this.#first));
  }

  /** Frees a slot. The last instance moves into it, so that the others still fill whole vectors. */
  vacate(slot: Value): void {
    this.used.update((used) => used.sub(1));
    const last = this.used.value;
    for (const table of this.#lasting) loop(0, table.rows, (i) => table.set(i, slot, table.get(i, last)));
    this.clock(last).idle();
  }

  /** Every running instance tries one step. */
  step(): void {
    const stages = this.#pair.nodes.length;
    this.#repeat(0, stages, (stage) => {
      when(stage.eq(1), () => this.#aim());
      this.#pass((at, clock) => this.#evaluate(stage, at, clock));
    });
    this.#pass((at, clock) => {
      const h = this.#stepOf(clock);
      this.#eachComponent(at, (component, i) => this.#point.row(i).set(at, stateAt(stages, component, h)));
    });
    this.#pass((at, clock) => {
      const h = this.#stepOf(clock);
      const error = this.#largest(at, (component, i) => errorMeasure(component, h, this.#point.row(i).get(at)));
      this.#errors.set(at, error);
    });
    this.#pass((at, clock) => {
      const isTaken = clock.judge(this.#errors.get(at));
      this.#eachComponent(at, ({ y }, i) => this.y.row(i).set(at, select(isTaken, this.#point.row(i).get(at), y)));
    });
  }

  #aim(): void {
    when(this.hasNewcomers.value, () =>
      this.#pass((at, clock) => {
        const measure = (k: number): Value => this.#largest(at, (component) => startingMeasures(component)[k]);
        when(clock.isFresh.any(), () => clock.begin(measure(0), measure(1)));
      }),
    );
    this.hasNewcomers.set(0);
    this.#pass((_, clock) => clock.aim());
  }

  /** Finds the slopes of a stage. */
  #evaluate(stage: Value, at: Span, clock: Clock): void {
    const t = variable(clock.get('t'));
    const prepare = (known: number): void => {
      const h = this.#stepOf(clock);
      t.set(clock.timeOf(known));
      this.#eachComponent(at, (component, i) => this.#point.row(i).set(at, stateAt(known, component, h)));
    };
    cases(this.#pair.nodes.map((_, known) => [stage.eq(known), () => prepare(known)]));
    const state = this.#body.results.map((_, i) => this.#point.row(i));
    const parameters = [t.value, ...[...state, ...this.parameters].map((row) => row.get(at))];
    const [slopes] = Lanes.evaluate(this.#body, this.#environment, [{ isPresent: clock.isRunning, parameters }]);
    this.#environment.strays?.report((lane) => this.instanceIn(lane.add(at.start)));
    for (const [i, slope] of slopes.entries()) this.#slopeRow(stage, i).set(at, slope);
  }

  #pass(visit: (at: Span, clock: Clock) => void): void {
    const { lanes } = this;
    loop(0, this.used.value, (start) => visit({ start, count: lanes }, this.clock(start, lanes)), lanes);
  }

  #eachComponent(at: Span, visit: (component: Component, i: Value) => void): void {
    this.#repeat(0, this.y.rows, (i) => {
      const component: Component = {
        pair: this.#pair,
        y: this.y.row(i).get(at),
        rtol: this.#rules.rtol.to(this.atol.dtype),
        slope: (stage) => this.#slopeRow(stage, i).get(at),
        atol: () => this.atol.row(i).get(at),
      };
      visit(component, i);
    });
  }

  #largest(at: Span, measure: (component: Component, i: Value) => Value): Value {
    const largest = variable(constant(this.atol.dtype, 0).spread(at.count));
    this.#eachComponent(at, (component, i) => largest.update((most) => most.max(measure(component, i))));
    return largest.value.to('float64');
  }

  #stepOf(clock: Clock): Value {
    return clock.step.to(this.atol.dtype);
  }

  #slopeRow(stage: Operand, i: Operand): Vector {
    return this.#slopes.row(this.y.rows.mul(stage).add(i));
  }

  #scratch(dtype: DType, rows: number): Matrix {
    return new Matrix(scratch(dtype, rows * this.count), rows, this.count, this.count);
  }
}
