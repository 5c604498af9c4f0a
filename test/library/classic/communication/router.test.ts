import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { memoryUsage } from '#dist/runtime/memory/storage.js';
import { indicesOf } from '../../../runtime/expressions/naive.ts';
import { failure } from '../../../support/index.ts';
import { cl, covers, refuses } from '../support.ts';
import { expectEach, filled, ints, plus, refusesEach } from './support.ts';

beforeEach(() => void cm.configure({ backend: 'checked', pes: 3 }));

/** Pointers into 5 places, which collide and miss the fourth. The masked ones are wild. */
function pattern() {
  const pointers = ints([5, 1, 0, 2, 5, 5, 77, 3]).reshape(2, 4);
  return { pointers, mask: pointers.ge(1).and(pointers.le(5)).evaluate() };
}

/** Checks a get, or with `combine` a send, against a loop over the pointers. `axis` counts from 0. */
function expectMove(call, x, axis, combine) {
  const { pointers, mask } = pattern();
  const items = filled(x.shape.toSpliced(axis, 1, 2, 4), x.dtype, 1);
  const [dest, source] = combine ? [x, items] : [items, x];
  const wanted = new Map(indicesOf(dest.shape).map((index) => [`${index}`, dest.get(...index)]));
  for (const item of indicesOf(items.shape)) {
    const own = item.slice(axis, axis + 2);
    if (!mask.get(...own)) continue;
    const place = item.toSpliced(axis, 2, pointers.get(...own) - 1);
    if (combine) wanted.set(`${place}`, combine(wanted.get(`${place}`), items.get(...item)));
    else wanted.set(`${item}`, x.get(...place));
  }
  expect(call(dest, source)).toEqual({ ier: 0 });
  expectEach(dest, (...index) => wanted.get(`${index}`));
}

test.each([
  ['sparse_util_gather', 'sparse_util_gather', 'gather', [5], 'complex64'],
  ['sparse_util_scatter', 'sparse_util_scatter', 'scatter', [5], 'float64'],
  ['sparse_util_vec_gather', 'sparse_util_vec_gather', 'vec_gather', [3, 5], 'int32'],
  ['sparse_util_vec_scatter', 'sparse_util_vec_scatter', 'vec_scatter', [3, 5], 'complex128'],
  ['part_gather', 'part_gather', 'part_gather', [5], 'float64'],
  ['part_vector_gather', 'part_gather', 'part_gather', [2, 5], 'float64'],
  ['part_scatter', 'part_scatter', 'part_scatter', [5], 'float32'],
  ['part_vector_scatter', 'part_scatter', 'part_scatter', [2, 5], 'float32'],
])('%s', (name, family, short, shape, dtype) => {
  cm.setSafety(9);
  const [{ pointers, mask }, x] = [pattern(), filled(shape, dtype)];
  const { setup } = cl[`${family}_setup`](pointers, mask, x);
  pointers.dispose();
  mask.assign(false);
  const call = (dest, source) => cl[name](dest, source, setup);
  for (const _ of [1, 2]) expectMove(call, x, x.ndim - 1, name.includes('scatter') ? plus : undefined);
  const other = filled(shape.length === 1 ? [2, 5] : [5], dtype);
  refuses(-2, () => call(other, other));

  const held = memoryUsage().liveBytes;
  expect(cl[`deallocate_${short}_setup`](setup).ier).toBe(0);
  expect(memoryUsage().liveBytes).toBeLessThan(held);
  refuses(-100, () => call(x, x));
  failure('DISPOSED', () => cl[`deallocate_${short}_setup`](setup));
});

test.each([
  ['direct', [5], 1],
  ['sorted', [2, 5, 3], 2],
  ['partitioned', [5, 2], 1],
])('the communication compiler, by the %s method', (method, shape, axis) => {
  const [{ pointers, mask }, x] = [pattern(), filled(shape, 'int32')];
  const { setup } = cl.comm_setup(pointers, mask, x, axis, cl[`CMSSL_method_${method}`]);
  for (const [name, combine] of Object.entries({
    comm_get: undefined,
    comm_send: (_, b) => b,
    comm_send_add: plus,
    comm_send_and: (a, b) => a & b,
    comm_send_max: Math.max,
    comm_send_min: Math.min,
    comm_send_or: (a, b) => a | b,
    comm_send_xor: (a, b) => a ^ b,
  })) {
    expectMove((dest, source) => cl[name](dest, source, setup), filled(shape, 'int32', 2), axis - 1, combine);
  }
  expect(cl.deallocate_comm_setup(setup).ier).toBe(0);
  refuses(-100, () => cl.comm_get(x, x, setup));
});

