import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { FLOATS, failure } from '../../support/index.ts';
import { build, laplacian } from './support.ts';

beforeEach(() => cm.configure({ backend: 'wasm' }));

const solving = (a, options?) => () => cm.solve(a, cm.ones([a.shape[0]], { dtype: a.dtype }), options);

test.each([
  [
    'row 1 is empty',
    [
      [1, 2],
      [0, 0],
    ],
  ],
  [
    'column 0 is empty',
    [
      [0, 2],
      [0, 1],
    ],
  ],
  [
    'structurally singular',
    [
      [1, 1, 1],
      [1, 0, 0],
      [2, 0, 0],
    ],
  ],
  [
    'singular to working precision',
    [
      [1, 2],
      [2, 4],
    ],
  ],
  [
    'singular to working precision',
    [
      [1, 2, 3],
      [4, 5, 6],
      [7, 8, 9],
    ],
  ],
  [
    'singular to working precision',
    [
      [0.1, 0.2, 0.3],
      [0.4, 0.5, 0.6],
      [0.7, 0.8, 0.9],
    ],
  ],
])('a singular matrix is named as one: %s', (words, rows) => {
  const a = cm.sparse(rows);
  expect(failure('SINGULAR', solving(a)).message).toContain(words);
  const factors = cm.factorSparse(a);
  expect([factors.status.get() > 0, factors.nnz]).toEqual([true, 0]);
  expect(failure('SINGULAR', () => factors.solve(cm.ones([rows.length]))).message).toContain(words);
  expect(solving(a, { onFailure: 'nan' })().toArray()).toEqual(rows.map(() => NaN));
});

test.each(FLOATS)('a Laplacian without a boundary is singular in %s, even if b is in its range', (dtype) => {
  const a = laplacian([9, 11], { edges: 'periodic', dtype });
  for (const method of ['auto', 'cholesky', 'lu']) {
    failure('SINGULAR', () => cm.solve(a, cm.zeros([99], { dtype }), { method }));
  }
});

test('the column that is named depends on others, even if it was delayed', () => {
  Object.assign(tuning, { parallelWork: 0, sharedFrontWork: 0, blockColumns: 8 });
  for (const [first, second] of [
    [0, 1],
    [30, 31],
    [7, 62],
  ]) {
    const dense = laplacian([8, 8], { centre: 0.02, drift: 0.25 }).toDense();
    dense.slice(':', second).assign(dense.slice(':', first));
    expect([first, second]).toContain(cm.factorSparse(cm.sparse(dense)).status.get() - 1);
  }
});

test('exact pivots are no sign of singularity, however large the inverse', () => {
  const a = cm.sparse({ shape: [200, 200], offsets: [0, 1], diagonals: [1, -2] });
  expect(cm.solve(a, cm.eye(200).slice(199)).get(0)).toBe(2 ** 199);
});

test('growth that no row pivoting can stop is an error', () => {
  const wilkinson = build(150, (add) => {
    for (let i = 0; i < 150; i++) {
      for (let j = 0; j < i; j++) add(i, j, -1);
      for (const j of new Set([i, 149])) add(i, j, 1);
    }
  });
  failure('SINGULAR', solving(wilkinson, { ordering: 'natural' }));
});

test('Cholesky needs a Hermitian positive definite matrix', () => {
  const options = { method: 'cholesky' };
  for (const centre of [-4, 1.3]) {
    expect(failure('SINGULAR', solving(laplacian([6, 6], { centre }), options)).message).toContain(
      'not positive definite',
    );
  }
  failure(
    'STRUCTURE',
    solving(
      cm.sparse([
        [2, 0],
        [1, 2],
      ]),
      options,
    ),
  );
  const symmetric = build(2, (add) => [add(0, 0, 3), add(1, 1, 3), add(0, 1, 0, 1), add(1, 0, 0, 1)], 'complex128');
  failure('STRUCTURE', solving(symmetric, options));
  expect(cm.factorSparse(symmetric).kind).toBe('lu');
});

test.each([NaN, Infinity, -Infinity])('%d in a or b is an error with safety off', (value) => {
  const error = failure('NON_FINITE', () =>
    cm.factorSparse(
      cm.sparse([
        [1, 0],
        [value, 1],
      ]),
    ),
  );
  expect(error.element).toEqual([1, 0]);
  failure('NON_FINITE', () => cm.solve(laplacian([2]), [1, value]));
});

test('a solution that overflows is an error', () => {
  failure('NON_FINITE', () => cm.solve(cm.sparse([[1e-300]]), [1e300]));
});

test('misuse', () => {
  const a = laplacian([3]);
  failure('SHAPE', solving(cm.sparse(cm.ones([2, 3]))));
  failure('SHAPE', () => cm.solve(a, [1, 2]));
  failure('ARGUMENT', () => cm.factorSparse(cm.eye(2)));
  for (const options of [{ axes: [0, 1] }, { method: 'qr' }, { ordering: 'best' }])
    failure('OPTION', solving(a, options));
  for (const ordering of [
    [0, 1, 1],
    [0, 1, 3],
    [0, 1, -1],
    [0, 1, 1.5],
    [0, 1, NaN],
  ])
    failure('INDEX', solving(a, { ordering }));
  failure('SHAPE', solving(a, { ordering: [0, 1] }));
  a.dispose();
  failure('DISPOSED', solving(a));
});
