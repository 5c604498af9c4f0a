/**
 * The primal simplex method once more, from the basis of a result that failed its check. It is slow, but has no absolute
 * tolerance: a number counts as 0 only if a small relative change in the data could make it so.
 */

import { newDice } from '../graphs/graph.js';
import type { Claim, Estimate } from './certificate.js';
import type { Model } from './model.js';
import { type Point, PreciseTableau, type Sensitive } from './precise-tableau.js';

/** Where a search stands. Only the values of the variables that are not basic count. */
export interface Vertex {
  readonly basic: Int32Array;
  readonly values: Float64Array;
}

/** A limit that a basic variable meets along an edge. */
interface Block {
  readonly row: number;
  readonly limit: number;
  readonly distance: number;
  /** The distance at which it is past the limit by half of its uncertainty. */
  readonly reach: number;
  /** The pivot, over its sensitivity. */
  readonly certainty: number;
}

/** After so many steps of no length in a row, choices are made at random, which breaks cycles. */
const PATIENCE = 10;

export class Repair {
  iterations = 0;
  readonly #values: Float64Array;
  readonly #model: Model;
  readonly #tableau: PreciseTableau;
  readonly #uncertainty: number;
  readonly #dice = newDice();
  #stalls = 0;

  /** `uncertainty` is the relative error that the data may have. */
  constructor(model: Model, start: Vertex, uncertainty: number) {
    this.#model = model;
    this.#tableau = new PreciseTableau(model, new Set(start.basic));
    this.#uncertainty = uncertainty;
    this.#values = start.values.map((value, v) => Math.min(Math.max(value, model.lower[v]), model.upper[v]));
  }

  get vertex(): Vertex {
    return { basic: this.#tableau.basic, values: this.#values };
  }

  run(maxIterations: number): Claim {
    const [{ n, cost }, tableau] = [this.#model, this.#tableau];
    for (; ; this.iterations++) {
      const point = tableau.complete(this.#values);
      const x = this.#estimate(point, 0, n);
      if (!point.sensitivities.every(Number.isFinite)) return { status: 'undecided', x };
      // While some variables are out of bounds, the objective is the sum of their violations.
      const sides = point.values.map((_, v) => this.#sideOf(point, v));
      const isFeasible = sides.every((side) => side === 0);
      const prices = tableau.price(isFeasible ? cost : sides);
      const q = this.#entering(prices);
      if (q === undefined) {
        const duals = { ...this.#estimate(prices, n), values: prices.duals };
        return { status: isFeasible ? 'optimal' : 'infeasible', x, duals };
      }
      if (this.iterations >= maxIterations) return { status: 'iteration-limit', x };

      const entering = tableau.nonbasic[q];
      const edge = tableau.complete(cost.map((_, v) => (v === entering ? -Math.sign(prices.values[v]) : 0)));
      if (this.#follow(q, edge, this.#firstBlock(point, sides, edge))) continue;
      return isFeasible ? { status: 'unbounded', x, ray: this.#estimate(edge, 0, n) } : { status: 'undecided', x };
    }
  }

  #estimate({ values, sensitivities }: Sensitive, from: number, to?: number): Estimate {
    return { values: values.slice(from, to), errors: sensitivities.slice(from, to).map((s) => s * this.#uncertainty) };
  }

  #isSignificant({ values, sensitivities }: Sensitive, v: number): boolean {
    return Math.abs(values[v]) > this.#uncertainty * sensitivities[v];
  }

  /** −1 for a variable below its bounds, 1 for one above them, and otherwise 0. */
  #sideOf({ values, lows, sensitivities }: Point, v: number): number {
    const [{ lower, upper }, error] = [this.#model, this.#uncertainty * sensitivities[v]];
    return values[v] - lower[v] + lows[v] < -error ? -1 : Number(values[v] - upper[v] + lows[v] > error);
  }

  /** The candidate with the highest score, unless the search has stalled. */
  #choose<T>(candidates: readonly T[], score: (candidate: T) => number): T | undefined {
    if (this.#stalls >= PATIENCE) return candidates[this.#dice(candidates.length)];
    return candidates.reduce((best, candidate) => (score(candidate) > score(best) ? candidate : best), candidates[0]);
  }

  /** A column whose variable lowers the objective as it moves. */
  #entering(prices: Sensitive): number | undefined {
    const [{ lower, upper }, { nonbasic }] = [this.#model, this.#tableau];
    const isUseful = (v: number): boolean =>
      this.#isSignificant(prices, v) &&
      (prices.values[v] < 0 ? this.#values[v] < upper[v] : this.#values[v] > lower[v]);
    const columns = [...nonbasic.keys()].filter((j) => isUseful(nonbasic[j]));
    return this.#choose(columns, (j) => Math.abs(prices.values[nonbasic[j]]));
  }

  /** Harris's ratio test, with the uncertainty of each variable as its tolerance. */
  #firstBlock(point: Point, sides: Float64Array, edge: Sensitive): Block | undefined {
    const { lower, upper } = this.#model;
    const blocks = [...this.#tableau.basic].flatMap((v, row): Block[] => {
      const [way, speed] = [Math.sign(edge.values[v]), Math.abs(edge.values[v])];
      const limit = (sides[v] || way) > 0 ? upper[v] : lower[v];
      if (!this.#isSignificant(edge, v) || sides[v] === way || !Number.isFinite(limit)) return [];
      const room = Math.max(0, way * (limit - point.values[v] - point.lows[v]));
      const reach = (room + (this.#uncertainty * point.sensitivities[v]) / 2) / speed;
      return [{ row, limit, distance: room / speed, reach, certainty: speed / edge.sensitivities[v] }];
    });
    const reach = blocks.reduce((least, block) => Math.min(least, block.reach), Infinity);
    const nearest = blocks.filter(({ distance }) => distance <= reach);
    return this.#choose(nearest, ({ certainty }) => certainty);
  }

  /** Goes along the edge of column q to the block or to the variable's own bound. It says whether there was either. */
  #follow(q: number, edge: Sensitive, block: Block | undefined): boolean {
    const entering = this.#tableau.nonbasic[q];
    const goal = edge.values[entering] > 0 ? this.#model.upper[entering] : this.#model.lower[entering];
    const span = Math.abs(goal - this.#values[entering]);
    if (block && block.distance < span) {
      this.#stalls = block.reach >= 2 * block.distance ? this.#stalls + 1 : 0;
      this.#values[this.#tableau.basic[block.row]] = block.limit;
      this.#tableau.exchange(block.row, q);
      return true;
    }
    if (span < Infinity) this.#values[entering] = goal;
    return span < Infinity;
  }
}
