import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { STATUS } from '#dist/kernels/schur/range.js';
import { schurMethod } from '#dist/library/schur/methods.js';
import { schurFormOf } from '#dist/library/schur/schur.js';
import { toDestination } from '#dist/runtime/api/array.js';
import { forEachInstance } from '#dist/runtime/instances/driver.js';
import { output } from '#dist/runtime/instances/method.js';
import { tuning } from '#dist/runtime/tuning.js';
import { isComplex } from '../../runtime/expressions/naive.ts';
import { epsilon, FLOATS, failure, goParallel, HAS_NATIVE } from '../../support/index.ts';
import { expectSmall, matricesOf, minus, norm, randomArray, times, usePlan } from '../dense/naive.ts';
import { adjoint, identity, on } from '../qr/support.ts';
import * as check from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const column = (v, j) => v.at.map((row) => row[j]);

/** Small residuals, values that sum to the trace, the promised scaling, and for a real matrix exact pairs. */
function expectEig(a, { values, vectors }, names = []) {
  const [as, vs, ls] = [a, vectors, check.asRows(values)].map(matricesOf);
  for (const [k, matrix] of as.entries()) {
    const [v, lambdas, n, message] = [vs[k], ls[k].at[0], matrix.rows, `${names[k] ?? k}, order ${matrix.rows}`];
    expectSmall(minus(times(matrix, v), check.scaleColumns(v, ls[k])), norm(matrix) * n, a.dtype, message);
    const gap = [0, 1].map((part) => lambdas.reduce((sum, x, i) => sum + x[part] - matrix.at[i][i][part], 0));
    expectSmall({ at: [[gap]] }, norm(matrix) * n, a.dtype, message);

    for (const [j, [re, im]] of lambdas.entries()) {
      const x = column(v, j);
      const peak = Math.max(...x.map((element) => Math.hypot(...element)));
      expect(Math.abs(Math.hypot(...x.flat()) - 1), message).toBeLessThan(30 * epsilon(a.dtype));
      expect(
        x.some(([p, q]) => q === 0 && p > 0.999 * peak),
        message,
      ).toBe(true);
      if (isComplex(a.dtype)) continue;
      const twin = j + Math.sign(im);
      const mirror = [lambdas[twin], ...column(v, twin)];
      expect(
        [[re, im], ...x].every(([p, q], i) => p === mirror[i][0] && q === -mirror[i][1]),
        message,
      ).toBe(true);
    }
  }
}

const sorted = (values) => values.toArray().toSorted((x, y) => x.re - y.re || x.im - y.im);
const realParts = (values) => sorted(values).map(({ re }) => re);

