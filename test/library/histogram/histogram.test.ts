import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { BACKENDS, failure, goParallel } from '../../support/index.js';

/** By the definition. */
function naive(values, edges, weights) {
  const counts = edges.slice(1).fill(0);
  values.forEach((x, i) => {
    const bin = x <= edges.at(-1) ? edges.slice(0, -1).findLastIndex((edge) => edge <= x) : -1;
    if (bin >= 0) counts[bin] += weights?.[i] ?? 1;
  });
  return counts;
}

/** Each edge, and the numbers on either side of it. */
function around(edges, dtype) {
  if (dtype === 'int32') return edges.flatMap((edge) => [-1, 0, 1].map((k) => Math.round(edge) + k));
  const ulp = (edge) => Math.max(Math.abs(edge), 1e-30) * (dtype === 'float32' ? 2 ** -24 : 2 ** -53);
  return edges.flatMap((edge) => [-2, -1.01, 0, 1.01, 2].map((k) => edge + k * ulp(edge)));
}

const countsOf = (x, options) => cm.histogram(x, options).counts.toArray();

describe.each(BACKENDS)('on %s', (backend) => {
  const dtypes = backend === 'native' ? ['float32'] : ['float64', 'float32', 'int32'];

  test.each(dtypes)('%s values on and beside the edges fall as the edges say', (dtype) => {
    const narrow = dtype === 'float32' ? 1 + 2 ** -18 : 1 + 2 ** -47;
    for (const [bins, ...range] of [
      [1, 0, 1],
      [10, 0, 1],
      [49, -0.7, 3.3],
      [300, -300, 600],
      [7, 1e6, 1e6 + 70],
      [11, 1, narrow],
    ]) {
      cm.configure({ backend: 'wasm' });
      const edges = cm.histogram(cm.zeros(0, { dtype }), { bins, range }).edges.toArray();
      const odd = dtype === 'int32' ? [-(2 ** 31), 2 ** 31 - 1] : [Number.NaN, Infinity, -Infinity];
      const x = cm.array([...odd, ...around(edges, dtype)], { dtype });
      cm.configure({ backend });
      if (backend === 'checked') cm.setSafety(9);
      expect(countsOf(x, { bins, range })).toEqual(naive(x.toArray(), edges));
      expect(countsOf(x, { bins: edges })).toEqual(naive(x.toArray(), edges));
      if (backend === 'native') continue;
      const own = cm.histogram(x.slice('3:'), { bins });
      expect(own.counts.toArray()).toEqual(naive(x.toArray().slice(3), own.edges.toArray()));
      cm.setSafety(0);
    }
  });

  test('weights add up under a mask, on any number of PEs', () => {
    const [x, weights] = [1, 2].map((seed) => cm.random(3001, { seed }));
    const where = weights.lt(0.7).evaluate();
    const expected = naive(
      x.toArray(),
      [0.25, 0.5, 0.75],
      weights.toArray().map((w) => (w < 0.7 ? w : 0)),
    );
    goParallel({ backend });
    for (const pes of backend === 'native' ? [7] : [1, 2, 3, 7, 64]) {
      cm.configure({ pes });
      const sums = countsOf(x, { bins: 2, range: [0.25, 0.75], weights, where });
      for (const k of [0, 1]) expect(Math.abs(sums[k] / expected[k] - 1)).toBeLessThan(30 * Number.EPSILON);
    }
  });

  test('bincount counts every value, in pieces of any length', () => {
    const keys = cm.generator({ seed: 1 }).integers(5000, { high: 37 }).toTypedArray();
    goParallel({ backend, pes: 3 });
    for (const n of [1, 15, 511, 513, 5000]) {
      const x = keys.subarray(0, n);
      expect(cm.bincount(x, { minLength: 37 }).toArray()).toEqual(naive(x, [...Array(38).keys()]));
    }
  });
});

test('the threads have no say in how sums are rounded', () => {
  const [x, weights] = [1, 2].map((seed) => cm.random(3001, { seed }));
  const [one, two] = [1, 2].map((threads) => {
    goParallel({ threads });
    return countsOf(x, { weights });
  });
  expect(two).toEqual(one);
});

