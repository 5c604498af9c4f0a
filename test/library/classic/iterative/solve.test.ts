import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { failure } from '../../../support/index.ts';
import { cl, covers, refuses } from '../support.ts';

const METHODS = 'cg cgs bcg bicgstab bicgstab2 gmres qmrcgs qmrlal qmr2 qmrs qmrbicgstab qmrbicgstab2 qcgs'.split(' ');

const TWO_SIDED = ['bcg', 'qmrlal', 'qmr2'];

beforeEach(() => void cm.configure({ backend: 'wasm' }));

function infoFor(method, entries = {}) {
  const info = new Int32Array(cl.CMSSL_iter_info_size);
  const all = { algorithm: cl[`CMSSL_${method}`], maxiter: 200, kspace: 5, omega: 1, ...entries };
  for (const [name, value] of Object.entries(all)) info[cl[`CMSSL_iter_${name}`]] = value;
  return info;
}

/** A tridiagonal system along the last axis. Each factor of its preconditioner is a triangle's first terms. */
function system({ shape = [40], dtype = 'float64', skew = 0.5 } = {}) {
  const [b, diagonal] = [1, 2].map((seed) => cm.random(shape, { seed, dtype }));
  diagonal.assign(diagonal.mul(9).add(2.1));
  const band = (y, sign) =>
    y
      .mul(diagonal)
      .sub(y.eoshift(sign, -1, 0).mul(1 + skew))
      .sub(y.eoshift(-sign, -1, 0).mul(1 - skew));
  const root = diagonal.sqrt().evaluate();
  const mixed = (y, sign, share) => y.add(y.eoshift(sign, -1, 0).mul(share));
  const [first, second] = [0.1 + skew / 4, 0.1 - skew / 8];
  const [m1, m1t] = [(y) => mixed(y, 1, first).div(root), (y) => mixed(y.div(root), -1, first)];
  const [m2, m2t] = [(y) => mixed(y.div(root), -1, second), (y) => mixed(y, 1, second).div(root)];
  const [x, y, z] = [0, 1, 2].map(() => cm.empty(shape, { dtype }));
  const operations = {
    [cl.CMSSL_ido_Ay]: () => band(y, 1),
    [cl.CMSSL_ido_ATy]: () => band(y, -1),
    [cl.CMSSL_ido_solve_M]: () => m2(m1(y)),
    [cl.CMSSL_ido_solve_MT]: () => m1t(m2t(y)),
    [cl.CMSSL_ido_solve_M1]: () => m1(y),
    [cl.CMSSL_ido_solve_M2]: () => m2(y),
    [cl.CMSSL_ido_solve_M2T]: () => m2t(y),
  };
  const residual = () => b.sub(band(x, 1));
  return { x, b, y, z, operations, m1, m1t, m2, m2t, band, residual, omega: () => cm.norm(residual()) / cm.norm(b) };
}

/** The loop of section 7.1.4. */
function solve(
  { x, b, y, z, operations },
  info,
  { tol = 1e-10, anorm = 0, watch = (_finfo) => {}, setup = undefined } = {},
) {
  const setup_iter = setup ?? cl.gen_iter_solve_setup(x, info).setup;
  const [finfo, asked] = [Array(cl.CMSSL_iter_finfo_size), []];
  [finfo[cl.CMSSL_iter_tol], finfo[cl.CMSSL_iter_anorm]] = [tol, anorm];
  let ido = cl.CMSSL_ido_start;
  while (ido >= cl.CMSSL_ido_solve_min && ido <= cl.CMSSL_ido_solve_max) {
    ({ ido } = cl.gen_iter_solve(ido, x, b, z, y, info, finfo, setup_iter));
    if (ido in operations) z.assign(operations[ido]());
    asked.push(ido);
    watch(finfo);
  }
  if (!setup) cl.deallocate_iter_solve(setup_iter);
  const count = (wanted) => asked.filter((other) => other === wanted).length;
  return { ido, count, omega: finfo[cl.CMSSL_iter_tol], iter: info[cl.CMSSL_iter_iter] };
}

