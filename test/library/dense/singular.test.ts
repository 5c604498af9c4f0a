import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { epsilon, FLOATS, failure, temporaryDirectory } from '../../support/index.ts';
import { memoryFor, npy } from '../external/support.ts';
import { PLANS, randomArray, usePlan } from './naive.ts';

const COUNTING = cm.arange(1, 10).reshape(3, 3);

const singularCount = (a) => cm.sum(cm.lu(a).status.ne(0));

/** Rows and columns multiplied by powers of two, up to 2^±range. */
function rescaled(a, range) {
  const [count, n] = a.shape;
  const scales = (shape, seed) => cm.full(shape, 2).pow(randomArray(shape, 'float64', seed).mul(range).round());
  return a
    .mul(scales([count, n, 1], 1))
    .mul(scales([count, 1, n], 2))
    .astype(a.dtype)
    .evaluate();
}

describe.each(PLANS)('%s plan', (plan) => {
  test.each(FLOATS)('products of lower rank are singular, and random matrices are not, in %s', (dtype) => {
    usePlan(plan);
    // Products of these are exact, and so exactly singular.
    const whole = (x) => x.mul(100).round();
    const coarse = (shape, seed) => {
      const x = randomArray(shape, dtype, seed);
      return dtype.startsWith('complex') ? whole(x.imag()).mul({ re: 0, im: 1 }).add(whole(x.real())) : whole(x);
    };
    for (const n of plan === 'small' ? [2, 3, 8, 20] : [5, 40, 150]) {
      const count = plan === 'small' ? 500 : 6;
      for (const rank of [n - 1, Math.ceil(n / 2)]) {
        const a = cm.matmul(coarse([count, n, rank], 1), coarse([count, rank, n], 2));
        expect(singularCount(a), `rank ${rank} of ${n}`).toBe(count);
      }
      const a = randomArray([count, n, n], dtype, 3);
      expect(singularCount(a), `order ${n}`).toBe(0);
      expect(singularCount(rescaled(a, dtype.endsWith('32') || dtype === 'complex64' ? 25 : 200)), `scaled ${n}`).toBe(
        0,
      );
    }
  });
});

test('a pivot that is small but exact is no failure', () => {
  const a = [
    [1, 1, 0],
    [0, 1e-30, 1],
    [0, 0, 1],
  ];
  expect(cm.solve(a, [3, 1e-30, 0]).toArray()).toEqual([2, 1, 0]);
  expect(cm.solve([[5e-324]], [1e-323]).toArray()).toEqual([2]);
  expect(cm.solve(cm.eye(2).mul(1e308), [1e308, -1e308]).toArray()).toEqual([1, -1]);
});

test('small exact pivots do not hide a lost one', () => {
  const a = cm.eye(13).mul(1e-30).add(cm.eye(13).eoshift(1)).evaluate();
  a.slice('10:', '10:').assign(COUNTING.mul(0.1));
  expect(cm.lu(a).status.get()).toBe(13);
});

test('Hilbert matrices are singular only once no digit is left', () => {
  const hilbert = (n) => cm.arange(n).reshape(n, 1).add(cm.arange(n)).add(1).rdiv(1);
  expect([5, 8, 11].map((n) => singularCount(hilbert(n)))).toEqual([0, 0, 0]);
  expect([14, 20, 100].map((n) => singularCount(hilbert(n)))).toEqual([1, 1, 1]);
});

test('solving in place loses no right-hand side to a singular matrix', () => {
  const b = cm.array([1, 2, 3]);
  failure('SINGULAR', () => cm.solve(COUNTING, b, { out: b }));
  expect(b.toArray()).toEqual([1, 2, 3]);
});

test('a long list of failures is cut short in the message alone', () => {
  const error = failure('SINGULAR', () => cm.solve(cm.zeros([1000, 2, 2]), [1, 1]));
  expect(error.message).toContain('[3], [4] and 995 more');
  expect(error.instances).toHaveLength(1000);
});

const swapped = (x) => x.transpose([0, 2, 1]);
const failuresOf = ({ status }) => cm.sum(status.ne(0));
const gaussJordan = (pivoting) => (a) =>
  cm.sum(cm.invGaussJordan(a, { pivoting, onFailure: 'nan' }).x.slice(':', 0, 0).isNaN());
const GENERAL = {
  lu: singularCount,
  qr: (a) => failuresOf(cm.qr(a)),
  'Gauss-Jordan': gaussJordan('partial'),
  'total pivoting': gaussJordan('complete'),
};
const INDEFINITE = { ldl: (a) => failuresOf(cm.ldl(a)) };
const DEFINITE = { ...INDEFINITE, cholesky: (a) => failuresOf(cm.cholesky(a)) };

function expectFailures(routines, a, count, kind) {
  for (const [name, failures] of Object.entries(routines)) expect(failures(a), `${name}, ${kind}`).toBe(count);
}

