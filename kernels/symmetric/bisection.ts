/** Eigenvalues of one tridiagonal matrix by bisection on Sturm counts. Each lane narrows the interval of its own. */

import {
  index,
  lanesOf,
  loop,
  type Matrix,
  repeatWhile,
  select,
  type Value,
  type Vector,
  variable,
} from '../language/index.js';
import { leastNormal } from '../qr/reflector.js';
import { SideBySide } from './side-by-side.js';
import {
  epsilonOf,
  largestIn,
  normalise,
  normOfTridiagonal,
  realLike,
  statusOf,
  type Tridiagonal,
} from './spectrum.js';

/** So many vectors of counts run side by side, so that no division waits for the one before. */
const ABREAST = 4;
/** A multiple of the eigenvalues that go together, on any back end. */
export const BATCH = 16 * ABREAST;
/** More cuts than it takes to find the exponent and all the digits of an eigenvalue. */
const CUTS = 128;

/** A working copy of the matrix, with its scale, and to that scale its norm and the absolute error allowed. */
export interface Scaled extends Tridiagonal {
  readonly scale: Value;
  readonly norm: Value;
  readonly tolerance: Value;
  /** The largest element off the diagonal. */
  readonly coupling: Value;
}

/** The rows of the table that holds a `Scaled`. */
export const SCALED_ROWS = 6;

export function scaledIn(table: Matrix): Scaled {
  return {
    d: table.row(0),
    e: table.row(1),
    scale: table.get(2, 0),
    norm: table.get(3, 0),
    tolerance: table.get(4, 0),
    coupling: table.get(5, 0),
  };
}

/**
 * Fills the table, and returns the status. A tolerance that is not positive stands for ε times the least diagonal
 * element, since rounding the elements can move any eigenvalue that far.
 */
export function prepareScaled(from: Tridiagonal, tolerance: Value, table: Matrix): Value {
  const t = { d: table.row(0), e: table.row(1) };
  const found = normalise(from, t);
  const [scale, norm] = [select(found.eq(found), found, 1), normOfTridiagonal(t)];
  const least = variable(norm);
  loop(0, t.d.length, (i) => least.update((value) => value.min(t.d.get(i).abs())));
  const allowed = select(tolerance.gt(0), tolerance.mul(scale).min(norm), least.value.mul(epsilonOf(t.d)));
  for (const [row, value] of [scale, norm, allowed, largestIn(t.e)].entries()) table.set(2 + row, 0, value);
  return statusOf(found.eq(found));
}

/** How many eigenvalues are at most each point: the pivots of `T − x·I` that are not positive. */
export function sturmCounts({ d, e }: Tridiagonal, points: readonly Value[]): Value[] {
  // The elements are below 4, so nothing overflows. They are not squared, which would lose the small ones.
  const least = 16 * leastNormal(points[0]);
  const [pivots, counts] = [1, 0].map((start) => points.map((x) => variable(x.like(start).spread(x.lanes))));
  const beside = variable(realLike(d, 0));
  loop(0, d.length, (i) => {
    for (const [k, x] of points.entries()) {
      const pivot = d.get(i).sub(x).subProduct(beside.value, beside.value.div(pivots[k].value));
      const isCounted = pivot.lt(least);
      pivots[k].set(select(isCounted, pivot.min(-least), pivot));
      counts[k].update((count) => select(isCounted, count.add(1), count));
    }
    beside.set(e.get(i));
  });
  return counts.map((count) => count.value);
}

/**
 * Where to cut an interval. One that reaches far towards 0 is cut in the exponent: first by steps that double, and then
 * at the geometric mean, so that a tiny eigenvalue takes few more counts than a large one.
 */
function cutPoint(low: Value, high: Value, bound: Value, floor: Value): Value {
  const [near, far] = [low.abs().min(high.abs()), low.abs().max(high.abs())];
  const inner = near.max(floor.mul(0.25)).max(far.mul(far.div(bound)));
  const mean = inner.sqrt().mul(far.sqrt());
  return select(far.gt(inner.mul(4)), select(low.lt(0), mean.neg(), mean), low.add(high).mul(0.5));
}

/** Writes eigenvalue number `first + j` to `values[j]`, for `from ≤ j < to`. */
export function bisect(t: Scaled, first: Value, values: Vector, from: Value, to: Value): void {
  const [lanes, epsilon] = [lanesOf(values.origin.dtype), epsilonOf(values)];
  const bound = t.norm.mul(1 + 16 * epsilon);
  const floor = t.tolerance.max(32 * leastNormal(bound));
  const batch = (start: Value): void => {
    const searches = Array.from({ length: ABREAST }, (_, k) => {
      const places = new SideBySide(start.add(k * lanes), to, lanes);
      const [low, high] = [bound.neg(), bound].map((end) => variable(end.spread(lanes)));
      const isWide = (): Value => high.value.sub(low.value).gt(floor.max(high.value.max(low.value.neg()).mul(epsilon)));
      const middle = (): Value => low.value.add(high.value).mul(0.5);
      return { places, number: places.numbers(values).add(first), low, high, isWide, middle };
    });
    const cuts = variable(index(0));
    const isAnyWide = (): Value => searches.map(({ isWide }) => isWide()).reduce((a, b) => a.or(b));
    repeatWhile(
      () => isAnyWide().any().and(cuts.value.lt(CUTS)),
      () => {
        const points = searches.map(({ low, high }) => cutPoint(low.value, high.value, bound, floor));
        for (const [k, count] of sturmCounts(t, points).entries()) {
          const { number, low, high, isWide } = searches[k];
          const [isOpen, isAbove] = [isWide(), count.gt(number)];
          low.set(select(isOpen.and(isAbove.not()), points[k], low.value));
          high.set(select(isOpen.and(isAbove), points[k], high.value));
        }
        cuts.set(cuts.value.add(1));
      },
    );
    // An interval that touches zero gives zero, so that the zero matrix has no other eigenvalue.
    for (const { places, low, high, middle } of searches) {
      places.set(values, select(low.value.le(0).and(high.value.ge(0)), 0, middle().div(t.scale)));
    }
  };
  loop(from, to, batch, ABREAST * lanes);
}
