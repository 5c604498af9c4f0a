import { readFileSync } from 'node:fs';
import * as cm from 'cmssl';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { State } from '#dist/library/simplex/state.js';
import { tuning } from '#dist/runtime/tuning.js';
import { referenceData } from '../../support/index.ts';
import { dot, list } from './problems.ts';
import { expectOptimum, solveAndCertify } from './support.ts';

describe.each([1, 5])('degenerate problems, perturbed after %d stalls', (stalls) => {
  function solve(problem) {
    tuning.simplexStalls = stalls;
    return cm.linprog(problem);
  }

  // The textbook's rules go round a cycle of bases on each of these.
  test("Chvátal's example", () => {
    const A_ub = [
      [0.5, -5.5, -2.5, 9],
      [0.5, -1.5, -0.5, 1],
      [1, 0, 0, 0],
    ];
    expectOptimum(solve({ c: [10, -57, -9, -24], A_ub, b_ub: [0, 0, 1], maximize: true }), 1, 1e-15);
  });

  test("Kuhn's example", () => {
    const A_ub = [
      [-2, -9, 1, 9],
      [1 / 3, 1, -1 / 3, -2],
      [2, 3, -1, -12],
    ];
    expectOptimum(solve({ c: [-2, -3, 1, 12], A_ub, b_ub: [0, 0, 2] }), -2, 1e-15);
  });

  test("Hall and McKinnon's example, which is unbounded", () => {
    const A_ub = [
      [0.4, 0.2, -1.4, -0.2],
      [-7.8, -1.4, 7.8, 0.4],
    ];
    expect(solve({ c: [-2.3, -2.15, 13.55, 0.4], A_ub, b_ub: 0 }).status).toBe('unbounded');
  });

  test('an assignment ends on a permutation, with no trace of the perturbation', () => {
    const [n, widen] = [30, vi.spyOn(State.prototype, 'widen')];
    onTestFinished(() => widen.mockRestore());
    const [worker, job] = [(k) => Math.floor(k / n), (k) => k % n];
    const A_eq = list(2 * n, (i) => list(n * n, (k) => Number(i === worker(k) || i === n + job(k))));
    const { x } = solve({ c: list(n * n, (k) => worker(k) * job(k)), A_eq, b_eq: 1 });
    if (stalls === 1) expect(widen).toHaveBeenCalled();
    // By the rearrangement inequality, opposite orders cost least.
    expect(x.toArray()).toEqual(list(n * n, (k) => expect.closeTo(Number(worker(k) + job(k) === n - 1), 14)));
  });
});

test("Klee and Minty's cube takes few of its 2²⁰ vertices", () => {
  const A_ub = list(20, (i) => list(20, (j) => (j < i ? 2 ** (i - j + 1) : Number(i === j))));
  const result = cm.linprog({ c: list(20, (j) => -(2 ** (19 - j))), A_ub, b_ub: list(20, (i) => 5 ** (i + 1)) });
  expectOptimum(result, -(5 ** 20));
  expect(result.iterations).toBeLessThan(100);
});

test.each([1e6, 1e9, 1e20])('bounds and costs of %d hide nothing small', (big) => {
  const bounds = [0, big];
  expect(cm.linprog({ c: [1, 1, 1], A: [[1, 1, 1]], b_u: -0.01, bounds }).status).toBe('infeasible');
  const A = list(2, () => [1, 1, 1]);
  expect(cm.linprog({ c: [1, 1, 1], A, b_l: [0, 1.00001], b_u: [1, big], bounds }).status).toBe('infeasible');
  expectOptimum(cm.linprog({ c: [1, 1, 1], A, b_l: 0.01, bounds: [-big, big] }), 0.01);
  expectOptimum(cm.linprog({ c: [-1, -1.001, big, big, big], A_ub: [[1, 1, -1, -1, -1]], b_ub: 1 }), -1.001);
});

test('equalities that differ by rounding are consistent', () => {
  expectOptimum(
    cm.linprog({
      c: [1, 1],
      A_eq: [
        [1, 1],
        [1, 1],
        [0, 0],
      ],
      b_eq: [0.1 + 0.2, 0.3, 1e-17],
    }),
    0.3,
  );
});

test.each([6, 10, 14, 30])("equalities with Hilbert's matrix of order %d", (n) => {
  const A_eq = list(n, (i) => list(n, (j) => 1 / (i + j + 1)));
  const b_eq = A_eq.map((row) => row.reduce((sum, entry) => sum + entry));
  // The cost is the sum of the rows, and so the same at every feasible point.
  expectOptimum(
    cm.linprog({ c: b_eq, A_eq, b_eq }),
    dot(
      b_eq,
      list(n, () => 1),
    ),
    1e-7,
  );
});

test.each([5, 10, 15])("a minimax fit of degree %d is as good in powers as in Chebyshev's polynomials", (degree) => {
  const points = list(200, (k) => k / 199);
  const minimax = (basis) =>
    cm.linprog({
      c: [...list(degree + 1, () => 0), 1],
      A_ub: [1, -1].flatMap((sign) => points.map((t) => [...list(degree + 1, (j) => sign * basis(t, j)), -1])),
      b_ub: [1, -1].flatMap((sign) => points.map((t) => sign * Math.abs(t - 0.3))),
      bounds: [null, null],
    });
  expectOptimum(
    minimax((t, j) => t ** j),
    minimax((t, j) => Math.cos(j * Math.acos(2 * t - 1))).objective,
    1e-6,
  );
});

test("Netlib's problems give their published optima, or are found infeasible", (context) => {
  const expected = JSON.parse(readFileSync(referenceData(context, 'expected.json'), 'utf8'));
  const problems = Object.entries(expected).filter(([path]) => path.startsWith('lp/'));
  expect(problems.length).toBeGreaterThan(0);
  for (const [path, { rows, cols, nnz, status, optimum, objective_row_rhs }] of problems) {
    const problem = cm.readMps(referenceData(context, path));
    const { c, A, b_l, b_u, bounds, constant } = problem;
    expect([...A.shape, A.nnz, constant], path).toEqual([rows, cols, nnz, 0 - objective_row_rhs]);
    if (status.value === 'infeasible') {
      expect(cm.linprog(problem).status, path).toBe('infeasible');
      continue;
    }
    const lists = (arrays) => Object.fromEntries(Object.entries(arrays).map(([name, a]) => [name, a.toArray()]));
    const plain = { ...lists({ c, A: A.toDense(), b_l, b_u }), bounds: lists(bounds), constant };
    const { objective } = solveAndCertify(plain, {}, problem);
    expect(Math.abs((objective - constant) / optimum.value - 1), path).toBeLessThan(1e-8);
  }
});
