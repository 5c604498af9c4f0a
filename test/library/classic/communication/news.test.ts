import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { mod } from '../../../runtime/news/support.ts';
import { failure } from '../../../support/index.ts';
import { cl, covers, refuses } from '../support.ts';
import { expectEach, filled, ints, plus, refusesEach } from './support.ts';

const { CMSSL_cshift: C, CMSSL_eoshift: E } = cl;

beforeEach(() => void cm.configure({ backend: 'checked', pes: 4 }));

test.each([
  ['in line', (A) => cl.pshift_setup(4, A, C, 1, 1, E, 2, -2, E, 1, 1, C, 2, -6)],
  ['looped', (A) => cl.pshift_setup_looped(4, A, [C, E, E, C, 0], Int32Array.of(1, 2, 1, 2), [1, -2, 1, -6])],
])('pshift, set up %s, with two sources of different types', (_, setUp) => {
  cm.setSafety(9);
  const [x, y, edge] = [filled([3, 5]), filled([3, 5], 'int32', 1), filled([3], 'float64', 2)];
  const [a, b, c, d] = [x, x, x, y].map(({ dtype }) => filled([3, 5], dtype, 3));
  const { setup } = setUp(x);
  expect(cl.pshift(4, setup, a, x, b, x, edge, c, x, NaN, d, y)).toEqual({ ier: 0 });
  expectEach(a, (i, j) => x.get((i + 1) % 3, j));
  expectEach(b, (i, j) => (j < 2 ? edge.get(i) : x.get(i, j - 2)));
  expectEach(c, (i, j) => (i === 2 ? NaN : x.get(i + 1, j)));
  expectEach(d, (i, j) => y.get(i, mod(j - 6, 5)));
  expect(cl.deallocate_pshift_setup(setup).ier).toBe(0);
  refuses(-100, () => cl.pshift(4, setup, a, x, b, x, edge, c, x, 0, d, y));
  failure('DISPOSED', () => cl.deallocate_pshift_setup(setup));
});

test('pshift reads all sources and boundaries before it stores', () => {
  const [x, y] = [ints([1, 2, 3]), ints([4, 5, 6])];
  cl.pshift(2, cl.pshift_setup(2, x, C, 1, 1, E, 1, -1).setup, y, x, x, y, y.slice(0));
  expect([x.toArray(), y.toArray()].flat()).toEqual([4, 4, 5, 2, 3, 1]);
});

test('usage errors of polyshift', () => {
  const [x, a, b] = [0, 1, 2].map((seed) => filled([2, 3], 'int32', seed));
  refusesEach(
    cl.pshift_setup,
    [1, x, C, 1, 1],
    [
      [-20, 0, 0],
      [-20, 0, 2],
      [-1, 1, [1]],
      [-20, 2, 0],
      [-30, 3, 3],
      [-20, 4, 0.5],
    ],
  );
  refusesEach(
    cl.pshift_setup_looped,
    [1, x, [C], [1], [1]],
    [
      [-20, 0, 0],
      [-90, 0, 2 ** 40],
      [-90, 3, 1],
      [-30, 3, [0]],
    ],
  );
  const { setup } = cl.pshift_setup(2, x, C, 1, 1, E, 2, 1);
  refuses(-20, () => cl.pshift(2, setup, a, x, b, x));
  refusesEach(
    cl.pshift,
    [2, setup, a, x, b, x.copy(), 7],
    [
      [-20, 0, 1],
      [-100, 1, cl.all_to_all_setup(x, 1).setup],
      [-1, 4, null],
      [-2, 4, b.transpose()],
      [-80, 4, a],
      [-9, 5, filled([2, 3])],
      [-2, 6, ints([1, 2, 3])],
      [-20, 6, [1, 2]],
      [-9, 6, 0.5],
    ],
  );
});

test.each([1, 2])('a rotation along axis %i takes each element everywhere, and home', (axis) => {
  cm.setSafety(1);
  const home = filled([3, 4]).assign(NaN, { where: cm.eye(3, { cols: 4, dtype: 'bool' }) });
  const [A, labels, n] = [home.copy(), filled([3, 4], 'int32'), home.shape[axis - 1]];
  const [first, { setup }] = [labels.copy(), cl.all_to_all_setup(A, axis)];
  for (let step = 1; step <= n; step++) {
    const from = (index) => index.with(axis - 1, (index[axis - 1] + step) % n);
    for (const array of [A, labels]) expect(cl.all_to_all(array, setup).ier).toBe(0);
    expectEach(A, (...index) => home.get(...from(index)));
    expectEach(labels, (...index) => first.get(...from(index)));
  }
  refusesEach(
    cl.all_to_all_setup,
    [A, 1],
    [
      [-1, 0, A.add(1)],
      [-30, 1, 0],
    ],
  );
  refusesEach(
    cl.all_to_all,
    [A, setup],
    [
      [-2, 0, A.transpose()],
      [-100, 1, {}],
    ],
  );
  cl.deallocate_all_to_all_setup(setup);
  refuses(-100, () => cl.all_to_all(A, setup));
});

