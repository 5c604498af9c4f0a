/**
 * Householder's reduction of a Hermitian matrix to real tridiagonal form, `T = Qᴴ·A·Q`, a reflector at a time. This is
 * the way for a bundle. Only the lower triangle is read. Below the first row, the reflectors lie as a QR leaves them.
 */

import { sumsAlong } from '../dense/sums.js';
import { isComplex } from '../dtype.js';
import { constant, type Matrix, unroll, type Value, type Vector, variable } from '../language/index.js';
import { applyPlainly } from '../qr/apply.js';
import { makeReflector } from '../qr/reflector.js';
import { largestIn, magnitude, realLike, scaleBy, scaleFor, type Tridiagonal, unscale } from './spectrum.js';

/** Brings the lower triangle near 1, and returns `scaleFor` it. The diagonal loses its imaginary part. */
export function normaliseLower(a: Matrix): Value {
  const largest = variable(realLike(a.row(0), 0));
  unroll(0, a.rows, (i) =>
    largest.update((value) => value.max(largestIn(a.row(i).slice(0, i))).max(magnitude(a.get(i, i).re))),
  );
  const scale = scaleFor(largest.value);
  unroll(0, a.rows, (i) => {
    scaleBy(a.row(i).slice(0, i), scale);
    a.set(i, i, a.get(i, i).re.mul(scale));
  });
  return scale;
}

/** Turns `w = A·v` into the vector for which `Hᴴ·A·H = A − v·wᴴ − w·vᴴ`. */
export function completeUpdate(w: Vector, v: Vector, tau: Value): void {
  const zero = constant(v.origin.dtype, 0);
  const [form] = sumsAlong(v, 0, [zero], (sum, at) => sum.addProduct(w.get(at).conj(), v.get(at)));
  const along = tau.mul(tau.conj()).re.mul(form.re).mul(0.5);
  w.sweep(0, w.length, (at) => w.update(at, (value) => value.mul(tau).subProduct(along, v.get(at))));
}

/** `a ← Hᴴ·a·H`, where `v` has its leading 1 written out. */
function reflectBothSides(a: Matrix, v: Vector, tau: Value, w: Vector): void {
  unroll(0, a.rows, (i) => {
    const own = v.get(i);
    const sum = variable(own.mul(a.get(i, i).re));
    unroll(0, i, (j) => {
      const element = a.get(i, j);
      sum.update((value) => value.addProduct(element, v.get(j)));
      w.update(j, (value) => value.addProduct(element.conj(), own));
    });
    w.set(i, sum.value);
  });
  completeUpdate(w, v, tau);
  unroll(0, a.rows, (i) => {
    const [row, vi, wi] = [a.row(i), v.get(i), w.get(i)];
    unroll(0, i.add(1), (j) =>
      row.update(j, (value) => value.subProduct(vi, w.get(j).conj()).subProduct(wi, v.get(j).conj())),
    );
  });
}

/** The last of the n − 1 reflectors only makes an element real, so a real matrix can do without it. */
function needed(a: Matrix, taus: Vector): Vector {
  return isComplex(a.dtype) ? taus : taus.slice(0, taus.length.sub(1).max(0));
}

/** `taus` has n − 1 elements. A matrix that is not finite gets NaN all along its diagonal. */
export function reducePlainly(a: Matrix, { d, e }: Tridiagonal, taus: Vector): void {
  const scale = normaliseLower(a);
  const { length } = needed(a, taus);
  unroll(0, length, (k) => {
    const v = a.column(k).slice(k.add(1));
    const tau = makeReflector(v);
    e.set(k, v.get(0).re);
    v.set(0, 1);
    reflectBothSides(a.block(k.add(1), k.add(1)), v, tau, taus.slice(k));
    taus.set(k, tau);
  });
  unroll(length, taus.length, (k) => {
    e.set(k, a.get(k.add(1), k).re);
    taus.set(k, 0);
  });
  unroll(0, a.rows, (k) => d.set(k, a.get(k, k).re));
  unscale(d, scale);
  unscale(e.slice(0, taus.length), scale);
}

/** Writes out the Q of a reduction. */
export function formBasis(a: Matrix, taus: Vector, q: Matrix): void {
  unroll(1, q.rows, (k) => {
    q.set(0, k, 0);
    q.set(k, 0, 0);
  });
  q.set(0, 0, 1);
  applyPlainly(a.block(1, 0), needed(a, taus), q.block(1, 1), 'form');
}
