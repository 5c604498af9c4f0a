import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { expectConverged } from './support.ts';

function banded(n, diagonals) {
  const offsets = diagonals.map((_, k) => k - (diagonals.length - 1) / 2);
  return cm.sparse({ shape: [n, n], offsets, diagonals });
}

function longestCycle(a, b, options = {}) {
  let longest = 0;
  const monitor = ({ subspace }) => {
    longest = Math.max(longest, subspace);
  };
  return { ...cm.solveIterative(a, b, { ...options, monitor }), longest };
}

test.each([
  ['a second difference', 100, [-1, 2, -1]],
  ['a longer second difference', 250, [-1, 2, -1]],
  ['a fourth difference', 80, [1, -4, 6, -4, 1]],
  ['an indefinite matrix', 200, [-1, 1.9, -1]],
  ['a complex matrix', 150, [-1, { re: 2, im: 1e-4 }, -1]],
])('the defaults solve %s', (_, n, diagonals) => {
  const [a, b] = [banded(n, diagonals), cm.ones([n])];
  expectConverged(a, b, cm.solveIterative(a, b), 1e-8);
});

test('cycles grow until they can move, but not if they are given or fast enough', () => {
  const [shift, b] = [cm.eye(50).cshift(1, 0), cm.eye(50).slice(0)];
  expect(longestCycle(shift, b)).toMatchObject({ status: 'converged', longest: 50 });
  expect(longestCycle(shift, b, { restart: 20 })).toMatchObject({ status: 'stagnation', longest: 20 });
  expect(longestCycle(banded(500, [-1, 2.1, -1]), cm.ones([500]))).toMatchObject({ status: 'converged', longest: 20 });
});

test('the limit rises while the residual falls, unless it is given', () => {
  const [a, b] = [banded(100, [-1, 2, -1]), cm.ones([100])];
  const slow = cm.solveIterative(a, b, { restart: 10 });
  expectConverged(a, b, slow, 1e-8);
  expect(slow.iterations).toBeGreaterThan(2000);
  const cut = cm.solveIterative(a, b, { restart: 10, maxIterations: 1000 });
  expect(cut).toMatchObject({ status: 'iteration-limit', iterations: 1000 });
});

test('other methods go past 10·n iterations too', () => {
  const a = banded(100, [cm.array(Array.from({ length: 100 }, (_, i) => 10 ** (i / 10)))]);
  const result = cm.solveIterative(a, cm.ones([100]), { method: 'cg' });
  expectConverged(a, cm.ones([100]), result, 1e-8);
  expect(result.iterations).toBeGreaterThan(1000);
});

test('the limit does not rise for a run that hardly moves', () => {
  // Each cycle of one iteration gains about a millionth on this rotation.
  const a = cm.array([1e-3, 1, -1, 1e-3]).reshape(2, 2);
  expect(cm.solveIterative(a, [1, 0], { restart: 1 })).toMatchObject({ status: 'iteration-limit', iterations: 1000 });
});
