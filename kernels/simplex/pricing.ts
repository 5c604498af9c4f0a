/**
 * The objective and the choice of an edge. While some basic variables are out of bounds, the objective is the sum of
 * their violations, and after that it is the cost.
 */

import { constant, loop, select, type Value, variable, when } from '../language/index.js';
import { placeOfBest, real, total } from './lines.js';
import { isLive, weightOf } from './pivot.js';
import type { Tableau } from './tableau.js';

/** This part of a sum may be rounding error. */
export const NOISE = 1e-11;

export interface Tolerances<T> {
  /** How far a variable may be out of bounds. */
  readonly primal: T;
  /** How large a reduced cost must be to be of use. */
  readonly dual: T;
  /** Entries of the tableau up to this size are taken for zero. */
  readonly zero: T;
}

/** The reduced costs of the violations are sums of entries of the tableau, and need no scale. */
const LEAST_GAIN = 1e-9;

/** Puts the variable of row i below its bounds (side −1), within them (0) or above them (1). */
export function setSide({ basic, lower, upper, low, high, slope }: Tableau, i: Value, side: Value): void {
  const [least, most] = [lower.get(basic.get(i)), upper.get(basic.get(i))];
  low.set(i, select(side.lt(0), -Infinity, select(side.gt(0), most, least)));
  high.set(i, select(side.gt(0), Infinity, select(side.lt(0), least, most)));
  slope.set(i, side);
}

/** Finds which basic variables are out of bounds, and from that the objective, the reduced costs and the weights. */
export function reprice(tableau: Tableau, { primal }: Tolerances<Value>): void {
  const { t, basic, nonbasic, lower, upper, cost, x, slope, reduced, weight, registers } = tableau;
  const areWithin = variable(constant('bool', 1));
  loop(0, basic.length, (i) => {
    const [own, here] = [basic.get(i), x.get(i)];
    const margin = primal.addProduct(here.abs(), NOISE);
    const isBelow = here.add(margin).lt(lower.get(own));
    const side = select(isBelow, real(-1), here.sub(margin).gt(upper.get(own)).to('float64'));
    setSide(tableau, i, side);
    areWithin.update((all) => all.and(side.eq(0)));
  });
  const isFeasible = areWithin.value;
  registers.feasible.store(isFeasible);
  when(isFeasible, () => loop(0, basic.length, (i) => slope.set(i, cost.get(basic.get(i)))));
  loop(0, t.rows, (j) =>
    when(isLive(tableau, j), () => {
      const column = t.row(j);
      const own = select(isFeasible, cost.get(nonbasic.get(j)), 0);
      reduced.set(j, total(column, (sum, i) => sum.addProduct(column.get(i), slope.get(i))).add(own));
      weight.set(j, weightOf(column));
    }),
  );
}

/** The column along whose edge the objective falls most steeply, or −1 if it falls along none. */
export function steepestEdge(tableau: Tableau, isFeasible: Value, { dual }: Tolerances<Value>): Value {
  const { reduced, weight, rises, falls } = tableau;
  const least = select(isFeasible, dual, LEAST_GAIN);
  return placeOfBest(reduced, (j) => {
    const d = reduced.get(j);
    const gain = d
      .neg()
      .mul(rises.get(j))
      .max(d.mul(falls.get(j)));
    return select(gain.gt(least), gain.mul(gain).div(weight.get(j)), 0);
  });
}

/**
 * Clears column q of rounding errors, and computes its reduced cost afresh. It says whether that bears out the one
 * that was kept up by updates.
 */
export function confirmEdge(tableau: Tableau, q: Value, isFeasible: Value, { zero }: Tolerances<Value>): Value {
  const { t, nonbasic, cost, slope, reduced } = tableau;
  const [column, own] = [t.row(q), select(isFeasible, cost.get(nonbasic.get(q)), 0)];
  const size = total(column, (sum, i) => {
    const entry = select(column.get(i).abs().gt(zero), column.get(i), 0);
    column.set(i, entry);
    return sum.add(entry.mul(slope.get(i)).abs());
  });
  const found = total(column, (sum, i) => sum.addProduct(column.get(i), slope.get(i))).add(own);
  const [kept, fresh] = [reduced.get(q), select(found.abs().gt(size.mul(NOISE)), found, 0)];
  reduced.set(q, fresh);
  return fresh.sub(kept).abs().lt(kept.abs().mul(0.5));
}