const CASES = [
  ['small', 'float64', 3, 2000],
  ['small', 'complex64', 8, 100],
  ['medium', 'float32', 60, 4],
  ['large', 'complex128', 33, 2],
];

describe.each(CASES)('one rule on the %s plan, in %s, at order %i', (plan, dtype, n, count) => {
  const [i, j] = [cm.arange(n).reshape(n, 1), cm.arange(n)];
  const whole = (shape, seed) => randomArray(shape, 'float64', seed).mul(9).round().astype(dtype).evaluate();
  const withAdjoint = (left, right) => cm.matmul(left, right, { transposeB: true, conjugateB: true });
  beforeEach(() => {
    usePlan(plan);
    cm.configure({ backend: 'wasm' });
  });

  test('finds exactly singular matrices, however they are scaled', () => {
    const twins = randomArray([count, n, n], dtype, 1);
    twins.slice(':', ':', n >> 1).assign(twins.slice(':', ':', 0));
    expectFailures(GENERAL, twins, count, 'equal columns');
    expect(cm.all(cm.lu(twins).status.eq((n >> 1) + 1))).toBe(true);
    expectFailures(GENERAL, swapped(twins), count, 'equal rows');
    expectFailures(GENERAL, rescaled(twins, 20), count, 'equal columns, scaled');

    const g = whole([count, n, n - 1], 2);
    expectFailures({ ...GENERAL, ...DEFINITE }, withAdjoint(g, g), count, 'Gram');
    const signs = randomArray([count, 1, n - 1], 'float64', 3)
      .sign()
      .astype(dtype);
    expectFailures(INDEFINITE, withAdjoint(g.mul(signs), g), count, 'indefinite');

    const differences = i
      .eq(j)
      .astype('int32')
      .sub(i.add(1).eq(j))
      .mul(i.lt(n - 1))
      .astype(dtype)
      .evaluate();
    const springs = whole([count, n, 1], 4).abs().add(1).pow(3).round();
    const chain = cm.matmul(differences, differences.mul(springs), { transposeA: true });
    expectFailures({ ...GENERAL, ...DEFINITE }, chain, count, 'free chain of springs');
  });

  test('accepts a condition number of 1e13, or its like in single precision', () => {
    const least = (1e-13 * epsilon(dtype)) / epsilon('float64');
    const [u, v] = [5, 6].map((seed) => cm.qr(randomArray([count, n, n], dtype, seed)).q());
    const spectra = { one: cm.where(j.eq(n - 1), least, 1), graded: cm.array(least).pow(j.div(n - 1)) };
    for (const [kind, values] of Object.entries(spectra)) {
      const left = u.mul(values).astype(dtype).evaluate();
      expectFailures(GENERAL, withAdjoint(left, v), 0, kind);
      expectFailures({ lu: GENERAL.lu }, rescaled(withAdjoint(left, v), 20), 0, `${kind}, scaled`);
      expectFailures(DEFINITE, withAdjoint(left, u), 0, kind);
    }
  });
});

test('a dependence with large coefficients is found', () => {
  const design = [1990, 1993, 1994, 1999, 2004].map((year) => [1, year, year - 1995]);
  expect(cm.qr(design).status.get()).toBe(3);
  expect(cm.cholesky(cm.matmul(design, design, { transposeA: true })).status.get()).toBe(3);
  expect(cm.qr(design, { rcond: 0 }).status.get()).toBe(0);
});

test('a long run of small exact pivots does not hide a singular block', () => {
  const a = cm.eye(63).mul(0.25).add(cm.eye(63).eoshift(1)).evaluate();
  a.slice('60:', '60:').assign(COUNTING.mul(0.1));
  expect(cm.lu(a).status.get()).toBe(63);
});

test.each(FLOATS)('factors in a file follow the same rule, in %s', (dtype) => {
  cm.configure({ backend: 'wasm' });
  const n = 40;
  const statusOf = (factor, a) => {
    const factors = factor(npy(temporaryDirectory(), 'a', a), { memory: memoryFor(a, 9) });
    const status = factors.status.get();
    factors.dispose();
    return status;
  };
  const a = randomArray([1, n, n], 'float64', 1).mul(9).round().astype(dtype).evaluate();
  expect(statusOf(cm.luExternal, rescaled(a, 20).slice(0))).toBe(0);
  a.slice(0, ':', 1).assign(a.slice(0, ':', 1).add(a.slice(0, ':', 0).mul(100)));
  expect([cm.luExternal, cm.qrExternal].map((factor) => statusOf(factor, a.slice(0)))).toEqual([0, 0]);
  a.slice(0, ':', 25).assign(a.slice(0, ':', 1).sub(a.slice(0, ':', 0).mul(100)));
  expect([cm.luExternal, cm.qrExternal].map((factor) => statusOf(factor, a.slice(0)))).toEqual([26, 26]);
  expect(statusOf(cm.luExternal, rescaled(a, 20).slice(0))).toBe(26);
});
