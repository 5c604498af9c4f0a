import { readFileSync } from 'node:fs';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { chooser } from '../../runtime/expressions/naive.ts';
import { epsilon, FLOATS, failure, referenceData } from '../../support/index.ts';
import { axesLast, embed, PLANS, randomArray, usePlan, withAxes } from '../dense/naive.ts';
import { expectLeastSquares, hardMatrices, ofRank, scalesOf } from './support.ts';

const H = { transposeA: true, conjugateA: true };
const gap = (x, y) => cm.norm(x.sub(y)) / cm.norm(y);
const residualOf = (a, x, b) => cm.norm(cm.matmul(a, x).sub(b), { axis: -2 });

/** A problem whose answer is known: x lies in the span of the rows, and the residual is orthogonal to the columns. */
function problem(rank, shape, dtype, count) {
  const [left, right] = [shape.with(-1, rank), shape.with(-2, rank)].map((sides, k) => randomArray(sides, dtype, k));
  const a = cm.matmul(left, right);
  const x = cm.matmul(right, randomArray(right.shape.with(-1, count), dtype, 2), H);
  const noise = randomArray(shape.with(-1, count), dtype, 3);
  const inside = cm.matmul(left, cm.solve(cm.matmul(left, left, H), cm.matmul(left, noise, H)));
  return { a, x, b: cm.matmul(a, x, { add: noise.sub(inside) }) };
}

test.each(FLOATS.flatMap((dtype, k) => PLANS.filter((_, p) => k === 1 || p === k % 3).map((plan) => [dtype, plan])))(
  'finds the shortest solution, the rank and the residual: %s, %s plan',
  (dtype, plan) => {
    tuning.blockColumns = 16;
    for (const [rows, cols] of [
      [30, 17],
      [17, 30],
      [20, 20],
    ]) {
      for (const rank of rows === cols ? [9] : [1, 17]) {
        usePlan('medium');
        const { a, x, b } = problem(rank, [3, rows, cols], dtype, 2);
        usePlan(plan);
        const found = cm.lstsq(a, b);
        usePlan('medium');
        expect(found.rank.toArray()).toEqual([rank, rank, rank]);
        expect(gap(found.x, x)).toBeLessThan(3000 * epsilon(dtype));
        expect(cm.norm(found.residual.sub(residualOf(a, x, b))) / cm.norm(b)).toBeLessThan(30 * epsilon(dtype));
      }
    }
  },
);

test.each(['float64', 'complex64'])('hard matrices, %s', (dtype) => {
  for (const [rows, cols] of [
    [14, 9],
    [9, 14],
  ]) {
    const b = randomArray([rows, 2], dtype, 1);
    for (const [kind, a] of hardMatrices(rows, cols, dtype)) expectLeastSquares(a, cm.lstsq(a, b).x, b, kind);
  }
});

describe('badly scaled columns', () => {
  test.each([
    [25, 12, 12],
    [25, 12, 7],
    [12, 25, 12],
    [12, 25, 7],
  ])('change neither the rank nor the fit: %d × %d of rank %d', (rows, cols, rank) => {
    const [a, b] = [ofRank(rank, [rows, cols], 'float64', 1), randomArray([rows, 1], 'float64', 5)];
    const scaled = a.mul(scalesOf(cols, 'float64')).evaluate();
    const found = cm.lstsq(scaled, b);
    expect(found.rank.get()).toBe(rank);
    expect(gap(cm.matmul(scaled, found.x), cm.matmul(a, cm.lstsq(a, b).x))).toBeLessThan(1e-11);
  });

  test('do not let noise in a repeated column stand in for a short one', () => {
    const [u, v] = [randomArray([9, 1], 'float64', 1), randomArray([9, 1], 'float64', 2)];
    const a = u.mul([1e-30, 0, 0]).add(v.mul([0, 1, 3]));
    const { x, rank } = cm.lstsq(a, u.add(v.mul(10)));
    expect(rank.get()).toBe(2);
    expect(cm.max(x.slice(':', 0).div([1e30, 1, 3]).sub(1).abs())).toBeLessThan(1e-13);
  });
});

