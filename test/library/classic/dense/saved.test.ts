import * as cm from 'cmssl';
import * as classic from 'cmssl/classic';
import { beforeEach, expect, test } from 'vitest';
import { expectSolved } from '../../dense/naive.ts';

const cl = { ...classic };

beforeEach(() => void cm.configure({ backend: 'wasm' }));

// The samples come from this matrix, factored on four PEs. Every later release must read them as they are.
const matrix = () => cm.array([2, 5, 1, 5, 20, 3, 1, 3, 7]).reshape(3, 3);
const sample = (name) => new URL(`version-1/${name}`, import.meta.url);

test.each([
  ['lu', [cl.CMSSL_partial_pivoting]],
  ['qr', [cl.CMSSL_column_pivoting, cl.CMSSL_qr_post_permute]],
])('a set-up that save_gen_%s wrote in version 1 still solves', (method, strategies) => {
  const [A, B] = [cm.readMatrix(sample(`${method}-factors.npy`)), cm.ones([3, 1])];
  const { setup, ier } = cl[`restore_gen_${method}`](A, 3, 3, 1, 2, 1, ...strategies, sample(`${method}-setup.cmssl`));
  expect(ier).toBe(0);
  expect(cl[`gen_${method}_solve`](B, A, setup, 1).ier).toBe(0);
  expectSolved(matrix(), B, cm.ones([3, 1]), method);
});

test.each([
  ['lu', [3, 2, cl.CMSSL_double_real]],
  ['qr', [3, 3, 2, cl.CMSSL_double_real, cl.CMSSL_no_pivoting]],
])('the units that gen_%s_factor_ext wrote in version 1 still solve', (method, problem) => {
  const [B, units] = [cm.ones([3, 1]), [2, 3].map((unit) => sample(`${method}-unit${unit}.cmssl`))];
  expect(cl[`gen_${method}_solve_ext`](B, 1, ...problem, ...units).ier).toBe(0);
  expectSolved(matrix(), B, cm.ones([3, 1]), method);
});
