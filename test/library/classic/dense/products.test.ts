import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure } from '../../../support/index.ts';
import { adjoint, axesLast, randomArray, withAxes } from '../../dense/naive.ts';
import { cl, covers, refuses } from '../support.ts';
import { embedded, expectProduct, transposed } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 3 }));

const random = (shape, seed, dtype = 'complex128') => randomArray(shape, dtype, seed);
const same = (x) => x;
const conj = (x) => x.conj();

/** Runs the three forms of a name, where the result, seen as matrices by `cells`, must gain the product of `factors`. */
function checkFamily(name, shape, cells, sources, axes, factors) {
  const { dtype } = sources[0];
  const [start, term] = [random(shape, 8, dtype), random(shape, 9, dtype)];
  for (const level of [0, 1]) {
    cm.setSafety(level);
    const [added, fresh, third, own] = [start.copy(), cm.empty(shape, { dtype }), start.copy(), term.copy()];
    expect(cl[name](added, ...sources, ...axes)).toEqual({ ier: 0 });
    cl[`${name}_noadd`](fresh, ...sources, ...axes);
    cl[`${name}_addto`](third, ...sources, term, ...axes);
    cl[`${name}_addto`](own, ...sources, own, ...axes);
    for (const gain of [added.sub(start), fresh, third.sub(term), own.sub(term)]) {
      expectProduct(cells(gain.evaluate()), ...factors);
    }
  }
}

test.each([
  ['', same],
  ['_c1', conj],
])('gen_inner_product%s', (suffix, op) => {
  const [x, y] = [random([2, 5, 3], 1), random([2, 3, 5], 2)];
  const factors = [op(x.transpose(0, 2, 1).slice(':', ':', null)), y.slice('...', null)];
  checkFamily(`gen_inner_product${suffix}`, [2, 3], (z) => z.slice('...', null, null), [x, y], [2, 3], factors);
});

test.each([
  ['', same],
  ['_c2', conj],
])('gen_outer_product%s', (suffix, op) => {
  const [x, y] = [random([4, 2], 1), random([2, 3], 2)];
  const factors = [x.transpose().slice('...', null), op(y.slice(':', null))];
  checkFamily(`gen_outer_product${suffix}`, [3, 2, 4], (A) => axesLast(A, [2, 0]), [x, y], [3, 1, 1, 2], factors);
});

test.each([
  ['', same],
  ['_c1', conj],
])('gen_matrix_vector_mult%s', (suffix, op) => {
  const [A, x] = [random([5, 2, 4], 1), random([2, 5], 2)];
  const factors = [op(axesLast(A, [2, 0])), x.slice('...', null)];
  const cells = (y) => y.transpose().slice('...', null);
  checkFamily(`gen_matrix_vector_mult${suffix}`, [4, 2], cells, [A, x], [1, 3, 1, 2], factors);
});

test.each([
  ['', same],
  ['_c2', conj],
])('gen_vector_matrix_mult%s', (suffix, op) => {
  const [A, x] = [random([5, 2, 4], 1), random([4, 2], 2)];
  const factors = [x.transpose().slice(':', null), op(axesLast(A, [2, 0]))];
  checkFamily(`gen_vector_matrix_mult${suffix}`, [2, 5], (y) => y.slice(':', null), [A, x], [2, 3, 1, 1], factors);
});

test.each([
  ['', same, same, 'float32'],
  ['_t1', transposed, same],
  ['_h1', adjoint, same],
  ['_t2', same, transposed],
  ['_h2', same, adjoint],
  ['_t1_t2', transposed, transposed],
])('gen_matrix_mult%s', (suffix, first, second, dtype) => {
  const factors = [random([2, 3, 5], 1, dtype), random([2, 5, 4], 2, dtype)];
  const sources = [first(factors[0]), second(factors[1])].map((x) => withAxes(x.evaluate(), [2, 0]).copy());
  checkFamily(`gen_matrix_mult${suffix}`, [4, 2, 3], (C) => axesLast(C, [2, 0]), sources, [3, 1], factors);
});

