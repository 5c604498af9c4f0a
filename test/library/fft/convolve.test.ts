import * as cm from 'cmssl';
import { describe, expect, it } from 'vitest';
import { sizeOf, unravel } from '#dist/runtime/arrays/geometry.js';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, FLOATS, failure, goParallel } from '../../support/index.js';
import { seeded } from '../../support/kernels.js';
import { expectClose, partsOf, signal } from './support.js';

const MODES = ['full', 'same', 'valid', 'circular'];
const METHODS = ['direct', 'fft'];

/** Adds the product of every pair of elements to the place where it belongs. The arrays have one rank. */
function bySum(name, a, b, axes, mode) {
  const shape = a.shape.map((n, axis) => {
    const m = b.shape[axis];
    return (axes.includes(axis) && { full: n + m - 1, same: n, valid: Math.abs(n - m) + 1 }[mode]) || Math.max(n, m);
  });
  const stretched = [a, b].map((x) => x.add(cm.zeros(shape.map((n, axis) => (axes.includes(axis) ? 1 : n)))));
  const [x, y] = stretched.map(partsOf);
  const [left, right] = stretched.map((z) => Array.from({ length: z.size }, (_, k) => unravel(k, z.shape)));
  const [result, sign] = [new Float64Array(2 * sizeOf(shape)), name === 'convolve' ? 1 : -1];
  function placeOf(i, j, axis) {
    if (!axes.includes(axis)) return i === j ? i : -1;
    const [n, m] = [a.shape[axis], b.shape[axis]];
    if (mode === 'circular') return (i + sign * j + shape[axis]) % shape[axis];
    return i + (sign > 0 ? j : m - 1 - j) - { full: 0, same: (m - 1) >> 1, valid: Math.min(n, m) - 1 }[mode];
  }
  left.forEach((i, p) => {
    right.forEach((j, q) => {
      const index = shape.map((_, axis) => placeOf(i[axis], j[axis], axis));
      if (index.some((k, axis) => k < 0 || k >= shape[axis])) return;
      const to = 2 * index.reduce((place, k, axis) => place * shape[axis] + k, 0);
      result[to] += x[2 * p] * y[2 * q] - sign * x[2 * p + 1] * y[2 * q + 1];
      result[to + 1] += sign * x[2 * p] * y[2 * q + 1] + x[2 * p + 1] * y[2 * q];
    });
  });
  return cm.array(result, { dtype: 'complex128', shape });
}

function check(name, a, b, axes, mode, methods = METHODS) {
  const want = bySum(name, a, b, axes, mode);
  for (const method of methods) {
    const label = `${name} [${a.shape}] with [${b.shape}] along ${axes}, ${mode}, ${method}`;
    expectClose((name === 'convolve' ? cm.convolve : cm.correlate)(a, b, { axes, mode, method }), want, label);
  }
}

/** No sum of these is small by chance. */
const positive = (shape, dtype, seed) => signal(shape, dtype, seed).add(1).evaluate();

describe.each(['convolve', 'correlate'])('%s', (name) => {
  it.each(MODES)('matches its sum in mode %s, whichever array is longer', (mode) => {
    for (const [n, m] of [
      [1, 1],
      [9, 1],
      [1, 4],
      [20, 6],
      [5, 12],
      [7, 7],
    ]) {
      check(name, positive([n], 'complex128', 1), positive([m], 'complex128', 2), [0], mode);
    }
  });

  it('takes any axes, and broadcasts the others', () => {
    const random = seeded(name.length);
    for (let trial = 0; trial < 30; trial++) {
      const rank = 1 + random.below(3);
      const axes = random.shuffled([0, 1, 2].slice(0, rank)).slice(0, 1 + random.below(rank));
      const extent = (axis) => (axes.includes(axis) ? 1 + random.below(5) : random.pick([1, 3]));
      const [a, b] = [1, 2].map((seed) =>
        positive(
          Array.from({ length: rank }, (_, axis) => extent(axis)),
          'float64',
          seed,
        ),
      );
      check(name, a, b, axes, random.pick(['full', 'same', 'circular']));
    }
  });

  it.each(MODES)('cuts a long signal into blocks in mode %s', (mode) => {
    tuning.fftPoints = 32;
    check(name, positive([2, 141], 'float64', 1), positive([1, 5], 'float64', 2), [1], mode, ['fft']);
    check(name, positive([150, 3], 'complex128', 1), positive([4, 2], 'complex128', 2), [0, 1], mode, ['fft']);
  });
});

describe('convolve', () => {
  it.each(FLOATS)('keeps to %s, and to its arrays', (dtype) => {
    const [a, b] = [positive([3, 21], dtype, 1), positive([2, 4], dtype, 2)];
    expect(cm.convolve(a, b, { axes: [0, 1] }).dtype).toBe(dtype);
    if (dtype === 'float64') cm.setSafety(9);
    check('convolve', a, b, [0, 1], 'full');
  });

  it.each(BACKENDS)('sums rows of any length, shared among PEs, on %s', (backend) => {
    const cases = [3, 15, 1030].map((n) => [positive([n], 'float64', 1), positive([3], 'float64', 2)]);
    const wanted = cases.map(([a, b]) => bySum('convolve', a, b, [0], 'full').real().evaluate());
    goParallel({ backend, pes: 3 });
    const results = cases.map(([a, b]) => cm.convolve(a, b, { method: 'direct' }));
    cm.configure({ backend: 'wasm' });
    for (const [k, result] of results.entries()) expectClose(result, wanted[k]);
  });

  it('sums a short filter, and transforms a long one', () => {
    const a = signal([3000], 'float64');
    for (const [m, method] of [
      [9, 'direct'],
      [900, 'fft'],
    ]) {
      const b = signal([m], 'float64');
      expect(cm.convolve(a, b).toTypedArray()).toEqual(cm.convolve(a, b, { method }).toTypedArray());
    }
  });

  it('applies one filter to a stack, which may be empty, and may write over it', () => {
    const a = cm.arange(6).astype('float64').evaluate().reshape(2, 3);
    expect(cm.convolve(a, [1, 1], { mode: 'same', out: a }).toArray().flat()).toEqual([0, 1, 3, 3, 7, 9]);
    expect(cm.correlate(cm.zeros([0, 3]), [1, 1]).shape).toEqual([0, 4]);
  });

  it('refuses misuse', () => {
    failure('SHAPE', () => cm.convolve([], [1]));
    failure('SHAPE', () => cm.convolve(1, 2));
    failure('SHAPE', () => cm.convolve(cm.ones([2, 3]), cm.ones([3, 3])));
    failure('SHAPE', () => cm.convolve(cm.ones([2, 3]), cm.ones([3, 2]), { axes: [0, 1], mode: 'valid' }));
    failure('OPTION', () => cm.convolve([1], [1], { mode: 'wrap' }));
  });
});

it('by default NaN and infinity stay where they are, and integers give integers, at sizes that suit transforms', () => {
  const [x, h] = [3000, 1500].map((n) => cm.generator({ seed: n }).integers([n], { low: -9, high: 10 }));
  expect(cm.convolve(x, h).toArray()).toEqual(cm.convolve(x, h, { method: 'direct' }).add(0).toArray());
  for (const bad of [NaN, Infinity]) {
    const spoilt = x.astype('float64').evaluate();
    spoilt.slice(7).assign(bad);
    const isBad = cm.convolve(spoilt, h).isFinite().not();
    expect([cm.count(isBad), cm.count(isBad.evaluate().slice('7:1507'))]).toEqual([1500, 1500]);
  }
});
