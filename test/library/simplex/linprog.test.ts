import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, failure, goParallel } from '../../support/index.ts';
import { seeded } from '../../support/kernels.ts';
import { dot, infeasible, inUnits, planted, unbounded } from './problems.ts';
import { expectOptimum, solveAndCertify } from './support.ts';

const KINDS = {
  dense: {},
  sparse: { density: 0.15 },
  degenerate: { whole: true, ties: 0.6, density: 0.4 },
  redundant: { copies: 0.4 },
};
const SIZES = [0, 1, 2, 15, 16, 17, 33];

const SMALL = {
  c: [-3, -2],
  A_ub: [
    [1, 1],
    [1, 3],
  ],
  b_ub: [4, 9],
};

describe('seeded problems', () => {
  test.each(Object.keys(KINDS))('%s ones of every size meet the conditions of optimality', (kind) => {
    const { uniform } = seeded(1);
    for (const [m, n] of SIZES.flatMap((m) => SIZES.map((n) => [m, n]))) {
      const example = planted(uniform, m, n, KINDS[kind]);
      expectOptimum(solveAndCertify(example.problem), example.optimum);
      expect(cm.linprog(infeasible(example))).toMatchObject({ status: 'infeasible', objective: NaN });
      expect(cm.linprog(unbounded(example))).toMatchObject({ status: 'unbounded', objective: -Infinity });
    }
  });

  test.each(Object.keys(KINDS))('%s ones keep their optimum in units from 1e-8 to 1e8', (kind) => {
    for (let seed = 0; seed < 10; seed++) {
      const { uniform } = seeded(seed);
      const example = planted(uniform, 30, 40, KINDS[kind]);
      expectOptimum(cm.linprog(inUnits(uniform, example.problem, 8)), example.optimum);
      expect(cm.linprog(inUnits(uniform, infeasible(example), 8)).status).toBe('infeasible');
    }
  });

  test.each(BACKENDS)('on the %s back end, with reinversions', (backend) => {
    cm.configure({ backend });
    const { problem, optimum } = planted(seeded(2).uniform, 20, 35);
    const result = solveAndCertify(problem, { reinversionInterval: 5 });
    expectOptimum(result, optimum);
    expect(result.reinversions).toBeGreaterThanOrEqual(Math.floor((result.iterations - 1) / 5));
  });

  test.each([1, 3, 64])('updates that are shared among %d PEs give the same result', (pes) => {
    const { problem } = planted(seeded(3).uniform, 40, 50, KINDS.degenerate);
    cm.configure({ pes });
    const alone = cm.linprog(problem);
    tuning.sharedTableau = 0;
    goParallel();
    const shared = solveAndCertify(problem);
    expect([shared.iterations, shared.x.toArray()]).toEqual([alone.iterations, alone.x.toArray()]);
  });

  test('a maximum has the duals of its own objective, and its constant', () => {
    const example = planted(seeded(4).uniform, 12, 20);
    const turned = (problem) => ({ ...problem, c: problem.c.map((cost) => -cost), maximize: true, constant: 5 });
    expectOptimum(solveAndCertify(turned(example.problem)), 5 - example.optimum);
    expect(cm.linprog(turned(unbounded(example))).objective).toBe(Infinity);
  });

  test('the limit on iterations leaves the last point, and no duals', () => {
    const { problem, optimum } = planted(seeded(5).uniform, 20, 30);
    const { iterations } = cm.linprog(problem);
    expect(cm.linprog(problem, { maxIterations: iterations }).status).toBe('optimal');
    expect(cm.linprog(problem, { maxIterations: 0 })).toMatchObject({ status: 'iteration-limit', objective: NaN });
    const early = cm.linprog(problem, { maxIterations: iterations - 3 });
    expect(early).toMatchObject({ status: 'iteration-limit', iterations: iterations - 3 });
    expect(early.objective).toBeGreaterThan(optimum);
    expect(early.objective).toBeCloseTo(dot(problem.c, early.x.toArray()), 10);
    expect(early.duals.toArray().every(Number.isNaN)).toBe(true);
  });
});

