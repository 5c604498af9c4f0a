/** The search in float64: runs of iterations, and between them reinversion and perturbation. */

import { iterate, type Launch, OUTCOMES, type Outcome } from '../../kernels/simplex/iterate.js';
import { update } from '../../kernels/simplex/pivot.js';
import { scope } from '../../runtime/api/scope.js';
import { tasksFor } from '../../runtime/instances/driver.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { tuning } from '../../runtime/tuning.js';
import { blockOf } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';
import { Basis } from './basis.js';
import type { Claim, Estimate, Status } from './certificate.js';
import { Margins } from './margins.js';
import { type Model, overflow } from './model.js';
import type { Vertex } from './repair.js';
import { State } from './state.js';

export interface Settings {
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly reinversionInterval: number;
}

export interface Finding {
  readonly claim: Claim;
  readonly iterations: number;
  readonly reinversions: number;
}

/** The shared update has at least so many tasks, because columns differ in their work. */
const UPDATE_TASKS = 8;

/** An element that is less than this part of the largest in its vector may be a rounding error. */
const LEAST_ELEMENT = 1e-13;

function estimateOf(values: Float64Array): Estimate {
  let largest = 0;
  for (let k = 0; k < values.length; k++) largest = Math.max(largest, Math.abs(values[k]));
  return { values, errors: new Float64Array(values.length).fill(LEAST_ELEMENT * largest) };
}

export class Search {
  readonly #state: State;
  readonly #settings: Settings;
  readonly #margins: Margins;
  #isWidened = false;
  #builtAt = 0;
  #reinversions = 0;
  readonly #records = { violations: Infinity, cost: Infinity };

  constructor(model: Model, settings: Settings) {
    this.#margins = new Margins(model, settings.tolerance);
    this.#state = new State(model, this.#margins);
    this.#settings = settings;
  }

  run(): Finding {
    const state = this.#state;
    state.evaluateRows();
    scope(() => new Basis(state).rebuild());
    for (;;) {
      const outcome = this.#iterate();
      if (outcome === 'stalled') {
        state.widen();
        this.#isWidened = true;
        continue;
      }
      const finding = scope(() => this.#review(outcome));
      if (finding) return finding;
    }
  }

  /** What the search ended with, computed again more accurately, at the vertex of its basis. */
  refine(status: Status): Finding & { readonly vertex: Vertex } {
    const state = this.#state;
    state.snap();
    const basis = new Basis(state);
    basis.refineValues();
    const vertex = { basic: state.basic, values: state.lines.value };
    return { ...this.#finding(status, (cost) => basis.prices(cost, true)), vertex };
  }

  #claim(status: Status, pricesFor: (cost: Float64Array) => Float64Array): Claim {
    const state = this.#state;
    const { n, cost } = state.model;
    const x = estimateOf(state.lines.value.slice(0, n));
    if (status === 'unbounded') return { status, x, ray: estimateOf(state.ray()) };
    if (status !== 'optimal' && status !== 'infeasible') return { status, x };
    return {
      status,
      x,
      duals: estimateOf(pricesFor(status === 'optimal' ? cost : state.violationSlopes()).subarray(n)),
    };
  }

  #iterate(): Outcome {
    const state = this.#state;
    const { views, model } = state;
    const { m, n, work } = model;
    const { maxIterations, reinversionInterval } = this.#settings;
    const launch: Launch = {
      views,
      tolerances: this.#margins,
      builtAt: this.#builtAt,
      limit: Math.min(maxIterations, this.#builtAt + reinversionInterval),
      patience: tuning.simplexStalls,
      isShared: m * n >= tuning.sharedTableau,
    };
    const [tasks, before] = [tasksFor(UPDATE_TASKS), state.get('iterations')];
    for (;;) {
      superstep(iterate, launch, { tasks: 1, work });
      if (OUTCOMES[state.get('outcome')] !== 'exchanged') break;
      superstep(update, { views, tasks }, { tasks, work });
    }
    // Each iteration spreads a row and a column of the tableau, and adds their product to it.
    const [t, count] = [blockOf(views.t, 0, 0, n, m), state.get('iterations') - before];
    accountProduct([blockOf(t, 0, 0, n, 1), blockOf(t, 0, 0, 1, m), t], 2 * m * n * count, count);
    return OUTCOMES[state.get('outcome')];
  }

  /** Goes back to the data. It gives the finding if the search is over, and otherwise leaves a new tableau. */
  #review(outcome: Outcome): Finding | undefined {
    const [state, margins] = [this.#state, this.#margins];
    const [{ value }, iterations] = [state.lines, state.get('iterations')];
    const isUnchanged = iterations === this.#builtAt && !this.#isWidened;
    const isSpent = outcome === 'limit' && iterations >= this.#settings.maxIterations;
    const isVerdict = outcome !== 'limit' && outcome !== 'doubtful';
    if (isVerdict || isSpent) {
      state.restoreBounds();
      this.#isWidened = false;
    }
    const basis = this.#reinvert();

    // Only a tableau that comes straight from the data has the last word.
    const isFresh = isUnchanged && !basis.wasRepaired;
    const pricesFor = (cost: Float64Array): Float64Array => basis.prices(cost, false);
    if (isSpent) return this.#finding('iteration-limit', pricesFor);
    if (outcome === 'optimal' && state.violation() <= margins.primal) {
      const prices = pricesFor(state.model.cost);
      if (isFresh || state.gain(prices) <= margins.dual) return this.#finding(outcome, () => prices);
    }
    if (outcome === 'unbounded' && isFresh) return this.#finding(outcome, pricesFor);
    if (outcome === 'infeasible' && isFresh && !margins.forgive(state.violation(), value)) {
      return this.#finding(outcome, pricesFor);
    }
    if (margins.isExhausted) return this.#finding('undecided', pricesFor);

    const isStuck = outcome === 'doubtful' && !this.#breaksRecord();
    if (isVerdict || isStuck || basis.wasRepaired) margins.noteSetback(basis.wasRepaired, value);
    basis.rebuild();
    this.#builtAt = iterations;
    this.#reinversions++;
    return undefined;
  }

  /**
   * Factors the basis, and goes to its exact vertex. An ill-conditioned basis may put that far from the point that the
   * iterations reached; so if the vertex is out of bounds, and that point is not, the point stays.
   */
  #reinvert(): Basis {
    const [state, { primal }] = [this.#state, this.#margins];
    const { value } = state.lines;
    state.collect();
    const reached = value.slice();
    state.snap();
    const basis = new Basis(state);
    basis.solveValues();
    if (!value.every(Number.isFinite)) throw overflow();
    if (state.violation() > primal) {
      const [vertex, violation] = [value.slice(), state.violation()];
      value.set(reached);
      state.evaluateRows();
      if (!(state.violation() < violation) || state.drift(vertex) > primal) value.set(vertex);
    }
    state.distribute();
    return basis;
  }

  /** Whether the objective of the present phase is lower than at any earlier call. Tiny pivots can go in circles. */
  #breaksRecord(): boolean {
    const state = this.#state;
    const phase = state.violation() > this.#margins.primal ? 'violations' : 'cost';
    const now = phase === 'cost' ? state.cost() : state.totalViolation();
    if (now + this.#settings.tolerance * Math.abs(now) >= this.#records[phase]) return false;
    this.#records[phase] = now;
    return true;
  }

  #finding(status: Status, pricesFor: (cost: Float64Array) => Float64Array): Finding {
    return {
      claim: this.#claim(status, pricesFor),
      iterations: this.#state.get('iterations'),
      reinversions: this.#reinversions,
    };
  }
}
