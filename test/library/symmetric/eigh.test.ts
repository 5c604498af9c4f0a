import { readFileSync } from 'node:fs';
import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { chooser } from '../../runtime/expressions/naive.ts';
import { epsilon, FLOATS, failure, goParallel, HAS_NATIVE, referenceData } from '../../support/index.ts';
import { axesLast, embed, isAbove, PLANS, randomArray, withAxes } from '../dense/naive.ts';
import { definite, expectEigensystem, expectValues, hermitian, METHODS, under } from './support.ts';

const ALL_METHODS = ['auto', ...METHODS, 'jacobi'];

beforeEach(() => cm.configure({ backend: 'wasm' }));

test.each(
  FLOATS.flatMap((dtype, k) =>
    PLANS.filter((_, p) => k === 1 || p === k % 3 || (k === 3 && p === 2)).map((plan) => [dtype, plan]),
  ),
)('every method solves %s on the %s plan', (dtype, plan) => {
  for (const n of [1, 2, 3, 16, 17, 49]) {
    const a = hermitian([3, n, n], dtype, n);
    for (const method of ALL_METHODS)
      expectEigensystem(
        a,
        under(plan, () => cm.eigh(a, { method })),
        `${method}, ${n}`,
      );
  }
});

test.skipIf(!HAS_NATIVE).each([
  ['small', 'float32', [19, 5, 5]],
  ['large', 'float64', [130, 130]],
])('native code, on the %s plan', (plan, dtype, shape) => {
  const a = hermitian(shape, dtype);
  expectEigensystem(
    a,
    under(plan, () => cm.eigh(a), 'native'),
    plan,
  );
});

test.each(PLANS)('safety 9 finds no bad address, zero divisor or unset memory on the %s plan', (plan) => {
  const n = plan === 'small' ? 6 : 37;
  const a = hermitian([2, n, n], 'float64')
    .mul([[[1]], [[0]]])
    .evaluate();
  for (const method of [...METHODS, 'jacobi']) {
    expectEigensystem(
      a,
      under(plan, () => cm.withSafety(9, () => cm.eigh(a, { method }))),
      method,
    );
  }
});

test.each(PLANS)('only the lower triangle is read, and nothing is changed, on the %s plan', (plan) => {
  const a = hermitian([20, 20], 'float64');
  const lower = cm.where(isAbove(20), Number.NaN, a).evaluate();
  const before = lower.toArray();
  for (const method of ['auto', 'jacobi'])
    expectEigensystem(
      a,
      under(plan, () => cm.eigh(lower, { method })),
      method,
    );
  expect(lower.toArray()).toEqual(before);
  failure('STRUCTURE', () =>
    cm.withSafety(1, () =>
      cm.eigh([
        [1, 2],
        [3, 4],
      ]),
    ),
  );
});

test.each(['small', 'medium'])('extreme scales and repeated eigenvalues, on the %s plan', (plan) => {
  const a = hermitian([20, 20], 'float64');
  const grades = cm.array(Array.from({ length: 20 }, (_, k) => 1e-7 ** k));
  const kinds = [
    a.mul(1e305),
    a.mul(1e-305),
    a.mul(0),
    cm.ones([20, 20]),
    cm.eye(20),
    a.mul(grades).mul(grades.reshape(20, 1)),
  ];
  for (const [k, kind] of kinds.entries()) {
    for (const method of ALL_METHODS)
      expectEigensystem(
        kind,
        under(plan, () => cm.eigh(kind, { method })),
        `${method}, ${k}`,
      );
  }
});

test('any axes of any section', () => {
  const choose = chooser(5);
  for (const [axes, n, method] of [
    [[0, 2], 4, 'auto'],
    [[3, 1], 5, 'jacobi'],
    [[1, 0], 50, 'auto'],
  ]) {
    const a = hermitian([2, 3, n, n], 'float64');
    const { section, isIntact } = embed(choose, withAxes(a, axes));
    const { values, vectors, status } = cm.eigh(section, { axes, method });
    const along = axes[0] - Number(axes[1] < axes[0]);
    expectEigensystem(
      a,
      { values: axesLast(values, [along]).copy(), vectors: axesLast(vectors, axes), status },
      `${axes}`,
    );
    expect(isIntact()).toBe(true);
  }
});

test('empty matrices and empty stacks', () => {
  for (const method of ALL_METHODS) {
    for (const shape of [
      [0, 0],
      [2, 0, 0],
      [0, 3, 3],
    ]) {
      const { values, vectors, status } = cm.eigh(cm.zeros(shape), { method, b: cm.zeros(shape) });
      expect([values.shape, vectors.shape, cm.count(status.ne(0))]).toEqual([shape.slice(0, -1), shape, 0]);
    }
  }
});

