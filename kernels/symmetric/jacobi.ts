/**
 * Jacobi's method for a Hermitian matrix, held in full, for a bundle or for one instance. A sweep has n steps, and step
 * s rotates all the planes (p, q) with p + q ≡ s modulo n. These are disjoint, so they can be shared among tasks: the
 * indices up to s, and those after it, are each a run that pairs off from its ends inwards.
 */

import { exchange } from '../dense/pivoting.js';
import { DTYPES, type FloatType } from '../dtype.js';
import {
  constant,
  index,
  loop,
  type Matrix,
  nonzero,
  type Operand,
  select,
  shuffle,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { leastNormal, sumOfSquares } from '../qr/reflector.js';
import { measureRows } from './bad-scaling.js';
import { normaliseLower } from './reduction.js';
import { type Rotation, rotate, rotated } from './rotation.js';
import { exchangeWhere, realLike, setIdentity } from './spectrum.js';

export interface Jacobi {
  readonly a: Matrix;
  /** The eigenvectors so far, as rows. It has no columns if they are not wanted. */
  readonly basis: Matrix;
  /** At the lesser index of each plane, the cosine and the sine; at both, the new diagonal element. */
  readonly planes: Matrix;
}

const [COSINES, SINES, DIAGONAL] = [0, 1, 2];
export const PLANE_ROWS = 3;

/** Scales the matrix and fills in its upper triangle. It returns the scale, which is NaN if the matrix is not finite. */
export function prepareJacobi({ a, basis }: Jacobi): Value {
  const scale = normaliseLower(a);
  loop(0, a.rows, (i) => loop(0, i, (j) => a.set(j, i, a.get(i, j).conj())));
  when(basis.cols.gt(0), () => setIdentity(basis));
  return scale;
}

/** Permutes the matrix so that its rows descend in size. `sizes` is scratch. */
export function sortRows({ a, basis }: Jacobi, sizes: Vector): void {
  measureRows(a, sizes);
  loop(0, a.rows, (i) =>
    loop(i.add(1), a.rows, (j) => {
      const isLarger = sizes.get(j).gt(sizes.get(i));
      when(isLarger.any(), () => {
        exchangeWhere(isLarger, i, j, sizes, a);
        for (const rows of [a, basis]) exchange(rows.row(i), rows.row(j), isLarger);
      });
    }),
  );
}

/** The Frobenius norm of what lies off the diagonal, over that of the whole. */
export function offDiagonalShare(a: Matrix): Value {
  const [off, on] = [0, 0].map((zero) => variable(realLike(a.row(0), zero)));
  loop(0, a.rows, (i) => {
    const diagonal = a.get(i, i).re;
    off.update((sum) => sum.addProduct(sumOfSquares(a.row(i).slice(0, i), realLike(a.row(0), 1)), 2));
    on.update((sum) => sum.addProduct(diagonal, diagonal));
  });
  return off.value.div(nonzero(off.value.add(on.value))).sqrt();
}

/** Whether an element of this size matters beside the diagonal elements of its row and its column. */
function isSignificant(size: Value, first: Value, second: Value): Value {
  const { epsilon } = DTYPES[size.type as FloatType];
  const mean = first.abs().sqrt().mul(second.abs().sqrt());
  return size.gt(mean.mul(epsilon / 4).max(leastNormal(size) / epsilon));
}

/** Whether no element is left that a sweep would rotate away. */
export function isDiagonal(a: Matrix): Value {
  const isOpen = variable(constant('bool', 0).spread(a.origin.bundle));
  loop(0, a.rows, (q) =>
    loop(0, q, (p) => isOpen.set(isOpen.value.or(isSignificant(a.get(p, q).abs(), a.get(p, p).re, a.get(q, q).re)))),
  );
  return isOpen.value.not();
}

/** Visits the planes of a step whose lesser index is in `from ≤ p < to`. An index with no partner has p = q. */
function eachPlane(n: Value, step: Value, from: Operand, to: Operand, body: (p: Value, q: Value) => void): void {
  loop(from, to, (p) => {
    const q = select(p.le(step), step, step.add(n)).sub(p);
    when(p.le(q), () => body(p, q));
  });
}

/** Which lanes rotate the plane whose lesser index is p. */
export type Busy = (p: Value) => Value;

/** Chooses the rotations of a step. Lanes that are not busy get the identity. */
export function chooseRotations({ a, planes }: Jacobi, step: Value, isBusy: Busy): void {
  eachPlane(a.rows, step, 0, a.rows, (p, q) => {
    const [first, second, element] = [a.get(p, p).re, a.get(q, q).re, a.get(p, q)];
    const size = element.abs();
    const turns = isBusy(p)
      .and(isSignificant(size, first, second))
      .and(p.lt(q));
    // The tangent is the lesser root of t² + 2·t·cot − 1 = 0, which is 0 if the square overflows.
    const cotangent = first.sub(second).div(select(turns, size.mul(2), 1));
    const root = size.like(1).addProduct(cotangent, cotangent).sqrt();
    const tangent = select(turns, size.like(1).div(cotangent.add(select(cotangent.lt(0), root.neg(), root))), 0);
    const cosine = size.like(1).div(size.like(1).addProduct(tangent, tangent).sqrt());
    planes.set(COSINES, p, cosine);
    planes.set(SINES, p, element.div(nonzero(size)).mul(tangent.mul(cosine)));
    planes.set(DIAGONAL, p, first.addProduct(tangent, size));
    planes.set(DIAGONAL, q, second.subProduct(tangent, size));
  });
}

/** Applies all the rotations of a step to a row, from the right. The partners of a span are a span, backwards. */
function rotateAlong(row: Vector, planes: Matrix, step: Value): void {
  const rotateRun = (start: Value, end: Value): void =>
    row.sweep(start, start.add(end.sub(start).div(2)), (at) => {
      const mirror = { start: start.add(end).sub(at.start).sub(at.count), count: at.count };
      const reversed = (x: Value): Value => (at.count === 1 ? x : shuffle(x, x, (lane) => at.count - 1 - lane));
      const rotation = { c: planes.row(COSINES).get(at).re, s: planes.row(SINES).get(at).conj() };
      const [first, second] = rotated(rotation, row.get(at), reversed(row.get(mirror)));
      row.set(at, first);
      row.set(mirror, reversed(second));
    });
  rotateRun(index(0), step.add(1));
  rotateRun(step.add(1), row.length);
}

/** Finishes the step in both rows of each plane whose lesser index is in `from ≤ p < to`. */
export function applyRotations(jacobi: Jacobi, step: Value, isBusy: Busy, from: Operand, to: Operand): void {
  const { a, basis, planes } = jacobi;
  eachPlane(a.rows, step, from, to, (p, q) => {
    const eachRow = (body: (i: Value, other: Value) => void): void =>
      loop(p, q.add(1), (i) => body(i, p.add(q).sub(i)), q.sub(p).max(1));
    when(p.lt(q), () => {
      const rotation: Rotation = { c: planes.get(COSINES, p).re, s: planes.get(SINES, p) };
      rotate(rotation, a.row(p), a.row(q));
      rotate({ ...rotation, s: rotation.s.conj() }, basis.row(p), basis.row(q));
    });
    eachRow((i, other) => {
      rotateAlong(a.row(i), planes, step);
      a.row(i).update(other, (value) => select(isBusy(p), 0, value));
      a.set(i, i, planes.get(DIAGONAL, i));
    });
  });
}
