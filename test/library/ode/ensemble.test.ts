import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { BACKENDS, epsilon, FLOATS, failure, goParallel } from '../../support/index.js';
import { distance, on } from './support.js';

const spring = (_, [x, v], { omega }) => [v, x.mul(omega.square()).neg()];
const plain = (ensemble) => Object.values(ensemble).map((array) => array.toArray());

beforeEach(() => void cm.configure({ backend: 'wasm' }));

test.each(BACKENDS)('an instance does not depend on its neighbours or on the PEs, on %s', (backend) => {
  // Their frequencies differ widely, so that slots change hands at all times.
  const omega = cm.random([101], { seed: 1 }).mul(3).exp().evaluate();
  const tEval = cm.array([0, 0.1, 0.1, 0.4]);
  const solve = (omega) =>
    on(backend, () => cm.solveOdeEnsemble(spring, [0, 0.5], [1, 0], { parameters: { omega }, tEval, maxStep: 1 }));
  cm.configure({ pes: 1 });
  const all = solve(omega);
  expect(cm.max(all.status)).toBe(0);
  expect(distance(all.samples.slice(':', ':', 0), tEval.reshape([4, 1]).mul(omega).cos())).toBeLessThan(1e-5);
  expect(cm.max(all.steps)).toBeGreaterThan(5 * cm.min(all.steps));

  for (const pes of [2, 3, 7, 64]) {
    (pes === 64 ? goParallel : cm.configure)({ pes });
    expect(plain(solve(omega))).toEqual(plain(all));
  }
  for (const part of ['100:', '7:14', '3:12', '::-3']) {
    const { y, steps } = solve(omega.slice(part));
    expect([y.toArray(), steps.toArray()]).toEqual([all.y.slice(part).toArray(), all.steps.slice(part).toArray()]);
  }
});

test.each(['rkf45', 'pd87'])('an instance takes the very steps of solveOde, by %s', (method) => {
  const options = { method, tEval: [2, 2, 1.5, 0], atol: [1e-9, 1e-7], rtol: 1e-7 };
  const vanDerPol = (t, [x, v]) => [v, x.square().sub(1).mul(v).mul(3).sub(x).add(t)];
  const one = cm.solveOde(
    (t, y, out) => vanDerPol(t, [y.slice(0), y.slice(1)]).forEach((slope, i) => void out.slice(i).assign(slope)),
    [2, -3],
    [2, 0],
    options,
  );
  const { status, t, y, samples, steps, rejected } = cm.solveOdeEnsemble(vanDerPol, [2, -3], [2, 0], options);
  expect([status.get(), t.get(), steps.get(), rejected.get()]).toEqual([0, -3, one.steps, one.rejected]);
  expect([y.toArray(), samples.toArray()]).toEqual([one.y.toArray(), one.samples.toArray()]);
  expect(one.rejected).toBeGreaterThan(0);
});

test.each(FLOATS)('%s, far from time 0, with safety off and full', (dtype) => {
  const [rate, y0] = [cm.random([11], { seed: 1, dtype }), cm.random([11, 1], { seed: 2, dtype })];
  const tolerance = 1000 * epsilon(dtype) ** 0.95;
  const options = { parameters: { rate }, rtol: tolerance, atol: tolerance };
  for (const level of [0, 9]) {
    const { y } = cm.withSafety(level, () =>
      cm.solveOdeEnsemble((_, [y], { rate }) => [y.mul(rate)], [1e6, 1e6 + 1], y0, options),
    );
    expect(y.dtype).toBe(dtype);
    expect(distance(y, rate.reshape([11, 1]).exp().mul(y0))).toBeLessThan(30 * tolerance);
  }
});

test.each(BACKENDS)('each failure is reported alone, on %s', (backend) => {
  // y′ = a·y² + b·y: sound, with a pole at 1, stiff, NaN at once, NaN in a parameter, and at rest.
  const cases = [
    [-1, 0, 1],
    [1, 0, 1],
    [0, -1e9, 1],
    [0, 0, Infinity],
    [Number.NaN, 0, 1],
    [1, 0, 0],
  ];
  const table = cm.array([...Array(9).fill(cases)]);
  const [a, b, y0] = [0, 1, '2:'].map((column) => table.slice(':', ':', column));
  const fn = (_, [y], { a, b }) => [y.mul(a).add(b).mul(y)];
  const options = { parameters: { a, b }, tEval: [0, 0.5, 2], stepLimit: 500 };
  const { status, t, y, samples, steps, rejected } = on(backend, () => cm.solveOdeEnsemble(fn, [0, 2], y0, options));
  const near = (value) => expect.closeTo(value, 5);
  expect(status.toArray()).toEqual(Array(9).fill([0, 2, 1, 3, 3, 0]));
  expect(t.toArray()).toEqual(Array(9).fill([2, near(1), near(0), 0, 0, 2]));
  expect(y.slice(':', 0, 0).toArray()).toEqual(Array(9).fill(near(1 / 3)));
  expect(samples.slice(':', 8, ':4', 0).toArray()).toEqual([
    [1, 1, 1, Infinity],
    [near(2 / 3), near(2), Number.NaN, Number.NaN],
    [near(1 / 3), Number.NaN, Number.NaN, Number.NaN],
  ]);
  expect(steps.add(rejected).evaluate().slice(0, '2:5').toArray()).toEqual([500, 0, 0]);
});

