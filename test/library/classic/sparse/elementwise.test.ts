import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { heldBytes } from '#dist/runtime/memory/storage.js';
import { pairsOf, random } from '../../sparse/support.ts';
import { cl, covers, refuses } from '../support.ts';
import { declare, expectPlacedProduct, ints } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 3 }));

const LEFT = [cl.sparse_matvec_setup, cl.deallocate_sparse_matvec_setup];
const RIGHT = [cl.sparse_vecmat_setup, cl.deallocate_sparse_vecmat_setup];

/** The matrix of section 4.2.2, with its set-up's arguments and a product's. Both take changes by name. */
function example() {
  const [rows, cols] = [ints([1, 1, 2, 3, 4, 4]), ints([1, 3, 2, 4, 1, 3])];
  const segments = cm.array([true, false, true, true, true, false]);
  const [A, x, y] = [cm.array([1, 4, 2, 3, 5, 1]), cm.array([1, 10, 100, 1000]), cm.zeros([4])];
  const masks = { y_mask: true, x_mask: true };
  const scalars = { where_is_x: 0, where_is_y: 0, y_length: 4, x_length: 4, irandom: 0, itrace: 1 };
  const setup = (changes = {}) =>
    cl.sparse_matvec_setup(
      ...Object.values({ A_mask: true, segments, rows, cols, y, x, ...masks, ...scalars, ...changes }),
    );
  const multiply = (trace, changes = {}, routine = cl.sparse_matvec_mult) =>
    routine(
      ...Object.values({
        y,
        A,
        x,
        rows,
        cols,
        segments,
        y_mask: true,
        A_mask: true,
        x_mask: true,
        itrace: 1,
        trace,
        ...changes,
      }),
    );
  return { A, x, y, setup, multiply };
}

test("the manual's matrix, with new values and in another type", () => {
  const { A, x, y, setup, multiply } = example();
  const { trace, itrace, ier } = setup();
  expect([itrace, ier, multiply(trace).ier]).toEqual([1, 0, 0]);
  expect(y.toArray()).toEqual([401, 20, 3000, 105]);
  A.assign(A.neg());
  multiply(trace);
  expect(y.toArray()).toEqual([-401, -20, -3000, -105]);
  const [single, v] = [A, x].map((array) => array.astype('float32').evaluate());
  multiply(trace, { y: v, A: single, x: v });
  expect(v.toArray()).toEqual(y.toArray());
});

test.each([
  ['sparse_matvec_mult', cl.sparse_matvec_mult, LEFT, [], 'float64'],
  ['sparse_vecmat_mult', cl.sparse_vecmat_mult, RIGHT, [], 'complex64'],
  ['sparse_mat_gen_mat_mult', cl.sparse_mat_gen_mat_mult, LEFT, [3], 'complex64'],
  ['gen_mat_sparse_mat_mult', cl.gen_mat_sparse_mat_mult, RIGHT, [2], 'float64'],
])('%s, under every option', (_, routine, family, columns, dtype) => {
  cm.setSafety(1);
  // Of 5 × 7, with an empty row, a repeated place, and masked elements that hold anything.
  const [rows, cols] = [ints([1, 1, 0, 2, 2, 2, 4, 5, 5, 99]), ints([7, 2, -4, 3, 1, 3, 6, 4, 7, 1])];
  const A_mask = rows.ge(1).and(rows.le(5)).evaluate();
  const segments = rows.ne(rows.eoshift(-1)).and(A_mask).evaluate();
  const A = random([10], dtype).assign(NaN, { where: A_mask.not() });
  const entries = pairsOf(A)
    .map((value, k) => [rows.get(k) - 1, cols.get(k) - 1, value])
    .filter((_, k) => A_mask.get(k));
  const [x_length, y_length] = family === LEFT ? [7, 5] : [5, 7];

  for (const [irandom, itrace] of [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ]) {
    const [x, y] = [declare(9, x_length, columns, dtype), declare(8, y_length, columns, dtype)];
    const sides = [y.array, x.array, y.mask, x.mask, x.where, y.where, y_length, x_length];
    const { trace } = family[0](A_mask, segments, rows, cols, ...sides, irandom, itrace);
    expectPlacedProduct(y, entries, x, irandom, family === RIGHT, () =>
      routine(y.array, A, x.array, rows, cols, segments, y.mask, A_mask, x.mask, itrace, trace),
    );
    expect(family[1](trace, itrace)).toEqual({ ier: 0 });
  }
});

