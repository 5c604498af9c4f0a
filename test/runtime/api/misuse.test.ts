import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { failure } from '../../support/index.js';

const matrix = () => cm.arange(6).reshape(2, 3);
const NOT_INTEGERS = [Number.NaN, 1.5, Infinity, -Infinity, 2 ** 53, 1e300, 'one', 1n, {}, true, Symbol('x')];

test.each([
  ['zeros', 'SHAPE', (x) => cm.zeros(x)],
  ['empty', 'SHAPE', (x) => cm.empty([2, x])],
  ['full', 'SHAPE', (x) => cm.full([x], 1)],
  ['random', 'OPTION', (x) => cm.random([1], { seed: x })],
  ['array', 'SHAPE', (x) => cm.array([1], { shape: [x] })],
  ['eye', 'ARGUMENT', (x) => cm.eye(x)],
  ['eye', 'OPTION', (x) => cm.eye(2, { k: x })],
  ['linspace', 'ARGUMENT', (x) => cm.linspace(0, 1, x)],
  ['get', 'INDEX', (x) => matrix().get(0, x)],
  ['get', 'INDEX', (x) => matrix().neg().get(x, 0)],
  ['owner', 'INDEX', (x) => matrix().owner(x, 0)],
  ['subgrid', 'INDEX', (x) => matrix().subgrid(x)],
  ['slice', 'INDEX', (x) => matrix().slice(':', x)],
  ['reshape', 'SHAPE', (x) => matrix().reshape(x, -1)],
  ['transpose', 'AXIS', (x) => matrix().transpose(x, 0)],
  ['diagonal', 'ARGUMENT', (x) => matrix().diagonal(x)],
  ['cshift', 'ARGUMENT', (x) => matrix().cshift(x)],
  ['eoshift', 'AXIS', (x) => matrix().eoshift(1, x)],
  ['sum', 'AXIS', (x) => cm.sum(matrix(), { axis: x })],
])('%s refuses whatever is not an integer with %s', (routine, code, call) => {
  for (const value of NOT_INTEGERS) expect(failure(code, () => call(value)).routine).toBe(routine);
});

