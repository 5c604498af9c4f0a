/**
 * Balancing, after Parlett and Reinsch (1969): `B = D⁻¹·Pᵀ·A·P·D`. The permutation moves eigenvalues that can be read
 * off to the two ends of the diagonal, and powers of two make each row of the rest about as long as its column.
 * Nothing is rounded. All of this works on a bundle, or on one instance.
 */

import { fill } from '../dense/copy.js';
import { swapRows, unpermuteRows } from '../dense/pivoting.js';
import { sumsAlong } from '../dense/sums.js';
import {
  index,
  loop,
  loopDown,
  Matrix,
  nonzero,
  ramp,
  repeatWhile,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { addSquare, unitScale } from '../qr/reflector.js';
import { powerFor, realFor } from './range.js';

/** P, as two rows of swaps, of which the second counts from the end; and the diagonal of D, as a row. */
export type Balancing = Record<'swaps' | 'scales', Matrix>;

/** Scaling may stop anywhere, and seldom takes more than a few passes. */
const MOST_PASSES = 100;
/** A row and its column are scaled only if that shortens them to this share. */
const WORTHWHILE = 0.95;

const upsideDown = (a: Matrix): Matrix =>
  new Matrix(a.at(a.rows.sub(1), 0), a.rows, a.cols, index(a.rowStride).neg(), a.colStride);

/** The reflection in the antidiagonal. It turns the last rows into the first columns. */
const mirrored = (a: Matrix): Matrix => upsideDown(upsideDown(a).transposed);

/**
 * For as long as some column before `end` has only zeros off the diagonal, but in the rows already dealt with, brings
 * it to the front. Returns how many there were. `counts` is a row of scratch.
 */
function isolate(a: Matrix, end: Value, swaps: Vector, counts: Matrix): Value {
  const [left, real] = [counts.row(0), end.type];
  const tally = (i: Value, step: Value): void => {
    const row = a.row(i);
    loop(0, a.cols, (j) => left.update(j, (count) => count.add(select(row.get(j).ne(0), step, 0))));
    left.update(i, (count) => count.sub(select(row.get(i).ne(0), step, 0)));
  };
  fill(counts, 0);
  loop(0, a.rows, (i) => tally(i, realFor(a, 1)));

  const [found, k] = [variable(realFor(a, 0)), variable(index(0))];
  const isGoing = (): Value => found.value.eq(k.value.to(real));
  repeatWhile(
    () => isGoing().any().and(k.value.lt(a.rows)),
    () => {
      const place = variable(end);
      loopDown(k.value, a.cols, (j) => place.update((old) => select(left.get(j).eq(0), j.to(real), old)));
      const isFound = isGoing().and(place.value.lt(end));
      when(isFound.any(), () => {
        const distance = select(isFound, place.value.sub(found.value), 0).truncate();
        swaps.set(k.value, distance);
        for (const lines of [a, a.transposed, counts.transposed]) swapRows(lines, k.value, distance);
        tally(k.value, realFor(a, -1));
        found.update((count) => select(isFound, count.add(1), count));
      });
      k.update((value) => value.add(1));
    },
  );
  return found.value;
}

/**
 * Scales the rows and columns `first ≤ i < end`. Their 2-norms count the diagonal, as James, Langou and Lowery (2014)
 * advise: a nearly triangular matrix is then left alone, and its eigenvectors keep their small residuals.
 */
function equalise(a: Matrix, first: Value, end: Value, scales: Vector): void {
  const [huge, widest] = [powerFor(a, 124, 1020), powerFor(a, 100, 900)];
  const isInside = ({ start, count }: Span): Value => {
    const place = ramp(start.to(first.type), 1, count);
    return place.ge(first).and(place.lt(end));
  };
  const lengthOf = (line: Vector): Value => {
    const element = (at: Span): Value => select(isInside(at), line.get(at), 0);
    const unit = unitScale(line.largest(0, line.length, (at) => element(at).abs1()));
    const [squares] = sumsAlong(line, 0, [unit.like(0)], (sum, at) => addSquare(sum, element(at).mul(unit)));
    return nonzero(squares.sqrt().div(unit).min(huge));
  };
  /** The most by which a line, whose factor so far is `scale`, may still grow. */
  const roomOf = (line: Vector, scale: Value): Value =>
    unitScale(line.largest(0, line.length, (at) => line.get(at).abs1()))
      .mul(huge)
      .min(scale.like(widest).div(scale))
      .max(1);

  const passes = variable(index(0));
  const allowed = variable(index(1));
  repeatWhile(
    () => passes.value.lt(allowed.value.min(MOST_PASSES)),
    () => {
      passes.update((count) => count.add(1));
      loop(0, a.rows, (i) => {
        const [column, row, one] = [a.column(i), a.row(i), realFor(a, 1)];
        const [c, r] = [lengthOf(column), lengthOf(row)];
        const ideal = unitScale(c.add(c).sqrt().div(r.sqrt()));
        const gains = c.mul(ideal).add(r.div(ideal)).lt(c.add(r).mul(WORTHWHILE));
        const isWanted = gains.and(isInside({ start: i, count: 1 }));
        when(isWanted.any(), () => {
          const [scale, diagonal] = [scales.get(i), row.get(i)];
          const bounded = ideal.min(roomOf(column, scale)).max(one.div(roomOf(row, one.div(scale))));
          const factor = select(isWanted, bounded, 1);
          for (const [line, by] of [
            [column, factor],
            [row, one.div(factor)],
          ] as const) {
            line.sweep(0, line.length, (at) => line.update(at, (x) => x.mul(by)));
          }
          row.set(i, diagonal);
          scales.set(i, scale.mul(factor));
          when(factor.ne(1).any(), () => allowed.set(passes.value.add(1)));
        });
      });
    },
  );
}

/** Balances a finite matrix, or unless `isWanted` records that it was left as it is. */
export function balance(a: Matrix, { swaps, scales }: Balancing, isWanted: boolean): void {
  fill(swaps, 0);
  if (!isWanted) {
    fill(scales, 1);
    return;
  }
  const order = realFor(a, 0).add(a.rows.to(scales.dtype));
  const first = isolate(a, order, swaps.row(0), scales);
  const end = order.sub(isolate(mirrored(a), order.sub(first), swaps.row(1), scales));
  fill(scales, 1);
  equalise(a, first, end, scales.row(0));
}

/** `v ← P·D·v`: turns eigenvectors of the balanced matrix into those of the given one. */
export function unbalance(v: Matrix, { swaps, scales }: Balancing): void {
  loop(0, v.rows, (i) => {
    const [row, scale] = [v.row(i), scales.get(0, i)];
    when(scale.ne(1).any(), () => row.sweep(0, v.cols, (j) => row.update(j, (x) => x.mul(scale))));
  });
  unpermuteRows(upsideDown(v), swaps.row(1));
  unpermuteRows(v, swaps.row(0));
}
