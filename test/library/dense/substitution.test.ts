import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { FLOATS, failure } from '../../support/index.ts';
import { expectSolved, PLANS, randomArray, usePlan } from './naive.ts';

const ORIENTATIONS = [false, true].flatMap((transpose) => [false, true].map((conjugate) => ({ transpose, conjugate })));

function oriented(a, { transpose, conjugate }) {
  const turned = transpose ? a.transpose(0, 2, 1) : a;
  return conjugate ? turned.conj().evaluate() : turned;
}

describe.each(PLANS)('%s plan', (plan) => {
  const [count, n] = plan === 'small' ? [11, 7] : [2, 29];
  const system = (dtype) => {
    usePlan(plan);
    tuning.blockColumns = 8;
    return [randomArray([count, n, n], dtype, 1), randomArray([count, n, 9], dtype, 2)];
  };

  test.each(['float32', 'complex128'])('transposed and conjugated solves, whole and by factors, in %s', (dtype) => {
    const [a, b] = system(dtype);
    const factors = cm.lu(a);
    for (const options of ORIENTATIONS) {
      const [first, second] = options.transpose ? ['upper', 'lower'] : ['lower', 'upper'];
      const inTurn = factors.solve(factors.solve(b, { ...options, factor: first }), { ...options, factor: second });
      for (const x of [cm.solve(a, b, options), factors.solve(b, options), inTurn]) {
        expectSolved(oriented(a, options), x, b, JSON.stringify(options));
      }
    }
    expectSolved(factors.upper(), factors.solve(b, { factor: 'upper' }), b);
  });

  test.each(['float64', 'complex64'])('triangular solves read one triangle, in %s', (dtype) => {
    const [a, b] = system(dtype);
    const above = cm.arange(n).sub(cm.arange(n).reshape(n, 1));
    for (const [k, orientation] of [...ORIENTATIONS, ...ORIENTATIONS].entries()) {
      const [lower, unitDiagonal] = [k < 4, k % 3 === 0];
      const isRead = (lower ? above.lt(0) : above.gt(0)).or(above.eq(0).and(!unitDiagonal));
      const x = cm.solveTriangular(cm.where(isRead, a, NaN), b, { lower, unitDiagonal, ...orientation });
      expectSolved(oriented(cm.where(isRead, a, cm.eye(n, { dtype })).evaluate(), orientation), x, b, `case ${k}`);
    }
  });

  test('without pivoting, no row moves, and a zero pivot shows', () => {
    const [a, b] = system('float64');
    a.diagonal().assign(n);
    a.slice(0, 1, 0).assign(3 * n);
    const factors = cm.lu(a, { pivoting: 'none' });
    expect(cm.all(factors.permutation().eq(cm.arange(n)))).toBe(true);
    expectSolved(a, factors.solve(b), b);
    a.slice(1, 0, 0).assign(0);
    expect(cm.lu(a, { pivoting: 'none' }).status.slice(':2').toArray()).toEqual([0, 1]);
  });

  test.each(FLOATS)('inverses, and estimates of their norms, in %s', (dtype) => {
    const [a] = system(dtype);
    const inverse = cm.inv(a);
    expectSolved(a, inverse, cm.empty(a.shape, { dtype }).assign(cm.eye(n)));
    for (const ord of [1, Infinity]) {
      const ratios = cm
        .lu(a)
        .inverseNorm({ ord })
        .div(cm.norm(inverse, { axes: [1, 2], ord }));
      expect(ratios.dtype).toBe(a.real().dtype);
      expect(cm.min(ratios)).toBeGreaterThan(1 / 3);
      expect(cm.max(ratios)).toBeLessThan(1.01);
      expect(cm.max(ratios)).toBeGreaterThan(0.99);
    }
  });
});

test('the inverse of a Hilbert matrix has its published norm', () => {
  const hilbert = cm.arange(4).reshape(4, 1, 1).add(cm.arange(4).reshape(4, 1)).add(1).rdiv([1, 2]);
  const [axes, exact] = [
    [0, 1],
    [-140, 1680, -4200, 2800],
  ];
  expect(cm.inv(hilbert, { axes }).slice(3, ':', 0).round().toArray()).toEqual(exact);
  expect(
    cm
      .withSafety(9, () => cm.lu(hilbert, { axes }).inverseNorm())
      .round()
      .toArray(),
  ).toEqual([13_620, 6810]);
});

test('singular matrices', () => {
  const a = cm.array([1, 2, 0, 4, 1, 2, 0, 0]).reshape(2, 2, 2);
  expect(failure('SINGULAR', () => cm.inv(a)).instances).toEqual([[1]]);
  expect(failure('SINGULAR', () => cm.solveTriangular(a, [1, 1])).instances).toEqual([[1]]);
  expect(cm.solveTriangular(a, [1, 1], { unitDiagonal: true }).slice(1).toArray()).toEqual([-1, 1]);
  expect([...cm.inv(a, { onFailure: 'nan' }).toTypedArray()]).toEqual([1, -0.5, 0, 0.25, NaN, NaN, NaN, NaN]);
  expect(cm.lu(a).inverseNorm().toArray()).toEqual([1.5, Infinity]);
  expect(
    cm
      .lu(cm.ones([0, 0]))
      .inverseNorm()
      .get(),
  ).toBe(0);
});

test('an inverse may take the place of its matrix', () => {
  const a = cm.array([4, 7, 2, 6]).reshape(2, 2);
  cm.inv(a, { out: a });
  expect([...a.mul(10).round().toTypedArray()]).toEqual([6, -7, -2, 4]);
});

test('misuse', () => {
  failure('SHAPE', () => cm.inv(cm.ones([2, 3])));
  failure('SHAPE', () => cm.lu(cm.ones([2, 3])).inverseNorm());
  failure('OPTION', () => cm.lu([[1]]).inverseNorm({ ord: 2 }));
  failure('OPTION', () => cm.lu([[1]], { pivoting: 'complete' }));
  failure('STRUCTURE', () => cm.withSafety(1, () => cm.solveTriangular(cm.ones([2, 2]), [1, 1])));
});

test.each(PLANS)('rectangular factors solve consistent systems, at safety 9, %s plan', (plan) => {
  usePlan(plan);
  for (const [rows, cols] of [
    [7, 4],
    [4, 7],
    [27, 14],
    [3, 0],
    [0, 3],
  ]) {
    for (const transpose of [false, true]) {
      const a = randomArray([3, rows, cols], 'complex128', rows);
      const factors = cm.lu(a);
      const op = (m) => (transpose ? oriented(m, { transpose, conjugate: true }) : m);
      const solve = (b, factor) =>
        cm.withSafety(9, () => factors.solve(b, { transpose, conjugate: transpose, factor }));
      const sidesFor = (m) => cm.matmul(op(m), randomArray([3, op(m).shape[2], 2], m.dtype, 1));
      const message = `${rows} × ${cols}, ${transpose}`;
      const [b, c] = [sidesFor(a), sidesFor(factors.upper())];
      expectSolved(op(a), solve(b), b, message);
      expectSolved(op(factors.upper()), solve(c, 'upper'), c, message);
      if (transpose || rows < cols) continue;
      // L⁻¹·P·A is U over zeros.
      const reduced = solve(a, 'lower');
      expect(cm.norm(reduced.slice(':', `:${cols}`).sub(factors.upper())), message).toBeLessThan(1e-12);
      expect(cm.norm(reduced.slice(':', `${cols}:`)), message).toBeLessThan(1e-12);
    }
  }
});