describe('ways to state a problem', () => {
  test('the rows are those of A_ub, A_eq and A, in that order', () => {
    const rows = { A_ub: [[1, 0, 0]], b_ub: [2], A_eq: [[0, 1, 0]], b_eq: 3, A: [[0, 0, 2]], b_l: [8] };
    const { rowValues, duals } = cm.linprog({ c: [-1, 2, 3], ...rows });
    expect(rowValues.toArray()).toEqual([2, 3, 8]);
    expect(duals.toArray()).toEqual([-1, 2, 1.5]);
  });

  test.each([
    [undefined, [4, 0]],
    [
      [0, 1.5],
      [1.5, 1.5],
    ],
    [
      [
        [null, 3],
        [0, null],
      ],
      [3, 1],
    ],
    [{ ub: [3, Infinity] }, [3, 1]],
    [{ lb: -1, ub: null }, [5, -1]],
  ])('bounds %j', (bounds, x) => {
    expect(cm.linprog({ ...SMALL, bounds }).x.toArray()).toEqual(x);
  });

  test.each([[[2, 1]], [[Infinity, Infinity]], [[-Infinity, -Infinity]]])('bounds %s are infeasible', (bounds) => {
    expect(cm.linprog({ ...SMALL, bounds }).status).toBe('infeasible');
  });

  test('a matrix may be of any real type, a section, an expression or sparse, and is left alone', () => {
    const { problem, optimum } = planted(seeded(6).uniform, 9, 11, KINDS.degenerate);
    const a = cm.array(problem.A);
    const section = cm.zeros([22, 9]).slice('::2').transpose();
    section.assign(a);
    const [rows, cols] = [(k) => Math.floor(k / 11), (k) => k % 11].map((of) => problem.A.flat().map((_, k) => of(k)));
    const sparse = cm.sparse({ shape: [9, 11], rows, cols, values: problem.A.flat() });
    for (const A of [a, a.astype('int32'), a.astype('float32'), section, a.mul(1), sparse]) {
      expectOptimum(
        cm.withSafety(9, () => solveAndCertify(problem, {}, { ...problem, A })),
        optimum,
      );
    }
    expect(a.toArray()).toEqual(problem.A);
  });

  test('the profiler counts 2mn flops for each iteration', () => {
    const { problem } = planted(seeded(7).uniform, 20, 30);
    const { result, total } = cm.profile(() => cm.linprog(problem));
    expect(total.flops).toBeGreaterThanOrEqual(2 * 20 * 30 * result.iterations);
  });
});

test.each([
  ['NON_FINITE', 'c', { c: [1, Infinity] }],
  ['NON_FINITE', 'A_ub', { A_ub: [[1, NaN]], b_ub: 1 }],
  ['NON_FINITE', 'b_ub', { b_ub: [1, NaN] }],
  ['NON_FINITE', 'b_eq', { A_eq: [[1, 1]], b_eq: [Infinity] }],
  ['NON_FINITE', 'bounds', { bounds: [0, NaN] }],
  ['SHAPE', 'c', { c: [[1, 2]] }],
  ['SHAPE', 'A_ub', { c: [1, 2, 3] }],
  ['SHAPE', 'b_ub', { b_ub: [1, 2, 3] }],
  ['SHAPE', 'bounds', { bounds: [0, 1, 2] }],
  ['DTYPE', 'c', { c: [{ re: 1, im: 1 }, 1] }],
  ['ARGUMENT', 'A_eq', { b_eq: [1] }],
  ['ARGUMENT', 'b_l or b_u', { A: [[1, 1]] }],
  ['ARGUMENT', 'integrality', { integrality: [1, 1] }],
  ['ARGUMENT', 'lower', { bounds: { lower: 0 } }],
  ['ARGUMENT', 'maximize', { maximize: 'yes' }],
])('%s for a bad %s, with safety off', (code, name, changes) => {
  expect(failure(code, () => cm.linprog({ ...SMALL, ...changes })).message).toContain(name);
});

test('bad options, and a tableau that is too large, are refused', () => {
  failure('OPTION', () => cm.linprog(SMALL, { method: 'highs' }));
  failure('OPTION', () => cm.linprog(SMALL, { tolerance: 0 }));
  const A_eq = cm.sparse({ shape: [1e5, 1e5], rows: [0], cols: [0], values: [1] });
  expect(failure('LIMIT', () => cm.linprog({ c: cm.ones([1e5]), A_eq, b_eq: 0 })).message).toContain('maxBytes');
});