describe('A·V = V·Λ', () => {
  test.each(FLOATS)('%s, in bundles', (dtype) => {
    for (const n of [1, 2, 3, 4, 7, 15, 16, 17]) {
      const a = randomArray([5, n, n], dtype, n);
      const found = cm.eig(a);
      expect([found.values.dtype, found.vectors.dtype]).toEqual(Array(2).fill(a.add({ re: 0, im: 1 }).dtype));
      expectEig(a, found);
    }
  });

  test.each([
    ['float64', 'medium'],
    ['float64', 'large'],
    ['float32', 'medium'],
    ['complex64', 'large'],
    ['complex128', 'medium'],
  ])('%s, %s plan', (dtype, plan) => {
    usePlan(plan);
    for (const n of [1, 2, 3, 33, 34, 35, 65, 140]) {
      const a = randomArray([n, n], dtype, n);
      expectEig(a, cm.eig(a));
    }
  });

  test.each([
    ['float64', 'small', [2, 3, 4, 6, 13]],
    ['float32', 'small', [3, 4, 13]],
    ['complex128', 'small', [2, 4, 13]],
    ['float64', 'medium', [4, 40]],
    ['complex128', 'medium', [20]],
  ])('hard matrices, %s, %s plan', (dtype, plan, orders) => {
    usePlan(plan);
    for (const n of orders) {
      const [names, a] = check.hardStack(n, dtype);
      expectEig(a, cm.eig(a), names);
      if (dtype === 'float64' || plan === 'small') expectEig(a, cm.eig(a, { balance: false }), names);
    }
  });

  test('hard matrices that are large enough to deflate early', () => {
    usePlan('medium');
    const [names, a] = check.hardStack(131, 'float64');
    for (const name of ['cyclic', 'skew', 'swaps, barely joined', 'graded down']) {
      const matrix = a.slice(names.indexOf(name));
      expectEig(matrix, cm.eig(matrix), [name]);
    }
  });

  test('vectors that balancing spoils are found again, and those of equal values stay apart', () => {
    const half = randomArray([35, 35], 'float64', 7).mul(cm.arange(35).mul(6).exp());
    const a = cm.zeros([70, 70]);
    for (const range of [':35', '35:']) a.slice(range, range).assign(half);
    const found = cm.eig(a);
    expectEig(a, found);
    check.expectSame(cm.eig(a, { vectors: false }), { values: found.values });
    const leading = cm.argsort(found.values.abs().neg()).slice(':6');
    expect(cm.cond(cm.gather(found.vectors.transpose(), leading)).get()).toBeLessThan(1e6);
  });

  test('an unlucky start leaves no vector spoilt, among many matrices with graded rows', () => {
    const a = randomArray([4000, 3, 3], 'float64', 1)
      .mul([[1], [1e3], [1e6]])
      .evaluate();
    expectEig(a, cm.eig(a));
  });

  test.runIf(HAS_NATIVE)('on native', () => {
    const a = randomArray([19, 9, 9], 'float64', 1);
    expectEig(
      a,
      on('native', () => cm.eig(a)),
    );
  });

  test.each([
    ['small', 'float64', 5],
    ['large', 'complex64', 36],
  ])('at safety 9, %s plan', (plan, dtype, n) => {
    usePlan(plan);
    const a = check.hardStack(n, dtype)[1].slice(plan === 'small' ? ':' : '11::6');
    expectEig(
      a,
      cm.withSafety(9, () => cm.eig(a)),
    );
  });
});

describe('known eigenvalues', () => {
  test.each(['small', 'medium'])('balancing finds what rounding would hide, %s plan', (plan) => {
    usePlan(plan);
    const order = [3, 0, 5, 1, 4, 2];
    const shuffled = (f) => check.table(6, 6, (i, j) => f(order[i], order[j]));
    expect(realParts(cm.eig(shuffled((i, j) => (i > j ? 1e9 : i === j ? i / 7 : 0))).values)).toEqual(
      [0, 1, 2, 3, 4, 5].map((i) => i / 7),
    );

    // The second differences, under a similarity that spans 500 orders of magnitude.
    const skewed = shuffled((i, j) => (i === j ? 2 : Math.abs(i - j) === 1 ? -(1e100 ** (i - j)) : 0));
    for (const [k, value] of realParts(cm.eig(skewed).values).entries()) {
      expect(value).toBeCloseTo(2 - 2 * Math.cos(((k + 1) * Math.PI) / 7), 11);
    }
  });

  test('the roots of unity, all of them', () => {
    const { values } = cm.eig(
      check.table(150, 150, (i, j) => i === (j + 1) % 150),
      { vectors: false },
    );
    const turns = values.toArray().map(({ re, im }) => (Math.atan2(im, re) * 75) / Math.PI);
    expect(new Set(turns.map((turn) => (Math.round(turn) + 150) % 150)).size).toBe(150);
    expect(cm.max(values.pow(150).sub(1).abs())).toBeLessThan(1e-11);
  });

  test.for(['hp-eigen-general-3x3', 'hp-eigen-general-4x4'])('published example %s', (id, context) => {
    const { inputs, expected, tolerance } = check.published(context, id);
    const { values, vectors } = cm.eig(inputs.A);
    for (const [k, [re, im]] of expected.eigenvalues.entries()) {
      const j = values.toArray().findIndex((x) => Math.hypot(x.re - re, x.im - im) < tolerance.abs);
      expect(j).not.toBe(-1);
      const [known, own] = [cm.array(expected.eigenvectors[k].map(([re, im]) => ({ re, im }))), vectors.slice(':', j)];
      expect(
        cm.max(
          own
            .mul(cm.sum(own.conj().mul(known)))
            .sub(known)
            .abs(),
        ),
      ).toBeLessThan(tolerance.abs);
    }
  });
});

