import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure } from '../../../support/index.ts';
import { adjoint, isAbove, randomArray, usePlan } from '../../dense/naive.ts';
import { embedded, expectProduct } from '../dense/support.ts';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

function hermitian(instances, n, dtype, seed = 1) {
  const a = randomArray([...instances, n, n], dtype, seed);
  return a.add(adjoint(a)).evaluate();
}

const realOf = (dtype) => (dtype === 'float32' || dtype === 'complex64' ? 'float32' : 'float64');
const rowsLike = (a, axes) => embedded(cm.zeros(a.shape.with(-2, 1), { dtype: realOf(a.dtype) }), axes, [0, 1]);
const identityLike = (a) => cm.zeros(a.shape, { dtype: a.dtype }).assign(cm.eye(a.shape.at(-1)));

/** `AQ = BQ·diag(d)`, with ascending rows d, and `QᴴBQ = I`. */
function expectEigensystem(a, d, q, b = identityLike(a)) {
  expectProduct(cm.matmul(b, q.mul(d)), a, q);
  expectProduct(identityLike(a), adjoint(q).evaluate(), b, q);
  expect(cm.all(d.slice('...', '1:').ge(d.slice('...', ':-1')))).toBe(true);
}

test.each([
  ['complex128', [2], 5, [3, 1], 'small'],
  ['float64', [], 1, [1, 2], 'small'],
  ['float64', [], 35, [2, 1], 'medium'],
])('sym_tred and its bases: %s, instances %j of order %i on axes %j', (dtype, instances, n, axes, plan) => {
  usePlan(plan);
  cm.setSafety(9);
  const a = hermitian(instances, n, dtype);
  const [A, Q, d, e] = [embedded(a, axes), embedded(identityLike(a), axes), rowsLike(a, axes), rowsLike(a, axes)];
  const { setup } = cm.scope(() => cl.sym_tred(d.array, e.array, A.array, n, ...axes, 2));
  const upper = cm.eye(n).eoshift(-1, 1, 0).mul(e.inner).evaluate();
  const t = identityLike(a).mul(d.inner).add(upper).add(adjoint(upper)).evaluate();

  cl.tridiag_to_sym(Q.array, A.array.copy(), setup, n);
  expectProduct(t, adjoint(Q.inner).evaluate(), a, Q.inner);
  const q = Q.inner.copy();
  cl.sym_to_tridiag(Q.array, A.array, setup, 1);
  expectProduct(Q.inner.slice('...', ':1'), adjoint(q).evaluate(), q.slice('...', ':1'));
  cl.tridiag_to_sym(Q.array, A.array, setup, 1);
  cl.sym_to_tridiag(Q.array, A.array, setup, n);
  expectProduct(Q.inner, identityLike(a));
  for (const { expectIntact } of [A, Q, d, e]) expectIntact();
  cl.deallocate_sym_tred(setup);
  failure('DISPOSED', () => cl.sym_to_tridiag(Q.array, A.array, setup, n));
});

test('eigenvalues and selected eigenvectors of tridiagonal matrices, as in section 8.4.3', () => {
  cm.setSafety(1);
  const [n, scales] = [20, cm.array([1, 3])];
  const [A, B] = [2, -1].map((x) => cm.full([n, 2], x).mul(scales).evaluate());
  B.slice(0).assign(NaN);
  const [D, E] = [A.copy(), B.copy()];
  expect(cl.sym_tridiag_eigenvalues(D, E, 1, 0).ier).toBe(0);
  const angles = cm
    .arange(1, n + 1)
    .mul(Math.PI / (n + 1))
    .evaluate()
    .reshape(n, 1);
  expect(cm.max(D.sub(angles.cos().mul(-2).add(2).mul(scales)).abs())).toBeLessThan(1e-14);
  expect(E.slice(':2').toArray().flat()).toEqual([0, 0, 1, 9]);

  const sines = angles
    .slice('-4:')
    .mul(cm.arange(1, n + 1))
    .sin()
    .abs()
    .mul(Math.sqrt(2 / (n + 1)));
  for (const eigenvector_axis of [1, 2, 3]) {
    const Z = cm.zeros([4, 2].toSpliced(eigenvector_axis - 1, 0, n));
    expect(cl.sym_tridiag_eigenvectors(A, B, 1, D.slice('-4:'), Z, eigenvector_axis, 1e-5).ier).toBe(0);
    const byInstance = Z.transpose(
      [
        [2, 1, 0],
        [2, 0, 1],
        [1, 0, 2],
      ][eigenvector_axis - 1],
    );
    expect(cm.max(byInstance.abs().sub(sines).abs())).toBeLessThan(1e-13);
  }
  expect(B.slice(':2').toArray().flat()).toEqual([0, 0, -1, -3]);

  const rough = A.copy();
  cl.sym_tridiag_eigenvalues(rough, B.copy(), 1, 1e-2);
  expect(cm.max(rough.sub(D).abs())).toSatisfy((error) => error > 1e-6 && error < 1e-2);
});

