/**
 * Tridiagonal elimination with pairwise pivoting, on strips. One row is always held back. Step i sets it against row
 * i: the one with the larger leading element becomes row i − 1 of U, and the other, reduced, is held. So place i of
 * each factor belongs to row i − 1, and place 0, which is left over, serves the last row.
 *
 * The rows of U are divided by their pivots, so that back substitution waits for nothing but a multiply-add.
 */

import { report } from '../dense/singularity.js';
import { DTYPES, type DType } from '../dtype.js';
import { constant, type Matrix, nonzero, type Span, select, type Value, type Vector } from '../language/index.js';
import { toleranceFor } from './singularity.js';
import type { Sweep } from './sweep.js';

export type Diagonals = Record<'lower' | 'diagonal' | 'upper', Matrix>;

export const FACTOR_NAMES = ['multiplier', 'reciprocal', 'near', 'swap', 'far'] as const;

/** `near` and `far` are the two diagonals of U above its own. `swap` is 1 or 0, and `far` is 0 where that is. */
export type Factors<T> = Record<(typeof FACTOR_NAMES)[number], T>;

/** How many rows of scratch a solve in one pass needs for each equation. */
export const KEPT_ROWS = 3;

/** The row that is held back; the size below which its leading element is mere rounding; and the verdict so far. */
type Held = Record<'lead' | 'next' | 'noise' | 'status', Value>;

function nothingHeld(dtype: DType): Held {
  const noise = constant(DTYPES[dtype].real, 0);
  return { lead: constant(dtype, 1), next: constant(dtype, 0), noise, status: constant('int32', 0) };
}

function reciprocalOf(pivot: Value): Value {
  return pivot.like(1).div(nonzero(pivot));
}

/** Step i of n. `swap` comes out as a condition. */
function eliminate(held: Held, row: readonly Value[], i: Value, n: Value, tolerance: Value): [Held, Factors<Value>] {
  const [lower, diagonal, upper] = [select(i.eq(0), 0, row[0]), row[1], select(i.eq(n.sub(1)), 0, row[2])];
  const size = held.lead.abs1();
  const swap = size.lt(lower.abs1());
  const [pivot, near] = [select(swap, lower, held.lead), select(swap, diagonal, held.next)];
  const reciprocal = reciprocalOf(pivot);
  const below = select(swap, held.lead, lower);
  const multiplier = pivot.isComplex ? below.mul(reciprocal) : below.div(nonzero(pivot));
  // A small element is fatal only where the matrix falls apart. Elsewhere the next row takes its place.
  const isLost = size.le(held.noise).and(lower.eq(0).or(held.next.eq(0)));
  return [
    {
      lead: select(swap, held.next, diagonal).subProduct(multiplier, near),
      next: select(swap, multiplier.mul(upper).neg(), upper),
      noise: multiplier.mul(near).abs1().mul(tolerance),
      status: report(held.status, isLost, i),
    },
    { multiplier, reciprocal, swap, near: near.mul(reciprocal), far: select(swap, upper.mul(reciprocal), 0) },
  ];
}

function verdict({ lead, noise, status }: Held, n: Value): Value {
  return report(status, lead.abs1().le(noise), n);
}

/** The same step on a right-hand side. Gives what is held next, and what goes with the new row of U. */
function carryOver(held: Value, b: Value, multiplier: Value, reciprocal: Value, swap: Value): [Value, Value] {
  const chosen = select(swap, b, held);
  return [select(swap, held, b).subProduct(multiplier, chosen), chosen.mul(reciprocal)];
}

/** Back substitution. `termsAt` gives place i of the right-hand side, of `near` and, unless it is all 0, of `far`. */
function substituteBack(
  sweep: Sweep,
  reads: readonly Matrix[],
  x: Matrix,
  kept: Matrix,
  termsAt: (row: readonly Value[], i: Value, at: Span) => Value[],
): void {
  sweep({
    reads,
    writes: [x],
    isUpward: true,
    start: (at) => ({ own: kept.row(0).get(at), after: constant(x.dtype, 0) }),
    step({ own, after }, row, i, at) {
      const [y, near, far] = termsAt(row, i, at);
      return [{ own: (far ? y.subProduct(far, after) : y).subProduct(near, own), after: own }, own];
    },
  });
}

