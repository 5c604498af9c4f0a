import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { epsilon } from '../../support/index.ts';
import { definite, denseOf, expectEigensystem, hermitian, under, widened } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

/** Each value agrees with its own to so many roundings of itself. NaN fails. */
function expectDigits(found, expected, dtype, roundings = 1000) {
  const got = found.toArray?.() ?? found;
  expect(got.length).toBe(expected.length);
  const errors = got.map((value, j) => Math.abs(value / expected[j] - 1));
  expect(Math.max(...errors) / epsilon(dtype)).toBeLessThan(roundings);
}

const indices = (n) => Array.from({ length: n }, (_, i) => i);

const principal = (a, rows) => widened(cm.gather(cm.gather(a, rows), rows, { axis: 0 }));

/** A matrix with a penalty on some rows, and the eigenvalues of the other rows, to which its small ones tend. */
function penalised(base, rows, penalty) {
  const n = base.shape[0];
  const free = indices(n).filter((i) => !rows.includes(i));
  const added = cm.eye(n).mul(indices(n).map((i) => (rows.includes(i) ? penalty : 0)));
  const rest = principal(base, free);
  const small = cm.eigh(rest, { method: 'qr' }).values.toArray();
  return { a: base.add(added).astype(base.dtype).evaluate(), small };
}

test.each([
  ['float64', 5, 'small'],
  ['float64', 30, 'medium'],
  ['float64', 80, 'large'],
  ['float32', 9, 'small'],
  ['complex128', 9, 'small'],
  ['complex64', 75, 'medium'],
])('a penalty costs the other eigenvalues no digits: %s, order %d, %s plan', (dtype, n, plan) => {
  for (const [seed, penalty] of [1e16, 1e30].entries()) {
    const { a, small } = penalised(definite([n, n], dtype, seed), [1, n - 2 + seed], penalty);
    const [whole, { values }] = under(plan, () => [cm.eigh(a), cm.eigh(a, { vectors: false })]);
    expectEigensystem(a, whole, `penalty ${penalty}`);
    for (const found of [whole.values, values]) expectDigits(found, [...small, penalty, penalty], dtype);
  }
});

test.each([6, 40, 75])('a graded matrix of order %d keeps its determinant and its least eigenvalue', (n) => {
  const gradings = [(i) => i / n, (i) => 1 - i / n, (i) => ((7 * i) % n) / n, (i) => Math.abs((2 * i) / n - 1)];
  for (const [seed, grading] of gradings.entries()) {
    const h = (seed % 2 ? hermitian : definite)([n, n], 'float64', seed);
    const exponents = indices(n).map((i) => Math.round(50 * grading(i)));
    const scales = cm.outer(...[0, 1].map(() => exponents.map((exponent) => 2 ** exponent)));
    const values = cm.eigh(h.mul(scales), { vectors: false }).values.toArray();
    const descending = exponents.toSorted((p, q) => q - p);
    const bySize = values.toSorted((p, q) => Math.abs(q) - Math.abs(p));
    const product = bySize.reduce((total, value, j) => total * (value / 4 ** descending[j]), 1);
    const inverse = cm.svd(cm.inv(h).div(scales), { vectors: false }).s.get(0);
    expectDigits([product, Math.abs(bySize[n - 1])], [cm.det(h).get(), 1 / inverse], 'float64', 1e5);
  }
});

test('subsets, stacks and other axes get the same digits, and the other instances the same bits', () => {
  const base = definite([6, 6], 'float64');
  const { a, small } = penalised(base, [2, 5], 1e20);
  expectDigits(cm.eigh(a, { subsetByIndex: [1, 2] }).values, small.slice(1, 3), 'float64');
  expectDigits(cm.eigh(a, { subsetByValue: [small[0] + 1e-6, 1e9] }).values, small.slice(1), 'float64');
  expect(cm.eigh(a, { subsetByValue: [-2, -1] }).vectors.shape).toEqual([6, 0]);

  const stack = cm.array(
    [
      [base, a, base.mul(NaN)],
      [a, base, base],
    ].map((row) => row.map((x) => x.toArray())),
  );
  const { values, vectors, status } = cm.eigh(stack.transpose([2, 0, 3, 1]), { axes: [0, 2], onFailure: 'nan' });
  expect(status.toArray()).toEqual([
    [0, 0, 1],
    [0, 0, 0],
  ]);
  for (const [i, j, matrix] of [
    [0, 1, a],
    [1, 0, a],
    [1, 2, base],
  ]) {
    const alone = cm.eigh(matrix);
    expect(values.slice(':', i, j).toArray()).toEqual(alone.values.toArray());
    expect(vectors.slice(':', i, ':', j).toArray()).toEqual(alone.vectors.toArray());
  }
});

test.each([
  ['float64', 12, 1e14],
  ['float64', 100, 1e30],
  ['float32', 100, 1e12],
])('a rod in %s of %d points, whose ends are held by a penalty of %d, has its sines', (dtype, n, penalty) => {
  const d = cm.array(
    indices(n).map((i) => (i % (n - 1) ? 2 : penalty)),
    { dtype },
  );
  const e = cm
    .ones([n - 1], { dtype })
    .neg()
    .evaluate();
  const least = [1, 2, 3].map((k) => 4 * Math.sin((k * Math.PI) / (2 * n - 2)) ** 2);
  const mode = cm.array(indices(n).map((i) => Math.sqrt(2 / (n - 1)) * Math.sin((i * Math.PI) / (n - 1))));
  const reversal = cm.eye(n, { dtype }).slice('::-1');
  for (const options of [{}, { vectors: false }, { subsetByIndex: [0, 2] }, { basis: reversal }]) {
    const found = cm.eighTridiagonal(d, e, options);
    expectDigits(found.values.slice(':3'), least, dtype, 4 * n * n);
    if (!found.vectors) continue;
    expectEigensystem(denseOf(d, e), found, Object.keys(options).join());
    expect(cm.max(found.vectors.slice(':', 0).abs().sub(mode).abs()) / epsilon(dtype)).toBeLessThan(4 * n * n);
  }
});

test.each([
  ['float64', 7],
  ['complex128', 7],
  ['float64', 80],
])('a pencil in %s of order %d keeps its digits under a penalty', (dtype, n) => {
  const [base, b] = [1, 2].map((seed) => definite([n, n], dtype, seed));
  const { a } = penalised(base, [0, 3], 1e24);
  const free = indices(n).filter((i) => i !== 0 && i !== 3);
  const found = cm.eigh(cm.array([a.toArray(), base.toArray()]), { b });
  const small = cm.eigh(principal(base, free), { b: principal(b, free) }).values.toArray();
  expectDigits(found.values.slice(0, ':-2'), small, dtype);
  for (const [k, matrix] of [a, base].entries()) {
    const [values, vectors, status] = [found.values, found.vectors, found.status].map((x) => x.slice(k));
    expectEigensystem(matrix, { values, vectors, status }, `instance ${k}`, b);
  }
});

test('safety 9 finds nothing wrong on the way', () => {
  const { a, small } = penalised(definite([5, 5], 'float64'), [2], 1e20);
  for (const options of [{}, { b: cm.eye(5) }]) {
    expectDigits(cm.withSafety(9, () => cm.eigh(a, options)).values.slice(':4'), small, 'float64');
  }
});