test.each(METHODS)('%s takes the steps of solveIterative, and gains from a preconditioner', (method) => {
  const problem = system({ skew: method === 'cg' ? 0 : 0.5 });
  const [plain, helped] = [0, 1].map((precond) => {
    const run = solve(problem, infoFor(method, { precond }));
    expect(run.ido).toBe(cl.CMSSL_ido_end);
    expect(problem.omega()).toBeLessThan(1e-10);
    expect(run.omega / problem.omega()).toBeCloseTo(1, 2);
    const asked = ['M', 'M1', 'M2', 'MT', 'M2T'].filter((name) => run.count(cl[`CMSSL_ido_solve_${name}`]) > 0);
    const split = TWO_SIDED.includes(method) ? ['M1', 'M2', 'MT', 'M2T'] : ['M1', 'M2'];
    expect(asked).toEqual(precond === 0 ? [] : method === 'cg' ? ['M'] : split);
    return run.iter;
  });
  expect(helped).toBeLessThan(plain);
  const [matvec, rmatvec] = [cl.CMSSL_ido_Ay, cl.CMSSL_ido_ATy].map((ido) => (v) => {
    problem.y.assign(v);
    return problem.operations[ido]();
  });
  const options = { method, tolerance: 1e-10, restart: 5, lookAhead: 5 };
  expect(plain).toBe(cm.solveIterative({ matvec, rmatvec }, problem.b, options).iterations);
});

test.each([...TWO_SIDED, 'gmres', 'bicgstab'])('%s iterates on the system that is split by M₁ and M₂', (method) => {
  const problem = system();
  const { b, x, m1, m1t, m2, m2t, band } = problem;
  solve(problem, infoFor(method, { precond: 1, maxiter: 4 }));
  const operator = { matvec: (v) => m1(band(m2(v), 1)), rmatvec: (v) => m2t(band(m1t(v), -1)) };
  const shadow = TWO_SIDED.includes(method) ? { shadow: m2t(b) } : {};
  const plain = cm.solveIterative(operator, m1(b), { method, maxIterations: 4, restart: 5, lookAhead: 5, ...shadow });
  expect(cm.max(x.sub(m2(plain.x)).abs())).toBeLessThan(1e-13);

  expect(solve(problem, infoFor(method, { precond: 1, random_start: 1 }), { tol: 1e-14 }).ido).toBe(cl.CMSSL_ido_end);
  expect(problem.omega()).toBeLessThan(2e-14);
});

test.each(TWO_SIDED)('%s loses nothing by the split where the transposed system converges far sooner', (method) => {
  const shape = [24, 24];
  const [b, x, y, z] = [2, 3, 4, 5].map((seed) => cm.random(shape, { seed }));
  const behind = (v, sign) => v.eoshift(sign, 0, 0).add(v.eoshift(sign, 1, 0));
  const flow = (sign) => (v) => v.mul(4).sub(behind(v, sign).mul(1.6)).sub(behind(v, -sign).mul(0.4));
  const mixing = (sign, share) => (v) => v.add(behind(v, sign).mul(share));
  const [a, at, m1, m1t, m2, m2t] = [
    flow(1),
    flow(-1),
    mixing(1, 0.4),
    mixing(-1, 0.4),
    mixing(-1, 0.1),
    mixing(1, 0.1),
  ];
  const named = { Ay: a, ATy: at, solve_M1: m1, solve_M2: m2, solve_M2T: m2t, solve_MT: (v) => m1t(m2t(v)) };
  const operations = Object.fromEntries(
    Object.entries(named).map(([name, f]) => [cl[`CMSSL_ido_${name}`], () => f(y)]),
  );
  const { ido, iter } = solve({ x, b, y, z, operations }, infoFor(method, { precond: 1 }));
  expect(ido).toBe(cl.CMSSL_ido_end);
  expect(cm.norm(b.sub(a(x))) / cm.norm(b)).toBeLessThan(1e-10);
  expect(iter).toBeLessThan(70);
});

test('sections of any rank, in single precision, with every check on; and a set-up serves again', () => {
  cm.setSafety(9);
  const problem = system({ shape: [3, 7], dtype: 'float32' });
  const whole = cm.full([7, 6], 5, { dtype: 'float32' });
  const [x, info] = [whole.slice(':', '::2').transpose(), infoFor('bicgstab')];
  const { setup } = cm.scope(() => cl.gen_iter_solve_setup(x, info));
  for (const tol of [1e-2, 1e-5]) {
    solve({ ...problem, x }, info, { tol, setup });
    problem.x.assign(x);
    expect(problem.omega()).toBeLessThan(tol);
  }
  expect(cm.count(whole.eq(5))).toBe(21);
});

