/** Matrices in plain JavaScript, as rows of [re, im], and the means to reach every plan with small ones. */

import * as cm from 'cmssl';
import { expect } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { isComplex } from '../../runtime/expressions/naive.ts';
import { epsilon } from '../../support/index.ts';

export const PLANS = ['small', 'medium', 'large'];

/** Sends cells to one plan. `small` still gives way to `medium` past the routine's own limit. */
export function usePlan(plan) {
  tuning.smallCellSide = plan === 'small' ? Infinity : -1;
  tuning.fewInstances = 0;
  tuning.largeCellWork = Infinity;
  tuning.hugeCellBytes = plan === 'large' ? 0 : Infinity;
}

const table = (rows, cols, f) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => f(i, j)));

/** The matrices in the last two axes of an array. */
export function matricesOf(x) {
  const [rows, cols] = x.shape.slice(-2);
  const count = x.shape.slice(0, -2).reduce((product, extent) => product * extent, 1);
  const parts = x.toTypedArray();
  const at = (k) => (isComplex(x.dtype) ? [parts[2 * k], parts[2 * k + 1]] : [parts[k], 0]);
  return Array.from({ length: count }, (_, n) => ({
    rows,
    cols,
    at: table(rows, cols, (i, j) => at((n * rows + i) * cols + j)),
  }));
}

export function times(a, b) {
  const element = (i, j) => {
    let [re, im] = [0, 0];
    for (let k = 0; k < a.cols; k++) {
      const x = a.at[i][k];
      const y = b.at[k][j];
      re += x[0] * y[0] - x[1] * y[1];
      im += x[0] * y[1] + x[1] * y[0];
    }
    return [re, im];
  };
  return { rows: a.rows, cols: b.cols, at: table(a.rows, b.cols, element) };
}

export function minus(a, b) {
  expect([a.rows, a.cols]).toEqual([b.rows, b.cols]);
  return { ...a, at: table(a.rows, a.cols, (i, j) => a.at[i][j].map((part, k) => part - b.at[i][j][k])) };
}

/** The infinity norm. */
export const norm = (a) => Math.max(0, ...a.at.map((row) => row.reduce((sum, x) => sum + Math.hypot(x[0], x[1]), 0)));

/** LAPACK's test: a residual, over its scale and ε, is under 30. NaN fails. */
export function expectSmall(residual, scale, dtype, message) {
  const size = norm(residual);
  expect(size === 0 ? 0 : size / scale / epsilon(dtype), message).toBeLessThan(30);
}

/** Checks a·x = b for each instance of arrays whose instances are alike. */
export function expectSolved(a, x, b, message) {
  const [as, xs, bs] = [a, x, b].map(matricesOf);
  expect(xs.length, message).toBe(as.length);
  for (const [n, matrix] of as.entries()) {
    expectSmall(minus(times(matrix, xs[n]), bs[n]), norm(matrix) * norm(xs[n]), x.dtype, `${message}, instance ${n}`);
  }
}

/** Uniform in (−1, 1), in each part. */
export function randomArray(shape, dtype, seed) {
  return cm
    .random(shape, { seed, dtype })
    .mul(2)
    .sub(isComplex(dtype) ? { re: 1, im: 1 } : 1)
    .evaluate();
}

/**
 * The same values in a random section (transposed, strided, reversed) of a larger array. `isIntact` says whether the
 * rest of that array is as it was.
 */
export function embed({ integer, pick, shuffle }, x) {
  const order = integer(0, 1) ? shuffle([...x.shape.keys()]) : [...x.shape.keys()];
  const steps = order.map(() => pick([1, 1, 1, 2, -1]));
  const parent = cm.full(
    order.map((axis, k) => x.shape[axis] * Math.abs(steps[k]) + 2),
    77,
    { dtype: x.dtype },
  );
  const section = parent
    .slice(...steps.map((step) => (step < 0 ? '-2:0:-1' : `1:-1:${step}`)))
    .transpose([...x.shape.keys()].map((axis) => order.indexOf(axis)))
    .assign(x);
  function isIntact() {
    const saved = section.copy();
    section.assign(77);
    const verdict = cm.all(parent.eq(77));
    section.assign(saved);
    return verdict;
  }
  return { section, isIntact };
}

/** A view of a stack of matrices with the rows and the columns on the given axes. */
export function withAxes(x, [row, col]) {
  const rest = [...x.shape.keys()].slice(0, -2);
  return x.transpose(
    [...x.shape.keys()].map((axis) => (axis === row ? x.ndim - 2 : axis === col ? x.ndim - 1 : rest.shift())),
  );
}

/** The inverse of `withAxes`. */
export const axesLast = (x, axes) =>
  x.transpose([...[...x.shape.keys()].filter((axis) => !axes.includes(axis)), ...axes]);

export const adjoint = (x) => withAxes(x, [x.ndim - 1, x.ndim - 2]).conj();

export const isAbove = (n) => cm.arange(n).gt(cm.arange(n).reshape(n, 1));
