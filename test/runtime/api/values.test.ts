/** What JavaScript's own operations make of the library's objects: the right value, or an error. */

import assert from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { DTYPES, failure } from '../../support/index.js';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const COMPARISONS = [
  (a, b) => assert.deepStrictEqual(a, b),
  (a, b) => assert.deepEqual({ inner: [a] }, { inner: [b] }),
  (a, b) => assert(isDeepStrictEqual(a, b)),
  (a, b) => expect(a).toEqual(b),
  (a, b) => expect({ inner: [a] }).toStrictEqual({ inner: [b] }),
];

function expectEquality(a, b, isEqual) {
  for (const compare of COMPARISONS) {
    if (isEqual) compare(a, b);
    else expect(() => compare(a, b)).toThrow(expect.objectContaining({ name: 'AssertionError' }));
  }
}

describe('deep equality', () => {
  test.each(DTYPES)('compares the elements of %s arrays and expressions, of any rank', (dtype) => {
    for (const shape of [[], [3], [2, 3], [2, 1, 2]]) {
      const [a, b] = [cm.zeros(shape, { dtype }), cm.zeros(shape.toReversed(), { dtype }).transpose()];
      expectEquality(a, b, true);
      expectEquality(a.eq(0), b.eq(0), true);
      b.slice(...shape.map(() => -1)).assign(1);
      expectEquality(a, b, false);
      expectEquality(a.eq(0), b.eq(0), false);
    }
  });

  test('tells shapes and types apart, and an array from an empty object', () => {
    expectEquality(cm.zeros([2, 3]), cm.zeros([3, 2]), false);
    expectEquality(cm.zeros([0, 3]), cm.zeros([0, 2]), false);
    expectEquality(cm.zeros([2]), cm.zeros([2], { dtype: 'float32' }), false);
    expectEquality(cm.zeros([2]), {}, false);
  });

  test('follows writes, and shows the elements that differ', () => {
    const [a, b] = [cm.array([1, 25]), cm.array([1, 25])];
    expectEquality(a, b, true);
    b.slice(1).assign(37);
    expect(() => assert.deepStrictEqual(a, b)).toThrow(/25.*37/s);
    expect(() => structuredClone(a)).toThrow('could not be cloned');
  });

  test('compares the entries of sparse matrices', () => {
    const diagonal = (last) => cm.sparse({ shape: [2, 2], rows: [0, 1], cols: [0, 1], values: [1, last] });
    expectEquality(diagonal(1), cm.sparse(cm.eye(2)), true);
    expectEquality(diagonal(1), diagonal(2), false);
  });
});

test('JSON holds the elements, and a sparse matrix can be made again from its own', () => {
  expect(JSON.stringify([cm.eye(2), cm.arange(2).add(1), cm.array(3)])).toBe('[[[1,0],[0,1]],[1,2],3]');
  const a = cm.sparse(cm.random([2, 3], { seed: 1, dtype: 'complex64' }));
  expect(cm.sparse(JSON.parse(JSON.stringify(a))).toDense()).toEqual(a.toDense());
});

test('factors, plans and generators equal only themselves, and refuse to be cloned or stored as JSON', () => {
  const a = cm.eye(2);
  const makers = [
    ...[cm.lu, cm.cholesky, cm.ldl, cm.qr, cm.tridiagonalize].map((routine) => () => routine(a)),
    () => cm.luBanded([0, 0], [[1, 1]]),
    () => cm.factorSparse(cm.sparse(a)),
    () => cm.preconditioner(a, 'jacobi'),
    () => cm.trace([0], { size: 1 }),
    () => cm.polyshift([2], []),
    () => cm.planFft([2]),
    () => cm.generator({ seed: 1 }),
  ];
  for (const make of makers) {
    const [one, other] = [make(), make()];
    expectEquality(one, other, false);
    expectEquality(one, one, true);
    failure('ARGUMENT', () => JSON.stringify(one));
    expect(() => structuredClone(one)).toThrow('could not be cloned');
  }
});

describe('iteration', () => {
  test('gives the elements of a vector, and the rows of a matrix as views', () => {
    const a = cm.arange(4).reshape(2, 2);
    expect([Array.from(a.slice(':', 1)), [...a.slice(0).gt(0)], a.length]).toEqual([[1, 3], [false, true], 2]);
    expect(new Float32Array(a.slice(1).mul(2))).toEqual(Float32Array.of(4, 6));
    expect(Array.from(a.add(1), (row) => row.toArray())).toEqual(a.add(1).toArray());
    for (const row of a) row.slice(0).assign(9);
    expect([...a.slice(':', 0)]).toEqual([9, 9]);
  });

  test('fills no list or typed array with what is not a row of numbers', () => {
    failure('SHAPE', () => new Float64Array(cm.eye(2)));
    failure('SHAPE', () => new Float64Array(cm.array(2)));
    failure('SHAPE', () => Array.from(cm.array(2)));
    failure('DTYPE', () => new Float64Array(cm.ones([2], { dtype: 'complex128' })));
    failure('INDEX', () => new Float64Array(2).set(cm.ones([2])));
    failure('INDEX', () => Array.prototype.map.call(cm.ones([2]), Math.abs));
    failure('ARGUMENT', () => Array.from(cm.sparse(cm.eye(2))));
  });
});

test('brackets are refused, for reading and for writing', () => {
  const a = cm.array([1, 2]);
  for (const x of [a, a.mul(2), cm.sparse(cm.eye(2))]) {
    for (const key of [0, -1, 1e9, '1:', ':', [0, 1], a.gt(1), cm.argmax(a, { axis: 0 })]) {
      failure('INDEX', () => x[key]);
      failure('INDEX', () => Reflect.set(x, key, 9));
    }
  }
  expect(Object.assign(a, { label: 'mine' }).label).toBe('mine');
});

test('an array of rank 0 is a number to the operators, and no other array is', () => {
  const third = cm.array(1 / 3);
  expect([third + 1, third * 3, third.neg() < 0, Math.abs(third), cm.array(true) + 1]).toEqual([
    4 / 3,
    1,
    true,
    1 / 3,
    2,
  ]);
  expect(`${cm.array([1, 2])}`).toBe('[1. 2.]');
  failure('SHAPE', () => cm.array([1]) + 1);
  failure('SHAPE', () => cm.array([1, 2]).mul(2) > 0);
  failure('DTYPE', () => cm.array({ re: 1, im: 2 }) * 2);
  failure('ARGUMENT', () => cm.sparse(cm.eye(2)) * 2);
});