test.each([
  [1e308, 1e308, 'float64'],
  [1e308, 1e10, 'float64'],
  [4, 1.2e308, 'float64'],
  [2 ** -1060, 2 ** -1060, 'float64'],
  [3e38, 3e38, 'float32'],
])('at the ends of the range: a of size %d, b of size %d', (size, height, dtype) => {
  const a = cm.array([1, 1, 1, -1, 1, 0, 1, 0], { dtype }).reshape(4, 2).mul(size);
  const { x, rank, residual } = cm.lstsq(a, cm.array([1, 1, 1, 0], { dtype }).mul(height));
  expect(rank.get()).toBe(2);
  expect(x.get(0) / (height / size)).toBeCloseTo(0.75, 3);
  expect(residual.get() / height).toBeCloseTo(Math.sqrt(0.75), 3);
});

test('a constant column that dummy variables sum to is dependent, however many the rows', () => {
  const [group, column] = [cm.arange(200_000).reshape(-1, 1).mod(3), cm.arange(4)];
  const a = cm.where(column.lt(3), group.eq(column).astype('float64'), 0.1).evaluate();
  cm.configure({ backend: 'wasm' });
  const factors = cm.qr(a, { pivoting: 'scaled', rcond: 300 * epsilon('float64') });
  expect([factors.rank().get(), cm.lstsq(a, cm.ones([200_000])).rank.get()]).toEqual([3, 3]);
});

test('a dependence that leaves no small diagonal element without pivoting is found', () => {
  const above = cm.arange(70).sub(cm.arange(70).reshape(70, 1));
  const a = cm.where(above.gt(0), -1, above.eq(0).astype('float64'));
  expect([cm.qr(a).rank().get(), cm.lstsq(a, cm.ones([70])).rank.get()]).toEqual([46, 69]);
});

test.each([
  [[1, 1, 0, 1e-6, 0, 0], 3],
  [[1, 1, 1, 0, 1e-6, 0], 2],
])('rcond sets what counts as dependent in %j', (elements, rows) => {
  const [a, b] = [cm.array(elements).reshape(rows, 6 / rows), cm.ones([rows])];
  expect([undefined, 0, 1e-7, 1e-5].map((rcond) => cm.lstsq(a, b, { rcond }).rank.get())).toEqual([2, 2, 2, 1]);
});

test.each([
  [6, 4],
  [4, 6],
])('an instance does not depend on the others of its stack, %d × %d', (rows, cols) => {
  const [a, b] = [randomArray([7, rows, cols], 'float64', 1), randomArray([7, rows], 'float64', 2)];
  const clean = cm.lstsq(a, b).x.toArray();
  a.slice(1).assign(ofRank(2, [rows, cols], 'float64', 3));
  a.slice(2).assign(0);
  a.slice(3, 3, 0).assign(NaN);
  a.slice(4, 0, 3).assign(Infinity);
  const { x, rank, residual } = cm.lstsq(a, b);
  expect(rank.toArray()).toEqual([4, 2, 0, 0, 0, 4, 4]);
  const alone = cm.lstsq(a.slice(1), b.slice(1)).x.toArray();
  const broken = Array(cols).fill(NaN);
  expect(x.add(0).toArray()).toEqual([clean[0], alone, Array(cols).fill(0), broken, broken, clean[5], clean[6]]);
  expect(residual.get(2)).toBeCloseTo(cm.norm(b.slice(2)), 14);
});

test.each([3, 2])('a very tall matrix goes by slabs, rank %d of 3', (rank) => {
  tuning.slabBytes = 0;
  const { a, x, b } = problem(rank, [2, 2003, 3], 'float64', 2);
  const found = cm.lstsq(a, b);
  expect(found.rank.toArray()).toEqual([rank, rank]);
  expect(gap(found.x, x)).toBeLessThan(1e-13);
  expect(gap(found.residual, residualOf(a, x, b))).toBeLessThan(1e-13);
});

test('any axes and sections, at safety 9', () => {
  tuning.slabBytes = 0;
  for (const [seed, [rows, cols, rank]] of [
    [200, 3, 3],
    [9, 5, 3],
    [4, 7, 2],
  ].entries()) {
    const choose = chooser(seed);
    const { a, x, b } = problem(rank, [2, 3, rows, cols], 'float64', 4);
    const axes = choose.shuffle([0, 1, 2, 3]).slice(0, 2);
    const [left, right, out] = [a, b, x].map((given) => embed(choose, withAxes(given, axes)));
    out.section.assign(0);
    const found = cm.withSafety(9, () => cm.lstsq(left.section, right.section, { axes, out: out.section }));
    expect([found.x === out.section, out.isIntact()]).toEqual([true, true]);
    expect(gap(axesLast(found.x, axes), x)).toBeLessThan(1e-12);
    const residual = axesLast(found.residual, [axes[1] - Number(axes[0] < axes[1])]);
    expect(gap(residual, residualOf(a, x, b))).toBeLessThan(1e-12);
  }
});

