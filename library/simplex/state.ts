/** The front end's view of a tableau, and the bookkeeping between launches. */

import { NOISE } from '../../kernels/simplex/pricing.js';
import { FIELDS, type Field, REGISTERS, type Register, type TableauViews } from '../../kernels/simplex/tableau.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { blockOf } from '../dense/cells.js';
import { multiplyCells } from '../dense/product.js';
import type { Margins } from './margins.js';
import { lineOf, type Model, padded, zeros } from './model.js';

export class State {
  readonly model: Model;
  readonly views: Record<keyof TableauViews, View>;
  readonly lines: Record<Field, Float64Array>;
  readonly basic: Int32Array;
  readonly nonbasic: Int32Array;
  readonly #registers: Int32Array;
  readonly #margins: Margins;

  /** The rows' variables are basic. Each other is on the bound nearer to 0, or at 0 if that is very far. */
  constructor(model: Model, margins: Margins) {
    const { m, n, lower, upper, cost } = model;
    const lengths = { variables: n + m, rows: padded(m), columns: padded(n) };
    const [variables, rows, columns] = Object.values(lengths).map((length) => allocate('float64', [4, length]));
    const [basic, nonbasic, touched, registers] = [m, n, n, REGISTERS.length].map((size) => allocate('int32', [size]));
    this.model = model;
    this.#margins = margins;
    this.views = { t: zeros(n, padded(m)), variables, rows, columns, basic, nonbasic, touched, registers };
    const lines = Object.entries(FIELDS).flatMap(([group, names]) =>
      names.map((name, k) => [name, lineOf(this.views[group as keyof typeof FIELDS], k).fill(0)]),
    );
    this.lines = Object.fromEntries(lines);
    [this.basic, this.nonbasic, this.#registers] = [
      entriesOf(basic),
      entriesOf(nonbasic),
      entriesOf(registers).fill(0),
    ];

    this.lines.weight.fill(1);
    this.lines.cost.set(cost);
    this.restoreBounds();
    for (let i = 0; i < m; i++) this.basic[i] = n + i;
    for (let j = 0; j < n; j++) {
      const nearer = Math.abs(lower[j]) <= Math.abs(upper[j]) ? lower[j] : upper[j];
      this.nonbasic[j] = j;
      this.lines.value[j] = lower[j] < 0 && upper[j] > 0 && Math.abs(nearer) > margins.horizon ? 0 : nearer;
    }
  }

  get(register: Register): number {
    return this.#registers[REGISTERS.indexOf(register)];
  }

  set(register: Register, value: number): void {
    this.#registers[REGISTERS.indexOf(register)] = value;
  }

  /** Moves the bounds of the basic variables outwards at random, so that they no longer meet in one vertex. */
  widen(): void {
    const { lower, upper, x } = this.lines;
    this.basic.forEach((v, i) => {
      if (lower[v] === upper[v]) return;
      lower[v] -= this.#margins.widening(x[i]);
      upper[v] += this.#margins.widening(x[i]);
    });
    this.set('stalls', 0);
  }

  restoreBounds(): void {
    this.lines.lower.set(this.model.lower);
    this.lines.upper.set(this.model.upper);
  }

  /** Takes the values of the basic variables from their rows. */
  collect(): void {
    const { value, x } = this.lines;
    for (let i = 0; i < this.basic.length; i++) value[this.basic[i]] = x[i];
  }

  /** Puts the variables that rest on bounds exactly there. */
  snap(): void {
    const { lower, upper, value, rises, falls } = this.lines;
    for (let j = 0; j < this.nonbasic.length; j++) {
      const v = this.nonbasic[j];
      value[v] = rises[j] === 0 ? upper[v] : falls[j] === 0 ? lower[v] : this.clamp(v);
    }
  }

  /** Gives each row's variable the value that the row has at x. */
  evaluateRows(): void {
    const [{ m, n, a }, line] = [this.model, FIELDS.variables.indexOf('value')];
    const [x, sums] = [blockOf(this.views.variables, line, 0, 1, n), blockOf(this.views.variables, line, n, 1, m)];
    if (lineOf(x).every((element) => element === 0)) lineOf(sums).fill(0);
    else multiplyCells(x, blockOf(a, 0, 0, n, m), sums, { update: 'assign' });
  }

  /** Tells the rows the values of their variables, and the columns which way theirs may move. */
  distribute(): void {
    const [{ lower, upper, value, x, rises, falls }, { primal }] = [this.lines, this.#margins];
    for (let i = 0; i < this.basic.length; i++) x[i] = value[this.basic[i]];
    for (let j = 0; j < this.nonbasic.length; j++) {
      const v = this.nonbasic[j];
      const [above, below] = [value[v] - lower[v], upper[v] - value[v]];
      const [hasRoom, margin] = [lower[v] < upper[v], primal + NOISE * Math.abs(value[v])];
      rises[j] = Number(hasRoom && (below > margin || below >= above));
      falls[j] = Number(hasRoom && (above > margin || above > below));
    }
  }

  /** The nearest value to a variable's own that is within its bounds. */
  clamp(v: number): number {
    const { lower, upper, value } = this.lines;
    return Math.min(Math.max(value[v], lower[v]), upper[v]);
  }

  /** How far the worst basic variable is out of bounds. */
  violation(): number {
    return this.#largestGap(this.basic, (v) => this.clamp(v));
  }

  /** The slope of the sum of the violations: −1 for a variable below its bounds, and 1 for one above them. */
  violationSlopes(): Float64Array {
    const [{ value }, { primal }] = [this.lines, this.#margins];
    return value.map((here, v) => {
      const excess = here - this.clamp(v);
      return Math.abs(excess) > primal + NOISE * Math.abs(here) ? Math.sign(excess) : 0;
    });
  }

  /** How x changes along the edge that was found to have no end. */
  ray(): Float64Array {
    const [{ m, n }, q] = [this.model, this.get('column')];
    const [rates, column, way] = [new Float64Array(n + m), lineOf(this.views.t, q), -Math.sign(this.lines.reduced[q])];
    for (let i = 0; i < m; i++) rates[this.basic[i]] = way * column[i];
    rates[this.nonbasic[q]] = way;
    return rates.subarray(0, n);
  }

  totalViolation(): number {
    return this.basic.reduce((sum, v) => sum + Math.abs(this.lines.value[v] - this.clamp(v)), 0);
  }

  cost(): number {
    return this.model.cost.reduce((sum, c, v) => sum + c * this.lines.value[v], 0);
  }

  /** How far the other variables are from the values that they have at a vertex. */
  drift(vertex: Float64Array): number {
    return this.#largestGap(this.nonbasic, (v) => vertex[v]);
  }

  /** The fastest that the cost falls as one variable moves. */
  gain(reducedCosts: Float64Array): number {
    const { rises, falls } = this.lines;
    return this.nonbasic.reduce(
      (most, v, j) => Math.max(most, -reducedCosts[v] * rises[j], reducedCosts[v] * falls[j]),
      0,
    );
  }

  #largestGap(variables: Int32Array, goal: (v: number) => number): number {
    const { value } = this.lines;
    let most = 0;
    for (const v of variables) most = Math.max(most, Math.abs(value[v] - goal(v)) - NOISE * Math.abs(value[v]));
    return most;
  }
}
