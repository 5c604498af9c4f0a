import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { indicesOf } from '../../runtime/expressions/naive.ts';
import { BACKENDS, FLOATS, failure, goParallel } from '../../support/index.ts';
import { expectEntries, expectMatrix, expectProduct, PES, pairsOf, random } from './support.ts';

/** The entries by the manual's formulas: coefficient k leads back along axis k, and the last ones forward. */
function entriesOf({ grid, instances = [], block = [], edges = 'periodic' }, coefficients) {
  const [points, [p = 1, q = 1], rank] = [[...instances, ...grid], block, grid.length];
  const number = (index) => index.reduce((sum, i, axis) => sum * points[axis] + i, 0);
  return coefficients.flatMap((coefficient, k) => {
    const values = pairsOf(cm.zeros([...points, ...block]).add(coefficient));
    const [axis, step] = k === rank ? [0, 0] : k < rank ? [k, -1] : [k - rank - 1, 1];
    return indicesOf(points).flatMap((index, at) => {
      const [i, n] = [index[instances.length + axis] + step, grid[axis]];
      if ((i < 0 || i >= n) && (edges[axis] === 'fixed' || edges === 'fixed')) return [];
      const other = number(index.with(instances.length + axis, (i + n) % n));
      return indicesOf([p, q]).map(([r, c]) => [at * p + r, other * q + c, values[(at * p + r) * q + c]]);
    });
  });
}

/** Every third coefficient is the same at all points. */
function operator(geometry, dtype = 'float64') {
  const { instances = [], ...options } = geometry;
  const { grid, block = [] } = options;
  const shapeOf = (k) => (k % 3 === 2 ? block : [...instances, ...grid, ...block]);
  const coefficients = Array.from({ length: 2 * grid.length + 1 }, (_, k) => random(shapeOf(k), dtype, k));
  return { a: cm.gridSparse({ ...options, coefficients }), entries: entriesOf(geometry, coefficients) };
}

const GEOMETRIES = [
  ...[0, 1, 2, 3, 9, 10, 11, 40].map((n) => ({ grid: [n], edges: n % 2 ? 'fixed' : 'periodic' })),
  { grid: [1] },
  { grid: [4, 11], instances: [2, 3], edges: ['fixed', 'periodic'] },
  { grid: [2, 1], instances: [0] },
  { grid: [3, 2, 13], edges: ['periodic', 'fixed', 'fixed'] },
  { grid: [9, 3], edges: ['periodic', 'fixed'] },
  { grid: [2, 12, 7] },
  { grid: [6, 2] },
  { grid: [5, 1] },
  { grid: [1, 4, 2], instances: [2] },
  { grid: [4], block: [2, 2] },
  { grid: [3], block: [2, 0] },
  { grid: [3, 4], block: [1, 1], edges: 'fixed' },
  { grid: [3, 4], block: [2, 5], instances: [2], edges: ['periodic', 'fixed'] },
  { grid: [2, 3, 3], block: [3, 3], edges: 'fixed' },
  { grid: [3], block: [9, 9] },
];

test.each(GEOMETRIES)('%j follows the formulas', (geometry) => {
  const { a, entries } = operator(geometry);
  expect(a.nnz).toBe(entries.length);
  expectEntries(a, entries);
  cm.withSafety(9, () => expectMatrix(a, entries));
  tuning.parallelWork = 0;
  for (const pes of PES) {
    cm.configure({ pes, threads: 1 });
    expectMatrix(a, entries, { widths: [1] });
  }
});

test.each(FLOATS)('coefficients of %s multiply vectors of their own type and of a wider one', (dtype) => {
  for (const geometry of [{ grid: [23] }, { grid: [5], block: [3, 2] }]) {
    const { a, entries } = operator(geometry, dtype);
    expectMatrix(a, entries, { widths: [1, 2, 9], conjugate: true });
    expectMatrix(a, entries, { widths: [1], dtype: 'complex128' });
  }
});

test.each(BACKENDS)('7 points run on %s, on threads', (backend) => {
  const { a, entries } = operator({ grid: [2, 14, 29], edges: ['fixed', 'periodic', 'fixed'] });
  const x = random([2, 14, 29]);
  goParallel({ pes: 5 });
  cm.configure({ backend });
  for (const transpose of [false, true]) expectProduct(a.matvec(x, { transpose }), entries, x, 1, { transpose });
});

