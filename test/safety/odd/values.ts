/** Small arguments for the tables of calls, and the odd values that take their places. */

import * as cm from 'cmssl';

const writable = new WeakSet();

/** Marks an argument that the call may change. */
export function written(value) {
  writable.add(value);
  return value;
}

export const isWritten = (value) => writable.has(value);
export const isArray = (value) => value instanceof cm.CMArray;
export const isPlain = (value) => value?.constructor === Object && !Object.isFrozen(value);

export const ints = (list) => cm.array(list, { dtype: 'int32' });
export const vector = () => cm.array([1, -2, 4, 3]);
export const mask = () => cm.array([true, false, true, true]);
export const order = () => ints([2, 0, 3, 1]);
export const out = (shape, dtype = 'float64') => written(cm.zeros(shape, { dtype }));

/** Positive definite, with distinct eigenvalues. */
export const matrix = () =>
  cm.array([
    [6, 1, 0, 0.5],
    [1, 5, -1, 0],
    [0, -1, 8, 2],
    [0.5, 0, 2, 3],
  ]);

function disposed(array) {
  array.dispose();
  return array;
}

function circular(list = []) {
  list.push(list);
  return list;
}

/** The longest of lists, with nothing in it. Whatever sets out to walk all along it fails, and does not hang. */
function endless() {
  const trap = (look) => (list, key) => {
    if (key === '100000') throw new Error('an endless list is being walked');
    return look(list, key);
  };
  return new Proxy(Array(2 ** 32 - 1), { get: trap(Reflect.get), has: trap(Reflect.has) });
}

/** What may stand in place of any argument, option or element of a list. */
export const ODD = {
  undefined: () => undefined,
  null: () => null,
  true: () => true,
  false: () => false,
  zero: () => 0,
  'minus zero': () => -0,
  one: () => 1,
  two: () => 2,
  five: () => 5,
  'minus one': () => -1,
  fraction: () => 1.5,
  tiny: () => 5e-324,
  'past int32': () => 2 ** 40 + 1,
  'below int32': () => -(2 ** 40),
  'largest integer': () => Number.MAX_SAFE_INTEGER,
  'largest number': () => Number.MAX_VALUE,
  NaN: () => Number.NaN,
  Infinity: () => Infinity,
  '-Infinity': () => -Infinity,
  bigint: () => 2n,
  symbol: () => Symbol('odd'),
  'empty string': () => '',
  function: () => () => {},
  object: () => ({}),
  'bare object': () => Object.create(null),
  map: () => new Map([[0, 1]]),
  complex: () => ({ re: 1, im: 2 }),
  'half a complex': () => ({ re: 1 }),
  'like an array': () => ({ length: 4, shape: [4], dtype: 'float64' }),
  'empty list': () => [],
  'empty lists': () => [[], []],
  ragged: () => [[1, 2], [3]],
  strings: () => ['1', '2'],
  holes: () => Array(4),
  'endless holes': endless,
  circular,
  bigints: () => new BigInt64Array(4),
  'data view': () => new DataView(new ArrayBuffer(32)),
  'empty typed array': () => new Float64Array(0),
  'scalar array': () => cm.array(2),
  'empty array': () => cm.zeros([0]),
  'empty and huge': () => cm.zeros([0, 2 ** 40]),
  'huge and empty': () => cm.zeros([2 ** 40, 0]),
  'typed array': () => Int32Array.of(1, 0),
  'highest rank': () => cm.ones(Array(32).fill(1)),
  'disposed array': () => disposed(vector()),
  'sparse matrix': () => cm.sparse(matrix()),
  'disposed sparse matrix': () => disposed(cm.sparse(matrix())),
};

const reshaped = (x, shape, layout = undefined) => cm.ones(shape, { dtype: x.dtype, layout });
const holding = (value) => (x) => {
  const copy = x.copy();
  if (x.dtype !== 'bool') copy.asTypedArray()[x.size >> 1] = value;
  return copy;
};

/** Changes to an array that make another problem of it, or none. */
export const SPOILT_ARRAY = {
  disposed: (x) => disposed(x.copy()),
  'first axis empty': (x) => reshaped(x, [0, ...x.shape.slice(1)]),
  'last axis empty': (x) => reshaped(x, [...x.shape.slice(0, -1), 0]),
  'no instances': (x) => reshaped(x, [0, ...x.shape]),
  'two instances': (x) => cm.spread(x, 0, 2),
  shorter: (x) => (x.ndim > 0 ? x.slice('1:').copy() : x),
  longer: (x) => reshaped(x, [...x.shape.slice(0, -1), (x.shape.at(-1) ?? 0) + 1]),
  zeros: (x) => cm.zeros(x.shape, { dtype: x.dtype }),
  ones: (x) => reshaped(x, x.shape),
  'with NaN': holding(Number.NaN),
  'with Infinity': holding(Infinity),
  'with a large element': holding(1e308),
  'with a negative element': holding(-(2 ** 31)),
  'with an element just too large': holding(5),
  ...Object.fromEntries(
    ['bool', 'int32', 'float32', 'float64', 'complex64', 'complex128'].map((dtype) => [
      `as ${dtype}`,
      (x) => x.astype(dtype).evaluate(),
    ]),
  ),
};

export const SPOILT_LIST = {
  'frozen list': (list) => Object.freeze(Array.from(list)),
  'sealed holes': (list) => Object.seal(Array(list.length)),
  'shorter list': (list) => list.slice(1),
  'longer list': (list) => [...list, list[0]],
  'with a hole': (list) => Object.assign(Array(list.length), Array.from(list).slice(0, -1)),
};

const reversed = (x) => x.slice(...x.shape.map(() => '::-1'));

/** Other forms of an array with the same values, which serve for results too. */
export const SAME_ARRAY = {
  section: (x) =>
    reshaped(
      x,
      x.shape.map((extent) => 2 * extent + 1),
      x.layout,
    )
      .slice(...x.shape.map(() => '1::2'))
      .assign(x),
  'offset section': (x) =>
    reshaped(x, [3, ...x.shape], ['serial', ...x.layout])
      .slice(1)
      .assign(x),
  'column-major': (x) => x.transpose().copy().transpose(),
  reversed: (x) => reversed(reversed(x).copy()),
};

const frozen = (list) => (Array.isArray(list) ? Object.freeze(list.map(frozen)) : list);

/** Forms that serve only to be read. Lists of numbers are float64. */
export const SAME_OPERAND = {
  expression: (x) => cm.where(true, x, x),
  'frozen nested lists': (x) => (x.dtype === 'int32' || x.ndim === 0 ? x : frozen(x.toArray())),
  'serial layout': (x) => x.copy({ layout: x.shape.map(() => 'serial') }),
};