test('vectors that are not found are counted, and set to 0', () => {
  const [d, e, Q] = [cm.array([1, 2, 3]), cm.zeros([3]), cm.ones([3, 3])];
  expect(cl.sym_tridiag_eigenvectors(d, e, 1, cm.array([1, 1.5, 9]), Q, 1, 0).ier).toBe(1002);
  expect(cm.sum(Q.abs(), { axis: 0 }).toArray()).toEqual([expect.closeTo(1, 12), 0, 0]);
});

test.each([
  ['complex128', 0, 0],
  ['float64', 1e-16, 0.5],
])('sym_tred_eigensystem: %s, tolerance %d, group %d', (dtype, tolerance, group) => {
  cm.setSafety(9);
  const [a, axes] = [hermitian([2], 5, dtype), [3, 1]];
  const [A, Q, d, alone] = [embedded(a, axes), embedded(a, axes, [1, 3]), rowsLike(a, axes), rowsLike(a, axes)];
  expect(cl.sym_tred_eigensystem(d.array, Q.array, A.array, 5, ...axes, 2, 1, tolerance, group).ier).toBe(0);
  expectEigensystem(a, d.inner, Q.inner);
  cl.sym_tred_eigensystem(alone.array, 0, A.array, 5, ...axes, 2, 0, tolerance, group);
  expectProduct(alone.inner, d.inner);
  for (const { expectIntact } of [A, Q, d]) expectIntact();
});

test('sym_tred_gen_eigensystem solves the instances whose B is definite', () => {
  const [a, b] = [hermitian([2], 4, 'float64'), hermitian([2], 4, 'float64', 2).add(cm.eye(4).mul(9)).evaluate()];
  const [d, Q] = [cm.zeros([2, 1, 4]), cm.zeros([2, 4, 4])];
  const solve = () => cl.sym_tred_gen_eigensystem(d, Q, b, a, 4, 2, 3, 2, 1, 0, 0).ier;
  expect(solve()).toBe(0);
  expectEigensystem(a, d, Q, b);
  b.slice(1).assign(isAbove(4).or(adjoint(isAbove(4).evaluate())));
  for (const level of [0, 1]) expect(cm.withSafety(level, solve)).toBe(-10);
  expectEigensystem(...[a, d, Q, b].map((x) => x.slice(0)));
  expect(cm.all(d.slice(1).isNaN())).toBe(true);
});

test('sym_jacobi_eigensystem', () => {
  cm.setSafety(9);
  const [a, axes] = [hermitian([2], 5, 'float32'), [1, 3]];
  const [A, Q] = [embedded(a, axes, [0, 0]), embedded(a, axes, [0, 0])];
  const [row, column] = [
    [1, 2, 5],
    [5, 2, 1],
  ].map((shape) => cm.empty(shape, { dtype: 'float32' }));
  const full = cl.sym_jacobi_eigensystem(A.array, ...axes, 5000, 1e-7, row, Q.array, 1);
  expect(full).toSatisfy(({ nsweeps, tolerance, ier }) => nsweeps > 2 && nsweeps < 9 && tolerance <= 1e-7 && ier === 0);
  expectEigensystem(a, row.transpose(1, 0, 2), Q.inner);
  cl.sym_jacobi_eigensystem(A.array, ...axes, 20, 1e-7, column, 0, 0);
  expect(column.transpose(2, 1, 0).toArray()).toEqual(row.toArray());

  const { nsweeps, tolerance } = cl.sym_jacobi_eigensystem(A.array, ...axes, 1, 1e-7, row, Q.array, 1);
  const turned = cm.matmul(adjoint(Q.inner), cm.matmul(a, Q.inner));
  const shares = [0, 1].map((k) => cm.norm(turned.slice(k).mul(cm.eye(5).eq(0))) / cm.norm(a.slice(k)));
  expect([nsweeps, tolerance]).toEqual([1, expect.closeTo(Math.max(...shares), 5)]);
});