test('the components may lie along any axis, and the instances broadcast', () => {
  const [y0, omega] = [cm.random([3, 2], { seed: 1 }), cm.array([[1], [2], [3], [4]])];
  const options = { parameters: { omega }, tEval: [0.5] };
  const last = cm.solveOdeEnsemble(spring, [0, 1], y0, { ...options, atol: [1e-9, 1e-3] });
  const first = cm.solveOdeEnsemble(spring, [0, 1], y0.transpose(), {
    ...options,
    atol: [[[1e-9]], [[1e-3]]],
    axis: 0,
  });
  expect([last.y.shape, last.samples.shape, last.t.shape]).toEqual([
    [4, 3, 2],
    [1, 4, 3, 2],
    [4, 3],
  ]);
  expect(first.samples.transpose([0, 2, 3, 1]).toArray()).toEqual(last.samples.toArray());
  expect(first.y.transpose([1, 2, 0]).toArray()).toEqual(last.y.toArray());
  const exact = omega
    .cos()
    .mul(y0.slice(':', 0))
    .add(omega.sin().div(omega).mul(y0.slice(':', 1)));
  expect(distance(last.y.slice(':', ':', 0), exact)).toBeLessThan(1e-4);

  expect(cm.solveOdeEnsemble(spring, [0, 1], cm.zeros([0, 2]), { parameters: { omega } }).y.shape).toEqual([4, 0, 2]);
  const still = cm.solveOdeEnsemble(spring, [1, 1], y0, { parameters: { omega: 1 }, stepLimit: 0 });
  expect([still.y.toArray(), cm.max(still.status), cm.max(still.steps)]).toEqual([y0.toArray(), 0, 0]);
});

test('the tools of forall work, on parameters of any type', () => {
  const powers = cm.array([0, 1, 4], { dtype: 'int32' });
  function fn(t, _, { row, isDoubled }, { read, variable, loop, when }) {
    const slope = variable(1);
    loop(read(powers, [row]), () => slope.set(slope.value.mul(t)));
    when(isDoubled, () => slope.set(slope.value.mul(2)));
    return [slope.value, 7];
  }
  const parameters = { row: cm.array([2, 0, 1], { dtype: 'int32' }), isDoubled: [false, true, true] };
  for (const level of [0, 9]) {
    const { y } = cm.withSafety(level, () => cm.solveOdeEnsemble(fn, [0, 1], [0, 0], { parameters }));
    expect(
      distance(y, [
        [1 / 5, 7],
        [2, 7],
        [1, 7],
      ]),
    ).toBeLessThan(1e-13);
  }
});

test.each(['wasm', 'checked'])('a long right-hand side: a chain of 40 decays, on %s', (backend) => {
  const fn = (_, y) => y.map((each, i) => (i === 0 ? each.neg() : y[i - 1].sub(each)));
  const { y } = on(backend, () => cm.solveOdeEnsemble(fn, [0, 3], cm.eye(40).slice(':9'), { method: 'pd87' }));
  const poisson = (k) => (k < 0 ? 0 : k === 0 ? Math.exp(-3) : (poisson(k - 1) * 3) / k);
  const exact = Array.from({ length: 9 }, (_, start) => Array.from({ length: 40 }, (_, i) => poisson(i - start)));
  expect(distance(y, exact)).toBeLessThan(1e-7);
});

test('the profiler counts the steps that were tried', () => {
  const run = () => cm.solveOdeEnsemble(spring, [0, 1], [1, 0], { parameters: { omega: [1, 50] } });
  const { total, result } = cm.profile(run);
  const perStep = total.flops / cm.sum(result.steps.add(result.rejected));
  expect(perStep).toBeGreaterThan(2 * 50);
  expect(perStep).toBeLessThan(2 * 80);
});

test('misuse', () => {
  const solve = (fn, y0, options) => () => cm.solveOdeEnsemble(fn, [0, 1], y0, options);
  const same = (_, y) => y;
  failure('ARGUMENT', solve(3, [1]));
  failure(
    'ARGUMENT',
    solve((_, [y]) => [y * 2], [1]),
  );
  failure(
    'ARGUMENT',
    solve(() => Array(1), [1]),
  );
  failure(
    'SHAPE',
    solve((_, [y]) => y, [1]),
  );
  failure(
    'SHAPE',
    solve((_, [y]) => [y], [1, 2]),
  );
  failure(
    'DTYPE',
    solve(() => [{ re: 0, im: 1 }], [1]),
  );
  failure('SHAPE', solve(same, 1));
  failure('SHAPE', solve(same, []));
  failure('LIMIT', solve(same, cm.zeros([257])));
  failure('AXIS', solve(same, [1], { axis: 1 }));
  failure('OPTION', solve(same, [1], { parameters: [1] }));
  failure('SHAPE', solve(same, [[1], [2]], { parameters: { p: [1, 2, 3] } }));
  failure('SHAPE', solve(same, [1], { atol: [1, 1] }));
  cm.setSafety(1);
  expect(failure('NON_FINITE', solve(same, [[1], [Number.NaN]])).instance).toEqual([1]);
});
