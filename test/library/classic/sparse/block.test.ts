import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { pairsOf, random } from '../../sparse/support.ts';
import { cl, covers, refuses } from '../support.ts';
import { declare, expectPlacedProduct, ints } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 3 }));

/** The pointers of Example 1 in section 4.3.5, for three blocks of 5 × 4. */
const DOWN = ints([3, 5, 1, 4, 2, 3, 1, 4, 2, 5, 3, 6, 1, 2, 1]).reshape(5, 3).toArray();
const ACROSS = ints([1, 4, 1, 5, 2, 1, 2, 6, 3, 4, 3, 2]).reshape(4, 3).toArray();

/** Holds data in the corner of a larger array, whose other elements are `rest`. */
function padded(data, shape, rest) {
  const array = cm.full(shape, rest, { dtype: data.dtype });
  array.slice(...data.shape.map((extent) => `:${extent}`)).assign(data);
  return array;
}

const entriesOf = (blocks, down, across) =>
  pairsOf(blocks).map((value, at) => {
    const [, n, p] = blocks.shape;
    return [down[Math.floor(at / p / n)][at % p] - 1, across[Math.floor(at / p) % n][at % p] - 1, value];
  });

test.each([
  ['block_sparse_matrix_vector_mult', cl.block_sparse_matrix_vector_mult, false, [], 'float64'],
  ['vector_block_sparse_matrix_mult', cl.vector_block_sparse_matrix_mult, true, [], 'complex64'],
  ['block_sparse_mat_gen_mat_mult', cl.block_sparse_mat_gen_mat_mult, false, [3], 'complex64'],
  ['gen_mat_block_sparse_mat_mult', cl.gen_mat_block_sparse_mat_mult, true, [8], 'float64'],
])('%s, under every option', (_, routine, isOnRight, columns, dtype) => {
  cm.setSafety(1);
  const blocks = random([5, 4, 3], dtype);
  const A = padded(blocks, [10, 10, 4], NaN);
  const pointers = (isOnRight ? [DOWN, ACROSS] : [ACROSS, DOWN]).map((list) => padded(ints(list), [10, 4], 0));
  for (const [irandom, itrace] of [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ]) {
    const [x, y] = [declare(8, 6, columns, dtype), declare(9, 7, columns, dtype)];
    const sizes = [5, 4, 3, 6, 7];
    const ids = cl.block_sparse_setup(x.mask, y.mask, x.where, y.where, ...pointers, ...sizes, irandom, itrace);
    const multiply = (which = routine) =>
      which(y.array, A, x.array, ...pointers, y.mask, ...sizes, ids.setup, ids.trace, ids.trace_mask);
    expectPlacedProduct(y, entriesOf(blocks, DOWN, ACROSS), x, irandom, isOnRight, multiply);
    if (routine === cl.block_sparse_matrix_vector_mult) refuses(-1, () => multiply(cl.vector_block_sparse_matrix_mult));
    expect(cl.deallocate_block_sparse_setup(ids.trace, ids.trace_mask)).toEqual({ ier: 0 });
    refuses(-1, multiply);
    expect(() => cl.deallocate_block_sparse_setup(ids.trace, ids.trace_mask)).toThrow('trace has been deallocated');
  }
});

test.each([0, 1])('one set of variables serves x and y, and both hands, with irandom %i', (irandom) => {
  const [A, v, pointers, sizes] = [random([4, 4, 3]), declare(8, 6, []), ints(ACROSS), [4, 4, 3, 6, 6]];
  const { setup, trace, trace_mask } = cl.block_sparse_setup(
    v.mask,
    v.mask,
    v.where,
    v.where,
    pointers,
    pointers,
    ...sizes,
    irandom,
    1,
  );
  const multiply = (routine, other = pointers) =>
    routine(v.array, A, v.array, pointers, other, v.mask, ...sizes, setup, trace, trace_mask);
  const entries = entriesOf(A, ACROSS, ACROSS);
  expectPlacedProduct(v, entries, v, irandom, false, () => multiply(cl.block_sparse_matrix_vector_mult));
  expectPlacedProduct(v, entries, v, irandom, true, () => multiply(cl.vector_block_sparse_matrix_mult));
  refuses(-1, () => multiply(cl.block_sparse_matrix_vector_mult, pointers.copy()));
});

test('usage errors', () => {
  const [x, y] = [declare(8, 6, []), declare(8, 6, [])];
  const pointers = { x_pointers: ints(ACROSS), y_pointers: ints(DOWN) };
  const sizes = { m: 5, n: 4, p: 3, x_length: 6, y_length: 6 };
  const variables = { x_mask: x.mask, y_mask: y.mask, where_is_x: x.where, where_is_y: y.where, ...pointers };
  const prepare = (changes = {}) =>
    cl.block_sparse_setup(...Object.values({ ...variables, ...sizes, irandom: 1, itrace: 1, ...changes }));
  for (const changes of [
    { y_mask: x.mask },
    { y_mask: x.mask, where_is_y: x.where },
    { where_is_y: x.where },
    { y_pointers: pointers.x_pointers, m: 4 },
    { where_is_x: ints([0, 0]) },
    { x_mask: true },
    { x_pointers: ints([1, 2]) },
    { m: 6 },
    { n: -1 },
    { p: 4 },
    { x_length: 5 },
    { y_length: 9 },
    { irandom: 2 },
    { itrace: undefined },
  ]) {
    refuses(-1, () => prepare(changes));
  }
  expect(() => cm.withSafety(1, () => prepare({ x_length: 5 }))).toThrow(
    'with A on the left, x_pointers must hold whole numbers from 1 to 5, but holds 6 at element [2, 1]',
  );
  expect(cm.all(x.mask.and(y.mask))).toBe(true);

  const { setup, trace, trace_mask } = prepare();
  const operands = { y: y.array, A: cm.ones([5, 4, 3]), x: cm.ones([8]), ...pointers, y_mask: y.mask };
  for (const changes of [
    { A: cm.ones([4, 5, 3]) },
    { A: cm.ones([5, 4, 3], { dtype: 'int32' }) },
    { x: cm.ones([8], { dtype: 'float32' }) },
    { x: cm.ones([8, 1]) },
    { y: cm.ones([6]) },
    { y_mask: x.mask.slice(':6') },
    { x_pointers: pointers.x_pointers.slice(':3') },
    { p: 2 },
    { setup: 0 },
    { trace_mask: prepare().trace_mask },
  ]) {
    const args = Object.values({ ...operands, ...sizes, setup, trace, trace_mask, ...changes });
    refuses(-1, () => cl.block_sparse_matrix_vector_mult(...args));
  }
  expect(cm.all(y.array.isNaN())).toBe(true);
});

covers('sparse/block');