const [square, row, integers] = [
  () => cm.eye(3),
  () => cm.zeros([1, 3]),
  (...shape) => cm.zeros(shape, { dtype: 'int32' }),
];

test('usage errors of the reductions', () => {
  const cases = [
    [-1, square().slice('1:'), 3, 1, 2, 1],
    [-2, square().slice(':', '1:'), 3, 1, 2, 1],
    [-8, cm.zeros([3]), 3, 1, 2, 1],
    [-32, integers(3, 3), 3, 1, 2, 1],
    [-64, square(), 3, 1, 1, 1],
    [-64, square(), 3, 0, 2, 1],
    [-128, square(), 3, 1, 2, 0],
  ];
  const [d, e, Q, B, A] = [row(), row(), square(), square(), square()];
  for (const [ier, ...rest] of cases) {
    refuses(ier, () => cl.sym_tred(d, e, ...rest));
    refuses(ier, () => cl.sym_tred_eigensystem(d, Q, ...rest, 1, 0, 0));
    refuses(ier, () => cl.sym_tred_gen_eigensystem(d, Q, B, ...rest, 1, 0, 0));
  }
  refuses(-32, () => cl.sym_tred(d, integers(1, 3), A, 3, 1, 2, 1));
  failure('SHAPE', () => cl.sym_tred(d, Q, A, 3, 1, 2, 1));
  refuses(1, () => cl.sym_tred_eigensystem(d.slice(0), Q, A, 3, 1, 2, 1, 1, 0, 0));
  refuses(2, () => cl.sym_tred_eigensystem(d, Q.slice(0), A, 3, 1, 2, 1, 1, 0, 0));
  refuses(3, () => cl.sym_tred_eigensystem(d.slice(null), cm.zeros([2, 3, 3]), A.slice(null), 3, 2, 3, 1, 1, 0, 0));
  failure('ARGUMENT', () => cl.sym_tred_gen_eigensystem(d, Q, undefined, A, 3, 1, 2, 1, 1, 0, 0));
  expect(cm.all(d.eq(0))).toBe(true);

  const { setup } = cl.sym_tred(d, e, A, 3, 1, 2, 1);
  for (const change of [cl.sym_to_tridiag, cl.tridiag_to_sym]) {
    refuses(-1, () => change(B, A.slice('1:'), setup, 1));
    refuses(-2, () => change(B, A, setup, 4));
    refuses(-8, () => change(B, A.slice(0), setup, 1));
    refuses(-32, () => change(integers(3, 3), A, setup, 1));
    failure('OVERLAP', () => change(A, A, setup, 1));
  }
});

test('usage errors of the tridiagonal routines, and of Jacobi’s', () => {
  const [d, e, Q, A] = [cm.ones([3]), cm.ones([3]), square(), square()];
  refuses(1, () => cl.sym_tridiag_eigenvectors(d, e, 1, row(), Q, 1, 0));
  refuses(2, () => cl.sym_tridiag_eigenvectors(d, e, 1, d, d, 1, 0));
  refuses(3, () => cl.sym_tridiag_eigenvectors(d, e, 1, d.slice('1:'), Q, 1, 0));
  failure('ARGUMENT', () => cl.sym_tridiag_eigenvectors(d, e, 1, cm.array([3, 2, 1]), Q, 1, 0));
  failure('AXIS', () => cl.sym_tridiag_eigenvalues(d, e, 2, 0));
  failure('ARGUMENT', () => cl.sym_tridiag_eigenvalues(d, e, 1, NaN));
  expect(cm.all(d.eq(1).and(e.eq(1)))).toBe(true);

  const jacobi = (a, axis_2, values, vectors) => () =>
    cl.sym_jacobi_eigensystem(a, 1, axis_2, 9, 1e-9, values, vectors, 1);
  refuses(-1, jacobi(integers(3, 3), 2, row(), Q));
  refuses(-1, jacobi(A, 2, row(), 0));
  refuses(-2, jacobi(A, 2, d, Q));
  refuses(-4, jacobi(A, 3, row(), Q));
  refuses(-8, jacobi(row(), 2, row(), Q));
  refuses(-16, jacobi(A, 2, square(), Q));
  refuses(-32, jacobi(A, 2, row(), row()));
  failure('ARGUMENT', () => cl.sym_jacobi_eigensystem(A, 1, 2, 9, 0, row(), Q, 1));
});

covers('eigen/dense', 'eigen/reduction', 'eigen/tridiagonal');
