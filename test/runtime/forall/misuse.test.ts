import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { failure, goParallel } from '../../support/index.ts';

function leaked(pick) {
  let item: unknown;
  cm.forall(1, ([i], tools) => {
    item = pick(i, tools);
    return i;
  });
  return item;
}

function escaping([i], { when }) {
  let inner = i;
  when(i.gt(0), () => {
    inner = i.add(1);
  });
  return inner;
}

function endless([i]) {
  let x = i;
  while (x.lt(10)) x = x.add(1);
  return x;
}

test.each([
  ['ARGUMENT', 'not a JavaScript number', ([i]) => i + 1],
  ['ARGUMENT', 'not a JavaScript number', ([i]) => [1, 2][i]],
  ['ARGUMENT', 'a condition that it never uses', ([i]) => (new Set([i.gt(1)]).values().next().value ? 1 : 2)],
  ['ARGUMENT', 'called once, for all the elements', ([i]) => i.add(Math.random())],
  ['LIMIT', 'use loop', endless],
  ['LIMIT', 'sin counts 10', ([i]) => Array.from({ length: 200 }).reduce((x) => x.sin(), i)],
  ['ARGUMENT', 'the result of fn must be a value or a scalar, but is undefined', () => {}],
  ['ARGUMENT', 'an array (use read)', ([i]) => i.add(cm.ones([3]))],
  ['ARGUMENT', 'use its .value', (_, { variable }) => variable(1)],
  ['ARGUMENT', 'outside the branch or loop', escaping],
  ['ARGUMENT', 'is lost', ([i], { when }) => when(i.gt(0), () => i)],
  ['ARGUMENT', 'inside a loop', ([i], { breakIf }) => breakIf(i.gt(0))],
  ['ARGUMENT', 'one of another', ([i]) => i.add(leaked((j) => j))],
  ['ARGUMENT', 'after the end of its forall', () => leaked((_, tools) => tools).variable(0)],
  ['ARGUMENT', 'synchronous', async () => 1],
  ['ARGUMENT', 'synchronous', 'i + 1'],
  ['DTYPE', 'condition must be bool', ([i], { where }) => where(i, 1, 2)],
  ['DTYPE', 'index on axis 0', ([i], { read }) => read([1, 2], [i.div(2)])],
  ['DTYPE', 'fits int32', ([i], { variable }) => variable(i).set(i.div(2))],
  ['DTYPE', 'cap', (_, { loop }) => loop(Infinity, () => {})],
  ['DTYPE', 'dtype must be one of', ([i]) => i.astype('int8')],
  ['INDEX', 'a list of 1', ([i], { read }) => read([1, 2], i)],
  ['OPTION', 'outside', ([i], { read }) => read([1, 2], [i], { outside: 'reflect' })],
  ['OPTION', 'mode', ([i], { read }) => read([1, 2], [i], { mode: 'wrap' })],
])('%s: %s', (code, words, fn) => {
  const x = cm.array([1, 2, 3]);
  const error = failure(code, () => cm.forall(x, fn));
  expect(error.message).toMatch(/^forall: /);
  expect(error.message).toContain(words);
  expect(x.toArray()).toEqual([1, 2, 3]);
  expect(cm.forall(x, ([i]) => i).toArray()).toEqual([0, 1, 2]);
});

test('bad targets and options are refused', () => {
  const one = () => 1;
  failure('ARGUMENT', () => cm.forall('3', one));
  failure('ARGUMENT', () => cm.forall(cm.ones([2]).add(1), one));
  failure('SHAPE', () => cm.forall([2, -1], one));
  failure('LIMIT', () => cm.forall([2 ** 31], one));
  failure('OPTION', () => cm.forall(cm.ones([2]), one, { dtype: 'int32' }));
  failure('SHAPE', () => cm.forall(2, one, { where: [true, false, true] }));
  failure('DTYPE', () => cm.forall(2, ([i]) => i.div(2), { dtype: 'int32' }));
});

test.each(['target', 'source'])('a %s that is disposed while the function runs is refused', (which) => {
  const arrays = { target: cm.ones([3]), source: cm.ones([3]) };
  const fn = ([i], { read }) => {
    const value = read(arrays.source, [i]);
    arrays[which].dispose();
    return value;
  };
  failure('DISPOSED', () => cm.forall(arrays.target, fn));
});

test("the program's own error passes through, and leaves no memory held", () => {
  cm.forall(3, ([i], { read }) => read(cm.ones([9]).add(1), [i])).dispose();
  const [before, own] = [cm.machine().memory.liveBytes, new RangeError('mine')];
  const fn = ([i], { read, loop }) =>
    loop(2, () => {
      read(cm.ones([9]).add(1), [i]);
      throw own;
    });
  expect(() => cm.forall(3, fn)).toThrow(own);
  expect(cm.machine().memory.liveBytes).toBeLessThanOrEqual(before);
});

describe.each([1, 9])('at safety level %d', (level) => {
  test('the first read outside an array is named, and nothing is stored', () => {
    goParallel({ pes: 4, threads: 2 });
    const [x, y] = [cm.ones([8, 40]), cm.zeros([8, 40], { layout: ['news', 'serial'] })];
    cm.setSafety(level);
    const error = failure('INDEX', () => cm.forall(y, ([i, j], { read }) => read(x, [i.add(3), j])));
    expect(error).toMatchObject({ element: [5, 0], pe: 2 });
    expect(error.message).toMatch(/index 8 on axis 0 of an array of shape \[8, 40\].*misuse\.test\.ts/);
    expect(cm.sum(y)).toBe(0);
  });

  test('what a branch, a break or a mask leaves out is not reported', () => {
    cm.setSafety(level);
    const x = cm.empty([3]);
    x.slice(':2').assign([2, 4]);
    const forms = [
      ([i], { where, read }) => where(i.lt(2), () => read(x, [i]).div(i.rsub(2)), 0),
      ([i], { where, read }) => where(i.lt(2), () => read(x, [i], { outside: 'clamp' }).div(i.rsub(2)), 0),
      ([i], { variable, loop, breakIf, read }) => {
        const y = variable(0);
        loop(1, () => {
          breakIf(i.ge(2));
          y.set(read(x, [i]).div(i.rsub(2)));
        });
        return y.value;
      },
    ];
    for (const fn of forms) expect(cm.forall(5, fn).toArray()).toEqual([1, 4, 0, 0, 0]);
    const where = [true, true, false, false, false];
    expect(cm.forall(5, ([i], { read }) => read(x, [i]), { where }).toArray()).toEqual([2, 4, 0, 0, 0]);
  });

  test('a zero divisor, and memory that was never set, are found at their element', () => {
    cm.setSafety(level);
    const x = cm.empty([4]);
    x.slice(':3').assign(1);
    const divided = failure(level === 9 ? 'ZERO_DIVISOR' : 'NON_FINITE', () => cm.forall(9, ([i]) => i.sub(5).rdiv(1)));
    expect(divided.element).toEqual([5]);
    const unset = failure(level === 9 ? 'UNSET_MEMORY' : 'NON_FINITE', () => cm.forall(4, ([i], t) => t.read(x, [i])));
    expect(unset.element).toEqual([3]);
  });
});
