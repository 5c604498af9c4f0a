import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { FLOATS, failure } from '../../support/index.ts';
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
