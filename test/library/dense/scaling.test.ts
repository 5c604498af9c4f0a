import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { epsilon, failure, temporaryDirectory } from '../../support/index.ts';
import { memoryFor, npy } from '../external/support.ts';
import { PLANS, randomArray, usePlan } from './naive.ts';

const GENERAL = {
  solve: (a, b) => cm.solve(a, b),
  lu: (a, b) => cm.lu(a).solve(b),
  transposed: (a, b) => cm.solve(a.transpose(), b, { transpose: true }),
  inv: (a, b) => cm.matmul(cm.inv(a), b),
  'Gauss-Jordan': (a, b) => cm.solveGaussJordan(a, b).x,
  'total pivoting': (a, b) => cm.solveGaussJordan(a, b, { pivoting: 'complete' }).x,
  lstsq: (a, b) => cm.lstsq(a, b).x,
  qr: (a, b) => cm.qr(a).solve(b),
  external: (a, b) => cm.luExternal(npy(temporaryDirectory(), 'a', a), { memory: memoryFor(a, 9) }).solve(b),
};

const powersOfTwo = (n, range, seed) =>
  cm
    .array(2)
    .pow(randomArray([n], 'float64', seed).mul(range).round())
    .evaluate();

/** The system `core·x = b` with its rows and columns scaled must be solved about as well as the plain one. */
function expectDigits(solvers, core, rows, columns, kind) {
  const [{ dtype }, [n]] = [core, core.shape];
  const x = randomArray([n], dtype, 1).add(2).evaluate();
  const a = core.mul(rows.reshape(n, 1)).mul(columns).astype(dtype).evaluate();
  const b = cm.matmul(core, x).mul(rows).astype(dtype).evaluate();
  for (const [name, solver] of Object.entries(solvers)) {
    const error = cm.max(solver(a, b).mul(columns).sub(x).abs());
    expect(error / epsilon(dtype), `${name}, ${kind}`).toBeLessThan(5000);
  }
}

describe.each([
  ['small', 'float64', 12],
  ['small', 'complex64', 8],
  ['medium', 'float32', 20],
  ['large', 'complex128', 36],
])('%s plan, %s, order %i', (plan, dtype, n) => {
  const isSingle = epsilon(dtype) > 1e-10;
  const [j, ones] = [cm.arange(n), cm.ones([n])];
  const apart = cm.arange(n).reshape(n, 1).sub(j).abs().evaluate();
  function symmetricCores() {
    const unitary = cm.qr(randomArray([n, n], dtype, 2)).q();
    const signs = j.mod(2).mul(2).sub(1).astype(dtype);
    return {
      dense: cm.matmul(unitary.mul(signs), unitary, { transposeB: true, conjugateB: true }),
      wave: cm
        .where(apart.eq(0), 0.7, cm.where(apart.eq(1), -1, 0))
        .astype(dtype)
        .evaluate(),
      decaying: apart.mul(apart).mul(-0.7).exp().astype(dtype).evaluate(),
    };
  }

  test('solves keep their digits under penalties, and scaling of rows and columns', () => {
    usePlan(plan);
    cm.configure({ backend: 'wasm' });
    const [rows, columns] = [4, 5].map((seed) => powersOfTwo(n, isSingle ? 25 : 100, seed));
    const symmetric = { ...GENERAL, ldl: (a, b) => cm.ldl(a).solve(b) };
    for (const [kind, core] of Object.entries(symmetricCores())) {
      const isFixed = apart.eq(0).and(j.eq(n - 1).or(j.eq(3)));
      const penalised = cm.where(isFixed, 1e30, core).astype(dtype).evaluate();
      expectDigits(symmetric, penalised, ones, ones, `${kind}, penalty`);
      expectDigits(symmetric, core, rows, rows, `${kind}, symmetric scaling`);
      expectDigits(GENERAL, core, rows, ones, `${kind}, rows`);
      expectDigits(GENERAL, core, ones, columns, `${kind}, columns`);
      expectDigits(GENERAL, core, rows, columns, `${kind}, both`);
    }
  });
});

test('a badly scaled instance changes no bit of its neighbours', () => {
  const a = randomArray([8, 5, 5], 'float64', 1);
  const before = cm.solve(a, cm.ones([5]));
  a.slice(2, 4, 4).assign(1e30);
  expect(
    cm
      .solve(a, cm.ones([5]))
      .slice('3:')
      .toArray(),
  ).toEqual(before.slice('3:').toArray());
});

test('rows whose ratio is beyond the range of the type are solved, or refused by factors', () => {
  const core = cm.array([3, 1, 1, 2]).reshape(2, 2);
  const rows = cm.array([2 ** 600, 2 ** -600]);
  const { solve, inv, lstsq, qr } = GENERAL;
  expectDigits({ solve, inv, lstsq, qr }, core, rows, cm.ones([2]), 'rows');
  const a = core.mul(rows.reshape(2, 1)).evaluate();
  expect(cm.solve(a, [5, 5], { transpose: true }).mul(rows).toArray()).toEqual([expect.closeTo(1), expect.closeTo(2)]);
  failure('SINGULAR', () => cm.lu(a).solve(rows));
  failure('SINGULAR', () => GENERAL.external(a, rows));
  failure('SINGULAR', () => cm.solveGaussJordan(a.transpose(), [5, 5]));
});

test.each(PLANS)("Wilkinson's matrix, whose elements double at each step, is solved on the %s plan", (plan) => {
  usePlan(plan);
  cm.configure({ backend: 'wasm' });
  const n = plan === 'small' ? 45 : 70;
  const [i, j] = [cm.arange(n).reshape(n, 1), cm.arange(n)];
  const a = cm
    .where(i.eq(j).or(j.eq(n - 1)), 1, cm.where(i.gt(j), -1, 0))
    .astype('float64')
    .evaluate();
  expectDigits({ solve: GENERAL.solve, lu: GENERAL.lu }, a, cm.ones([n]), cm.ones([n]), 'growth');
  if (n > 53) failure('SINGULAR', () => cm.solve(a, cm.ones([n]), { overwrite: true }));
});

test('least squares keep light rows beside heavy ones', () => {
  // The line through (1, 3), which a heavy row demands, that best fits (0, 0), (2, 4) and (3, 5) has slope 4/3.
  const weights = cm.array([1, 1e25, 1, 1]);
  const a = cm.arange(4).reshape(4, 1).pow([0, 1]).mul(weights.reshape(4, 1)).evaluate();
  const b = weights.mul([0, 3, 4, 5]).evaluate();
  const line = [expect.closeTo(5 / 3, 13), expect.closeTo(4 / 3, 13)];
  const fit = cm.lstsq(a, b);
  expect([fit.x.toArray(), fit.rank.get()]).toEqual([line, 2]);
  expect(fit.residual.get()).toBeCloseTo(Math.sqrt(30) / 3, 13);
  const factors = cm.qr(a);
  expect(factors.solve(b).toArray()).toEqual(line);
  const rebuilt = cm.matmul(factors.q(), factors.r());
  expect(cm.max(rebuilt.sub(a).div(weights.reshape(4, 1)).abs())).toBeLessThan(1e-14);
  expect(cm.lstsq(a, b, { rcond: 1e-15 }).rank.get()).toBe(1);

  const shortest = cm.lstsq(cm.array([1e-30, 1e-30, 0, 0, 1, 1]).reshape(2, 3), [3e-30, 3]);
  expect(shortest.x.toArray()).toEqual([1, 2, 1].map((x) => expect.closeTo(x, 13)));
});