test.each([
  [1, 'float64', cl.CMSSL_reduce_max, Math.max],
  [2, 'complex64', cl.CMSSL_reduce_add, plus],
  [3, 'int32', cl.CMSSL_reduce_min, Math.min],
])('broadcast and reduction along axis %i, in %s', (axis, dtype, operation, combine) => {
  const shape = [2, 4, 3];
  const [many, one] = [filled(shape, dtype), filled(shape.toSpliced(axis - 1, 1), dtype, 1)];
  expect(cl.all_to_all_reduce(one, many, axis, operation).ier).toBe(0);
  expectEach(one, (...index) =>
    Array.from({ length: shape[axis - 1] }, (_, k) => many.get(...index.toSpliced(axis - 1, 0, k))).reduce((a, b) =>
      combine(a, b),
    ),
  );
  expect(cl.all_to_all_broadcast(many, one, axis).ier).toBe(0);
  expectEach(many, (...index) => one.get(...index.toSpliced(axis - 1, 1)));
});

test('usage errors of broadcast and reduction', () => {
  const [many, one] = [filled([2, 3], 'complex64'), filled([3], 'complex64')];
  refusesEach(
    cl.all_to_all_broadcast,
    [many, one, 1],
    [
      [-2, 0, one],
      [-9, 1, filled([3])],
      [-2, 2, 2],
      [-30, 2, 3],
    ],
  );
  refusesEach(
    cl.all_to_all_reduce,
    [one, many, 1, cl.CMSSL_reduce_add],
    [
      [-2, 1, one],
      [-2, 2, 2],
      [-20, 3, 'add'],
      [-9, 3, cl.CMSSL_reduce_max],
    ],
  );
  refuses(-9, () => cl.all_to_all_reduce(filled([3], 'bool'), filled([2, 3], 'bool'), 1, cl.CMSSL_reduce_add));
});

test('gen_matrix_transpose', () => {
  const [dest, source] = [filled([4, 3, 2], 'complex128'), filled([2, 3, 4], 'complex128', 1)];
  refusesEach(
    cl.gen_matrix_transpose,
    [dest, source, 3, 1],
    [
      [-9, 0, filled([4, 3, 2])],
      [-2, 2, 2],
      [-30, 2, 1],
      [-30, 3, 4],
    ],
  );
  expectEach(dest, (i, j, k) => source.get(k, j, i));
  const square = ints([1, 2, 3, 4]).reshape(2, 2);
  cl.gen_matrix_transpose(square, square, 1, 2);
  expect(square.toArray().flat()).toEqual([1, 3, 2, 4]);
});

test('vector_move', () => {
  const [dest, source] = [filled([4, 2, 3]), filled([2, 3, 4], 'float64', 1)];
  const before = dest.copy();
  refusesEach(
    cl.vector_move,
    [dest, source, 1, 3, [0, 2, 1], Int32Array.of(1, 3, 99)],
    [
      [-2, 0, filled([4, 2])],
      [-9, 0, filled([4, 2, 3], 'int32')],
      [-2, 2, 2],
      [-30, 3, 4],
      [-90, 4, [1, 0, 1]],
      [-90, 4, [1, 3, 1]],
      [-90, 5, [1, 1]],
    ],
  );
  expectEach(dest, (i, j, k) => (j === 1 && k === 0 ? source.get(0, 2, i) : before.get(i, j, k)));
});

test('vector_move_utils', () => {
  const [pes, subgrid] = [[9, 9, 9], new Int32Array(2)];
  const A = cm.zeros([3, 10], { layout: ['serial', 'news'] });
  refuses(-90, () => cl.vector_move_utils(pes, [], A));
  expect(pes).toEqual([9, 9, 9]);
  cl.vector_move_utils(pes, subgrid, A);
  expect([...pes, ...subgrid]).toEqual([1, 4, 9, 3, 3]);
});

test.each(['send_to_news', 'news_to_send'])('%s checks its arguments, and moves nothing', (name) => {
  const A = filled([2, 3]);
  refusesEach(
    { ...cl }[name],
    [A, [1, 2]],
    [
      [-1, 0, 1],
      [-90, 1, 1],
      [-30, 1, [3]],
    ],
  );
  expect(A.toArray()).toEqual(filled([2, 3]).toArray());
});

covers('communication/all-to-all', 'communication/layout', 'communication/polyshift');
