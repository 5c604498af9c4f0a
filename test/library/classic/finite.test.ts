import { join } from 'node:path';
import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { routines } from '../../safety/odd/classic-calls.ts';
import { failure, temporaryDirectory } from '../../support/index.ts';
import { cl } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

// The manual's names for the leading arguments, with _ for those that are not inputs to compute with.
test.each(
  Object.entries({
    gen_inner_product: 'z x y',
    gen_matrix_mult_addto: '_ A B D',
    gen_infinity_norm: '_ A',
    sparse_matvec_mult: '_ A x',
    block_sparse_matrix_vector_mult: '_ A x',
    grid_sparse_matrix_vector_mult: '_ _ _ _ _ x a b c',
    gen_lu_solve: 'B A',
    gen_lu_apply_u_inv: 'B A',
    gen_lu_get_l: '_ A',
    gen_qr_apply_r_inv_tra: 'B A',
    gen_qr_deposit_diag: 'A d',
    gen_banded_factor: '_ a b c',
    gen_banded_solve: '_ B',
    gen_tridiag_solve: 'B c b a',
    block_pentadiag_solve: 'B e d c b a',
    sym_tred: '_ _ A',
    tridiag_to_sym: 'B A',
    sym_tred_gen_eigensystem: '_ _ B A',
    sym_jacobi_eigensystem: 'A',
    sym_tridiag_eigenvectors: 'd e _ f',
    fft: 'A',
    ode_rkf: '_ _ _ y',
    gen_simplex: '_ M b c',
    part_scatter: 'dest source',
  }),
)('%s reports NaN in an input under the names %s', (name, names) => {
  const { args } = routines().find((routine) => routine.name === name);
  for (const [k, argument] of names.split(' ').entries()) {
    if (argument === '_') continue;
    const given = args();
    given[k].assign(NaN);
    const error = failure('NON_FINITE', () => cm.withSafety(1, () => cl[name](...given)));
    expect(error.argument).toBe(argument);
    expect(error.message).toMatch(new RegExp(`^${name}: ${argument} must be finite`));
  }
});

/** A regular matrix, and one whose second column is 0. */
const stack = () => cm.array([2, 1, 1, 3, 1, 0, 2, 0], { shape: [2, 2, 2] });

function factored(kind, name) {
  const strategy = kind === 'lu' ? [cl.CMSSL_partial_pivoting] : [cl.CMSSL_no_pivoting, cl.CMSSL_qr_post_permute];
  const A = stack();
  const { setup } = cl[`gen_${kind}_factor`](A, 2, 2, 2, 3, 1, ...strategy);
  return (B) => cl[`gen_${kind}_${name}`](B, A, setup, 1);
}

/** The second rod is insulated at both ends. */
const rods = () => [cm.full([2, 2], -1), cm.array([2, 2, 1, 1], { shape: [2, 2] }), cm.full([2, 2], -1)];

const SOLVERS = {
  gen_lu_solve: () => factored('lu', 'solve'),
  gen_lu_solve_tra: () => factored('lu', 'solve_tra'),
  gen_lu_apply_u_inv: () => factored('lu', 'apply_u_inv'),
  gen_qr_solve: () => factored('qr', 'solve'),
  gen_qr_apply_r_inv_tra: () => factored('qr', 'apply_r_inv_tra'),
  gen_tridiag_solve: () => (B) => cl.gen_tridiag_solve(B, ...rods(), 2, 0),
  gen_pentadiag_solve: () => (B) =>
    cl.gen_pentadiag_solve(B, cm.zeros([2, 2]), ...rods(), cm.zeros([2, 2]), 2, 0, cl.CMSSL_pipeline_ge),
};

test.each(Object.keys(SOLVERS))('%s returns NaN with ier 0 only with safety off', (name) => {
  const B = cm.ones([2, 2]);
  expect(SOLVERS[name]()(B).ier).toBe(0);
  expect(cm.any(B.isNaN(), { axis: 1 }).toArray()).toEqual([false, true]);
  for (const level of [1, 9]) {
    const error = failure('NON_FINITE', () => cm.withSafety(level, () => SOLVERS[name]()(cm.ones([2, 2]))));
    expect(error).toMatchObject({ routine: name, argument: 'B', instance: [1] });
    expect(error.message).toContain('on return');
  }
});

test.each([3, 20, 70])('QR without pivoting does not solve through a repeated column, at order %i', (n) => {
  const [A, B] = [cm.random([n, n], { seed: n }), cm.ones([n])];
  A.slice(':', -1).assign(A.slice(':', 0));
  const { setup } = cl.gen_qr_factor(A, n, n, 1, 2, 1, cl.CMSSL_no_pivoting, cl.CMSSL_qr_post_permute);
  cl.gen_qr_solve(B, A, setup, 1);
  expect(cm.all(B.isNaN())).toBe(true);
});

test('safety reports the NaN of an external solver, and the infinite norm of an inverse', () => {
  const units = ['a.npy', 'factors', 'record'].map((name) => join(temporaryDirectory(), name));
  cm.writeMatrix(units[0], stack().slice(1));
  cm.setSafety(1);
  cl.gen_lu_factor_ext(2, 1, cl.CMSSL_double_real, ...units);
  const solve = () => cl.gen_lu_solve_ext(cm.ones([2]), 1, 2, 1, cl.CMSSL_double_real, ...units.slice(1));
  expect(failure('NON_FINITE', solve).argument).toBe('B');
  const estimate = factored('lu', 'infinity_norm_inv');
  expect(failure('NON_FINITE', () => estimate(cm.zeros([2, 1, 1])))).toMatchObject({ argument: 'a', instance: [1] });
});

test("a report has the program's indices, and passes over what lies outside a band", () => {
  const [c, b, a] = [1, 4, 1].map((value) => cm.full([1, 1, 5], value));
  a.slice(0, 0, 0).assign(NaN);
  c.slice(0, 0, '3:').assign(NaN);
  cm.setSafety(1);
  const error = failure('NON_FINITE', () => cl.block_tridiag_solve(cm.ones([1, 5]), c, b, a, 3, 0, 1, 1));
  expect(error).toMatchObject({ argument: 'c', element: [0, 0, 3] });
});