test('edges and counts are those of NumPy 2.4', () => {
  const of = (x, options) => Object.values(cm.histogram(x, options)).map((a) => a.toArray());
  expect(of([0.3, 0.6, 0.7, 1], { range: [0, 1] })).toEqual([
    [0, 0, 1, 0, 0, 1, 1, 0, 0, 1],
    [0, 0.1, 0.2, 0.30000000000000004, 0.4, 0.5, 0.6000000000000001, 0.7000000000000001, 0.8, 0.9, 1],
  ]);
  expect(of([], { bins: 2 })).toEqual([
    [0, 0],
    [0, 0.5, 1],
  ]);
  expect(of([3, 3], { bins: 2 })).toEqual([
    [0, 2],
    [2.5, 3, 3.5],
  ]);
  expect(of([true, false, true], { bins: 2 })).toEqual([
    [1, 2],
    [0, 0.5, 1],
  ]);
  expect(of([0, 1, 1, 2], { bins: [0, 1, 1, 2, 2] })[0]).toEqual([1, 0, 2, 1]);
  expect(of([-Infinity, -1, 5, Infinity, Number.NaN], { bins: [-Infinity, 0, 1, Infinity] })[0]).toEqual([2, 0, 2]);
  // Edges of float32 are worked out in float32, unless a range is given.
  const x = Float32Array.of(0.1, 0.8);
  expect(of(x, { bins: 4 })[1]).toEqual([
    0.10000000149011612, 0.2750000059604645, 0.44999998807907104, 0.625, 0.800000011920929,
  ]);
  expect(of(x, { bins: 4, range: [...x] })[1]).toEqual([
    0.10000000149011612, 0.2750000059604645, 0.45000001788139343, 0.625, 0.800000011920929,
  ]);
});

test.each([[0], [1], [-1], [[2, 0]], [[]]])('axis %j leaves the other axes of a section as instances', (axis) => {
  const x = cm.random([4, 6, 10], { seed: 1 }).slice('::-1', '1:', '::3');
  const [weights, where] = [
    [1, 2, 3, 4],
    [[true], [false], [true], [true], [true]],
  ];
  const axes = [axis].flat().map((k) => (k + 3) % 3);
  const kept = [0, 1, 2].filter((k) => !axes.includes(k));
  const expected = cm.zeros([...kept.map((k) => x.shape[k]), 3]);
  x.toArray().forEach((plane, i) => {
    plane.forEach((row, j) => {
      row.forEach((value, k) => {
        const bin = expected.slice(...kept.map((own) => [i, j, k][own]), Math.floor(3 * value));
        if (where[j][0]) bin.assign(bin.add(weights[k]));
      });
    });
  });
  goParallel({ pes: 7 });
  expect(countsOf(x, { bins: 3, range: [0, 1], axis, weights, where })).toEqual(expected.toArray());
});

test('empty lines and no lines have counts of the right shape', () => {
  expect(countsOf(cm.zeros([2, 0]), { bins: 1, axis: 1 })).toEqual([[0], [0]]);
  expect(cm.histogram(cm.zeros([0, 5]), { axis: 1 }).counts.shape).toEqual([0, 10]);
  expect(cm.bincount([]).shape).toEqual([0]);
  expect(
    cm
      .bincount(
        [
          [0, 2],
          [1, 1],
        ],
        { axis: 1 },
      )
      .toArray(),
  ).toEqual([
    [1, 0, 1],
    [0, 2, 0],
  ]);
});

test('what a mask leaves out is not looked at, even by safety', () => {
  cm.setSafety(9);
  const x = cm.empty(4);
  x.slice(':2').assign([1, 3]);
  const where = [true, true, false, false];
  const { counts, edges } = cm.histogram(x, { bins: 2, where, weights: x });
  expect([counts.toArray(), edges.toArray()]).toEqual([
    [1, 3],
    [1, 2, 3],
  ]);
  expect(cm.bincount([1, 0, -5, 99], { where }).toArray()).toEqual([1, 1]);
});

test('sums have the type of the weights, but are added in double precision', () => {
  const sums = cm.bincount([0, 0, 0], { weights: Float32Array.of(2 ** 24, 1, 1) });
  expect([sums.dtype, sums.get(0)]).toEqual(['float32', 2 ** 24 + 2]);
  expect(cm.bincount([0, 0], { weights: Int32Array.of(2 ** 31 - 1, 1) }).toArray()).toEqual([2 ** 31]);
  expect(cm.bincount([0, 0], { weights: { re: 1, im: -2 } }).toArray()).toEqual([{ re: 2, im: -4 }]);
});