export function factor(sweep: Sweep, a: Diagonals, factors: Factors<Matrix>, status: Matrix): void {
  const { dtype, rows: n } = a.diagonal;
  const tolerance = toleranceFor(dtype, n);
  sweep({
    reads: [a.lower, a.diagonal, a.upper],
    writes: FACTOR_NAMES.map((name) => factors[name]),
    start: () => nothingHeld(dtype),
    step(held, row, i) {
      const [next, made] = eliminate(held, row, i, n, tolerance);
      return [next, ...FACTOR_NAMES.map((name) => made[name].to(dtype))];
    },
    finish(held, at) {
      factors.reciprocal.row(0).set(at, reciprocalOf(held.lead));
      status.row(0).set(at, verdict(held, n));
    },
  });
}

/** Solves with factors. Unless there `areSwaps`, two of the five are never read. `kept` is scratch of x's shape. */
export function substitute(
  sweep: Sweep,
  { multiplier, reciprocal, near, swap, far }: Factors<Matrix>,
  areSwaps: boolean,
  { b, x, kept }: Record<'b' | 'x' | 'kept', Matrix>,
): void {
  sweep({
    reads: [b, multiplier, reciprocal, ...(areSwaps ? [swap] : [])],
    start: () => ({ y: constant(x.dtype, 0) }),
    step(held, row, i, at) {
      const [y, done] = carryOver(held.y, row[0], row[1], row[2], areSwaps ? row[3].re.ne(0) : constant('bool', 0));
      kept.row(i).set(at, done);
      return [{ y }];
    },
    finish: ({ y }, at) => kept.row(0).set(at, y.mul(reciprocal.row(0).get(at))),
  });
  substituteBack(sweep, areSwaps ? [near, far] : [near], x, kept, (row, i, at) => [kept.row(i).get(at), ...row]);
}

/**
 * Factors and solves in one pass, and keeps only what back substitution needs. If the strip is a piece of longer
 * systems, the two rows of `ends` hold what the unknowns beyond it add to its first and last equations.
 */
export function solve(
  sweep: Sweep,
  { lower, diagonal, upper, b, x, kept, status }: Diagonals & Record<'b' | 'x' | 'kept' | 'status', Matrix>,
  ends?: Matrix,
): void {
  const { dtype, rows: n } = diagonal;
  const tolerance = toleranceFor(dtype, n);
  const keptAt = (i: Value, k: number): Vector => kept.row(i.mul(KEPT_ROWS).add(k));
  const beyond = (known: Matrix, i: Value, at: Span): Value =>
    select(i.eq(0), known.row(0).get(at), select(i.eq(n.sub(1)), known.row(1).get(at), 0));
  sweep({
    reads: [lower, diagonal, upper, b],
    start: () => ({ ...nothingHeld(dtype), y: constant(dtype, 0) }),
    step(held, row, i, at) {
      const [next, { multiplier, reciprocal, swap, near, far }] = eliminate(held, row, i, n, tolerance);
      const side = ends ? row[3].sub(beyond(ends, i, at)) : row[3];
      const [y, done] = carryOver(held.y, side, multiplier, reciprocal, swap);
      for (const [k, value] of [done, near, far].entries()) keptAt(i, k).set(at, value);
      return [{ ...next, y }];
    },
    finish(held, at) {
      kept.row(0).set(at, held.y.div(nonzero(held.lead)));
      status.row(0).set(at, verdict(held, n));
    },
  });
  substituteBack(sweep, [], x, kept, (_, i, at) => [0, 1, 2].map((k) => keptAt(i, k).get(at)));
}
