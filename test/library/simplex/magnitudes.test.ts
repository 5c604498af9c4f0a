import * as cm from 'cmssl';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Checker } from '#dist/library/simplex/certificate.js';
import { modelOf } from '#dist/library/simplex/model.js';
import { toProblem } from '#dist/library/simplex/problem.js';
import { Repair } from '#dist/library/simplex/repair.js';
import { BACKENDS, failure, goParallel } from '../../support/index.ts';
import { seeded } from '../../support/kernels.ts';
import { solveExactly } from './exact.ts';
import { dot, infeasible, list, mixedMagnitudes, planted, unbounded } from './problems.ts';
import { expectOptimum } from './support.ts';

function spyOn(object, method) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const sizeOfTerms = (row, x) => dot(row.map(Math.abs), x.map(Math.abs));

function expectExactAnswer(problem) {
  const [exact, result, label] = [solveExactly(problem), cm.linprog(problem), JSON.stringify(problem)];
  expect(result.status, label).toBe(exact.status);
  if (exact.status === 'infeasible') return;
  const [{ c, A, b_l, b_u, bounds }, x] = [problem, result.x.toArray()];
  const holds = (row, i) => Math.max(b_l[i] - dot(row, x), dot(row, x) - b_u[i]) <= 1e-9 * sizeOfTerms(row, x);
  expect(A.every(holds) && x.every((value, j) => value >= bounds.lb[j] && value <= bounds.ub[j]), label).toBe(true);
  if (exact.status === 'unbounded') return;
  expect(Math.abs(result.objective - exact.objective), label).toBeLessThanOrEqual(1e-9 * sizeOfTerms(c, x));
}

const nonnegative = (c, A, b_u) => ({
  c,
  A,
  b_l: b_u.map(() => -Infinity),
  b_u,
  bounds: { lb: c.map(() => 0), ub: c.map(() => Infinity) },
});

/** Each has a status that the search in float64 gets wrong. */
const MISLEADING = [
  nonnegative(
    [3, 3, 0],
    [
      [0, -2e11, 5],
      [0, -4, 3],
    ],
    [1, -4],
  ),
  nonnegative(
    [4, -4, -1],
    [
      [0, 2, -2],
      [5, 3e8, 1],
      [4, 3, -3e11],
    ],
    [1, 4, 0],
  ),
  nonnegative(
    [-1, 2],
    [
      [0, 4],
      [4, 3],
      [0, 3e12],
    ],
    [1, 3, -4],
  ),
  nonnegative(
    [3, -4, 2],
    [
      [2, 3, -2e12],
      [0, 2, -2],
    ],
    [1, 4e7],
  ),
];

test('the exact method finds the answers that were planted', () => {
  const { uniform } = seeded(1);
  for (let count = 0; count < 40; count++) {
    const example = planted(uniform, 5, 6, { whole: true, ties: 0.4, copies: 0.3 });
    expect(solveExactly(example.problem)).toEqual({ status: 'optimal', objective: example.optimum + 0 });
    expect(solveExactly(infeasible(example)).status).toBe('infeasible');
    expect(solveExactly(unbounded(example)).status).toBe('unbounded');
  }
});

describe('small entries among large ones', () => {
  test.each([
    ['inequalities', 700, {}],
    ['all kinds of limit', 600, { general: true }],
    ['many large entries', 400, { general: true, scaled: 8, powers: [3, 8] }],
    ['tiny entries too', 600, { general: true, powers: [-12, 12] }],
    ['feasible, degenerate problems', 400, { general: true, around: true }],
    ['larger problems', 40, { general: true, around: true, sides: [10, 18], scaled: 20, density: 0.3 }],
  ])('%s agree with exact arithmetic', (_, count, options) => {
    const [random, repairs] = [seeded(count), spyOn(Repair.prototype, 'run')];
    for (let k = 0; k < count; k++) cm.scope(() => expectExactAnswer(mixedMagnitudes(random, options)));
    expect(repairs).toHaveBeenCalled();
  });

  test.each(BACKENDS)('are repaired on the %s back end, with the work shared', (backend) => {
    cm.configure({ backend, pes: 3 });
    goParallel();
    for (const problem of MISLEADING) {
      expectExactAnswer(problem);
      const maximum = cm.linprog({ ...problem, c: problem.c.map((cost) => -cost), maximize: true });
      expect(maximum.objective).toBe(0 - cm.linprog(problem).objective);
    }
  });

  test('a repair keeps to the limits on iterations and memory', () => {
    const problem = MISLEADING[0];
    const { iterations } = cm.linprog(problem);
    for (let maxIterations = 0; maxIterations < iterations; maxIterations++) {
      expect(cm.linprog(problem, { maxIterations })).toMatchObject({
        status: 'iteration-limit',
        iterations: maxIterations,
      });
    }
    const maxBytes = 8 * 16 * 3 * problem.c.length;
    expect(cm.linprog({ ...problem, b_u: Infinity, bounds: [0, 1] }, { maxBytes }).status).toBe('optimal');
    failure('LIMIT', () => cm.linprog(problem, { maxBytes }));
  });

  test('a result that no repair bears out is undecided', () => {
    spyOn(Checker.prototype, 'confirm').mockReturnValue(undefined);
    const result = cm.linprog({ c: [-1], A_ub: [[1]], b_ub: 1 });
    expect(result).toMatchObject({ status: 'undecided', objective: NaN });
    expect(result.duals.toArray()).toEqual([NaN]);
  });
});