test('global inner products', () => {
  const [x, y] = [cm.arange(6).reshape(2, 3), cm.full([2, 3], 2)];
  expect(cl.gbl_gen_inner_product(1, x, y)).toEqual({ alpha: 31, ier: 0 });
  expect(cl.gbl_gen_inner_product_noadd(x, x).alpha).toBe(55);
  expect(cl.gbl_gen_inner_product_addto(x, y, 5).alpha).toBe(35);
  const [u, v] = [cm.full([2], { re: 1, im: 2 }), cm.full([2], { re: 3, im: 1 })].map((z) =>
    z.astype('complex64').evaluate(),
  );
  expect(cl.gbl_gen_inner_product_noadd(u, v).alpha).toEqual({ re: 2, im: 14 });
  expect(cl.gbl_gen_inner_product_c1({ re: 1, im: 1 }, u, v).alpha).toEqual({ re: 11, im: -9 });
  expect(cl.gbl_gen_inner_product_c1_noadd(u, v).alpha).toEqual({ re: 10, im: -10 });
  expect(cl.gbl_gen_inner_product_c1_addto(u, v, 2).alpha).toEqual({ re: 12, im: -10 });
  failure('ARGUMENT', () => cl.gbl_gen_inner_product(undefined, x, y));
  failure('ARGUMENT', () => cl.gbl_gen_inner_product_addto(x, y, { re: 1, im: 1 }));
});

test('norms', () => {
  cm.setSafety(1);
  const x = cm.array([3, 5, -4, 12]).reshape(2, 2);
  const z = cm.empty([2]);
  cl.gen_2_norm(z, x, 1);
  expect(z.toArray()).toEqual([5, 13]);
  expect(cl.gbl_gen_2_norm(cm.full([2, 2], { re: 3, im: 4 }))).toEqual({ alpha: 10, ier: 0 });
  const [A, a] = [embedded(cm.arange(-6, 6).reshape(2, 2, 3), [3, 1]), cm.empty([1, 2, 1])];
  cl.gen_infinity_norm(a, A.array, 2, 3, 3, 1);
  expect(a.reshape(2).toArray()).toEqual([15, 12]);
});

test('the safety level', () => {
  cl.cmssl_set_safety(9);
  expect([cm.getSafety(), cl.cmssl_get_safety()]).toEqual([9, 9]);
  cl.cmssl_set_safety(1);
  expect(cl.cmssl_get_safety()).toBe(1);
  expect(failure('CONFIG', () => cl.cmssl_set_safety(2)).routine).toBe('cmssl_set_safety');
});

test('a result must be apart from its factors, at every level', () => {
  const [A, x] = [cm.eye(2), cm.ones([2])];
  expect(failure('OVERLAP', () => cl.gen_matrix_mult(A, cm.eye(2), A, 1, 2)).message).toMatch('C must not overlap B');
  expect(failure('OVERLAP', () => cl.gen_matrix_vector_mult(x, A, x, 1, 1, 2, 1)).argument).toBe('y');
});