test.each([
  ['SHAPE', 'zeros: shape must be a list of at most 32 non-negative integers, but is [ -1 ]', () => cm.zeros([-1])],
  ['SHAPE', 'at most 32', () => cm.zeros(Array(33).fill(1))],
  ['SHAPE', 'empty items', () => cm.zeros(Array(2))],
  ['SHAPE', 'rank must be at most 32', () => matrix().slice(...Array(31).fill(null))],
  ['SHAPE', 'holds the 6 elements of [2, 3]', () => matrix().reshape(4, -1)],
  ['SHAPE', 'reshape: shape must be', () => matrix().reshape(-1, -1)],
  ['SHAPE', 'holds the 0 elements', () => cm.zeros([0]).reshape(0, -1)],
  ['SHAPE', 'rank 2 or more', () => cm.zeros([3]).diagonal()],
  ['SHAPE', 'value must broadcast to [2, 3], but has shape [2]', () => matrix().assign([1, 2])],
  ['SHAPE', 'where must broadcast', () => matrix().assign(0, { where: [true, false] })],
  ['SHAPE', 'boundary must broadcast', () => matrix().eoshift(1, 0, [1, 2])],
  ['SHAPE', 'data[1] must be a list of 2', () => cm.array([[1, 2], [3]])],
  ['SHAPE', 'data[1] must be a list of 1', () => cm.array([[1], 2])],
  ['SHAPE', 'data[1] must be a number', () => cm.array([1, [2]])],
  ['SHAPE', 'must be a list of 0', () => cm.array([[], [1]])],
  ['SHAPE', 'pairs of real and imaginary parts', () => cm.array(new Float64Array(3), { dtype: 'complex128' })],
  ['DTYPE', "data[1][0] must be a number, a boolean or { re, im }, but is '2'", () => cm.array([[1], ['2']])],
  ['DTYPE', 'undefined', () => cm.array(Array(3))],
  ['DTYPE', '32-bit integer', () => cm.array(Uint32Array.of(2 ** 31), { dtype: 'int32' })],
  ['DTYPE', 'dtype must be one of bool,', () => matrix().astype('int8')],
  ['DTYPE', 'condition must be bool, but is float64', () => cm.where(matrix(), 1, 0)],
  ['DTYPE', 'and: each operand must be bool or int32', () => matrix().and(true)],
  ['DTYPE', 'lt: each operand must be real', () => matrix().lt({ re: 0, im: 1 })],
  ['ARGUMENT', 'add: other must be', () => matrix().add()],
  ['ARGUMENT', 'sum: x must be', () => cm.sum(null)],
  ['ARGUMENT', 'array: data must be', () => cm.array(new BigInt64Array(1))],
  ['ARGUMENT', 'array: data must be', () => cm.array({ length: 1, 0: 1 })],
  ['ARGUMENT', 'step must be other than 0', () => cm.arange(0, 1, 0)],
  ['ARGUMENT', 'stop must be a finite number', () => cm.arange(Infinity)],
  ['ARGUMENT', 'n must be at least 0', () => cm.eye(-1)],
  ['ARGUMENT', 'make arrays with array()', () => new cm.CMArray([1])],
  ['INDEX', 'the index on axis 1 must be within the axis, whose extent is 3, but is 3', () => matrix().get(0, 3)],
  ['INDEX', 'but is -3', () => matrix().slice(-3)],
  ['INDEX', 'extent is 0', () => cm.zeros([0]).get(0)],
  ['INDEX', '2 integers for shape [2, 3]', () => matrix().get(0)],
  ['INDEX', 'at most the rank, 2', () => matrix().slice(0, 0, 0)],
  ['INDEX', 'only once', () => matrix().slice('...', '...')],
  ['INDEX', 'step is not 0', () => matrix().slice('::0')],
  ['INDEX', "but is '0.5:'", () => matrix().slice('0.5:')],
  ['AXIS', 'from -2 to 1 for rank 2, but is 2', () => matrix().cshift(1, 2)],
  ['AXIS', 'distinct axes', () => cm.sum(matrix(), { axis: [1, -1] })],
  ['AXIS', 'all 2 axes', () => matrix().transpose([0])],
  ['LAYOUT', 'contiguous', () => matrix().transpose().asTypedArray()],
  ['OPTION', "unknown option 'axes'; the options are axis, where, keepdims", () => cm.sum([1], { axes: 0 })],
  ['OPTION', "option dtype cannot be 'double'", () => cm.zeros([1], { dtype: 'double' })],
  ['OPTION', 'options must be a plain object, but is 0', () => cm.sum(matrix(), 0)],
  ['OPTION', 'options must be a plain object', () => matrix().assign(0, matrix().gt(1))],
  ['OPTION', 'options must be a plain object', () => cm.zeros([1], new Map([['dtype', 'int32']]))],
  ['OUT_OF_MEMORY', 'cannot allocate', () => cm.zeros([1e6, 1e6, 1e3])],
  ['OUT_OF_MEMORY', 'small enough to address', () => cm.zeros([2 ** 40, 2 ** 40, 0])],
  ['OUT_OF_MEMORY', '(stop - start) / step', () => cm.arange(0, 1, 1e-300)],
  ['OUT_OF_MEMORY', 'cannot allocate', () => cm.array(Array(1e5).fill(Array(1e5).fill(Array(1e5).fill(0))))],
  ['LIMIT', 'empty lists', () => cm.array(Array(1e5).fill(Array(1e5).fill([])))],
  ['LIMIT', 'too large for nested arrays', () => cm.zeros([2 ** 40, 0]).toArray()],
])('%s: %s', (code, words, call) => {
  expect(failure(code, call).message).toContain(words);
});

test('a list that contains itself is refused', () => {
  const list = [];
  list.push(list);
  failure('SHAPE', () => cm.array(list));
});

test('huge shifts, bounds and diagonals stay within the array', () => {
  cm.setSafety(9);
  const [a, huge] = [cm.arange(5), Number.MAX_SAFE_INTEGER]; // The remainder of huge by 5 is 1.
  expect(a.cshift(huge).toArray()).toEqual([1, 2, 3, 4, 0]);
  expect(a.cshift(-huge).toArray()).toEqual([4, 0, 1, 2, 3]);
  expect(a.eoshift(-huge, 0, 7).toArray()).toEqual([7, 7, 7, 7, 7]);
  expect(a.slice(`-${'9'.repeat(400)}:${huge}`).toArray()).toEqual([0, 1, 2, 3, 4]);
  expect(
    a
      .slice(`::-${'9'.repeat(400)}`)
      .neg()
      .toArray(),
  ).toEqual([-4]);
  expect(matrix().diagonal(-huge).toArray()).toEqual([]);
});

test.each([[[2, 3]], [[0, 3]]])(
  'a disposed array of shape %j is refused, through views and expressions too',
  (shape) => {
    const a = cm.ones(shape);
    const [view, formula, other] = [a.transpose(), a.add(1), cm.ones(shape)];
    a.dispose();
    a.dispose();
    const uses = [
      () => a.toArray(),
      () => a.asTypedArray(),
      () => a.assign(0),
      () => a.copy(),
      () => view.toTypedArray(),
      () => formula.evaluate(),
      () => other.assign(formula),
      () => cm.sum(a),
      () => cm.array(a),
    ];
    for (const use of uses) failure('DISPOSED', use);
  },
);
