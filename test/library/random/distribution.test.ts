// Seeds are fixed, and each bound is passed by chance about once in 10⁵ times.

import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';

const N = 2 ** 16;
const SIGMAS = 4.5;

/** χ² of cells that should be equally full, in standard deviations, by Wilson and Hilferty's cube root. */
function chiSquare(cells, count) {
  const counts = new Float64Array(count);
  for (const cell of cells) counts[cell]++;
  expect(counts.reduce((a, b) => a + b)).toBe(cells.length);
  const mean = cells.length / count;
  const statistic = counts.reduce((sum, observed) => sum + (observed - mean) ** 2 / mean, 0);
  const variance = 2 / (9 * (count - 1));
  return Math.abs(Math.cbrt(statistic / (count - 1)) - 1 + variance) / Math.sqrt(variance);
}

function expectUniform(u) {
  const distance = u.toSorted().reduce((most, x, i) => Math.max(most, x - i / u.length, (i + 1) / u.length - x), 0);
  expect(distance * Math.sqrt(u.length), 'Kolmogorov-Smirnov').toBeLessThan(2.5);
  expect(
    chiSquare(
      u.map((x) => Math.floor(256 * x)),
      256,
    ),
  ).toBeLessThan(SIGMAS);
}

/** The correlation of two uniform sequences, in standard deviations. */
function correlation(a, b) {
  const n = Math.min(a.length, b.length);
  let sum = 0;
  for (let i = 0; i < n; i++) sum += (a[i] - 0.5) * (b[i] - 0.5);
  return Math.abs(12 * sum) / Math.sqrt(n);
}

/** Φ, by Marsaglia's series. */
function phi(z) {
  let sum = z;
  for (let k = 3, term = z; Math.abs(term) > 1e-17; k += 2) {
    term *= (z * z) / k;
    sum += term;
  }
  return 0.5 + (sum * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
}

describe.each(['threefry', 'fast', 'vp'])('%s', (method) => {
  const make = (seed, streams = 16) => {
    cm.configure({ backend: 'wasm' });
    return cm.generator({ method, seed, ...(method !== 'threefry' && { streams }) });
  };

  test('reals are uniform in both precisions, and in their last bits', () => {
    const u = make(1).random(N).toTypedArray();
    expectUniform(u);
    expectUniform(u.map((x) => (x * 2 ** 24) % 1));
    expect(
      chiSquare(
        u.map((x) => (x * 2 ** 53) % 64),
        64,
      ),
    ).toBeLessThan(SIGMAS);
    expectUniform(make(2).random(N, { dtype: 'float32' }).toTypedArray());
  });

  test('a stream has no serial correlation, not at its lags either, and its triples fill the cube', () => {
    const u = make(3, 1)
      .random(3 * N)
      .toTypedArray();
    for (const lag of [1, 2, 3, 16, 273, 334, 607]) expect(correlation(u, u.subarray(lag))).toBeLessThan(SIGMAS);
    const cells = Array.from({ length: N }, (_, i) =>
      u.subarray(3 * i, 3 * i + 3).reduce((cell, x) => 8 * cell + Math.floor(8 * x), 0),
    );
    expect(chiSquare(cells, 512)).toBeLessThan(SIGMAS);
  });

  test('streams, and neighbouring seeds, are not correlated', () => {
    const g = make(4);
    const rows = method === 'vp' ? g.random([4096, 16]).transpose().toArray() : g.random([16, 4096]).toArray();
    for (const seed of [-1, 0, 1, 2, 3, 2 ** 32, 2 ** 32 + 1]) rows.push(make(seed, 1).random(4096).toArray());
    const pairs = rows.flatMap((a, i) => rows.slice(0, i).map((b) => correlation(a, b)));
    expect(Math.max(...pairs)).toBeLessThan(SIGMAS + 1);
    expect(Math.abs(pairs.reduce((sum, z) => sum + z * z - 1, 0)) / Math.sqrt(2 * pairs.length)).toBeLessThan(SIGMAS);
  });

  test('normal variates are the quantiles of the uniform ones', () => {
    const [z, u] = [make(5).normal(N).toTypedArray().map(phi), make(5).random(N).toTypedArray()];
    expectUniform(z);
    expect(z.reduce((most, p, i) => Math.max(most, Math.abs(p - u[i])), 0)).toBeLessThan(30 * Number.EPSILON);
  });

  test('integers are even, where scaling or a remainder would favour a third of them two to one', () => {
    const k = make(6)
      .integers(N, { low: -(2 ** 30), high: 2 ** 31 })
      .toArray()
      .map((x) => x + 2 ** 30);
    expect(
      chiSquare(
        k.map((x) => x % 3),
        3,
      ),
    ).toBeLessThan(SIGMAS);
    expect(
      chiSquare(
        k.map((x) => Math.floor(x / 2 ** 26)),
        48,
      ),
    ).toBeLessThan(SIGMAS);
    expect(chiSquare(make(7).integers(N, { high: 7 }).toArray(), 7)).toBeLessThan(SIGMAS);
  });
});

test('integers of a narrow width are even too', () => {
  const g = cm.generator({ method: 'fast', seed: 1, width: 8, streams: 4 });
  for (const high of [129, 200, 256]) expect(chiSquare(g.integers(N, { high }).toArray(), high)).toBeLessThan(SIGMAS);
});

test('integers take the narrowest and the widest range', () => {
  expect(cm.generator().integers(3, { low: -4, high: -3 }).toArray()).toEqual([-4, -4, -4]);
  const all = cm.generator({ seed: 1 }).integers(9, { low: -(2 ** 31), high: 2 ** 31 });
  expect(all.toArray()).toEqual(
    cm
      .random(9, { seed: 1, dtype: 'int32' })
      .toArray()
      .map((x) => x ^ (2 ** 31)),
  );
});

/** The values are those of SciPy's `ndtri` at term / 2⁶⁴ + 2⁻⁵³. */
test.each([
  [0n, -8.209536151601387],
  [2n ** 20n, -7.423681509652284],
  [2n ** 28n, -6.651034257143497],
  [2n ** 40n, -5.294704084514204],
  [2n ** 60n, -1.5341205443525452],
  [2n ** 61n, -1.1503493803760074],
  [2n ** 64n - 1n, 8.209536151601387],
])('the term %d gives the normal variate %d', (term, expected) => {
  const g = cm.generator({
    method: 'fast',
    streams: 1,
    tableLag: 2,
    shortLag: 1,
    table: BigUint64Array.of(term - 1n, 1n),
  });
  expect(Math.abs(g.normal([]).get() / expected - 1)).toBeLessThan(8 * Number.EPSILON);
});