test.each([1e9, 1e15, 1e20])('bounds of %d that stand for infinity do not spoil a certificate', (big) => {
  const { uniform } = seeded(3);
  const cap = (limit) => Math.min(Math.max(limit, -big), big);
  for (let count = 0; count < 10; count++) {
    const { bounds, ...rest } = infeasible(planted(uniform, 20, 25, { density: 0.3, copies: 0.4 }));
    expect(cm.linprog({ ...rest, bounds: { lb: bounds.lb.map(cap), ub: bounds.ub.map(cap) } }).status).toBe(
      'infeasible',
    );
  }
});

describe('the tolerance', () => {
  const twice = (b_eq) => ({ c: [1, 1], A_eq: list(2, () => [1, 1]), b_eq });

  test('covers data of many digits, and whole numbers only if it is given', () => {
    expectOptimum(cm.linprog(twice([1 / 3, 0.333333333333])), 1 / 3);
    expect(cm.linprog(twice([1e12, 1e12 + 1])).status).toBe('infeasible');
    expectOptimum(cm.linprog(twice([1e12, 1e12 + 1]), { tolerance: 1e-9 }), 1e12);
  });

  test('lets flows balance whose supplies were rounded', () => {
    const { uniform, below } = seeded(2);
    for (let count = 0; count < 30; count++) {
      const arcs = list(60, (k) => (k < 20 ? [k, (k + 1) % 20] : [below(20), below(20)]));
      const A_eq = list(20, (node) => arcs.map(([from, to]) => Number(from === node) - Number(to === node)));
      const flows = arcs.map(() => (uniform() < 0.1 ? 100 * uniform() : 0));
      const b_eq = A_eq.map((row) => Number(dot(row, flows).toPrecision(12)));
      const { status, objective } = cm.linprog({ c: cm.ones([60]), A_eq, b_eq });
      expect(status).toBe('optimal');
      expect(objective).toBeLessThanOrEqual(flows.reduce((sum, flow) => sum + flow, 1e-8));
    }
  });
});

describe('the check refuses a false claim', () => {
  // The least of −x − y, where x + y ≤ 1 and x − y ≤ 0. Its units are all 1.
  const model = () =>
    modelOf(
      toProblem({
        c: [-1, -1],
        A_ub: [
          [1, 1],
          [1, -1],
        ],
        b_ub: [1, 0],
      }),
      2 ** 20,
    );
  const exactly = (values) => ({ values: Float64Array.from(values), errors: new Float64Array(2) });
  function holds(status, x, proof) {
    const claim = { status, x: exactly(x), duals: exactly(proof), ray: exactly(proof) };
    return new Checker(model()).confirm(claim, { residual: 1e-14, margin: 1e-9, objective: 1e-9 }) !== undefined;
  }

  test.each([
    ['a point past a limit', 'optimal', [0.5, 0.5 + 1e-12], [-1, 0]],
    ['a point with a price off its limit', 'optimal', [0.25, 0.25], [-1, 0]],
    ['duals that leave a cost', 'optimal', [0.5, 0.5], [-1 + 1e-12, 0]],
    ['a point of NaN', 'optimal', [NaN, 0.5], [-1, 0]],
    ['a ray that meets a limit', 'unbounded', [0, 0], [0, 1]],
    ['a ray that leaves the bounds', 'unbounded', [0, 0], [-1, 1]],
    ['a combination of rows that can be met', 'infeasible', [0, 0], [-1, -1]],
    ['a combination of no rows', 'infeasible', [0, 0], [0, 0]],
  ])('%s', (_, status, x, proof) => {
    expect(holds('optimal', [0.5, 0.5], [-1, 0])).toBe(true);
    expect(holds(status, x, proof)).toBe(false);
  });
});