test('the error codes of chapter 3', () => {
  const of =
    (dtype) =>
    (...shape) =>
      cm.ones(shape, { dtype });
  const [d, s, c, i] = ['float64', 'float32', 'complex128', 'int32'].map(of);
  const byVectors = (name) => [
    [name, -1, d(2), d(2, 2), d(2, 2), 1, 1, 2, 1],
    [name, -2, d(3), d(2, 2), d(2), 1, 1, 2, 1],
    [name, -2, d(2), d(2, 2), d(3), 1, 1, 2, 1],
    [name, -4, d(2), d(2, 2), s(2), 1, 1, 2, 1],
    [name, -8, d(2, 3), d(2, 2, 3), d(2, 1), 1, 1, 2, 1],
    [`${name}_addto`, -8, d(2), d(2, 2), d(2), d(1), 1, 1, 2, 1],
    [name, -16, d(2), d(2, 2), d(2), 1, 1, 1, 1],
    [name, -32, d(2), d(2, 2), [1, 1], 1, 1, 2, 1],
  ];
  for (const [name, ier, ...args] of [
    ['gen_inner_product', -1, d(2), d(2, 3), d(2, 3).add(1), 2, 2],
    ['gen_inner_product_addto', -1, d(2), d(2, 3), d(2, 3), undefined, 2, 2],
    ['gen_inner_product', -2, d(2), d(2, 3), d(3), 2, 1],
    ['gen_inner_product', -3, d(2), d(2, 3), d(2, 4), 2, 2],
    ['gen_inner_product', -4, d(2), d(2, 3), d(1, 3), 2, 2],
    ['gen_inner_product_addto', -8, d(2), d(2, 3), d(2, 3), d(1), 2, 2],
    ['gen_inner_product', -10, s(2), d(2, 3), d(2, 3), 2, 2],
    ['gen_inner_product', -11, i(2), i(2, 3), i(2, 3), 2, 2],
    ['gen_inner_product_c1', -12, d(2), d(2, 3), d(2, 3), 2, 2],
    ['gen_inner_product', -13, d(2), d(2, 3), d(2, 3), 2, 0],
    ['gen_inner_product', -22, d(2, 1), d(2, 3), d(2, 3), 2, 2],
    ['gen_inner_product', -24, d(3), d(2, 3), d(2, 3), 2, 2],
    ['gbl_gen_inner_product', -1, 0, d(2), null],
    ['gbl_gen_inner_product', -2, 0, d(2), d(2, 1)],
    ['gbl_gen_inner_product', -5, 0, d(2), d(1)],
    ['gbl_gen_inner_product', -30, 0, d(2), s(2)],
    ['gbl_gen_inner_product', -31, 0, i(2), i(2)],
    ['gbl_gen_inner_product_c1', -32, 0, d(2), d(2)],
    ['gen_2_norm', -1, 0, d(2, 3), 2],
    ['gen_2_norm', -2, d(), d(3), 1],
    ['gen_2_norm', -13, d(2), d(2, 3), 3],
    ['gen_2_norm', -22, d(2, 1), d(2, 3), 2],
    ['gen_2_norm', -24, d(3), d(2, 3), 2],
    ['gen_2_norm', -40, s(2), c(2, 3), 2],
    ['gen_2_norm', -41, c(2), c(2, 3), 2],
    ['gen_2_norm', -42, d(2), i(2, 3), 2],
    ['gbl_gen_2_norm', -1, [3, 4]],
    ['gbl_gen_2_norm', -31, i(2)],
    ['gen_outer_product', -1, d(2), d(2), d(2), 1, 2, 1, 1],
    ['gen_outer_product', -2, d(2, 3), d(2), d(2), 1, 2, 1, 1],
    ['gen_outer_product_c2', -4, d(2, 2), d(2), d(2), 1, 2, 1, 1],
    ['gen_outer_product_addto', -8, d(2, 2), d(2), d(2), d(2), 1, 2, 1, 1],
    ['gen_outer_product', -8, d(2, 2, 3), d(2, 3), d(2, 1), 1, 2, 1, 1],
    ['gen_outer_product', -16, d(2, 2), d(2), d(2), 1, 2, 2, 1],
    ['gen_outer_product', -32, d(2, 2), 1, d(2), 1, 2, 1, 1],
    ...byVectors('gen_matrix_vector_mult'),
    ...byVectors('gen_vector_matrix_mult'),
    ['gen_infinity_norm', -1, d(1, 1), d(2, 3), 3, 3, 1, 2],
    ['gen_infinity_norm', -2, d(1, 1), d(2, 3), 2, 0, 1, 2],
    ['gen_infinity_norm', -8, d(1), d(2, 3), 2, 3, 1, 2],
    ['gen_infinity_norm', -32, c(1, 1), c(2, 3), 2, 3, 1, 2],
    ['gen_infinity_norm', -64, d(1, 1), d(2, 3), 2, 3, 2, 2],
    ['gen_matrix_mult', -1, d(2), d(2), d(2), 1, 2],
    ['gen_matrix_mult', -2, d(2, 4), d(2, 3), d(2, 4), 1, 2],
    ['gen_matrix_mult', -4, d(1, 4), d(2, 3), d(3, 4), 1, 2],
    ['gen_matrix_mult', -8, d(2, 1), d(2, 3), d(3, 4), 1, 2],
    ['gen_matrix_mult', -16, d(2, 4, 2), d(2, 3, 2), d(3, 4, 1), 1, 2],
    ['gen_matrix_mult', -32, d(2, 4), d(2, 3), d(3, 4), 1, 3],
    ['gen_matrix_mult', -64, d(2, 4), d(2, 3), 'B', 1, 2],
    ['gen_matrix_mult_h1', -128, d(2, 2), d(2, 2), d(2, 2), 1, 2],
  ]) {
    refuses(ier, () => cl[name](...args));
    if (args[0] instanceof cm.CMArray) expect(cm.all(args[0].eq(1)), name).toBe(true);
  }
});

covers('dense/products', 'dense/global-products', 'dense/norms', 'safety');