test("products on the grid are the manual's sums of circular shifts", () => {
  const [a, b, c, d, e, x] = [1, 2, 3, 4, 5, 6].map((seed) => random([5, 6], 'float64', seed));
  const matrix = cm.gridSparse({ grid: [5, 6], coefficients: [a, b, c, d, e] });
  const taps = [
    [a, -1, 0],
    [b, -1, 1],
    [c, 0, 0],
    [d, 1, 0],
    [e, 1, 1],
  ];
  const total = (term) => taps.map(term).reduce((sum, next) => sum.add(next));
  const right = total(([weight, step, axis]) => weight.mul(x.cshift(step, axis)));
  const left = total(([weight, step, axis]) => weight.mul(x).cshift(-step, axis));
  expect(cm.max(matrix.matvec(x).sub(right).abs())).toBeLessThan(1e-14);
  expect(cm.max(matrix.vecmat(x).sub(left).abs())).toBeLessThan(1e-14);
});

test('operands have the shape of the grid, or are flat', () => {
  const { a, entries } = operator({ grid: [3, 4], instances: [2], block: [2, 5] });
  expect(a.shape).toEqual([48, 120]);
  expect(a.matvec(cm.ones([7, 2, 3, 4, 5])).shape).toEqual([7, 2, 3, 4, 2]);
  expect(a.matvec(cm.ones([120])).shape).toEqual([48]);
  expect(a.matmul(cm.ones([2, 3, 4, 5, 6])).shape).toEqual([2, 3, 4, 2, 6]);
  expect(a.rmatmul(cm.ones([6, 2, 3, 4, 2])).shape).toEqual([6, 2, 3, 4, 5]);
  // The manual's dense matrix on the left has a 6 × 2 block at each point.
  const [x, y] = [random([2, 3, 4, 6, 2]), cm.empty([2, 3, 4, 6, 5])];
  const swapped = (array) => array.transpose([0, 1, 2, 4, 3]);
  a.matmul(swapped(x), { transpose: true, out: swapped(y) });
  expectProduct(swapped(y), entries, swapped(x), 6, { transpose: true });
  expect(failure('SHAPE', () => a.matvec(cm.ones([3, 4, 5]))).message).toMatch(
    /or of shape \[2, 3, 4, 5\] up to that axis/,
  );
});

test('new coefficients may vary where the old ones did not, and the reverse', () => {
  const geometry = { grid: [3, 12], edges: 'fixed' };
  const { a, entries } = operator(geometry);
  expectEntries(a, entries);
  const coefficients = [1, random([12]), random([3, 1]), -2, random([3, 12])];
  cm.scope(() => void a.update(coefficients));
  expectMatrix(a, entriesOf(geometry, coefficients));
  expectEntries(a, entriesOf(geometry, coefficients));
  expect(failure('SHAPE', () => a.update([1, 1, cm.ones([2, 3, 12]), 1, 1])).message).toMatch(/coefficients\[2\]/);
});

test.each([
  ['SHAPE', { grid: [] }, /grid must be of 1, 2 or 3 axes/],
  ['SHAPE', { grid: [2, 2] }, /coefficients must be a list of 5/],
  [
    'SHAPE',
    { coefficients: [1, [1, 2], 1] },
    /coefficients\[1\] must be able to broadcast to \[4\], but is of shape \[2\]/,
  ],
  ['SHAPE', { coefficients: [[[1], [2]], [[1], [2], [3]], 1] }, /the instances of the coefficients/],
  ['SHAPE', { block: [2] }, /block must be \[rows, columns\]/],
  ['OPTION', { edges: ['fixed', 'fixed'] }, /edges must be one kind, or a list of 1/],
  ['OPTION', { edges: 'reflecting' }, /edges/],
  ['LIMIT', { grid: [2 ** 31] }, /less than 2³¹/],
])('%s for %j', (code, change, message) => {
  expect(failure(code, () => cm.gridSparse({ grid: [4], coefficients: [1, 2, 3], ...change })).message).toMatch(
    message,
  );
});
