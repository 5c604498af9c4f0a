import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { FLOATS, failure, referenceData, temporaryDirectory } from '../../support/index.js';
import { c, dictionary, fileOf, mtx, npy } from './support.js';

const read = (content, options?) => cm.readSparse(fileOf(content), options);

test.each([
  [
    mtx('coordinate real general', '2 3 4', '2 3 1.5', '1 1 0', '2 3 1', '2 1 -4'),
    3,
    [
      [0, 0, 0],
      [-4, 0, 2.5],
    ],
  ],
  [
    mtx('coordinate pattern symmetric', '2 2 2', '2 1', '2 2'),
    3,
    [
      [0, 1],
      [1, 1],
    ],
  ],
  [
    mtx('coordinate integer skew-symmetric', '2 2 1', '2 1 7'),
    2,
    [
      [0, -7],
      [7, 0],
    ],
  ],
  [
    mtx('coordinate complex hermitian', '2 2 1', '2 1 1 2'),
    2,
    [
      [c(0, 0), c(1, -2)],
      [c(1, 2), c(0, 0)],
    ],
  ],
  [
    mtx('array real general', '2 2', '1', '0', '3', '0'),
    2,
    [
      [1, 3],
      [0, 0],
    ],
  ],
  [mtx('coordinate real general', '1 2 0'), 0, [[0, 0]]],
  [
    '0,2\nnan,0\n',
    2,
    [
      [0, 2],
      [NaN, 0],
    ],
  ],
])('%j has %d entries', (content, nnz, dense) => {
  cm.setSafety(1);
  const a = read(content);
  expect([a.nnz, a.toDense().toArray()]).toEqual([nnz, dense]);
});

test('a matrix that would not fit as a dense one is read', () => {
  const a = read(mtx('coordinate real general', '1000000 1000000 1', '1000000 7 2.5'));
  expect(a.toTriplets().rows.toArray()).toEqual([999_999]);
  expect(a.diagonal(6 - 999_999).get(6)).toBe(2.5);
});

test.each([
  ['FORMAT', ['2 2 1', '3 1 1'], 3, /the row must be from 1 to 2/],
  ['FORMAT', ['2 2 100000000', '1 1 1'], 3, /cut off after 1 of its 100000000 entries/],
  ['LIMIT', ['2 2 1000000000', '1 1 1'], 2, /takes 11.18 GiB, but the limit is 2 GiB \(option maxBytes\)/],
  ['LIMIT', ['2000000000 2 0'], 2, /2000000000 rows/],
  ['LIMIT', ['2 3000000000 0'], 2, /under 2³¹ rows and columns/],
])('%s for %j', (code, lines, line, message) => {
  const error = failure(code, () => read(mtx('coordinate real general', ...lines)));
  expect([error.routine, error.line]).toEqual(['readSparse', line]);
  expect(error.message).toMatch(message);
});

test('the limit counts mirror images, and an array must be a matrix', () => {
  const lines = ['3 3 2', '2 1 1', '3 1 1'];
  expect(read(mtx('coordinate real general', ...lines), { maxBytes: 50 }).nnz).toBe(2);
  failure('LIMIT', () => read(mtx('coordinate real symmetric', ...lines), { maxBytes: 50 }));
  const path = join(temporaryDirectory(), 'vector.npy');
  cm.writeMatrix(path, [1, 2]);
  expect(failure('FORMAT', () => cm.readSparse(path)).message).toMatch(/has shape \[2\]/);
});

test('the limit counts rows that have no columns', () => {
  failure('LIMIT', () => read(npy(dictionary('<i8', '(100000000, 0)')), { maxBytes: 2 ** 20 }));
});

test('a sparse matrix is written by coordinates, whatever its format', () => {
  const path = join(temporaryDirectory(), 'a.mtx');
  cm.writeMatrix(path, cm.gridSparse({ grid: [2], coefficients: [-0, [0.1, NaN], 3], edges: 'fixed' }));
  expect(readFileSync(path, 'utf8')).toBe(
    mtx('coordinate real general', '2 2 4', '1 1 0.1', '1 2 3', '2 1 -0', '2 2 nan'),
  );
  expect(cm.readSparse(path).toCsr().values.toArray()).toEqual([0.1, 3, -0, NaN]);
  expect(failure('ARGUMENT', () => cm.writeMatrix(`${path}.npy`, cm.readSparse(path))).message).toMatch(/toDense/);
});

test.each(FLOATS)('%s comes back exactly', (dtype) => {
  const path = join(temporaryDirectory(), 'a.mtx.gz');
  const [rows, cols] = [1, 2].map((seed) =>
    cm
      .random([9000], { seed })
      .mul(2000)
      .floor()
      .mul(seed + 1),
  );
  const a = cm.sparse({ shape: [4001, 6000], rows, cols, values: cm.random([9000], { seed: 3, dtype }) });
  cm.writeMatrix(path, a);
  const [found, expected] = [cm.readSparse(path), a].map((matrix) => matrix.toCsr());
  expect(found.shape).toEqual([4001, 6000]);
  for (const part of ['indptr', 'cols', 'values']) expect(cm.all(found[part].eq(expected[part]))).toBe(true);
});

test('the reference matrices are those that the dense reader finds', (context) => {
  const directory = referenceData(context, 'matrices');
  for (const name of ['494_bus', 'ash219', 'bcsstk02', 'e05r0000_rhs1', 'plskz362', 'young1c']) {
    const path = join(directory, `${name}.mtx`);
    cm.scope(() => expect(cm.all(cm.readSparse(path).toDense().eq(cm.readMatrix(path))), name).toBe(true));
  }
});
