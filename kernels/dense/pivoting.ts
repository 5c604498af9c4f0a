/**
 * Pivot searches and row swaps. Step k swaps row k with the row `pivots[k]` below it; a distance, unlike LAPACK's row
 * number, means the same in every block.
 */

import { DTYPES, type DType } from '../dtype.js';
import {
  constant,
  index,
  loop,
  loopDown,
  Matrix,
  ramp,
  type Span,
  select,
  unroll,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';

/** The size of an element, times its weight if there are any. */
export function weightedSize(x: Vector, at: Span | Value, weights?: Vector): Value {
  return weights ? x.get(at).abs1().mul(weights.get(at)) : x.get(at).abs1();
}

/** Where the first of the largest elements lies, as an int32; at 0 if all are NaN. */
export function placeOfLargest(x: Vector, weights?: Vector): Value {
  const zero = constant(DTYPES[x.origin.dtype].real, 0);
  if (x.width === 1) {
    // Counting in floating point keeps all masks of one width. A bundle's cells are far too short for it to round.
    const [most, place] = [zero, x.origin.bundle > 1 ? zero : index(0)].map((start) =>
      variable(start.spread(x.origin.bundle)),
    );
    unroll(0, x.length, (i) => {
      const size = weightedSize(x, i, weights);
      place.update((value) => select(size.gt(most.value), i.to(value.type), value));
      most.update((value) => value.max(size));
    });
    return place.value.truncate();
  }
  const largest = x.largest(0, x.length, (at) => weightedSize(x, at, weights));
  const nowhere = x.length.to('int32');
  const placeIfLargest = (at: Span): Value =>
    select(weightedSize(x, at, weights).eq(largest), ramp(at.start.to('int32'), 1, at.count), nowhere);
  const place = x.reduce(0, x.length, nowhere, placeIfLargest, (a, b) => a.min(b));
  return select(place.eq(nowhere), 0, place);
}

/**
 * Runs `body` for the index `k + distance`. In a bundle, each lane has a distance of its own, so it runs for every
 * index in `from ≤ i < to` that some lane has, and `isTaken` says which.
 */
export function atDistance(
  k: Value,
  distance: Value,
  [from, to]: readonly [Value, Value],
  dtype: DType,
  body: (i: Value, isTaken: Value) => void,
): void {
  if (distance.lanes === 1) {
    const i = k.add(distance.to('index'));
    when(i.ge(from), () => body(i, constant('bool', 1)));
    return;
  }
  const wanted = distance.to(DTYPES[dtype].real);
  loop(from, to, (i) => {
    const isTaken = wanted.eq(i.sub(k).to(wanted.type));
    when(isTaken.any(), () => body(i, isTaken));
  });
}

/** Swaps `u` with as many elements of `v`, in the lanes where `isTaken`. */
export function exchange(u: Vector, v: Vector, isTaken: Value): void {
  u.sweep(0, u.length, (j) => {
    const [x, y] = [u.get(j), v.get(j)];
    u.set(j, select(isTaken, y, x));
    v.set(j, select(isTaken, x, y));
  });
}

/** Swaps row k with the one `distance` below it. */
export function swapRows(a: Matrix, k: Value, distance: Value): void {
  const candidates = a.rows.sub(k).constant ?? Infinity;
  if (distance.lanes === 1 || candidates > 2 * distance.lanes) {
    atDistance(k, distance, [k.add(1), a.rows], a.dtype, (i, isTaken) => exchange(a.row(k), a.row(i), isTaken));
    return;
  }
  const wanted = distance.to(DTYPES[a.dtype].real);
  // Nearly every row is wanted by some lane, so all are offered, without a branch.
  const masks = Array.from({ length: candidates - 1 }, (_, below) => wanted.eq(below + 1));
  loop(0, masks.length > 0 ? a.cols : 0, (j) => {
    const column = a.column(j).slice(k);
    const top = column.get(0);
    let chosen = top;
    for (const [below, mask] of masks.entries()) {
      const x = column.get(below + 1);
      column.set(below + 1, select(mask, top, x));
      chosen = select(mask, x, chosen);
    }
    column.set(0, chosen);
  });
}

/** Swaps element k with the one `distance` further on. */
export function swapElements(x: Vector, k: Value, distance: Value): void {
  swapRows(new Matrix(x.origin, x.length, 1, x.stride), k, distance);
}

/** `a ← P·a`. */
export function permuteRows(a: Matrix, pivots: Vector): void {
  unroll(0, pivots.length, (k) => swapRows(a, k, pivots.get(k)));
}

/** `a ← Pᵀ·a`. */
export function unpermuteRows(a: Matrix, pivots: Vector): void {
  loopDown(0, pivots.length, (k) => swapRows(a, k, pivots.get(k)), unroll);
}
