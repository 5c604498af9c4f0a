import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const int32 = { dtype: 'int32' };

test.each([
  [
    'int32',
    [
      [0, 3],
      [13, 1],
      [28, 4],
    ],
  ],
  ['float32', [[23, 9]]],
  [
    'float64',
    [
      [0, 4],
      [29, 6],
      [32, 2],
      [52, 12],
    ],
  ],
])('the full histogram counts a bit field of %s, call after call', (dtype, fields) => {
  cm.setSafety(9);
  const values = cm.random([9, 20], { seed: 1, dtype });
  const A = (dtype === 'int32' ? values : values.sub(0.5).evaluate()).slice('::-2', '1:');
  const { buffer } = A.toTypedArray();
  const patterns = dtype === 'float64' ? new BigUint64Array(buffer) : Array.from(new Uint32Array(buffer), BigInt);
  for (const [low_bit, nbits] of fields) {
    const H = cm.ones([2 ** nbits + 1], int32);
    const expected = H.toArray();
    for (const pattern of patterns) expected[Number(BigInt.asUintN(nbits, pattern >> BigInt(low_bit)))] += 2;
    for (const _ of [1, 2]) expect(cl.histogram(H, A, low_bit, nbits)).toEqual({ ier: 0 });
    expect(H.toArray()).toEqual(expected);
  }
});

test.each(['float32', 'float64'])('the range histogram of %s has end bins for outliers', (dtype) => {
  const A = cm.array([-Infinity, -1, 0, 0.25, 0.5, 1.75, 2, 9, Infinity, Number.NaN], { dtype });
  const H = cm.full([7], 10);
  expect(cl.histogram_range(H, A, 0, 2, 4)).toEqual({ ier: 0 });
  expect(H.toArray()).toEqual([12, 12, 11, 10, 11, 13, 10]);
});

test('integers get a bin each, whatever the range', () => {
  for (const nbins of [1, 49, 98]) {
    const H = cm.zeros([nbins + 2], int32);
    cl.histogram_range(H, cm.arange(-4, nbins - 2, int32), -3, nbins - 3, nbins);
    expect(H.toArray()).toEqual(Array(nbins + 2).fill(1));
  }
});

test('a refused call leaves the totals alone', () => {
  const before = [0, 2 ** 31 - 1, 0, 0];
  const [H, A] = [cm.array(before, int32), cm.array([0, 1, 2], int32)];
  for (const call of [(H, A) => cl.histogram(H, A, 0, 2), (H, A) => cl.histogram_range(H, A, 0, 2, 2)]) {
    refuses(-1, () => call(before, A));
    refuses(-1, () => call(H, [0]));
    for (const bad of [H.slice(':3'), H.reshape(2, 2)]) refuses(-2, () => call(bad, A));
    refuses(-9, () => call(H.gt(0).evaluate(), A));
    refuses(-9, () => call(H, cm.zeros([2], { dtype: 'complex64' })));
    refuses(-70, () => call(H, A));
  }
  for (const field of [
    [0, 0],
    [0, 31],
    [-1, 2],
    [31, 2],
  ])
    refuses(-20, () => cl.histogram(H, A, ...field));
  for (const range of [
    [0, 1, 0],
    [1, 1, 2],
    [0, Infinity, 2],
    ['0', 1, 2],
    [-1e308, 1e308, 2],
  ]) {
    refuses(-20, () => cl.histogram_range(H, A, ...range));
  }
  expect(H.toArray()).toEqual(before);
});

covers('random/histograms');
