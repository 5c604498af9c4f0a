/** The iterations of the primal simplex method. One launch makes many, unless their updates are shared among the PEs. */

import {
  cases,
  constant,
  index,
  kernel,
  loop,
  nonzero,
  repeatWhile,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { fold, placeOfBest, real, sweep } from './lines.js';
import { exchange, rest, updateColumns, weightOf } from './pivot.js';
import { confirmEdge, reprice, setSide, steepestEdge, type Tolerances } from './pricing.js';
import { type Tableau, type TableauViews, tableauArguments } from './tableau.js';

/**
 * Why a launch ended. `exchanged` leaves an update to be made; `stalled` follows many steps of no length; `doubtful`
 * is a pivot so small that it may be a rounding error.
 */
export const OUTCOMES = [
  'running',
  'optimal',
  'infeasible',
  'unbounded',
  'limit',
  'exchanged',
  'stalled',
  'doubtful',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Launch {
  readonly views: TableauViews;
  readonly tolerances: Tolerances<number>;
  /** The count of iterations when the tableau was last built, and that at which to stop. */
  readonly builtAt: number;
  readonly limit: number;
  /** How many steps in a row may have no length. */
  readonly patience: number;
  readonly isShared: boolean;
}

/** A pivot is doubtful if it is less than this part of its edge's length. */
const SMALL_PIVOT = 1e-7;
/** The weight of its column is then multiplied by this, so that other edges are tried first. */
const HANDICAP = 1e12;

/** A step goes past a bound only if this part of the first rate of descent is left. */
const LEAST_DESCENT = 1e-3;

/**
 * Harris's ratio test (Math. Programming 5, 1973). The first pass finds how far a step may go if bounds are relaxed by
 * the tolerance; the second takes the largest pivot of the rows that block before that. The row is −1 if none does.
 */
function ratioTest({ x, low, high }: Tableau, column: Vector, direction: Value, tolerance: Value): [Value, Value] {
  function ratio(i: Span | Value, slack?: Value): Value {
    const rate = column.get(i).mul(direction);
    const room = select(rate.gt(0), high.get(i).sub(x.get(i)), x.get(i).sub(low.get(i)));
    return select(rate.eq(0), Infinity, (slack ? room.add(slack) : room).max(0).div(nonzero(rate.abs())));
  }
  const smaller = (a: Value, b: Value): Value => a.min(b);
  const reach = fold(column, Number.MAX_VALUE, (least, i) => least.min(ratio(i, tolerance)), smaller);
  const row = placeOfBest(column, (i) => select(ratio(i).le(reach), column.get(i).abs(), 0));
  return [row, select(row.lt(0), Infinity, ratio(row.max(0)))];
}

/** The variable of row r crosses a bound, upwards if `change` is 1, and so changes the sum of the violations. */
function cross(tableau: Tableau, r: Value, change: Value): void {
  const { t, slope, reduced } = tableau;
  setSide(tableau, r, slope.get(r).add(change));
  loop(0, t.rows, (j) => reduced.update(j, (d) => d.addProduct(change, t.get(j, r))));
}

const report =
  ({ registers }: Tableau, outcome: Outcome) =>
  (): void =>
    registers.outcome.store(OUTCOMES.indexOf(outcome));

/**
 * Follows the edge of column q for as long as the objective falls. While that is the sum of the violations, it may go
 * past bounds. It gives the row that stopped it, if one did.
 */
function followEdge(tableau: Tableau, q: Value, isFeasible: Value, primal: Value, isWorn: Value): Value {
  const { t, basic, nonbasic, lower, upper, value, x, reduced, weight, rises, falls, registers } = tableau;
  const [column, entering] = [t.row(q), nonbasic.get(q)];
  const isUp = reduced.get(q).lt(0);
  const direction = select(isUp, real(1), -1);
  const [start, goal] = [value.get(entering), select(isUp, upper.get(entering), lower.get(entering))];
  const leastDescent = reduced.get(q).abs().mul(LEAST_DESCENT);
  const squares = weightOf(column);
  const [isMoving, stop] = [variable(constant('bool', 1)), variable(index(-1))];

  function meetBound(r: Value, rate: Value): void {
    const isFixed = lower.get(basic.get(r)).eq(upper.get(basic.get(r)));
    const goesOn = isFeasible.not().and(reduced.get(q).abs().sub(rate.abs()).gt(leastDescent)).and(isFixed.not());
    const isViolated = isFeasible.not().and(tableau.slope.get(r).ne(0));
    when(goesOn.or(isViolated), () => cross(tableau, r, select(rate.gt(0), real(1), -1)));
    isMoving.set(goesOn);
    for (const way of [rises, falls]) way.set(q, 1);
    when(goesOn.not(), () => {
      // A fixed variable that leaves never comes back, so that step is progress, whatever its length.
      const isStall = value.get(entering).sub(start).mul(rate).abs().le(primal).and(isFixed.not());
      registers.stalls.store(select(isStall, registers.stalls.load().add(1), 0));
      rest(tableau, q, basic.get(r), rate.gt(0).xor(isViolated));
      stop.set(r);
    });
  }

  // Violations cannot fall for ever: there, what was left of the descent was a rounding error.
  function endlessly(): void {
    registers.column.store(q);
    when(isFeasible, report(tableau, 'unbounded'), () => reduced.set(q, 0));
  }

  function advance(): void {
    const [r, distance] = ratioTest(tableau, column, direction, primal.mul(0.5));
    const span = goal.sub(value.get(entering)).abs();
    const [length, isBlocked] = [distance.min(span), distance.lt(span)];
    const rate = column.get(r.max(0)).mul(direction);
    // A new tableau is believed, or else edges that only seem to descend could keep a true one waiting for ever.
    const isSmall = isWorn.and(isBlocked).and(rate.mul(rate).lt(squares.mul(SMALL_PIVOT ** 2)));
    isMoving.set(0);
    cases(
      [
        [length.lt(Infinity).not(), endlessly],
        [isSmall.and(weight.get(q).lt(squares.mul(2))), () => weight.set(q, squares.mul(HANDICAP))],
        [isSmall, report(tableau, 'doubtful')],
      ],
      () => {
        const move = length.mul(direction);
        sweep(column, (i) => x.update(i, (old) => old.addProduct(move, column.get(i))));
        value.update(entering, (old) => select(isBlocked, old.add(move), goal));
        when(
          isBlocked,
          () => meetBound(r, rate),
          () => rest(tableau, q, entering, isUp),
        );
      },
    );
  }
  repeatWhile(() => isMoving.value, advance);
  return stop.value;
}

export const iterate = kernel<Launch>('simplex iterations', (args) => {
  const tableau = tableauArguments(args);
  const [primal, dual, zero] = (['primal', 'dual', 'zero'] as const).map((name) =>
    args.number('float64', (job) => job.tolerances[name]),
  );
  const tolerances = { primal, dual, zero };
  const [builtAt, limit, patience, isShared] = (['builtAt', 'limit', 'patience', 'isShared'] as const).map((name) =>
    args.number('int32', (job) => Number(job[name])),
  );
  const { outcome, iterations, feasible, stalls } = tableau.registers;
  const is = (which: Outcome): Value => outcome.load().eq(OUTCOMES.indexOf(which));
  const end = (which: Outcome): (() => void) => report(tableau, which);
  // The objective is found anew at the start, and whenever the violations seem to have reached their least sum.
  const [needsPrices, hasMoved] = [variable(is('exchanged').not()), variable(constant('bool', 1))];

  function step(q: Value, isFeasible: Value): void {
    const r = followEdge(tableau, q, isFeasible, primal, iterations.load().gt(builtAt));
    hasMoved.set(1);
    when(is('running'), () => iterations.store(iterations.load().add(1)));
    when(r.ge(0), () => {
      exchange(tableau, r, q, isFeasible);
      when(isShared.ne(0), end('exchanged'), () => updateColumns(tableau, 0, tableau.t.rows));
    });
  }

  function iteration(): void {
    when(needsPrices.value, () => {
      reprice(tableau, tolerances);
      for (const flag of [needsPrices, hasMoved]) flag.set(0);
    });
    const isFeasible = feasible.load().ne(0);
    const q = steepestEdge(tableau, isFeasible, tolerances);
    const checks = (): [Value, () => void][] => [
      [iterations.load().ge(limit), end('limit')],
      [stalls.load().ge(patience), end('stalled')],
    ];
    const proceed = (): void => cases(checks(), () => step(q, isFeasible));
    cases(
      [
        [q.ge(0), () => when(confirmEdge(tableau, q, isFeasible, tolerances), proceed)],
        [isFeasible, end('optimal')],
        [hasMoved.value, () => needsPrices.set(1)],
      ],
      end('infeasible'),
    );
  }

  outcome.store(OUTCOMES.indexOf('running'));
  repeatWhile(() => is('running'), iteration);
});
