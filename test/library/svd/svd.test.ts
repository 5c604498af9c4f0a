import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { FLOATS, failure, goParallel, HAS_NATIVE } from '../../support/index.ts';
import { expectSmall, matricesOf, minus, norm, randomArray, times, usePlan } from '../dense/naive.ts';
import { adjoint, identity, ofRank, on } from '../qr/support.ts';
import * as check from '../schur/support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const sides = (list) => list.split(' ').map((pair) => pair.split('x').map(Number));

/** The documented shapes, orthonormal vectors, descending values, and A rebuilt. */
function expectSvd(a, { u, s, vh }, { fullMatrices = false, names = [] } = {}) {
  const [instances, [m, n]] = [a.shape.slice(0, -2), a.shape.slice(-2)];
  const [k, size] = [Math.min(m, n), Math.max(m, n)];
  const shapes = [[m, fullMatrices ? m : k], [k], [fullMatrices ? n : k, n]];
  expect([u, s, vh].map(({ shape }) => shape)).toEqual(shapes.map((shape) => [...instances, ...shape]));
  const [as, us, ss, vs] = [a, u, check.asRows(s), vh].map(matricesOf);
  for (const [i, matrix] of as.entries()) {
    const [message, values] = [`${names[i] ?? i}, ${m} × ${n}`, ss[i].at[0].map(([re]) => re)];
    expect(
      values.map(Math.abs).toSorted((x, y) => y - x),
      message,
    ).toEqual(values);
    for (const q of [us[i], adjoint(vs[i])])
      expectSmall(minus(times(adjoint(q), q), identity(q.cols)), size, a.dtype, message);
    const left = check.scaleColumns({ ...us[i], cols: k, at: us[i].at.map((row) => row.slice(0, k)) }, ss[i]);
    expectSmall(minus(times(left, vs[i]), matrix), norm(matrix) * size, a.dtype, message);
  }
}

function expectBothForms(a) {
  for (const fullMatrices of [false, true]) expectSvd(a, cm.svd(a, { fullMatrices }), { fullMatrices });
}

describe('A = U·S·Vᴴ', () => {
  test.each(FLOATS)('%s, in bundles', (dtype) => {
    for (const shape of sides('0x0 0x3 3x0 1x1 1x4 5x1 2x2 3x3 8x8 13x6 6x13')) {
      expectBothForms(randomArray([5, ...shape], dtype, 1));
    }
  });

  test.each([
    ['float64', 'medium'],
    ['float64', 'large'],
    ['float32', 'large'],
    ['complex128', 'medium'],
  ])('%s, %s plan', (dtype, plan) => {
    usePlan(plan);
    for (const shape of sides('1x1 2x3 16x16 17x17 33x31 65x70')) expectBothForms(randomArray(shape, dtype, 2));
  });

  test.each(['float64', 'complex128'])('%s, so tall or wide that QR comes first', (dtype) => {
    for (const shape of sides('90x25 25x90')) {
      const a = randomArray([2, ...shape], dtype, 3);
      expectBothForms(
        a
          .mul(cm.array([1e306, 1e-306]).reshape(2, 1, 1))
          .div(4)
          .evaluate(),
      );
    }
  });

  test('rank-deficient matrices', () => {
    for (const shape of sides('7x7 9x5 5x9 40x40 90x25')) {
      const a = ofRank(3, shape, 'float64', 4);
      const found = cm.svd(a);
      expectSvd(a, found);
      expect(cm.count(found.s.gt(found.s.get(0) * 1e-14))).toBe(3);
    }
  });

  test.each([
    ['float64', 'small', [2, 3, 4, 13]],
    ['float32', 'small', [3, 13]],
    ['complex128', 'small', [6]],
    ['float64', 'medium', [4, 40]],
  ])('hard matrices, %s, %s plan', (dtype, plan, orders) => {
    usePlan(plan);
    for (const n of orders) {
      const [names, a] = check.hardStack(n, dtype);
      expectSvd(a, cm.svd(a), { names });
    }
  });

  test.runIf(HAS_NATIVE)('on native', () => {
    usePlan('large');
    const a = randomArray([70, 67], 'float64', 5);
    expectSvd(
      a,
      on('native', () => cm.svd(a)),
    );
  });

  test.each([
    ['small', 'float64', 5],
    ['large', 'complex64', 19],
  ])('at safety 9, %s plan', (plan, dtype, n) => {
    usePlan(plan);
    const a = check.hardStack(n, dtype)[1].slice(plan === 'small' ? ':' : '::5', '1:');
    expectSvd(
      a,
      cm.withSafety(9, () => cm.svd(a)),
    );
  });
});

