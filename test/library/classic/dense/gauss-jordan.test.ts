import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { randomArray } from '../../dense/naive.ts';
import { cl, covers, refuses } from '../support.ts';
import { embedded, expectProduct } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

test.each([0, 1])('inverses and solutions, with strategy %i', (strategy) => {
  cm.setSafety(1);
  const [a, b] = [randomArray([5, 5], 'float64', 1), randomArray([5, 2], 'float64', 2)];
  const [A, B, v] = [embedded(a, [1, 2]), embedded(b, [1, 2]), b.slice(':', 0).copy()];
  expect(cl.gen_gj_solve(A.array, B.array, 5, 2, strategy).ier).toBe(0);
  cl.gen_gj_solve(A.array, v, 5, 1, strategy);
  expectProduct(b, a, B.inner);
  expectProduct(b.slice(':', ':1'), a, v.slice(':', null));
  cl.gen_gj_invert(A.array, 5, strategy);
  expectProduct(cm.eye(5), a, A.inner);
  for (const { expectIntact } of [A, B]) expectIntact();
  const pivot_min = strategy === cl.CMSSL_total_pivoting ? 1.5 : 2;
  expect(cl.gen_gj_invert(cm.array([1, 2, 8, 4]).reshape(2, 2), 2, strategy)).toEqual({ pivot_min, ier: 0 });
});

test.each([0, 1, 9])('a singular matrix is reported and left alone, at level %i', (level) => {
  cm.setSafety(level);
  const [A, B] = [cm.ones([2, 2]), cm.ones([2])];
  expect(cl.gen_gj_invert(A, 2, 0)).toEqual({ pivot_min: 0, ier: 1 });
  expect(cl.gen_gj_solve(A, B, 2, 1, 0)).toEqual({ pivot_min: 0, ier: 1 });
  expect(cm.all(A.eq(B))).toBe(true);
});

test('usage errors', () => {
  const [A, B] = [cm.eye(2), cm.ones([2])];
  for (const args of [
    [A, 0, 0],
    [A, 3, 0],
    [A, 2, 2],
    [B, 2, 0],
    [cm.eye(2, { dtype: 'int32' }), 2, 0],
  ]) {
    refuses(1, () => cl.gen_gj_invert(...args));
  }
  refuses(1, () => cl.gen_gj_solve(A, B, 2, 2, 0));
  refuses(1, () => cl.gen_gj_solve(A, B.slice(':1'), 2, 1, 0));
  refuses(1, () => cl.gen_gj_solve(A, A, 2, 2, 0));
  refuses(1, () => cl.gen_gj_invert(cm.full([2, 2], NaN), 2, 0));
  expect(cl.gen_gj_invert(A, 0, 0).pivot_min).toBe(0);
});

covers('dense/gauss-jordan');
