// biome-ignore-all lint: these programs are meant to hold JavaScript's less usual forms
import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure, node } from '../../support/index.ts';

beforeEach(() => void cm.configure({ backend: 'checked' }));

const [LAST, ON, OFF, EDGES] = [2, true, false, [0, 2]];
const isEdge = (i) => i.eq(0) || i.eq(LAST);
const same = (a, b) => a === b;
const isAt = (k) => (i) => i === k;
const helpers = {
  parity: (i) => i.mod(2),
  pick(i) {
    return this.parity(i) ? 1 : 0;
  },
};
class Model {
  slope([i]) {
    return !i;
  }
}

test.each([
  ['||', ([i], { where }) => where(i.eq(0) || i.eq(2), 1, 0)],
  ['&&', ([i, j]) => i && j],
  ['!', ([i]) => !i.mod(2)],
  ['?: on a condition that a tool uses too', ([i], t) => ((c) => t.where(c, 1, 2).add(c ? 1 : 0))(i.lt(1))],
  ['===', ([i, j]) => (i === j ? 1 : 0)],
  ['!== a literal', ([i]) => i !== 0],
  ['=== a variable from outside', (index) => index[0] === LAST],
  ['== between values', ([i, j]) => i == j],
  ['a read', ([i], tools) => tools.read([0, 1, 2], [i]) || 5],
  ['after a flag', ([i]) => (ON && i.mod(2) ? 1 : 0)],
  ['a side of where', ([i], { where }) => where(true, () => (i ? 1 : 0), 2)],
  ["a loop's counter", (_, { loop, breakIf }) => loop(3, (k) => breakIf(k === 1))],
  ['a variable', ([i], { variable }) => (variable(i).value ? 1 : 0)],
  ['some', (index) => index.some((i) => i.mod(2))],
  ['reduce', (index) => index.map((i) => i.eq(0)).reduce((a, b) => a || b)],
  ['a list made from numbers', ([i]) => (EDGES.map((edge) => i.sub(edge))[1] ? 1 : 0)],
  ['Array.from', ([i]) => !Array.from({ length: 2 }, (_, k) => i.add(k))[0]],
  ['includes', ([i]) => EDGES.includes(i)],
  ['Boolean', ([i]) => Boolean(i)],
  ['Object.is', ([i, j]) => Object.is(i, j)],
  ['a record', ([i, j]) => (({ x, y }) => x === y)({ x: i, y: j })],
  ['a helper', ([i], { where }) => where(isEdge(i), 1, 0)],
  ['spread arguments', (index) => same(...index)],
  ['a method of a helper', ([i]) => helpers.pick(i)],
  ['call', ([i, j]) => same.call(null, i, j)],
  ['a helper that a factory makes', ([i]) => isAt(1)(i)],
  ['the last of a list', (index) => !index[index.length - 1]],
  [
    'a variable and a field that are assigned later',
    ([i]) => {
      let odd = 0;
      const state = {};
      odd = i.mod(2);
      state.odd = odd;
      return state.odd ? 1 : 0;
    },
  ],
  ['a bound method', new Model().slope.bind(new Model())],
  ['a function that cannot be followed to its call', ([i]) => new Map([[0, () => !i]]).get(0)()],
  [
    'if',
    function ([i]) {
      const odd = half(i);
      if (odd) return 1;
      return 0;
      function half(k) {
        return k.floorDiv(2);
      }
    },
  ],
  [
    'switch',
    ([i]) => {
      switch (i) {
        case 0:
          return 1;
      }
      return 0;
    },
  ],
  [
    '||= in a loop',
    (index) => {
      let isFirst = index[0].eq(0);
      for (const i of index.slice(1)) isFirst ||= i.eq(0);
      return isFirst;
    },
  ],
])("JavaScript's test of a value is refused, every time: %s", (_, fn) => {
  for (const level of [0, 0, 1]) {
    const { message } = failure('ARGUMENT', () => cm.withSafety(level, () => cm.forall([3, 3], fn)));
    expect(message).toMatch(/^forall: fn tests a value in `/);
  }
});

const scaled = (x, by) => (typeof by === 'number' && by === 1 ? x : x.mul(by));
const shifted = (x, by = undefined) => (by === undefined ? x : x.add(by));
const weighted = (x, by) => (Number.isFinite(by) && !by ? 0 : x.mul(by));
const power = (x, n) => (n === 1 ? x : power(x, n - 1).mul(x));

test.each([
  ['flags', ([i]) => (ON && !OFF ? i : i.neg()), [0, 1, 2]],
  ['a flag before a value', ([i]) => OFF || (ON && i.add(1)), [1, 2, 3]],
  ['the length and the type', (index) => (index.length === 1 && index[0].dtype === 'int32' ? index[0] : 9), [0, 1, 2]],
  ['an axis that is not there', ([i, j]) => (j ? i.add(j) : i), [0, 1, 2]],
  ['the same after map', (index) => index.map((i) => i.neg())[1] || 4, [4, 4, 4]],
  ['a neighbour that is not there', (index) => index.map((i, k) => i.add(index[k - 1] || 1))[0], [1, 2, 3]],
  ['a name that is shadowed', ([i]) => EDGES.map((i) => (i ? i : 5)).reduce((sum, k) => sum.add(k), i), [7, 8, 9]],
  ['the place in a list', (index) => index.map((i, k) => (k === 0 ? i.add(1) : i))[0], [1, 2, 3]],
  ['helpers that take numbers too', ([i]) => weighted(scaled(shifted(shifted(i), i), i.add(1)), i.add(1)), [0, 8, 36]],
  ['recursion on a number', ([i]) => power(i, 3), [0, 1, 8]],
  ['a sum that starts as null', ([i]) => [i, i].reduce((sum, x) => (sum ? sum.add(x) : x), null), [0, 2, 4]],
  ['optional terms', ([i]) => [i, OFF && i, i].filter(Boolean).reduce((a, b) => a.add(b)), [0, 2, 4]],
  [
    'a stencil with zero weights',
    ([i], { read }) => {
      let sum;
      for (const [k, weight] of [1, 0, 2].entries()) {
        if (weight === 0 || !weight) continue;
        const term = read([1, 2, 3, 4, 5], [i.add(k)]).mul(weight);
        sum = sum ? sum.add(term) : term;
      }
      return sum;
    },
    [7, 10, 13],
  ],
  [
    'an optional mask, and a cache',
    ([i], { where }) => {
      const [mask, cache] = [ON ? i.gt(0) : undefined, []];
      const term = (k) => (cache[k] ||= i.add(k));
      return mask ? where(mask, term(1).add(term(1)), 0) : i;
    },
    [0, 4, 6],
  ],
])("JavaScript's tests of its own things act while the kernel is built: %s", (_, fn, expected) => {
  expect(cm.forall(3, fn).toArray()).toEqual(expected);
});

test('the time, the state and the parameters of an ensemble are values', () => {
  const solve = (fn) => cm.solveOdeEnsemble(fn, [0, 1], [0], { parameters: { on: [true, false] } });
  for (const fn of [(t) => [t === 0], (_, [y]) => [y || 1], (_t, _y, p) => [p.on ? 1 : 0]]) {
    expect(failure('ARGUMENT', () => solve(fn)).message).toMatch(/^solveOdeEnsemble: fn tests a value/);
  }
  const { y } = solve((_t, _y, { on }, { where }) => [ON ? where(on, 1, 0) : 2]);
  expect(y.toArray().flat()).toEqual([expect.closeTo(1, 12), 0]);
});

test('a helper is found in a worker thread', () => {
  const program = `
    const { parentPort } = require('node:worker_threads');
    import('${new URL('../../../dist/cmssl.js', import.meta.url)}').then((cm) => {
      const same = (a, b) => a === b;
      try {
        cm.forall([2, 2], ([i, j]) => same(i, j));
      } catch ({ code }) {
        parentPort.postMessage(code);
      }
    });`;
  const main = `new worker_threads.Worker(${JSON.stringify(program)}, { eval: true, execArgv: [] }).on('message', console.log)`;
  expect(node(['-e', main]).stdout).toBe('ARGUMENT\n');
});