test('x and y get one permutation if they are one variable, or share their where_is', () => {
  const { y, setup, multiply } = example();
  const [v, w] = [declare(9, 4, []), declare(9, 4, [])];
  const permuted = { irandom: 1, x: v.array, x_mask: v.mask, where_is_x: v.where, y_mask: w.mask, where_is_y: w.where };
  setup({ ...permuted, y: w.array });
  expect(w.where.toArray()).not.toEqual(v.where.toArray());
  setup({ ...permuted, y: w.array, where_is_y: v.where });
  expect(w.mask.toArray()).toEqual(v.mask.toArray());

  const { trace } = setup({ ...permuted, y: v.array.slice(':') });
  expect(w.where.toArray()).toEqual(v.where.toArray());
  const places = v.where.slice(':4').sub(1);
  cm.scatter(v.array, places, [1, 10, 100, 1000]);
  multiply(trace, { y: v.array, x: v.array });
  expect(cm.gather(v.array, places).toArray()).toEqual([401, 20, 3000, 105]);
  expect(cm.all(y.eq(0))).toBe(true);
});

test('a matrix that is not square works in place, and one with no entries gives zeros', () => {
  cm.setSafety(1);
  const { x, y, setup, multiply } = example();
  const A_mask = cm.array([true, true, true, false, false, false]);
  multiply(setup({ A_mask, y: x, y_length: 2, x_length: 3 }).trace, { A_mask, y: x });
  expect(x.toArray()).toEqual([401, 20, 100, 1000]);
  multiply(setup({ A_mask: A_mask.assign(false) }).trace, { A_mask, y: y.assign(1) });
  expect(y.toArray()).toEqual([0, 0, 0, 0]);
});

test('a trace outlives the scope of a product, and deallocation frees all of it', () => {
  const { y, setup, multiply } = example();
  const where = ints([0, 0, 0, 0]);
  function run() {
    const { trace } = setup({ irandom: 1, where_is_x: where, where_is_y: where });
    for (const _ of [1, 2]) cm.scope(() => multiply(trace));
    cl.deallocate_sparse_matvec_setup(trace, 1);
    return trace;
  }
  run();
  const before = heldBytes();
  const trace = run();
  expect(heldBytes()).toBeLessThanOrEqual(before);
  expect(() => multiply(trace)).toThrow('sparse_matvec_mult: trace has been deallocated');
  expect(() => cl.deallocate_sparse_matvec_setup(trace, 1)).toThrow('deallocated');
  multiply(cm.scope(() => setup()).trace);
  expect(y.get(0)).toBe(401);
});

test('usage errors', () => {
  const { y, setup, multiply } = example();
  const [x_mask, short] = [cm.zeros([4], { dtype: 'bool' }), cm.ones([3], { dtype: 'bool' })];
  for (const [ier, changes] of [
    [-1, { irandom: 2 }],
    [-2, { itrace: -1 }],
    [-4, { x_length: 5 }],
    [-4, { y_length: 5 }],
    [-4, { y_mask: x_mask, y_length: 3 }],
    [-8, { y_mask: short }],
    [-8, { where_is_y: ints([0, 0, 0]) }],
    [-8, { irandom: 1 }],
    [-8, { y: cm.zeros([4, 1, 1]) }],
    [-16, { A_mask: short }],
    [-16, { segments: short }],
    [-16, { cols: ints([1, 2]) }],
  ]) {
    refuses(ier, () => setup({ x_mask, ...changes }));
  }
  expect(() => setup({ x_mask, x_length: 3 })).toThrow(
    'cols must hold whole numbers from 1 to 3, but holds 4 at element [3]',
  );
  for (const stray of [0, 1.5, NaN])
    expect(() => setup({ x_mask, rows: cm.full([6], stray) })).toThrow('rows must hold');
  expect(cm.any(x_mask)).toBe(false);

  const { trace } = setup();
  refuses(-1, () => multiply(trace, { A: ints([1, 2, 3, 4, 5, 6]) }));
  refuses(-1, () => multiply(trace, { x: ints([1, 2, 3, 4]) }));
  refuses(-1, () => multiply(trace, { y: cm.zeros([4], { dtype: 'float32' }) }));
  expect(() => multiply(trace, { x: cm.zeros([5]) })).toThrow('x must be of shape [4]');
  expect(() => multiply(trace, { A: cm.zeros([5]) })).toThrow('A must be of shape [6]');
  expect(() => multiply(trace, { A_mask: cm.zeros([6], { dtype: 'bool' }) })).toThrow(cm.CmsslError);
  expect(() => multiply(trace, { itrace: 0 })).toThrow('itrace must be 1');
  expect(() => multiply(trace, {}, cl.sparse_mat_gen_mat_mult)).toThrow('x must be of rank 2');
  expect(() => multiply(trace, {}, cl.sparse_vecmat_mult)).toThrow('trace must be from sparse_vecmat_setup');
  expect(cm.all(y.eq(0))).toBe(true);
});

covers('sparse/elementwise');