test('shapes: one matrix for many sides, and empty ones', () => {
  const shapes = (a, b) => Object.values(cm.lstsq(cm.ones(a), cm.ones(b))).map((part) => part.shape);
  expect(shapes([5, 3], [5])).toEqual([[3], [], []]);
  expect(shapes([5, 3], [4, 5, 2])).toEqual([[4, 3, 2], [], [4, 2]]);
  expect(shapes([4, 3, 5], [3])).toEqual([[4, 5], [4], [4]]);
  expect(shapes([0, 5, 3], [0, 5])).toEqual([[0, 3], [0], [0]]);
  expect(shapes([5, 3], [5, 0])).toEqual([[3, 0], [], [0]]);
  const values = (a, b) => Object.values(cm.lstsq(cm.ones(a), b)).map((part) => part.toArray());
  expect(values([2, 0], [3, 4])).toEqual([[], 0, 5]);
  expect(values([0, 2], cm.ones([0]))).toEqual([[0, 0], 0, 0]);
  failure('SHAPE', () => cm.lstsq(cm.ones([5, 3]), [1, 2, 3]));
  failure('OPTION', () => cm.lstsq([[1]], [1], { onFailure: 'nan' }));
});

describe('reference data', () => {
  const read = (context, name) => JSON.parse(readFileSync(referenceData(context, name), 'utf8'));

  test.for(['Filip', 'Longley', 'NoInt1', 'Norris', 'Wampler1', 'Wampler3', 'Wampler5'])('NIST %s', (name, context) => {
    const path = `least-squares/${name}.dat`;
    const facts = read(context, 'expected.json')[path];
    const [first, last] = facts.data_lines;
    const lines = readFileSync(referenceData(context, path), 'utf8').split('\n');
    const rows = lines.slice(first - 1, last).map((line) => line.trim().split(/\s+/).map(Number));
    const term = (row, column) => (column === '1' ? 1 : column[1] === '^' ? row[1] ** column.slice(2) : row[column[1]]);
    const [a, b] = [rows.map((row) => facts.design_columns.map((column) => term(row, column))), rows.map(([y]) => y)];
    const certified = cm.array(facts.coefficients.value);
    for (const plan of PLANS) {
      usePlan(plan);
      const { x, rank } = cm.lstsq(a, b);
      const digits = -Math.log10(cm.max(x.div(certified).sub(1).abs()));
      expect(rank.get()).toBe(facts.cols);
      expect(digits, plan).toBeGreaterThan(facts.householder_qr_correct_digits.value - 1.5);
    }
  });

  test.for(['hp-lu-4x4-two-rhs', 'hp-lu-3x3'])('published example %s', (id, context) => {
    const { inputs, expected, tolerance } = read(context, 'published-examples.json').find((item) => item.id === id);
    const [b, known] = [inputs.B ?? inputs.b, cm.array(expected.X ?? expected.x)];
    for (const x of [cm.lstsq(inputs.A, b).x, cm.qr(inputs.A).solve(b)]) {
      expect(cm.all(x.sub(known).abs().le(known.abs().mul(tolerance.rel).add(tolerance.abs)))).toBe(true);
    }
  });

  test('a survey, and a singular network', (context) => {
    const facts = read(context, 'expected.json');
    const [a, b, network] = ['illc1033', 'illc1033_b', 'Ragusa16'].map((name) =>
      cm.readMatrix(referenceData(context, `matrices/${name}.mtx`)),
    );
    cm.configure({ backend: 'wasm' });
    const [{ x, residual }, known] = [cm.lstsq(a, b), facts['matrices/illc1033_b.mtx']];
    expect(cm.norm(x) / known.solution_norm2.value).toBeCloseTo(1, 9);
    expect(residual.get(0) / known.residual_norm2.value).toBeCloseTo(1, 9);
    expect(cm.lstsq(network, cm.ones([24])).rank.get()).toBe(facts['matrices/Ragusa16.mtx'].numerical_rank.value);
  });
});
