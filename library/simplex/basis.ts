/**
 * Reinversion: the values, the prices and the tableau of a basis, computed from the problem's own data.
 *
 * If k variables of x are basic, then k rows are tight: their variables are not basic. All follows from the LU factors
 * of the core, the k × k block of A where those columns and rows meet.
 */

import { gather } from '../../kernels/simplex/gather.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { allocateCells, tasksFor } from '../../runtime/instances/driver.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import type { Factors } from '../dense/factorization.js';
import { factorInto } from '../dense/lu-factors.js';
import { LU_STEPS } from '../dense/lu-methods.js';
import { multiplyCells } from '../dense/product.js';
import { Stack } from '../dense/stacks.js';
import { oriented, substituteInto } from '../dense/substitution.js';
import { lineOf } from './model.js';
import { Multiplier } from './products.js';
import type { State } from './state.js';

/** Puts those items first that pass the test, and counts them. */
function partition(list: Int32Array, test: (item: number) => boolean): number {
  let count = 0;
  for (let k = 0; k < list.length; k++) {
    const item = list[k];
    if (!test(item)) continue;
    list[k] = list[count];
    list[count++] = item;
  }
  return count;
}

/** It reorders the rows and columns of the state, whose tableau is void until `rebuild`. Its arrays are temporaries. */
export class Basis {
  /** Whether the basis was singular, and some of its variables had to give way to those of rows. */
  readonly wasRepaired: boolean = false;
  readonly #state: State;
  #order = 0;
  /** The tight rows, and then the others in the order of their variables in the basis. */
  readonly #rows: View;
  /** For each basic variable of x, its column in that order of rows. The factors are of the core's transpose. */
  #columns!: View;
  #factors: Required<Factors> | undefined;

  constructor(state: State) {
    this.#state = state;
    this.#rows = allocate('int32', [state.model.m]);
    for (let lost = this.#factor(); lost > 0; lost = this.#factor()) {
      this.#repair(lost - 1);
      this.wasRepaired = true;
    }
  }

  /** Corrects the basic variables, so that the equations hold for the values of the others. */
  solveValues(): void {
    const { model, lines } = this.#state;
    const [{ value }, { n }, rows] = [lines, model, entriesOf(this.#rows)];
    const wanted = value.slice(n);
    this.#state.evaluateRows();
    this.#correct(value, true, (p) => wanted[rows[p]] - value[n + rows[p]]);
    this.#state.evaluateRows();
    for (let p = 0; p < this.#order; p++) value[n + rows[p]] = wanted[rows[p]];
  }

  /** A step of iterative refinement of x, with the residuals in double-double. */
  refineValues(): void {
    const { model, lines } = this.#state;
    const [{ value }, { n }, rows] = [lines, model, entriesOf(this.#rows)];
    const { sums, lows } = Multiplier.of(model, true).times(value.subarray(0, n));
    this.#correct(value, true, (p) => value[n + rows[p]] - sums[rows[p]] - lows[rows[p]]);
  }

  /**
   * For a cost on all variables: what is left of the cost of each variable of x, and then the dual of each row. The duals
   * get a step of iterative refinement, with the residuals in double-double if `isPrecise`.
   */
  prices(cost: Float64Array, isPrecise: boolean): Float64Array {
    const { model, basic } = this.#state;
    const { m, n } = model;
    const [prices, a] = [cost.slice(), Multiplier.of(model, isPrecise)];
    function reduce(): void {
      const { sums, lows } = a.transposeTimes(prices.subarray(n));
      for (let j = 0; j < n; j++) prices[j] = cost[j] - sums[j] - lows[j];
    }
    for (let v = n; v < n + m; v++) prices[v] = -cost[v];
    const correct = (): void => this.#correct(prices, false, (p) => prices[basic[p]]);
    if (cost !== model.cost) reduce();
    correct();
    reduce();
    correct();
    return prices;
  }

  /** Computes the columns of the tableau whose variables are not fixed. */
  rebuild(): void {
    const { model, views, nonbasic } = this.#state;
    const live = partition(nonbasic, (v) => model.lower[v] < model.upper[v]);
    this.#state.distribute();
    const [t, order] = [blockOf(views.t, 0, 0, live, model.m), this.#order];
    this.#gather(t, views.nonbasic, order);
    if (order === 0) return;
    const [top, bottom] = [blockOf(t, 0, 0, live, order), blockOf(t, 0, order)];
    this.#solve(top, true);
    multiplyCells(top, blockOf(this.#columns, 0, order), bottom, { update: 'add' });
  }

  /** Gives 0, or one more than the place of the first pivot that is lost. */
  #factor(): number {
    const { model, views, basic, nonbasic } = this.#state;
    const { m, n } = model;
    const order = partition(basic, (v) => v < n);
    const rows = entriesOf(this.#rows);
    rows.set(nonbasic.filter((v) => v >= n));
    rows.set(basic.subarray(order), order);
    for (let p = 0; p < m; p++) rows[p] -= n;
    this.#order = order;
    if (order === 0) return 0;
    this.#columns?.storage.dispose();
    this.#columns = allocateCells('float64', [], order, m);
    this.#gather(this.#columns, views.basic, 0);
    const core = blockOf(this.#columns, 0, 0, order, order);
    this.#factors = factorInto(core, new Stack('the basis', core, [0, 1]), true);
    return this.#factors.status.read([]) as number;
  }

  /** The tight row of a lost pivot depends on those before it, so its variable replaces the one that had that pivot. */
  #repair(lost: number): void {
    const { model, lines, basic, nonbasic } = this.#state;
    const swaps = entriesOf((this.#factors as Required<Factors>).pivots);
    for (let p = 0; p <= lost; p++) [basic[p], basic[p + swaps[p]]] = [basic[p + swaps[p]], basic[p]];
    const column = nonbasic.indexOf(model.n + entriesOf(this.#rows)[lost]);
    [basic[lost], nonbasic[column]] = [nonbasic[column], basic[lost]];
    lines.value[nonbasic[column]] = this.#state.clamp(nonbasic[column]);
  }

  #gather(into: View, variables: View, negated: number): void {
    const { a, work } = this.#state.model;
    const tasks = tasksFor(Math.ceil(into.size / 2 ** 18));
    superstep(gather, { a, into, variables, rows: this.#rows, negated, tasks }, { tasks, work });
  }

  /** Takes away residuals: those of the tight rows by the basic part of x, or else those of that part by the duals. */
  #correct(target: Float64Array, isPrimal: boolean, residual: (p: number) => number): void {
    const [{ model, basic }, rows] = [this.#state, entriesOf(this.#rows)];
    const correction = allocate('float64', [1, this.#order]);
    const change = lineOf(correction);
    for (let p = 0; p < change.length; p++) change[p] = residual(p);
    this.#solve(correction, isPrimal);
    for (let p = 0; p < change.length; p++) target[isPrimal ? basic[p] : model.n + rows[p]] += change[p];
  }

  /** Solves for each line in place: with the core if `transpose`, since the factors are of its transpose. */
  #solve(lines: View, transpose: boolean): void {
    const sides = transposeCells(lines);
    if (this.#order > 0) substituteInto(sides, sides, this.#factors as Factors, oriented(LU_STEPS, { transpose }), []);
  }
}
