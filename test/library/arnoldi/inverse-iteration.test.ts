import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { epsilon, failure } from '../../support/index.js';
import { banded, diagonal, expectClose, largest, spectrum, tridiagonal, withoutC } from './support.js';

beforeEach(withoutC);

test.each(['float32', 'float64'])('refines an estimate, or takes an exact one, in %s', (dtype) => {
  const [a, exact] = [tridiagonal(31, [-1, 2, -1], dtype), spectrum([31])];
  const band = banded(a.toDense().toArray(), 1, 1);
  for (const [j, error] of [
    [0, 1e-3],
    [7, 1e-2],
    [15, 0],
  ]) {
    for (const matrix of [a, { ...band, ab: cm.array(band.ab, { dtype }) }]) {
      const { value, vector, converged, corrections } = cm.inverseIteration(matrix, exact[j] + error);
      expect([converged, vector.dtype, largest(vector)]).toEqual([true, dtype, 1]);
      expectClose([value, corrections.at(-1)], [exact[j], -error], 30 * epsilon(dtype));
      expect(largest(a.matvec(vector).sub(vector.mul(value)))).toBeLessThan(300 * epsilon(dtype));
    }
  }
});

test('follows a complex estimate', () => {
  const { value, vector } = cm.inverseIteration(
    [
      [0, -1],
      [1, 0],
    ],
    { re: 0.1, im: 0.9 },
  );
  expectClose([value], [{ re: 0, im: 1 }]);
  expect(vector.dtype).toBe('complex128');
});

test('solves only once from each start for an ill-conditioned value', () => {
  const jordan = banded(tridiagonal(20, [0, 1, 1]).toDense().toArray(), 0, 1);
  const found = cm.inverseIteration(jordan, 1.01, { mode: 'ill-conditioned' });
  expect(found).toMatchObject({ converged: true, value: 1.01, iterations: 1, corrections: [] });
  expectClose(found.vector.slice(':3'), [1, 0.01, 0.0001]);
  expect(cm.inverseIteration(jordan, 3, { mode: 'ill-conditioned' })).toMatchObject({
    converged: false,
    iterations: 5,
  });
});

test('waits for the corrections to settle if the matrix is badly scaled', () => {
  const graded = diagonal([1e20, 1, 2, 3]);
  const error = (mode) => Math.abs(cm.inverseIteration(graded, 1.1, { mode }).value - 1);
  expect(error('well-conditioned')).toBeLessThan(1e-8);
  expect(error('badly-scaled')).toBeLessThan(1e-14);
});

test('reports a poor estimate, and refuses a zero matrix', () => {
  expect(cm.inverseIteration(diagonal([1, 3]), 2)).toMatchObject({ converged: false, iterations: 30 });
  failure('ARGUMENT', () => cm.inverseIteration(cm.zeros([3, 3]), 1));
  failure('ARGUMENT', () => cm.inverseIteration(cm.eye(3), 1, { b: cm.zeros([3, 3]) }));
  failure('ARGUMENT', () => cm.inverseIteration(cm.eye(3), NaN));
});