describe('instances', () => {
  test('any axes, in any section', () => check.expectAnyAxes(cm.eig, randomArray([2, 3, 4, 4], 'float64', 1)));

  test.each(['small', 'medium', 'large'])('one that is not finite spoils no other, %s plan', (plan) => {
    usePlan(plan);
    check.expectFailuresApart(cm.eig, [6, 6], 'float64');
  });

  test('the values alone are the same to the bit', () => {
    for (const shape of [
      [7, 9, 9],
      [150, 150],
    ]) {
      const a = randomArray(shape, 'float64', 2);
      check.expectSame(cm.eig(a, { vectors: false }), { values: cm.eig(a).values });
    }
  });

  test('the number of PEs does not change a shared matrix', () => {
    usePlan('large');
    tuning.blockColumns = 4;
    const a = randomArray([70, 70], 'float64', 3);
    const wanted = cm.eig(a);
    expectEig(a, wanted);
    for (const pes of [1, 2, 3, 7, 64]) {
      goParallel({ pes });
      check.expectSame(cm.eig(a), wanted);
    }
  });

  test('empty input, and whole numbers', () => {
    expect(cm.eig(cm.zeros([3, 0, 0])).values.shape).toEqual([3, 0]);
    expect(cm.eig(cm.zeros([0, 3, 3])).vectors.shape).toEqual([0, 3, 3]);
    expect(realParts(cm.eig(cm.array([2, 1, 1, 2], { dtype: 'int32' }).reshape(2, 2)).values)).toEqual([1, 3]);
  });
});

test.each(['float64', 'complex128'])('the Schur form, %s', (dtype) => {
  const a = randomArray([9, 9], dtype, 4).div(1000).evaluate();
  const form = schurFormOf(toDestination(a, 'a'));
  const [matrix, t, z] = [a, new cm.CMArray(form.t), new cm.CMArray(form.z)].map((x) => matricesOf(x)[0]);
  expectSmall(minus(times(adjoint(z), z), identity(9)), 3, dtype);
  expectSmall(minus(times(matrix, z), times(z, t)), 3 * norm(matrix), dtype);
  const values = new cm.CMArray(form.values).toArray()[0];
  for (const [i, row] of t.at.entries()) {
    expect(row[i][0]).toBe(values[i].re);
    expect(row.findIndex(([re, im]) => re !== 0 || im !== 0)).toBe(dtype === 'float64' && values[i].im < 0 ? i - 1 : i);
  }
});

test.each(['small', 'medium'])('an iteration that cannot converge is given up, %s plan', (plan) => {
  usePlan(plan);
  // Only NaN does that, and `eig` lets none through, so this stage is run by itself.
  const [h, status] = [randomArray([2, 5, 5], 'float64', 6), cm.zeros([2, 1, 1], { dtype: 'int32' })];
  h.slice(1).assign(Number.NaN);
  const inPlace = (x) => output(toDestination(x, 'x'), toDestination(x, 'x'));
  const [row, gain] = [{ rows: 1, cols: 5 }, inPlace(cm.ones([2, 1, 1]))];
  const operands = { t: inPlace(h), zt: { rows: 0, cols: 0 }, roots: row, values: row, gain, status: inPlace(status) };
  forEachInstance(schurMethod('float64'), operands, { instances: [2], side: 5, flops: 1 });
  expect([...status.toTypedArray()]).toEqual([STATUS.done, STATUS.unconverged]);
});

test('misuse', () => {
  expect(failure('SHAPE', () => cm.eig(cm.ones([2, 3]))).message).toBe('eig: a must be square, but is 2 × 3');
  failure('SHAPE', () => cm.eig([1, 2]));
  failure('OPTION', () => cm.eig([[1]], { left: true }));
  failure('AXIS', () => cm.eig([[1]], { axes: [0, 0] }));
  for (const level of [0, 1, 9]) failure('NON_FINITE', () => cm.withSafety(level, () => cm.eig([[Infinity]])));
});
