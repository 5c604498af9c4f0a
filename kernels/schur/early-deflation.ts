/**
 * Aggressive early deflation, after Braman, Byers and Mathias (SIMAX 23, 2002), for a large block of one instance. A
 * window at its bottom is brought to Schur form, which turns the one element on its left into a column, the spike.
 * Eigenvalues at which the spike is negligible have converged, long before any subdiagonal element shows it. The
 * others are the shifts of the next sweeps.
 */

import { copy, fill } from '../dense/copy.js';
import { subtractRows } from '../dense/matrix-vector.js';
import { complexOf, DTYPES, isComplex } from '../dtype.js';
import {
  blocks,
  constant,
  loop,
  loopDown,
  Matrix,
  procedure,
  repeatWhile,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { product } from '../qr/block-reflector.js';
import { makeReflector } from '../qr/reflector.js';
import { type Block, reachOf } from './pace.js';
import { mapElements, STATUS, temporary } from './range.js';
import { headAt, leadFor } from './shifts.js';
import { isJoined, readEigenvalues } from './squares.js';
import { extentOf, sweepInFile } from './sweep.js';
import { assignVector, reflectRows } from './two-sided.js';

/** Smaller blocks are better off with single sweeps. The windows are among them, so they can share their scratch. */
export const LARGE_BLOCK = 128;
/** No window is wider. */
const WIDEST = 64;
/** Its rows are a little longer, so that a column spreads over the cache's sets. */
const STRIDE = WIDEST + 8;
/** A window takes one row in so many of its block. */
const WINDOW_SHARE = 8;
/** If one eigenvalue in so many of a window has converged, the next window follows without sweeps. */
const PLENTY = 6;
/** The window's basis is applied to this many rows or columns at a time. */
const STRIP = 128;

/** The window is `V·T·Vᴴ`. `bordered` has T below its first row, and the spike on the left of that. */
type Window = Record<'bordered' | 't' | 'vt', Matrix>;

/** How many rows remain when the eigenvalues that have converged are taken off the bottom. */
function unconverged({ bordered, t }: Window): Value {
  const [spike, { epsilon }] = [bordered.column(0).slice(1), DTYPES[t.dtype]];
  const [count, isOpen] = [variable(t.rows), variable(constant('bool', 1))];
  repeatWhile(
    () => isOpen.value.and(count.value.gt(0)),
    () => {
      const last = count.value.sub(1);
      const first = select(isJoined(t, last), last.sub(1), last);
      const [above, below] = [t.get(first, last), t.get(last, first)].map((x) => x.abs1().sqrt());
      const size = t.get(last, last).abs1().max(above.mul(below));
      isOpen.set(spike.get(first).abs1().max(spike.get(last).abs1()).le(size.mul(epsilon)));
      when(isOpen.value, () => count.set(first));
    },
  );
  return count.value;
}

/** `c ← (I − τ·v·vᴴ)·c`, along the rows of `c`. The 1 of `v` is written out. */
const reflectAlongRows = procedure((v: Vector, tau: Value, c: Matrix): void => {
  const sums = temporary(c, 1, WIDEST).block(0, 0, 1, c.cols);
  fill(sums, 0);
  subtractRows(c, v, sums.row(0), true);
  loop(0, c.rows, (i) => {
    const [row, weight] = [c.row(i), v.get(i).mul(tau)];
    row.sweep(0, c.cols, (j) => row.update(j, (x) => x.addProduct(weight, sums.row(0).get(j))));
  });
});

/** Brings the spike and the first `count` rows of T back to Hessenberg form. */
function restore({ bordered, vt }: Window, count: Value): void {
  const room = temporary(vt, 1, WIDEST);
  loop(0, count.sub(1), (k) => {
    const [next, length] = [k.add(1), count.sub(k)];
    const [column, v] = [bordered.block(next, k, length, 1), room.block(0, 0, 1, length).row(0)];
    loop(0, length, (i) => v.set(i, column.get(i, 0)));
    const tau = makeReflector(v);
    fill(column, 0);
    column.set(0, 0, v.get(0));
    v.set(0, 1);
    reflectRows(v, tau, bordered.block(1, next, count, length));
    reflectAlongRows(v, tau.conj(), bordered.block(next, next, length));
    assignVector(v, v, (x) => x.conj());
    reflectAlongRows(v, tau, vt.block(k, 0, length));
  });
}

/** `c ← a·c`, or with `isRight`, `c ← c·a`. */
function transform(a: Matrix, c: Matrix, isRight: boolean): void {
  const room = temporary(c, WIDEST, STRIP);
  blocks(0, isRight ? c.rows : c.cols, STRIP, (start, count) => {
    const part = isRight ? c.block(start, 0, count) : c.block(0, start, c.rows, count);
    const old = new Matrix(room.origin, part.rows, part.cols, part.cols);
    copy(part, old);
    fill(part, 0);
    product(isRight ? old : a, isRight ? a : old, part, 'add');
  });
}

/** Reorders the shifts of a real matrix so that, from the end, every two are both real or are conjugate. */
function pairUp(shifts: Vector): void {
  loopDown(0, shifts.length.sub(1).div(2), (pair) => {
    const k = pair.mul(2).add(shifts.length.sub(1).mod(2));
    const [a, b, c] = [0, 1, 2].map((i) => shifts.get(k.add(i)));
    when(c.im.eq(0).and(b.im.ne(0)), () => {
      for (const [i, value] of [c, a, b].entries()) shifts.set(k.add(i), value);
    });
  });
}

/** One round on a large block. `iterate` finds the window's Schur form. */
export function deflateAndSweep(
  h: Matrix,
  zt: Matrix,
  block: Block,
  iterate: (h: Matrix, zt: Matrix, status: Matrix) => void,
): void {
  const [from, to] = reachOf(block);
  const order = to.sub(from).div(WINDOW_SHARE).min(WIDEST);
  const [start, end] = [to.add(1).sub(order), to.add(1)];
  const bordered = temporary(h, WIDEST + 1, STRIDE).block(0, 0, order.add(1), order.add(1));
  const [t, vt] = [bordered.block(1, 1), temporary(h, WIDEST, STRIDE).block(0, 0, order, order)];
  const [window, status] = [{ bordered, t, vt }, temporary(h, 1, 1, 'int32')];

  copy(h.block(start, start, order, order), t);
  fill(vt, 0);
  loop(0, order, (i) => vt.set(i, i, 1));
  status.set(0, 0, STATUS.done);
  iterate(t, vt, status);
  loop(0, order, (i) =>
    bordered.set(
      i.add(1),
      0,
      vt
        .get(i, 0)
        .conj()
        .mul(h.get(start, start.sub(1))),
    ),
  );

  when(status.get(0, 0).eq(STATUS.done), () => {
    const count = unconverged(window);
    const shifts = temporary(h, 1, WIDEST, complexOf(h.dtype)).row(0).slice(0, count);
    readEigenvalues(t.block(0, 0, count, count), shifts);
    when(count.lt(order), () => {
      const { top, right } = extentOf(h, zt, [from, to]);
      fill(bordered.block(count.add(1), 0, order.sub(count), 1), 0);
      restore(window, count);
      copy(bordered.block(1, 0), h.block(start, start.sub(1)));
      transform(vt.transposed, h.block(top, start, start.sub(top), order), true);
      transform(vt, zt.block(start, 0, order), false);
      if (isComplex(h.dtype)) mapElements(vt, (x) => x.conj());
      transform(vt, h.block(start, end, order, right.sub(end)), false);
    });
    when(order.sub(count).mul(PLENTY).lt(order), () => {
      const rest = { ...block, last: start.add(count).sub(1).to(block.last.type) };
      if (!isComplex(h.dtype)) pairUp(shifts);
      sweepInFile(h, zt, rest, count.div(2), (bulge) => {
        const k = count.sub(bulge.mul(2));
        return leadFor(headAt(h, from), shifts.get(k.sub(1)), shifts.get(k.sub(2)));
      });
    });
  });
}
