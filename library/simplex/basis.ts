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
    const { model, lines, basic } = this.#state;
    const [{ value }, { n }, rows] = [lines, model, entriesOf(this.#rows)];
    const [wanted, correction] = [value.slice(n), allocate('float64', [1, this.#order])];
    const change = lineOf(correction);
    this.#state.evaluateRows();
    for (let p = 0; p < change.length; p++) change[p] = wanted[rows[p]] - value[n + rows[p]];
    this.#solve(correction, true);
    for (let p = 0; p < change.length; p++) value[basic[p]] += change[p];
    this.#state.evaluateRows();
    for (let p = 0; p < change.length; p++) value[n + rows[p]] = wanted[rows[p]];
  }

  /** The reduced cost of every variable. That of a row's variable is the row's dual. */
  reducedCosts(): Float64Array {
    const { model, basic } = this.#state;
    const { m, n, cost } = model;
    const [all, tight] = [allocate('float64', [1, n + m]), allocate('float64', [1, this.#order])];
    const [reduced, duals, rows] = [lineOf(all), lineOf(tight), entriesOf(this.#rows)];
    for (let p = 0; p < duals.length; p++) duals[p] = cost[basic[p]];
    this.#solve(tight, false);
    reduced.set(cost);
    for (let p = 0; p < duals.length; p++) reduced[n + rows[p]] = duals[p];
    const a = transposeCells(blockOf(model.a, 0, 0, n, m));
    multiplyCells(blockOf(all, 0, n), a, blockOf(all, 0, 0, 1, n), { update: 'subtract' });
    for (const v of basic) reduced[v] = 0;
    return reduced.slice();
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

  /** Solves for each line in place: with the core if `transpose`, since the factors are of its transpose. */
  #solve(lines: View, transpose: boolean): void {
    const sides = transposeCells(lines);
    if (this.#order > 0) substituteInto(sides, sides, this.#factors as Factors, oriented(LU_STEPS, { transpose }), []);
  }
}
