/**
 * The check of a result against the problem's data. Each row and each column is measured against the sizes of its own
 * terms, as in Oettli and Prager's backward error. So the model's units, which are powers of two, change no outcome.
 */

import type { Model } from './model.js';
import type { Limits } from './problem.js';
import { Multiplier } from './products.js';

/** A computed vector, and how large the error of each element may be. */
export interface Estimate {
  readonly values: Float64Array;
  readonly errors: Float64Array;
}

/** What a search ends with. `x` and `ray` have an element for each column, and `duals` one for each row. */
export type Claim = { readonly x: Estimate } & (
  | { readonly status: 'optimal' | 'infeasible'; readonly duals: Estimate }
  | { readonly status: 'unbounded'; readonly ray: Estimate }
  | { readonly status: 'iteration-limit' | 'undecided' }
);

export type Status = Claim['status'];

/** In the model's units, for all its variables. */
export interface Solution {
  readonly status: Status;
  readonly isFeasible: boolean;
  readonly values: Float64Array;
  readonly reducedCosts?: Float64Array;
}

/** All are relative to the sizes of the terms of a sum. */
export interface Accuracy {
  /** How far a row may be outside its limits, and a reduced cost on the wrong side of 0. */
  readonly residual: number;
  /** The least gap that shows a problem to be infeasible, and the least descent along a ray. */
  readonly margin: number;
  /** The most that the residuals and their rounding may change the objective, to first order. */
  readonly objective: number;
}

/** A number for each variable, and the size of the terms that it is the sum of. */
interface Measured {
  readonly values: Float64Array;
  readonly sizes: Float64Array;
}

const isNear = ({ values, sizes }: Measured, v: number, limit: number, accuracy: number): boolean =>
  Math.abs(values[v] - limit) <= accuracy * sizes[v] && sizes[v] < Infinity;

/** Errors are only estimates, so a vector is cleaned with each of these multiples of them in turn. */
const ERROR_FACTORS = [1, 0, 1e2, 1e4];

/** Puts those elements on their limits, or else on 0, that are there but for their errors. */
function clean({ values, errors }: Estimate, factor: number, limits?: Limits): Float64Array {
  const cleaned = values.slice();
  for (let k = 0; k < values.length; k++) {
    const [value, error] = [values[k], factor * errors[k]];
    const limit = !limits ? 0 : value - limits.lower[k] < limits.upper[k] - value ? limits.lower[k] : limits.upper[k];
    if (Math.abs(value - limit) <= error) cleaned[k] = limit;
    else if (Math.abs(value) <= error) cleaned[k] = 0;
  }
  return cleaned;
}

/** The result of the first attempt that has one, of those with each different cleaning of a vector. */
function firstOf<R>(given: Estimate, attempt: (values: Float64Array) => R | undefined, limits?: Limits): R | undefined {
  const tried: Float64Array[] = [];
  for (const factor of ERROR_FACTORS) {
    const values = clean(given, factor, limits);
    if (tried.some((other) => other.every((value, k) => value === values[k]))) continue;
    const result = attempt(values);
    if (result) return result;
    tried.push(values);
  }
  return undefined;
}

export class Checker {
  readonly #model: Model;
  readonly #a: Multiplier;

  constructor(model: Model) {
    this.#model = model;
    this.#a = Multiplier.of(model);
  }

