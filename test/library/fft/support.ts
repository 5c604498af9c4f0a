import * as cm from 'cmssl';
import { expect } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { epsilon } from '../../support/index.js';

export const signal = (shape, dtype = 'complex128', seed = 1) => cm.random(shape, { seed, dtype }).sub(0.4).evaluate();

/** The elements in row-major order, as interleaved float64 parts. */
export const partsOf = (x) =>
  (x instanceof Object && 'astype' in x ? x : cm.array(x)).astype('complex128').toTypedArray();

/** Applies, along an axis, the matrix of so many rows whose element (k, j) is `entry(k, j)`, as [re, im]. */
export function byMatrix(x, axis, rows, entry) {
  const [values, n] = [partsOf(x), x.shape.at(axis)];
  const inner = x.shape.slice(axis).reduce((size, extent) => size * extent, 1) / n;
  const outer = x.size / n / inner;
  const result = new Float64Array(2 * outer * rows * inner);
  for (let k = 0; k < rows; k++) {
    for (let j = 0; j < n; j++) {
      const [re, im] = entry(k, j);
      for (let o = 0; o < outer; o++) {
        for (let i = 0; i < inner; i++) {
          const [to, from] = [2 * ((o * rows + k) * inner + i), 2 * ((o * n + j) * inner + i)];
          result[to] += re * values[from] - im * values[from + 1];
          result[to + 1] += re * values[from + 1] + im * values[from];
        }
      }
    }
  }
  return cm.array(result, { dtype: 'complex128', shape: x.shape.with(axis, rows) });
}

/** The defining sum of length n, for its first `rows` frequencies. */
export function dft(x, axis, { sign = -1, scale = 1, n = x.shape.at(axis), rows = n } = {}) {
  const angles = Array.from({ length: n }, (_, k) => (sign * 2 * Math.PI * k) / n);
  const roots = angles.map((angle) => [scale * Math.cos(angle), scale * Math.sin(angle)]);
  return byMatrix(x, axis, rows, (k, j) => (j < n ? roots[(j * k) % n] : [0, 0]));
}

/** ‖got − want‖ is within 30·ε·‖want‖. */
export function expectClose(got, want, label = '') {
  expect(got.shape, label).toEqual(want.shape);
  const [a, b] = [partsOf(got), partsOf(want)];
  const error = a.reduce((sum, value, k) => sum + (value - b[k]) ** 2, 0);
  const size = b.reduce((sum, value) => sum + value ** 2, 1e-300);
  expect(Math.sqrt(error / size) / epsilon(got.dtype), label).toBeLessThan(30);
}

/** The two ways in which steps run: in the cache, and with every line longer than 8 split and taken through memory. */
export const PATHS = ['short', 'long'];

export function takePath(path) {
  if (path === 'long') tuning.fftPoints = 8;
}
