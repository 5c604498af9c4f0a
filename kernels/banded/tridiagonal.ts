/**
 * Tridiagonal elimination on strips, in a form that does not depend on how rows and columns are scaled.
 *
 * The way down makes no swaps, since a swap would only rescale the row that goes on. It leaves the equations
 * `xᵢ + nearᵢ·xᵢ₊₁ = yᵢ`. The pivot is chosen on the way back, when the unknowns are known: xᵢ comes from that equation,
 * or from row i + 1 of the matrix if that has much smaller terms. So every row has a small backward error of its own.
 *
 * An instance that may be singular, or whose numbers come near the ends of their range, is left to band elimination.
 */

import { singularLevel } from '../dense/singularity.js';
import { DTYPES, type DType } from '../dtype.js';
import {
  constant,
  type Matrix,
  nonzero,
  type Span,
  select,
  usedWhere,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { leastNormal, squareOf } from '../qr/reflector.js';
import type { Sweep } from './sweep.js';

export type Diagonals = Record<'lower' | 'diagonal' | 'upper', Matrix>;

export const FACTOR_NAMES = ['reciprocal', 'multiplier', 'centre', 'near'] as const;

/** The reciprocal of a row's pivot, and the row's three elements over that pivot. */
export type Factors<T> = Record<(typeof FACTOR_NAMES)[number], T>;

/** What the way down finds an instance to need. It is `plain` if it is dominant or definite, for example. */
export const NEEDS = { plain: 0, pivoting: 1, band: 2 } as const;

/** How many rows of scratch a solve in one pass needs for each equation. */
export const KEPT_ROWS = 2;

/** The sizes that a pivot may have, and the largest `near`, which leave the rest of the range to b and x. */
const RANGES = {
  float32: { leastPivot: 2 ** -90, mostPivot: 2 ** 120, mostNear: 2 ** 32 },
  float64: { leastPivot: 2 ** -700, mostPivot: 2 ** 1016, mostNear: 2 ** 256 },
};

/** A row of the matrix gives an unknown if its terms are this many times smaller than those of the reduced row. */
const PIVOTING_GAIN = 3;
/** A pivot's error of this many ε is harmless, however many pivots have it. */
const HARMLESS_ERROR = 32;
/** The estimate of the condition number is taken to be good to this factor. */
const ESTIMATE_MARGIN = 4;

/**
 * What goes from row to row. `error` bounds the last pivot's relative error, in ε. `condition` sums those errors, which
 * gives the determinant's, and so estimates the condition number. `needs` is the most of `NEEDS` so far.
 */
type State = Record<'near' | 'error' | 'condition' | 'needs', Value>;

function initialState(dtype: DType): State {
  const zero = constant(DTYPES[dtype].real, 0);
  return { near: constant(dtype, 0), error: zero, condition: zero, needs: zero };
}

const rangeOf = (x: Value): (typeof RANGES)['float64'] => RANGES[x.re.type as keyof typeof RANGES];

export function isPivotInRange(pivot: Value): Value {
  const [{ leastPivot, mostPivot }, size] = [rangeOf(pivot), pivot.abs1()];
  return size.ge(leastPivot).and(size.le(mostPivot));
}

/** False for NaN. */
function isWellConditioned(condition: Value): Value {
  return condition.lt(1 / (ESTIMATE_MARGIN * singularLevel(condition.type as DType)));
}

/** Row i of n, without the elements that lie outside the matrix. */
function rowWithin([lower, diagonal, upper]: readonly Value[], i: Value, n: Value): Value[] {
  return [select(i.eq(0), 0, lower), diagonal, select(i.eq(n.sub(1)), 0, upper)];
}

function eliminate(state: State, [lower, diagonal, upper]: readonly Value[]): [State, Factors<Value>] {
  const pivot = diagonal.subProduct(lower, state.near);
  // A zero pivot sends the instance to band elimination, so no guard need delay the next row.
  const overPivot = (x: Value): Value => usedWhere(pivot.ne(0), () => x.div(pivot));
  const reciprocal = overPivot(pivot.like(1));
  const near = pivot.isComplex ? upper.mul(reciprocal) : overPivot(upper);
  const [multiplier, centre] = [lower.mul(reciprocal), diagonal.mul(reciprocal)];

  // What was subtracted from the diagonal, over the pivot. Errors grow by its true modulus, row after row.
  const share = multiplier.mul(state.near);
  const gain = share.isComplex ? squareOf(share).sqrt() : share.abs();
  // The error of a small pivot cancels that of the large one after it, whose `centre` is then small.
  const condition = state.condition.sub(HARMLESS_ERROR).max(0).addProduct(state.error, centre.abs1().min(1));
  const hasDigits = (quotient: Value, element: Value): Value =>
    quotient.abs1().ge(leastNormal(pivot)).or(element.eq(0));
  const isInRange = isPivotInRange(pivot)
    .and(near.abs1().le(rangeOf(pivot).mostNear))
    .and(hasDigits(near, upper))
    .and(hasDigits(multiplier, lower));
  const growth = share.abs1().gt(centre.abs1()).to(gain.type);
  return [
    {
      near,
      error: gain.like(1).addProduct(state.error.add(2), gain),
      condition,
      needs: state.needs.max(select(isInRange.and(isWellConditioned(condition)), growth, NEEDS.band)),
    },
    { reciprocal, multiplier, centre, near },
  ];
}

/** One of `NEEDS`, after the last row. */
function needsOf({ error, condition, needs }: State): Value {
  return select(isWellConditioned(condition.add(error)), needs.truncate(), NEEDS.band);
}

/** yᵢ, from the one before. */
function reduceSide(
  before: Value,
  b: Value,
  { multiplier, reciprocal }: Omit<Factors<Value>, 'centre' | 'near'>,
): Value {
  return b.mul(reciprocal).subProduct(multiplier, before);
}

/** What back substitution needs of row i. For pivoting that includes the `equation`: its three elements, and its b. */
type Terms = (row: readonly Value[], i: Value, at: Span) => { y: Value; near: Value; equation?: readonly Value[] };

function substituteBack(sweep: Sweep, reads: readonly Matrix[], x: Matrix, termsAt: Terms): void {
  sweep({
    reads,
    writes: [x],
    isUpward: true,
    start: () => ({ after: constant(x.dtype, 0) }),
    step({ after }, row, i, at) {
      const { y, near } = termsAt(row, i, at);
      const own = y.subProduct(near, after);
      return [{ after: own }, own];
    },
  });
}

/** Each row hands up the `offer` that it gives for the unknown before its own, and the size of the `terms` in that. */
function substituteBackPivoting(sweep: Sweep, reads: readonly Matrix[], x: Matrix, termsAt: Terms): void {
  const zero = constant(x.dtype, 0);
  sweep({
    reads,
    writes: [x],
    isUpward: true,
    start: () => ({ after: zero, offer: zero, terms: zero.like(Infinity) }),
    step({ after, offer, terms }, row, i, at) {
      const { y, near, equation = [] } = termsAt(row, i, at);
      const [lower, diagonal, upper, b] = equation;
      const own = select(near.mul(after).abs1().gt(terms), offer, y.subProduct(near, after));
      const reciprocal = lower.like(1).div(nonzero(lower));
      const weight = select(lower.eq(0), Infinity, reciprocal.abs1().mul(PIVOTING_GAIN));
      const next = {
        after: own,
        offer: b.subProduct(upper, after).subProduct(diagonal, own).mul(reciprocal),
        terms: upper.mul(after).abs1().addProduct(diagonal.abs1(), own.abs1()).mul(weight),
      };
      return [next, own];
    },
  });
}

/** `status` gets one of `NEEDS`. */
export function factor(sweep: Sweep, a: Diagonals, factors: Factors<Matrix>, status: Matrix): void {
  const { dtype, rows: n } = a.diagonal;
  sweep({
    reads: [a.lower, a.diagonal, a.upper],
    writes: FACTOR_NAMES.map((name) => factors[name]),
    start: () => initialState(dtype),
    step(state, row, i) {
      const [next, made] = eliminate(state, rowWithin(row, i, n));
      return [next, ...FACTOR_NAMES.map((name) => made[name])];
    },
    finish: (state, at) => status.row(0).set(at, needsOf(state)),
  });
}

/** Solves with factors, of which `centre` is read only if it `isPivoting`. `kept` is scratch of x's shape. */
export function substitute(
  sweep: Sweep,
  factors: Factors<Matrix>,
  isPivoting: boolean,
  { b, x, kept }: Record<'b' | 'x' | 'kept', Matrix>,
): void {
  sweep({
    reads: [b, factors.multiplier, factors.reciprocal],
    start: () => ({ y: constant(x.dtype, 0) }),
    step(before, [side, multiplier, reciprocal], i, at) {
      const y = reduceSide(before.y, side, { multiplier, reciprocal });
      kept.row(i).set(at, y);
      return [{ y }];
    },
  });
  if (!isPivoting) {
    substituteBack(sweep, [factors.near], x, ([near], i, at) => ({ y: kept.row(i).get(at), near }));
    return;
  }
  const reads = [b, ...FACTOR_NAMES.map((name) => factors[name])];
  substituteBackPivoting(sweep, reads, x, ([side, reciprocal, multiplier, centre, near], i, at) => ({
    y: kept.row(i).get(at),
    near,
    equation: [multiplier, centre, near, side.mul(reciprocal)],
  }));
}

/**
 * Factors and solves in one pass, and keeps only what back substitution needs. `status` gets one of `NEEDS`. If the
 * strip is a piece of longer dominant systems, the two rows of `ends` hold what the unknowns beyond it add to its first
 * and last equations.
 */
export function solve(
  sweep: Sweep,
  { lower, diagonal, upper, b, x, kept, status }: Diagonals & Record<'b' | 'x' | 'kept' | 'status', Matrix>,
  ends?: Matrix,
): void {
  const { dtype, rows: n } = diagonal;
  const reads = [lower, diagonal, upper, b];
  const keptAt = (i: Value, k: number): Vector => kept.row(i.mul(KEPT_ROWS).add(k));
  const beyond = (known: Matrix, i: Value, at: Span): Value =>
    select(i.eq(0), known.row(0).get(at), select(i.eq(n.sub(1)), known.row(1).get(at), 0));
  const isPivoting = variable(constant('bool', 0));
  sweep({
    reads,
    start: () => ({ ...initialState(dtype), y: constant(dtype, 0) }),
    step(state, row, i, at) {
      const [next, made] = eliminate(state, rowWithin(row, i, n));
      const y = reduceSide(state.y, ends ? row[3].sub(beyond(ends, i, at)) : row[3], made);
      for (const [k, value] of [y, made.near].entries()) keptAt(i, k).set(at, value);
      return [{ ...next, y }];
    },
    finish(state, at) {
      status.row(0).set(at, select(state.y.abs1().lt(Infinity), needsOf(state), NEEDS.band));
      isPivoting.update((known) => known.or(state.needs.eq(NEEDS.pivoting).any()));
    },
  });
  const reduced: Terms = (_, i, at) => ({ y: keptAt(i, 0).get(at), near: keptAt(i, 1).get(at) });
  when(
    ends ? constant('bool', 0) : isPivoting.value,
    () =>
      substituteBackPivoting(sweep, reads, x, (row, i, at) => ({
        ...reduced(row, i, at),
        equation: [...rowWithin(row, i, n), row[3]],
      })),
    () => substituteBack(sweep, [], x, reduced),
  );
}
