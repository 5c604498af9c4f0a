import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, failure } from '../../support/index.js';

test.each([
  ['1:', ':-1', [0, 0, 1, 2, 3, 4]],
  [':-1', '1:', [1, 2, 3, 4, 5, 5]],
  [':', '::-1', [5, 4, 3, 2, 1, 0]],
  ['::2', '1::2', [1, 1, 3, 3, 5, 5]],
  ['::2', ':3', [0, 1, 1, 3, 2, 5]],
  [':', '2:3', [2, 2, 2, 2, 2, 2]],
])('a[%s] = a[%s] reads before it stores', (to, from, expected) => {
  const a = cm.arange(6);
  a.slice(to).assign(a.slice(from));
  expect(a.toArray()).toEqual(expected);
});

test('a matrix takes its own transpose, and its views and aliases see the result', () => {
  for (const isAliased of [false, true]) {
    const a = cm.arange(4).reshape(2, 2);
    const [row, alias] = [a.slice(0), isAliased ? a.asTypedArray() : undefined];
    a.assign(a.transpose());
    expect(row.toArray()).toEqual([0, 2]);
    expect([...(alias ?? a.toTypedArray())]).toEqual([0, 2, 1, 3]);
  }
});

test('a mask is read before anything is stored', () => {
  const a = cm.array([1, 0, 0, 0]);
  expect(a.assign(1, { where: a.cshift(-1).eq(1) }).toArray()).toEqual([1, 1, 0, 0]);
});

test('a live expression sees what its arrays hold when it is used', () => {
  const a = cm.array([1, 2]);
  const twice = a.mul(2).live();
  const value = twice.evaluate();
  a.assign(twice).assign(twice);
  expect([a.toArray(), twice.toArray(), value.toArray(), twice.get(-1)]).toEqual([[4, 8], [8, 16], [2, 4], 16]);
});

test('the value and the mask may be plain JavaScript data, and broadcast', () => {
  const a = cm.zeros([2, 3], { dtype: 'int32' });
  a.assign([1, 2, 3], { where: [[false], [true]] }).assign(Int8Array.of(9), { where: [true, false, false] });
  expect([...a.toTypedArray()]).toEqual([9, 0, 0, 9, 2, 3]);
});

test('a store may lose precision, but not a fraction or an imaginary part', () => {
  const [single, whole] = [cm.zeros([1], { dtype: 'float32' }), cm.zeros([1], { dtype: 'int32' })];
  expect(single.assign(cm.array([0.1])).get(0)).toBe(Math.fround(0.1));
  for (const value of [0.5, 2 ** 31, Number.NaN, [0.5], single]) failure('DTYPE', () => whole.assign(value));
  for (const value of [{ re: 1, im: 1 }, [{ re: 1, im: 1 }]]) failure('DTYPE', () => single.assign(value));
  expect(whole.get(0)).toBe(0);
});

test('assignments, reductions and reads leave no temporaries behind', () => {
  const a = cm.ones([40, 40]);
  const work = () => {
    a.assign(a.cshift(1));
    a.slice('1:').assign(a.slice(':-1'));
    return [cm.sum(a), a.transpose().toTypedArray(), a.add(1).get(0, 0), String(a.neg())];
  };
  work();
  const before = cm.machine().memory.liveBytes;
  work();
  expect(cm.machine().memory.liveBytes).toBe(before);
});

test.each(BACKENDS)('on %s, taking two vectors at once changes no result, even in place', (backend) => {
  cm.configure({ backend, pes: 1 });
  for (const length of [1, 7, 8, 9, 16, 24, 31, 40, 77]) {
    const results = [Infinity, 0].map((pairedWork) => {
      tuning.pairedWork = pairedWork;
      const x = cm.random([2, length], { seed: length }).mul(1e7).evaluate();
      const apart = x.sin().add(x.slice(':', '::-1').tanh()).evaluate();
      return [apart.toArray(), x.assign(x.log().pow(apart)).toArray()];
    });
    expect(results[1]).toEqual(results[0]);
  }
});