  /** The solution, if the data bear out the claim. */
  confirm(claim: Claim, accuracy: Accuracy): Solution | undefined {
    const { status } = claim;
    const atPoint = (finish: (point: Measured) => Partial<Solution> | undefined): Solution | undefined =>
      firstOf(
        claim.x,
        (x) => {
          const point = this.#feasiblePoint(x, this.#model, accuracy);
          const rest = point && finish(point);
          return rest && { status, isFeasible: true, values: point.values, ...rest };
        },
        this.#model,
      );
    switch (claim.status) {
      case 'optimal':
        return atPoint((point) => firstOf(claim.duals, (y) => this.#optimalPrices(point, y, accuracy)));
      case 'unbounded':
        return firstOf(claim.ray, (ray) => this.#isRay(ray, accuracy) || undefined) && atPoint(() => ({}));
      case 'infeasible':
        return firstOf(claim.duals, (y) => (this.#isFarkas(y, accuracy) ? this.lastPoint(status, claim.x) : undefined));
      case 'iteration-limit':
        return atPoint(() => ({})) ?? this.lastPoint(status, claim.x);
      case 'undecided':
        return undefined;
    }
  }

  /** A solution whose point is not known to be feasible. */
  lastPoint(status: Status, x: Estimate): Solution {
    return { status, isFeasible: false, values: this.#withRows(x.values).values };
  }

  #withRows(x: Float64Array): Measured {
    const { m, n } = this.#model;
    const [rows, values, sizes] = [this.#a.times(x), new Float64Array(n + m), new Float64Array(n + m)];
    values.set(x);
    values.set(rows.sums, n);
    for (let j = 0; j < n; j++) sizes[j] = Math.abs(x[j]);
    sizes.set(rows.sizes, n);
    return { values, sizes };
  }

  /** Moves x within its bounds exactly, and gives it if the rows are then within their limits. */
  #feasiblePoint(x: Float64Array, { lower, upper }: Limits, { residual }: Accuracy): Measured | undefined {
    const clamp = (value: number, v: number): number => Math.min(Math.max(value, lower[v]), upper[v]);
    const inside = x.slice();
    for (let j = 0; j < x.length; j++) inside[j] = clamp(x[j], j);
    const point = this.#withRows(inside);
    for (let v = x.length; v < lower.length; v++) {
      if (!isNear(point, v, clamp(point.values[v], v), residual)) return undefined;
    }
    return point;
  }

  /** `cost − Aᵀ·y` and then y. */
  #prices(y: Float64Array, cost: Float64Array | undefined): Measured {
    const { m, n } = this.#model;
    const [columns, values, sizes] = [this.#a.transposeTimes(y), new Float64Array(n + m), new Float64Array(n + m)];
    for (let j = 0; j < n; j++) {
      values[j] = (cost?.[j] ?? 0) - columns.sums[j];
      sizes[j] = Math.abs(cost?.[j] ?? 0) + columns.sizes[j];
    }
    values.set(y, n);
    for (let i = 0; i < m; i++) sizes[n + i] = Math.abs(y[i]);
    return { values, sizes };
  }

  /** The limit that a price of this sign holds a variable to. */
  #limitFor(price: number, v: number): number {
    return price > 0 ? this.#model.lower[v] : this.#model.upper[v];
  }

  /** The conditions of Karush, Kuhn and Tucker: only what is on a limit has a price, and that of the limit's sign. */
  #optimalPrices(point: Measured, y: Float64Array, accuracy: Accuracy): Pick<Solution, 'reducedCosts'> | undefined {
    const { n, cost } = this.#model;
    const isHeld = (price: number, v: number): boolean => isNear(point, v, this.#limitFor(price, v), accuracy.residual);
    const duals = y.slice();
    for (let i = 0; i < y.length; i++) if (!isHeld(y[i], n + i)) duals[i] = 0;
    const prices = this.#prices(duals, cost);
    let [error, size] = [0, 0];
    for (let v = 0; v < cost.length; v++) {
      const [price, value] = [prices.values[v], point.values[v]];
      size += Math.abs(cost[v] * value);
      if (price !== 0 && isHeld(price, v)) {
        error += Math.abs(price) * (Math.abs(value - this.#limitFor(price, v)) + Number.EPSILON * point.sizes[v]);
      } else if (isNear(prices, v, 0, accuracy.residual)) {
        error += Math.abs(price * value);
        prices.values[v] = 0;
      } else return undefined;
    }
    return error > accuracy.objective * size ? undefined : { reducedCosts: prices.values };
  }

  /** Whether the cost falls in this direction, and no limit ever blocks it. */
  #isRay(direction: Float64Array, accuracy: Accuracy): boolean {
    const [{ cost }, { lower, upper }] = [this.#model, this.#model.given];
    const toCone = (limit: number): number => (Number.isFinite(limit) ? 0 : limit);
    const ray = this.#feasiblePoint(direction, { lower: lower.map(toCone), upper: upper.map(toCone) }, accuracy);
    const terms = ray ? ray.values.map((rate, v) => rate * cost[v]) : new Float64Array();
    return terms.reduce((sum, term) => sum + term + accuracy.margin * Math.abs(term), 0) < 0;
  }

  /** Farkas's lemma: `y·(A·x) − (Aᵀ·y)·x` is 0 for every x, so none is feasible if the limits make that positive. */
  #isFarkas(y: Float64Array, { residual, margin }: Accuracy): boolean {
    const { n } = this.#model;
    const usable = y.map((price, i) => (Number.isFinite(this.#limitFor(price, n + i)) ? price : 0));
    const prices = this.#prices(usable, undefined);
    const least = prices.values.reduce((sum, price, v) => {
      const limit = this.#limitFor(price, v);
      const term = Number.isFinite(limit) ? price * limit - margin * prices.sizes[v] * Math.abs(limit) : -Infinity;
      // A price that is 0 to this accuracy must not bring in a limit, which may be huge, on either side.
      return isNear(prices, v, 0, residual) ? sum : sum + term;
    }, 0);
    return least > 0;
  }
}