test('counts accumulate, into a section or over the values themselves', () => {
  const table = cm.ones([3, 2], { dtype: 'int32' });
  const out = table.slice(':', 1);
  expect(cm.histogram([0, 1, 1], { bins: 3, range: [0, 3], add: out, out }).counts).toBe(out);
  cm.bincount(out.sub(1), { add: out, out });
  expect(table.toArray()).toEqual([
    [1, 3],
    [1, 4],
    [1, 2],
  ]);
  const x = cm.array([2, 2, 0], { dtype: 'int32' });
  expect(cm.bincount(x, { out: x }).toArray()).toEqual([1, 0, 2]);
  expect(cm.bincount([0], { add: x }).toArray()).toEqual([2, 0, 2]);
});

test('a count that would overflow is refused, and fits in float64', () => {
  const out = cm.array([5, 2 ** 31 - 1], { dtype: 'int32' });
  failure('LIMIT', () => cm.bincount([0, 1], { add: out, out }));
  expect(cm.bincount([0, 1], { add: out, out: cm.empty(2) }).toArray()).toEqual([6, 2 ** 31]);
});

test('misuse is refused, and leaves out alone', () => {
  const out = cm.ones(2, { dtype: 'int32' });
  for (const [code, x, options] of [
    ['NON_FINITE', [1, Number.NaN]],
    ['NON_FINITE', [1, Infinity]],
    ['DTYPE', [{ re: 1, im: 1 }]],
    ['OPTION', [1], { bins: 0 }],
    ['OPTION', [1], { bins: 2.5 }],
    ['OPTION', [1], { range: [1, 0] }],
    ['OPTION', [1], { range: [0, Infinity] }],
    ['OPTION', [1], { range: [0, 1], bins: [0, 1, 2] }],
    ['OPTION', [1], { density: true }],
    ['ARGUMENT', [1], { range: [1, 1 + 2 ** -52] }],
    ['ARGUMENT', [1], { range: [-1e308, 1e308] }],
    ['ARGUMENT', [1], { bins: [0, 2, 1] }],
    ['ARGUMENT', [1], { bins: [0, Number.NaN, 1] }],
    ['SHAPE', [1], { bins: [0] }],
    ['SHAPE', [1], { bins: 3 }],
    ['SHAPE', [1], { weights: [1, 2] }],
    ['SHAPE', [1], { add: [1, 2, 3] }],
    ['DTYPE', [1], { weights: [1] }],
    ['DTYPE', [1], { where: [1] }],
    ['AXIS', [1], { axis: 1 }],
  ]) {
    failure(code, () => cm.histogram(x, { bins: 2, out, ...options }));
  }
  expect(failure('INDEX', () => cm.bincount([0, 1, 2], { out })).element).toEqual([2]);
  expect(failure('INDEX', () => cm.bincount([0, -1])).message).toMatch('holds -1 at element [1]');
  failure('DTYPE', () => cm.bincount(cm.ones(2)));
  expect(out.toArray()).toEqual([1, 1]);
});

test('the profiler sees the tables of the PEs go up a tree', () => {
  cm.configure({ pes: 4 });
  const x = cm.random(100, { seed: 1 });
  const { total } = cm.profile(() => cm.histogram(x, { range: [0, 1], weights: x }));
  expect([total.flops, total.reduction.bytes]).toEqual([100, 3 * 10 * 8]);
});

test.each([
  ['float64', 2 ** -52, [0.3, -7, 1e16, -1e300, 1e-300, 1e-320, Number.MAX_VALUE]],
  ['float32', 2 ** -23, [0.3, -7, 1e8, -1e30, 1e-30, 1e-43, 3.4028234e38]],
])('%s values that are constant, or nearly, all fall between edges that differ', (dtype, epsilon, sizes) => {
  for (const size of sizes) {
    for (const [roundings, bins] of [0, 1, 5].flatMap((k) => [1, 10, 1000].map((n) => [k, n]))) {
      const x = cm.array([size, size * (1 - roundings * epsilon), size], { dtype });
      const [values, found] = [x.toArray(), cm.histogram(x, { bins })];
      const edges = found.edges.toArray();
      expect(edges.every((edge, k) => Number.isFinite(edge) && (k === 0 || edges[k - 1] < edge))).toBe(true);
      const inBin = (k) => values.filter((v) => v >= edges[k] && (v < edges[k + 1] || k === bins - 1)).length;
      expect(found.counts.toArray()).toEqual(Array.from({ length: bins }, (_, k) => inBin(k)));
      expect(cm.sum(found.counts)).toBe(3);
    }
  }
});
