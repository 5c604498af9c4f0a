import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { epsilon } from '../../support/index.js';
import { adjoint, diagonal, expectClose, general, largest, spectrum, tridiagonal, withoutC } from './support.js';

beforeEach(withoutC);

/** A rod with a penalty at some points, and the eigenvalues of the free pieces between them. */
function rod(n, held, penalty, dtype = 'float64') {
  const main = Array.from({ length: n }, (_, i) => (held.includes(i) ? penalty : 2));
  const pieces = [...held, n].map((end, j) => end - (held[j - 1] ?? -1) - 1);
  const small = pieces.flatMap((length) => spectrum([length])).sort((a, b) => a - b);
  return { a: tridiagonal(n, [-1, main, -1], dtype), small };
}

describe('a penalty on the diagonal', () => {
  test.each([
    ['float64', 1e12],
    ['float64', 1e30],
    ['float32', 1e12],
    ['complex128', 1e16],
  ])('is deflated from an operator in %s, at %d', (dtype, penalty) => {
    const { a, small } = rod(40, [0, 39], penalty, dtype);
    const tolerance = 100 * epsilon(dtype) + 1 / penalty;
    const run = (options) => cm.eigsh((x) => a.matvec(x), { shape: 40, dtype, ...options });
    const [least, most] = [run({ k: 3, which: 'SA' }), run({ k: 4 })];
    expect([least.status, most.status]).toEqual(['converged', 'converged']);
    expectClose(least.values, small.slice(0, 3), tolerance);
    expectClose(most.values.slice(':2'), small.slice(-2), tolerance);
  });

  test('is deflated by eigs and svds too', () => {
    const { a, small } = rod(40, [0, 39], 1e16);
    const [least, triplets] = [cm.eigs(a, { k: 2, which: 'SR' }), cm.svds(a, { k: 4 })];
    expect([least.status, triplets.status]).toEqual(['converged', 'converged']);
    expectClose(least.values, small.slice(0, 2));
    expectClose(triplets.s.slice('2:'), small.slice(-2).reverse());
  });

  test('on many rows takes a factorisation, and is reported without one', () => {
    const { a, small } = rod(70, [0, 3, 6, 9, 12, 15, 18, 21, 24, 27, 30, 33, 36, 69], 1e16);
    for (const [routine, options] of [
      [cm.eigsh, { which: 'SA' }],
      [cm.eigsh, { which: 'SM' }],
      [cm.eigs, { which: 'SM' }],
      [cm.eigs, { sigma: 0 }],
    ]) {
      const found = routine(a, { k: 2, ...options });
      expect(found.status).toBe('converged');
      expectClose(found.values, small.slice(0, 2));
    }
    expect(cm.eigsh((x) => a.matvec(x), { shape: 70, k: 2, which: 'SA' }).status).toBe('inaccurate');
    expect(cm.svds(a, { k: 2, which: 'SM' }).status).toBe('inaccurate');
    expectClose([cm.inverseIteration(a, 0.8 * small[0]).value], [small[0]]);
  });

  test('does not widen the step away from a sigma that is an eigenvalue', () => {
    const found = cm.eigsh(diagonal([1e30, ...Array.from({ length: 40 }, (_, i) => i)]), { k: 3, sigma: 7 });
    expect(found.status).toBe('converged');
    expectClose(found.values, [6, 7, 8]);
  });
});

test('a null vector on a row of zeros is accurate', () => {
  const a = diagonal(Array.from({ length: 60 }, (_, i) => i));
  const found = cm.eigsh((x) => a.matvec(x), { shape: 60, k: 2, which: 'SA' });
  expect(found.status).toBe('converged');
  expectClose(found.values, [0, 1]);
});

describe('no wanted value is skipped', () => {
  test.each([
    ['float64', 'LM', ({ re, im }) => Math.hypot(re, im)],
    ['float64', 'LR', ({ re }) => re],
    ['complex128', 'LI', ({ im }) => im],
  ])('in a disc of them, with a small basis: %s, %s', (dtype, which, score) => {
    for (const seed of [1, 3]) {
      const a = general(60, dtype, seed);
      const best = cm
        .eig(a, { vectors: false })
        .values.toArray()
        .map(score)
        .sort((p, q) => q - p);
      const found = cm.eigs(a, { k: 1, which, ncv: 6, tolerance: 1e-8 });
      expect(found.status).toBe('converged');
      expectClose(found.values.toArray().map(score), best.slice(0, 1), 1e-6);
    }
  });

  test('at the crowded end of a real spectrum, when the other end converges first', () => {
    const crowd = Array.from({ length: 400 }, (_, i) => -1.001 + (i / 400) ** 1.5);
    expectClose(cm.eigsh(diagonal([1, ...crowd]), { k: 1, ncv: 8, tolerance: 1e-6 }).values, [-1.001], 1e-6);
  });
});

describe('svds', () => {
  test.each([
    ['float64', 30, 30],
    ['float64', 45, 30],
    ['complex128', 30, 45],
    ['float32', 12, 9],
  ])('gives null vectors on both sides in %s, %d × %d', (dtype, rows, cols) => {
    const rank = Math.min(rows, cols) - 2;
    const [u, vh] = [cm.svd(general(rows, dtype, 1, rank)).u, cm.svd(general(rank, dtype, 2, cols)).vh];
    const a = cm.matmul(u.mul(cm.linspace(1, 3, rank).astype(dtype)), vh);
    const found = cm.svds(a, { k: 3, which: 'SM' });
    expect(found.status).toBe('converged');
    expectClose(found.s, [1, 0, 0], 100 * epsilon(dtype));
    for (const error of [
      cm.matmul(a, adjoint(found.vh)).sub(found.u.mul(found.s)),
      cm.matmul(adjoint(a), found.u).sub(adjoint(found.vh).mul(found.s)),
      cm.matmul(adjoint(found.u), found.u).sub(cm.eye(3)),
      cm.matmul(found.vh, adjoint(found.vh)).sub(cm.eye(3)),
    ]) {
      expect(largest(error) / epsilon(dtype)).toBeLessThan(300);
    }
  });

  test('finds values that squaring would lose', () => {
    const values = Array.from({ length: 40 }, (_, j) => 10 ** -j);
    const [u, vh] = [cm.svd(general(50, 'float64', 1, 40)).u, cm.svd(general(40, 'float64', 2)).vh];
    const found = cm.svds(cm.matmul(u.mul(values), vh), { k: 13 });
    expect(found.status).toBe('converged');
    expectClose(found.s, values.slice(0, 13), 1e-14);
  });
});