test.each([9, 70])('values alone and subsets agree with the whole, at order %i', (n) => {
  const a = hermitian([n, n], 'float64');
  const all = cm.eigh(a).values.toArray();
  for (const method of ALL_METHODS) {
    const alone = cm.eigh(a, { method, vectors: false });
    expect(alone.vectors).toBeUndefined();
    expectValues(alone.values, all);
    const subsets = [{ subsetByIndex: [0, 2] }, { subsetByValue: [-Infinity, (all[2] + all[3]) / 2] }];
    for (const subset of subsets.slice(0, method === 'jacobi' ? 1 : 2)) {
      const part = cm.eigh(a, { method, ...subset });
      expectValues(part.values, all.slice(0, 3));
      expectEigensystem(a, part, method);
    }
  }
  expectValues(cm.eigh(a, { subsetByIndex: [n - 1, n - 1], vectors: false }).values, all.slice(-1));
  expect(cm.eigh(a, { subsetByValue: [1e3, Infinity] }).vectors.shape).toEqual([n, 0]);
});

test('a result depends neither on threads nor on the other instances', () => {
  const [large, stack] = [hermitian([70, 70], 'float64'), hermitian([5, 7, 7], 'float64')];
  for (const pes of [1, 2, 3, 7, 64]) {
    const [one, many] = [1, 2].map((threads) => {
      goParallel({ pes, threads });
      return ALL_METHODS.slice(pes === 3 ? 0 : 1, pes === 3 ? 5 : 2).map((method) =>
        under('large', () => cm.eigh(large, { method })),
      );
    });
    expect(many.map(({ vectors }) => vectors.toTypedArray())).toEqual(one.map(({ vectors }) => vectors.toTypedArray()));
    expectEigensystem(large, many[0], `${pes} PEs`);
  }
  for (const method of ['auto', 'jacobi']) {
    expect(cm.eigh(stack.slice(3), { method }).vectors.toArray()).toEqual(
      cm.eigh(stack, { method }).vectors.toArray()[3],
    );
  }
});

describe('the definite problem', () => {
  test.each([
    ['float64', 4],
    ['complex128', 6],
    ['float64', 50],
  ])('%s, order %i, with either side broadcast', (dtype, n) => {
    const [a, b] = [hermitian([2, 1, n, n], dtype), definite([3, n, n], dtype)];
    const lower = (x) => cm.where(isAbove(n), 7, x);
    for (const options of [{}, { method: 'jacobi' }, { subsetByIndex: [1, 2] }]) {
      expectEigensystem(a, cm.eigh(lower(a), { b: lower(b), ...options }), JSON.stringify(options), b);
    }
  });

  test('a b that is not positive definite, or not finite, fails alone', () => {
    const [a, b] = [hermitian([3, 3], 'float64'), definite([4, 3, 3], 'float64')];
    b.slice(1, 2, 2).assign(-1);
    const error = failure('SINGULAR', () => cm.eigh(a, { b }));
    expect([error.argument, error.instances]).toEqual(['b', [[1]]]);
    b.slice(3, 0, 0).assign(Infinity);
    const { values, status } = cm.eigh(a, { b, onFailure: 'nan' });
    expect(status.toArray()).toEqual([0, 2, 0, 1]);
    expect(values.toArray().map((row) => row.filter(Number.isNaN).length)).toEqual([0, 3, 0, 3]);
  });
});

test.each(PLANS)('input that is not finite fails alone, on the %s plan', (plan) => {
  const a = hermitian([4, 18, 18], 'float64');
  a.slice(1, 17, 16).assign(Number.NaN);
  a.slice(2, 0, 0).assign(-Infinity);
  for (const method of ALL_METHODS) {
    expect(failure('NON_FINITE', () => under(plan, () => cm.eigh(a, { method }))).instances).toEqual([[1], [2]]);
    const { values, vectors, status } = under(plan, () => cm.eigh(a, { method, onFailure: 'keep' }));
    expect(status.toArray()).toEqual([0, 1, 1, 0]);
    expect([cm.count(values.isNaN()), cm.count(vectors.isNaN())]).toEqual([2 * 18, 2 * 18 * 18]);
    expectEigensystem(
      a.slice(3),
      { values: values.slice(3), vectors: vectors.slice(3), status: status.slice(3) },
      method,
    );
  }
});