describe('known singular values', () => {
  test('those of the differences of neighbours', () => {
    const { s } = cm.svd(
      check.table(80, 81, (i, j) => (j === i) - (j === i + 1)),
      { vectors: false },
    );
    expect(
      cm.max(
        s
          .sub(
            cm
              .arange(1, 81)
              .mul(Math.PI / 162)
              .cos()
              .mul(2),
          )
          .abs(),
      ),
    ).toBeLessThan(1e-14);
  });

  test('the small ones of a graded matrix multiply to its determinant', () => {
    const { s } = cm.svd(check.table(5, 5, (i, j) => (j === i || j === i + 1 ? 1e-20 ** i : 0)));
    expect(cm.prod(s) / 1e-200).toBeCloseTo(1, 13);
  });

  test('published example nag-f12fb-partial-svd', (context) => {
    const { expected, tolerance } = check.published(context, 'nag-f12fb-partial-svd');
    const kernel = (i, j, s = i / 501, t = j / 101) => (i <= j ? s * (t - 1) : t * (s - 1)) / 101;
    const { s } = cm.svd(
      check.table(500, 100, (i, j) => kernel(i + 1, j + 1)),
      { vectors: false },
    );
    expect(cm.max(s.slice('3::-1').sub(expected.singularValues).abs())).toBeLessThan(tolerance.abs);
  });
});

const ROUTINES = {
  svd: cm.svd,
  pinv: (...args) => ({ x: cm.pinv(...args) }),
  cond: (...args) => ({ x: cm.cond(...args) }),
};

describe('instances', () => {
  test.each(Object.keys(ROUTINES))('%s takes any axes, and keeps failures apart', (name) => {
    check.expectAnyAxes(ROUTINES[name], randomArray([2, 3, 4, 5], 'float64', 1));
    for (const shape of sides('4x4 20x20 25x90')) check.expectFailuresApart(ROUTINES[name], shape, 'float64');
  });

  test('the values alone are the same to the bit', () => {
    const a = randomArray([7, 9, 6], 'float64', 2);
    check.expectSame(cm.svd(a, { vectors: false }), { s: cm.svd(a).s });
  });

  test('the number of PEs does not change a shared matrix', () => {
    usePlan('large');
    tuning.blockColumns = 8;
    const a = randomArray([75, 70], 'float64', 3);
    const wanted = cm.svd(a);
    expectSvd(a, wanted);
    for (const pes of [1, 2, 3, 7, 64]) {
      goParallel({ pes });
      check.expectSame(cm.svd(a), wanted);
    }
  });
});

describe('pinv', () => {
  test.each(['float32', 'complex128'])('meets the four conditions of Penrose, %s', (dtype) => {
    for (const [rank, ...shape] of sides('4x4x4 3x7x3 3x3x7 2x6x5 0x3x2')) {
      const given = ofRank(rank, shape, dtype, 6);
      const [a, x] = [given, cm.pinv(given)].map((matrix) => matricesOf(matrix)[0]);
      const condition = norm(a) * norm(x);
      for (const [p, q] of [
        [a, x],
        [x, a],
      ]) {
        const projection = times(p, q);
        expectSmall(minus(times(projection, p), p), condition * norm(p), dtype);
        expectSmall(minus(projection, adjoint(projection)), condition, dtype);
      }
    }
  });

  test('drops what rcond says, at any scale', () => {
    const diagonal = (values, options) => cm.sum(cm.pinv(cm.eye(3).mul(values), options), { axis: 0 }).toArray();
    expect(diagonal([4, -0.5, 2 ** -60])).toEqual([0.25, -2, 0]);
    expect(diagonal([4, -0.5, 2 ** -60], { rcond: 0 })).toEqual([0.25, -2, 2 ** 60]);
    expect(diagonal([2 ** 1002, 2 ** 1000, 2 ** 1001], { rcond: 0.25 })).toEqual([2 ** -1002, 0, 2 ** -1001]);
    expect(cm.pinv(cm.zeros([2, 0, 3])).shape).toEqual([2, 3, 0]);
  });
});

describe('cond', () => {
  const hilbert = cm.array(check.table(4, 4, (i, j) => 1 / (i + j + 1)));

  test.each([
    [2, 15513.7387389],
    [1, 28375],
    [Infinity, 28375],
    ['fro', 15613.7935596],
  ])('of a Hilbert matrix at any scale, ord %s', (ord, known) => {
    const scaled = hilbert.mul(cm.array([1, 1.7e308, 1e-306, 0]).reshape(4, 1, 1));
    const found = cm.withSafety(ord === 2 ? 9 : 1, () => cm.cond(scaled, { ord })).toArray();
    for (const value of found.slice(0, 3)) expect(value).toBeCloseTo(known, 5);
    expect(found[3]).toBe(Infinity);
  });

  test('tells rows from columns', () => {
    const a = cm.array([1, 1, 1, 0, 1, 0, 0, 0, 1]).reshape(3, 3);
    expect([1, Infinity].map((ord) => cm.cond(a, { ord }).get())).toEqual([4, 9]);
    expect(cm.cond(a.slice(':1')).get()).toBe(1);
  });
});

test('misuse', () => {
  for (const routine of Object.values(ROUTINES)) {
    failure('SHAPE', () => routine([1, 2]));
    failure('OPTION', () => routine([[1]], { hermitian: true }));
    for (const level of [0, 1]) failure('NON_FINITE', () => cm.withSafety(level, () => routine([[1, Number.NaN]])));
  }
  failure('OPTION', () => cm.pinv([[1]], { rcond: -1 }));
  failure('OPTION', () => cm.cond([[1]], { ord: 3 }));
  failure('SHAPE', () => cm.cond([[1, 2]], { ord: 1 }));
  failure('SHAPE', () => cm.cond(cm.zeros([0, 0])));
  failure('NON_FINITE', () => cm.cond([[Infinity]], { ord: 1 }));
});
