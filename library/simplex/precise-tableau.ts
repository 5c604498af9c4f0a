/**
 * A tableau in double-double. With each vector it gives a first-order bound on how far each element moves when every
 * number of the problem changes by a relative amount of 1: its sensitivity, which does not depend on units.
 */

import { divideColumn, eliminate } from '../../kernels/simplex/precise.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { tasksFor } from '../../runtime/instances/driver.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blockOf } from '../dense/cells.js';
import { lineOf, type Model, zeros } from './model.js';
import { Multiplier } from './products.js';

/** Each has an element for every variable. */
export interface Sensitive {
  readonly values: Float64Array;
  readonly sensitivities: Float64Array;
}

export interface Point extends Sensitive {
  /** What rounding the values to float64 left out. */
  readonly lows: Float64Array;
}

/** An exchange has a task for about so many entries. */
const TASK_ENTRIES = 2 ** 15;

const pick = (from: Float64Array, variables: Int32Array): Float64Array => Float64Array.from(variables, (v) => from[v]);

export class PreciseTableau {
  readonly basic: Int32Array;
  readonly nonbasic: Int32Array;
  readonly #model: Model;
  readonly #parts: { readonly high: View; readonly low: View };
  readonly #a: Multiplier;
  readonly #t: Multiplier;

  /** It reaches the wanted basis by exchanges, as far as that is not singular. */
  constructor(model: Model, wanted: ReadonlySet<number>) {
    const { m, n, work } = model;
    this.#model = model;
    this.#parts = { high: assign(zeros(n, m), load(blockOf(model.a, 0, 0, n, m))), low: zeros(n, m) };
    this.#a = Multiplier.of(model);
    this.#t = new Multiplier(this.#parts, work, true);
    this.basic = new Int32Array(m).map((_, i) => n + i);
    this.nonbasic = new Int32Array(n).map((_, j) => j);
    for (let q = 0; q < n; q++) {
      if (!wanted.has(q)) continue;
      const sizes = lineOf(this.#parts.high, q).map((entry, i) => (wanted.has(this.basic[i]) ? 0 : Math.abs(entry)));
      const r = sizes.reduce((best, size, i) => (size > sizes[best] ? i : best), 0);
      if (sizes[r] > 0) this.exchange(r, q);
    }
  }

  exchange(row: number, column: number): void {
    const { m, n, work } = this.#model;
    const job = { ...this.#parts, row, column, tasks: tasksFor(Math.ceil((m * n) / TASK_ENTRIES)) };
    superstep(eliminate, job, { tasks: job.tasks, work });
    superstep(divideColumn, job, { tasks: 1, work });
    [this.basic[row], this.nonbasic[column]] = [this.nonbasic[column], this.basic[row]];
  }

  /** The point, or the direction, in which the variables that are not basic have these values. */
  complete(given: Float64Array): Point {
    const [{ m, n }, { basic, nonbasic }] = [this.#model, this];
    const [values, lows, sensitivities] = [given.slice(), new Float64Array(n + m), new Float64Array(n + m)];
    const found = this.#t.times(pick(given, nonbasic));
    basic.forEach((v, i) => {
      [values[v], lows[v]] = [found.sums[i], found.lows[i]];
    });
    // A change in a row moves the row's own variable if that is basic, and otherwise all that depend on it.
    sensitivities.set(this.#a.times(values.subarray(0, n)).sizes, n);
    const { sizes } = this.#t.times(pick(sensitivities, nonbasic));
    for (let i = 0; i < m; i++) sensitivities[basic[i]] += sizes[i];
    for (const v of nonbasic) sensitivities[v] = 0;
    return { values, lows, sensitivities };
  }

  /** The prices for a cost on all variables: the reduced costs of x, and then the duals of the rows. */
  price(cost: Float64Array): Sensitive & { readonly duals: Float64Array } {
    const [{ m, n }, { basic, nonbasic }] = [this.#model, this];
    const [values, sensitivities] = [new Float64Array(n + m), new Float64Array(n + m)];
    const { sums, lows } = this.#t.transposeTimes(pick(cost, basic));
    nonbasic.forEach((v, j) => {
      values[v] = cost[v] + sums[j] + lows[j];
    });
    const duals = values.subarray(n).map((reduced, i) => reduced - cost[n + i]);
    sensitivities.set(this.#a.transposeTimes(duals).sizes);
    for (let v = 0; v < n + m; v++) sensitivities[v] += Math.abs(cost[v]);
    const { sizes } = this.#t.transposeTimes(pick(sensitivities, basic));
    for (let j = 0; j < n; j++) sensitivities[nonbasic[j]] += sizes[j];
    for (const v of basic) sensitivities[v] = 0;
    return { values, sensitivities, duals };
  }
}