describe("Jacobi's method", () => {
  test.each(PLANS)('stops at its tolerance or its cap, and says where, on the %s plan', (plan) => {
    const a = hermitian([12, 12], 'float64');
    const run = (options) => under(plan, () => cm.eigh(a, { method: 'jacobi', ...options }));
    const [full, rough, cut] = [{}, { tolerance: 0.01 }, { maxSweeps: 1, onFailure: 'keep' }].map(run);
    expect(full.offDiagonal.get()).toBeLessThanOrEqual(epsilon('float64'));
    expect(rough.sweeps.get()).toBeLessThan(full.sweeps.get());
    expect(rough.offDiagonal.get()).toBeLessThanOrEqual(0.01);
    expect([cut.sweeps.get(), cut.status.get()]).toEqual([1, 3]);
    const left = cm.matmul(a, cut.vectors).sub(cut.vectors.mul(cut.values));
    expect(cut.offDiagonal.get()).toBeCloseTo(cm.norm(left) / cm.norm(a), 12);
    failure('NO_CONVERGENCE', () => run({ maxSweeps: 1 }));
  });
});

test('published examples', (context) => {
  const all = JSON.parse(readFileSync(referenceData(context, 'published-examples.json'), 'utf8'));
  const band = (n, f) =>
    Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => f(Math.abs(i - j), Math.min(i, j))));
  function check(id, a, options = {}) {
    const { inputs, expected, tolerance } = (all.examples ?? all).find((example) => example.id === id);
    const ascending = [...expected.eigenvalues.keys()].sort(
      (i, j) => expected.eigenvalues[i] - expected.eigenvalues[j],
    );
    const expectClose = (x, y, { abs, rel }) =>
      expect(Math.abs(x - y), id).toBeLessThanOrEqual(abs + rel * Math.abs(y));
    for (const method of ALL_METHODS) {
      const { values, vectors } = cm.eigh(a ?? inputs.A, { method, ...options });
      for (const [j, k] of ascending.entries()) {
        expectClose(values.get(j), expected.eigenvalues[k], tolerance.eigenvalues ?? tolerance);
        const [found, wanted = []] = [vectors.slice(':', j).toArray(), expected.eigenvectors?.[k]];
        const sign = Math.sign(wanted.reduce((sum, x, i) => sum + x * found[i], 0));
        for (const [i, x] of wanted.entries()) expectClose(sign * found[i], x, tolerance.eigenvectors ?? tolerance);
      }
    }
  }
  check('hp-eigen-symmetric-4x4');
  check(
    'nag-f02fjf-generalized',
    band(16, (k) => [1, -0.25, 0, 0, -0.25][k] ?? 0),
    { b: band(16, (k) => [1, -0.5][k] ?? 0) },
  );
  check(
    'nag-f12fb-shift-invert',
    band(100, (k) => 101 ** 2 * ([2, -1][k] ?? 0)),
    { subsetByIndex: [0, 3] },
  );
  const grid = band(100, (k, i) => (k === 0 ? 484 : k === 10 || (k === 1 && i % 10 < 9) ? -121 : 0));
  check('nag-f12fg-laplacian-2d', grid, { subsetByIndex: [96, 99] });
});

test('the profiler is told of the work', () => {
  const a = hermitian([4, 8, 8], 'float64');
  for (const method of ALL_METHODS)
    expect(cm.profile(() => cm.eigh(a, { method })).total.flops).toBeGreaterThan(4 * 8 ** 3);
});

test('misuse', () => {
  const a = cm.eye(3);
  expect(failure('SHAPE', () => cm.eigh(randomArray([2, 3], 'float64', 1))).message).toMatch(/^eigh: a must be square/);
  failure('SHAPE', () => cm.eigh([1, 2]));
  failure('SHAPE', () => cm.eigh(a, { b: cm.eye(2) }));
  failure('AXIS', () => cm.eigh(a, { axes: [0, 0] }));
  for (const subsetByIndex of [
    [-1, 1],
    [2, 1],
    [0, 3],
  ])
    failure('INDEX', () => cm.eigh(a, { subsetByIndex }));
  const clashes = [
    { upper: true },
    { method: 'lanczos' },
    { tolerance: Number.NaN },
    { method: 'qr', tolerance: 1 },
    { group: 1, maxSweeps: 1 },
    { subsetByValue: [1, 0] },
    { subsetByValue: [0, Number.NaN] },
    { subsetByValue: [0, 1], subsetByIndex: [0, 1] },
    { subsetByValue: [0, 1], method: 'jacobi' },
    { subsetByValue: [0, 1], b: cm.ones([2, 3, 3]) },
  ];
  for (const options of clashes) failure('OPTION', () => cm.eigh(a, options));
  a.dispose();
  failure('DISPOSED', () => cm.eigh(a));
});
