import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { chooser } from '../../runtime/expressions/naive.ts';
import { BACKENDS, FLOATS, failure } from '../../support/index.ts';
import * as naive from './naive.ts';

const PIVOTINGS = ['partial', 'complete'];

describe.each(BACKENDS)('on %s', (backend) => {
  const kinds =
    backend === 'native' ? [['float64', 'complete']] : FLOATS.map((dtype, k) => [dtype, PIVOTINGS[k % 3 ? 0 : 1]]);
  test.each(kinds.flatMap((kind) => naive.PLANS.map((plan) => [...kind, plan])))(
    '%s, %s pivoting, %s plan',
    (dtype, pivoting, plan) => {
      tuning.blockColumns = 16;
      for (const n of plan === 'small' ? [0, 1, 2, 9] : [0, 1, 15, 17, 32, 33, 70]) {
        cm.configure({ backend: 'wasm' });
        const count = plan === 'small' ? 19 : 2;
        const [a, b] = [naive.randomArray([count, n, n], dtype, n), naive.randomArray([count, n, 3], dtype, 1)];
        naive.usePlan(plan);
        cm.configure({ backend });
        const [solved, inverted] = [cm.solveGaussJordan(a, b, { pivoting }), cm.invGaussJordan(a, { pivoting })];
        cm.configure({ backend: 'wasm' });
        naive.expectSolved(a, solved.x, b, `order ${n}`);
        naive.expectSolved(a, inverted.x, cm.zeros(a.shape, { dtype }).assign(cm.eye(n)), `order ${n}`);
        expect(inverted.smallestPivot.toArray()).toEqual(solved.smallestPivot.toArray());
      }
    },
  );
});

test.each(naive.PLANS)('any axes and sections, in place, at safety 9, %s plan', (plan) => {
  naive.usePlan(plan);
  for (let seed = 0; seed < 4; seed++) {
    const choose = chooser(seed);
    const n = choose.integer(2, 12);
    const [a, b] = [n, 2].map((cols) => naive.randomArray([3, n, cols], 'float64', seed + cols));
    const axes = choose.shuffle([0, 1, 2]).slice(0, 2);
    const [left, right] = [a, b].map((x) => naive.embed(choose, naive.withAxes(x, axes)));
    const options = { axes, pivoting: PIVOTINGS[seed % 2] };
    cm.withSafety(9, () => cm.solveGaussJordan(left.section, right.section, { ...options, out: right.section }));
    cm.withSafety(9, () => cm.invGaussJordan(left.section, { ...options, out: left.section }));
    naive.expectSolved(a, naive.axesLast(right.section, axes), b, `seed ${seed}`);
    naive.expectSolved(a, naive.axesLast(left.section, axes), cm.zeros(a.shape).assign(cm.eye(n)), `seed ${seed}`);
    expect(left.isIntact() && right.isIntact()).toBe(true);
  }
});

test('each strategy takes its own pivots', () => {
  const a = cm.array([1, 2, 8, 4]).reshape(2, 2);
  expect(cm.invGaussJordan(a).smallestPivot.get()).toBe(2); // 2, then 8 − 4/2
  expect(cm.invGaussJordan(a, { pivoting: 'complete' }).smallestPivot.get()).toBe(1.5); // 8, then 2 − 4/8
});

test("total pivoting escapes the growth of Wilkinson's matrix", () => {
  const n = 70;
  const [i, j] = [cm.arange(n).reshape(n, 1), cm.arange(n)];
  const a = cm.where(i.eq(j).or(i.eq(n - 1)), 1, cm.where(j.gt(i), -1, 0)).evaluate();
  const b = naive.randomArray([n, 1], 'float64', 1);
  naive.expectSolved(a, cm.solveGaussJordan(a, b, { pivoting: 'complete' }).x, b, 'complete');
});

test.each(PIVOTINGS)('singular instances are named, and the others solved, with %s pivoting', (pivoting) => {
  const a = cm.zeros([4, 3, 3]);
  a.slice(0).assign(cm.eye(3).mul([1e-200, 2, 1e200]));
  a.slice(1).assign(cm.arange(1, 10).reshape(3, 3).div(7));
  a.slice(3).assign(cm.eye(3));
  cm.setSafety(1);
  expect(failure('SINGULAR', () => cm.invGaussJordan(a, { pivoting })).instances).toEqual([[1], [2]]);
  const { x, smallestPivot } = cm.solveGaussJordan(a, [1, 1, 1], { pivoting, onFailure: 'nan' });
  expect(x.slice(':', 1).toArray()).toEqual([0.5, NaN, NaN, 1]);
  expect(smallestPivot.slice('::2').toArray()).toEqual([1e-200, 0]);
  const before = a.toArray();
  failure('SINGULAR', () => cm.invGaussJordan(a, { pivoting, out: a }));
  expect(a.toArray()).toEqual(before);
});

test('misuse', () => {
  failure('SHAPE', () => cm.invGaussJordan(cm.ones([2, 3])));
  failure('ARGUMENT', () => cm.solveGaussJordan([[1]]));
  failure('OPTION', () => cm.invGaussJordan([[1]], { pivoting: 'none' }));
});