test('comm_set_option chooses what the default method is', () => {
  const [pointers, x, u] = [ints([3, 3, 3, 3, 3, 3]), cm.zeros([3]), cm.zeros([6])];
  function bytes(method) {
    const { setup } = cl.comm_setup(pointers, true, x, 1, method);
    return cm.profile(() => cl.comm_get(u, x, setup)).total.router.bytes;
  }
  // Two PEs each ask twice for an element of the third.
  refusesEach(
    cl.comm_set_option,
    [cl.CMSSL_option_method, cl.CMSSL_method_partitioned],
    [
      [-20, 0, 0],
      [-20, 1, 0],
    ],
  );
  const chosen = [bytes(cl.CMSSL_method_default), bytes(cl.CMSSL_method_direct)];
  cl.comm_set_option(cl.CMSSL_option_method, cl.CMSSL_method_default);
  expect([...chosen, bytes(cl.CMSSL_method_default)]).toEqual([16, 32, 32]);
});

test('usage errors of set-ups and moves', () => {
  const [p, x, u] = [ints([2, 1, 2]), filled([2]), filled([3])];
  refusesEach(
    cl.sparse_util_gather_setup,
    [p, true, x],
    [
      [-1, 0, [1]],
      [-9, 0, cm.ones([3])],
      [-90, 0, ints([0])],
      [-90, 0, ints([3])],
      [-90, 0, ints([-(2 ** 31)])],
      [-1, 1, false],
      [-9, 1, p],
      [-2, 1, cm.array([true])],
      [-2, 2, cm.eye(2)],
    ],
  );
  refusesEach(
    cl.comm_setup,
    [p, true, x, 1, cl.CMSSL_method_default],
    [
      [-1, 2, 2],
      [-30, 3, 2],
      [-20, 4, 1],
    ],
  );
  const { setup } = cl.comm_setup(p, true, x, 1, cl.CMSSL_method_default);
  const freed = [];
  cm.scope(() => void freed.push(cl.comm_setup(p, true, x, 1, cl.CMSSL_method_default).setup));
  refusesEach(
    cl.comm_send,
    [x, u, setup],
    [
      [-2, 0, u],
      [-2, 1, cm.ones([1])],
      [-9, 1, p],
      [-100, 2, cl.part_scatter_setup(p, true, x).setup],
      [-100, 2, freed[0]],
    ],
  );
  refuses(-9, () => cl.comm_send_xor(x, u, setup));

  const second = cl.comm_setup(p, true, cm.eye(2), 2, cl.CMSSL_method_default).setup;
  refuses(-2, () => cl.comm_get(u, x, second));
  cm.setSafety(1);
  expect(failure('INDEX', () => cl.part_gather_setup(ints([1, 0, 2]), true, x)).message).toBe(
    'part_gather_setup: pointers must hold whole numbers from 1 to 2, but holds 0 at element [1], on PE 1',
  );
});

test('a set-up outlives the scope that returns it, and may have no pointers', () => {
  const x = filled([2]);
  const { setup } = cm.scope(() => cl.part_scatter_setup(ints([]), true, x));
  expect(cl.part_scatter(x, cm.zeros([0]), setup).ier).toBe(0);
  expect(x.toArray()).toEqual(filled([2]).toArray());
});

test.each([
  [1, 2, 'float64'],
  [3, 3, 'complex64'],
  [2, 0, 'int32'],
])('blocks along axis %i, of length %i', (number, length, dtype) => {
  const [axis, shape] = [number - 1, [2, 3].toSpliced(number - 1, 0, 6)];
  const pointers = ints([4, 1, 2, 7 - length, 1, 3]).reshape(2, 3);
  const start = (index) => pointers.get(...index.toSpliced(axis, 1)) - 1;
  const [table, heads] = [filled(shape, dtype), filled(shape.with(axis, 4), dtype, 1)];
  const [gathered, scattered] = [heads.copy(), table.copy()];

  expect(cl.block_gather(gathered, table, pointers, length, number).ier).toBe(0);
  expectEach(gathered, (...i) => (i[axis] < length ? table.get(...i.with(axis, start(i) + i[axis])) : heads.get(...i)));
  expect(cl.block_scatter(scattered, heads, pointers, length, number).ier).toBe(0);
  expectEach(scattered, (...i) => {
    const k = i[axis] - start(i);
    return k >= 0 && k < length ? heads.get(...i.with(axis, k)) : table.get(...i);
  });
});

test.each(['block_gather', 'block_scatter'])('usage errors of %s', (name) => {
  refusesEach(
    cl[name],
    [filled([4, 2]), filled([4, 2], 'float64', 1), ints([3, 1]), 2, 1],
    [
      [-1, 0, undefined],
      [-1, 1, undefined],
      [-2, 0, filled([4])],
      [-2, 0, filled([4, 3])],
      [-9, 1, filled([4, 2], 'int32')],
      [-2, 2, ints([1])],
      [-90, 2, ints([4, 1])],
      [-20, 3, 5],
      [-30, 4, 3],
    ],
  );
});

covers('communication/compiler', 'communication/gather');