test('init, random_start and omega', () => {
  const problem = system();
  const { omega } = solve(problem, infoFor('bcg'));
  expect(solve(problem, infoFor('bcg', { init: 1 }))).toMatchObject({ ido: cl.CMSSL_ido_end, iter: 0 });
  expect(solve(problem, infoFor('bcg', { random_start: 1 })).omega).not.toBe(omega);
  expect(problem.omega()).toBeLessThan(1e-10);
  const backward = solve(problem, infoFor('bcg', { omega: 2 }), { tol: 1e-6, anorm: 13 }).omega;
  const wanted = cm.max(problem.residual().abs()) / (13 * cm.sum(problem.x.abs()) + cm.max(problem.b));
  expect(backward / wanted).toBeCloseTo(1, 6);
});

test('residual sets how often convergence is checked', () => {
  const iterations = (method, residual) => solve(system(), infoFor(method, { residual })).iter;
  expect(iterations('qmr2', 17)).toBe(17 * Math.ceil(iterations('qmr2', 0) / 17));
  for (const method of ['qmrlal', 'bcg']) expect(iterations(method, 17)).toBe(iterations(method, 0));
});

test('x, info and finfo follow the iteration', () => {
  const [problem, info, seen] = [system(), infoFor('gmres', { output_x: 4 }), new Map()];
  problem.x.assign(0);
  function watch(finfo) {
    const iter = info[cl.CMSSL_iter_iter];
    if (iter > 0) seen.set(iter, [finfo[cl.CMSSL_iter_tol], problem.omega(), info[cl.CMSSL_iter_kspace_used]]);
  }
  const { iter } = solve(problem, info, { watch });
  expect(iter).toBe(solve(system(), infoFor('gmres')).iter);
  expect(seen.get(3)[1]).toBe(1);
  for (const step of [4, 8, 12]) {
    const [reported, actual, used] = seen.get(step);
    expect(reported / actual).toBeCloseTo(1, 6);
    expect([used, seen.get(step + 1)[1]]).toEqual([((step - 1) % 5) + 1, actual]);
  }
});

test('a run that fails says how, and leaves its best iterate', () => {
  const [problem, info] = [system(), infoFor('cgs', { maxiter: 3 })];
  const run = solve(problem, info);
  expect(run).toMatchObject({ ido: cl.CMSSL_ido_error, iter: 3 });
  expect([info[cl.CMSSL_iter_output_x], run.omega]).toEqual([3, expect.closeTo(problem.omega(), 12)]);
  for (const product of [0, NaN]) {
    expect(solve({ ...problem, operations: { [cl.CMSSL_ido_Ay]: () => product } }, info).ido).toBe(
      cl.CMSSL_ido_breakdown,
    );
    expect(cm.all(problem.x.eq(0))).toBe(true);
  }
});

test('usage errors', () => {
  const { x, b, y, z } = system();
  const bad = { algorithm: 0, kspace: 0, maxiter: 0, init: 2, random_start: 2, precond: 2, omega: 3, residual: -1 };
  for (const [name, value] of Object.entries(bad)) {
    refuses(-cl[`CMSSL_iter_${name}`], () => cl.gen_iter_solve_setup(x, infoFor('qmrlal', { [name]: value })));
  }
  const info = infoFor('cg', { kspace: 0 });
  failure('DTYPE', () => cl.gen_iter_solve_setup(cm.zeros([2], { dtype: 'complex128' }), info));
  failure('ARGUMENT', () => cl.gen_iter_solve_setup(x, info.slice(1)));

  const { setup } = cl.gen_iter_solve_setup(x, info);
  const call = (ido, finfo = [1e-8, 0], right = b) => cl.gen_iter_solve(ido, x, right, z, y, info, finfo, setup);
  failure('ARGUMENT', () => call(cl.CMSSL_ido_Ay));
  expect(call(cl.CMSSL_ido_start)).toEqual({ ido: cl.CMSSL_ido_Ay, ier: 0 });
  failure('ARGUMENT', () => call(cl.CMSSL_ido_ATy));
  failure('ARGUMENT', () => call(cl.CMSSL_ido_start, [NaN, 0]));
  failure('SHAPE', () => call(cl.CMSSL_ido_Ay, undefined, b.slice('1:')));
  failure('NON_FINITE', () => cm.withSafety(1, () => call(cl.CMSSL_ido_start, undefined, cm.full([40], NaN))));
  // None of that has disturbed the run, in which A is the identity.
  for (let ido = cl.CMSSL_ido_Ay; ido === cl.CMSSL_ido_Ay; { ido } = call(ido)) z.assign(y);
  expect(cm.max(x.sub(b).abs())).toBeLessThan(1e-15);
  cl.deallocate_iter_solve(setup);
  failure('DISPOSED', () => call(cl.CMSSL_ido_start));
});

covers('iterative/solve');
