import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const names = { ...cl };

function problem(y, { scaling = 0, maxsteps = 0, ...reals } = {}) {
  const [info, finfo] = [new Int32Array(cl.CMSSL_ode_info_size), Array(cl.CMSSL_ode_finfo_size).fill(0)];
  [info[cl.CMSSL_ode_scaling], info[cl.CMSSL_ode_maxsteps]] = [scaling, maxsteps];
  for (const [name, value] of Object.entries({ tol: 1e-8, ...reals })) finfo[names[`CMSSL_ode_${name}`]] = value;
  const { setup } = cl.ode_rkf_setup(y, info);
  return { y, dydx: y.copy(), yscale: scaling ? y.copy() : undefined, info, finfo, setup };
}

const call = (ido, x, x1, { y, dydx, yscale, info, finfo, setup }) =>
  cl.ode_rkf(ido, x, x1, y, dydx, yscale, info, finfo, setup);

function integrate(state, x0, x1, f, scale) {
  let [ido, x] = [cl.CMSSL_ido_start, x0];
  while (ido >= cl.CMSSL_ido_solve_min && ido <= cl.CMSSL_ido_solve_max) {
    ({ ido, x } = cm.scope(() => call(ido, x, x1, state)));
    if (ido === cl.CMSSL_ido_rhs) state.dydx.assign(f(x, state.y));
    else if (ido === cl.CMSSL_ido_scale) state.yscale.assign(scale(x, state));
  }
  return { ido, x };
}

const bell = (x, y) => y.mul(-2 * x);

test.each([
  ['float64', 1e-9],
  ['float32', 1e-5],
])('a section of %s goes there and back, by the steps of solveOde', (dtype, tol) => {
  cm.setSafety(9);
  const whole = cm.full([2, 4], 3, { dtype });
  const state = problem(whole.slice(':', '::2'), { tol });
  const modern = cm.solveOde(bell, [0, 1.5], state.y, { rtol: tol, atol: 0 });
  expect(integrate(state, 0, 1.5, bell)).toEqual({ ido: cl.CMSSL_ido_end, x: 1.5 });
  expect(Math.abs(whole.get(1, 2) - 3 * Math.exp(-2.25))).toBeLessThan(30 * tol);
  expect([state.y.toArray(), whole.get(1, 1)]).toEqual([modern.y.toArray(), 3]);
  const { info, finfo } = state;
  expect([info[cl.CMSSL_ode_steps], info[cl.CMSSL_ode_rejected], finfo[cl.CMSSL_ode_h]]).toEqual([
    modern.steps,
    modern.rejected,
    modern.nextStep,
  ]);
  expect(integrate(state, 1.5, 0, bell)).toEqual({ ido: cl.CMSSL_ido_end, x: 0 });
  expect(Math.abs(whole.get(1, 2) - 3)).toBeLessThan(100 * tol);
});

test('a request for the scale comes with the state, its slope and the step, and the answer counts', () => {
  const [fine, coarse] = [1, 1e5].map((factor) => {
    const state = problem(cm.ones([2]), { scaling: 1, h: 0.01, hmax: 1 });
    const steps = [];
    const end = integrate(state, 0, -1, bell, (x, { y, dydx, finfo }) => {
      steps.push(finfo[cl.CMSSL_ode_h]);
      expect(dydx.toArray()).toEqual(bell(x, y).toArray());
      return y
        .abs()
        .add(dydx.mul(steps.at(-1)).abs())
        .mul(factor);
    });
    expect([end.ido, steps[0]]).toEqual([cl.CMSSL_ido_end, -0.01]);
    expect(steps.length).toBe(state.info[cl.CMSSL_ode_steps] + state.info[cl.CMSSL_ode_rejected]);
    expect(Math.abs(state.y.get(0) - Math.exp(-1))).toBeLessThan(1e-7 * factor);
    return steps.length;
  });
  expect(coarse).toBeLessThan(fine / 2);
});

test('a run that cannot finish leaves the last state that was accepted', () => {
  const limited = problem(cm.ones([1]), { maxsteps: 3, h: 1, hmax: 0.0625, tol: 1e-4 });
  expect(integrate(limited, 0, 1, bell)).toEqual({ ido: cl.CMSSL_ido_error, x: 0.1875 });
  expect(limited.y.get(0)).toBeCloseTo(Math.exp(-(0.1875 ** 2)), 7);

  const pole = problem(cm.ones([1]), { hmin: 1e-4, tol: 1e-6 });
  const { ido, x } = integrate(pole, 0, 2, (_, y) => y.square());
  expect([ido, x.toFixed(2), (pole.y.get(0) * (1 - x)).toFixed(2)]).toEqual([cl.CMSSL_ido_breakdown, '1.00', '1.00']);

  const broken = problem(cm.ones([1]));
  expect(integrate(broken, 0, 1, () => Number.NaN)).toEqual({ ido: cl.CMSSL_ido_breakdown, x: 0 });
  expect(broken.y.get(0)).toBe(1);
});

test('set-ups take turns, and a new start abandons a run', () => {
  const [outer, inner] = [problem(cm.ones([1]), { tol: 1e-6 }), problem(cm.ones([1]), { tol: 1e-6 })];
  call(cl.CMSSL_ido_start, 5, 9, outer);
  integrate(outer, 0, 0.5, (x) => {
    inner.y.assign(1);
    integrate(inner, 0, x, (_, y) => y);
    return inner.y;
  });
  expect(outer.y.get(0)).toBeCloseTo(Math.exp(0.5), 5);
});

test('a refused call ends the loop, and costs the run nothing', () => {
  const state = problem(cm.ones([2]), { scaling: 1 });
  const start = (changes, x1 = 1) => call(cl.CMSSL_ido_start, 0, x1, { ...state, ...changes });
  refuses(-20, () => call(cl.CMSSL_ido_rhs, 0, 1, state));
  start();
  refuses(-1, () => cl.ode_rkf_setup([1, 1], state.info));
  refuses(-9, () => cl.ode_rkf_setup(cm.ones([2], { dtype: 'complex64' }), state.info));
  for (const info of [[0], undefined]) refuses(-90, () => cl.ode_rkf_setup(state.y, info));
  for (const k of [0, 1]) refuses(-20, () => cl.ode_rkf_setup(state.y, [0, 0, 0, 0].with(k, -1)));
  for (const [ier, changes] of [
    [-1, { yscale: undefined }],
    [-2, { y: cm.ones([3]) }],
    [-9, { dydx: cm.ones([2], { dtype: 'float32' }) }],
    [-20, { finfo: [0, 0, 0, 0, 0] }],
    [-20, { finfo: [-1, 0, 0, 0, 0] }],
    [-20, { finfo: [1, 0, Number.NaN, 0, 0] }],
    [-20, { finfo: [1, 0, 0, 2, 1] }],
    [-80, { dydx: state.y }],
    [-90, { info: [] }],
    [-90, { finfo: [1] }],
    [-100, { setup: 1 }],
  ]) {
    refuses(ier, () => start(changes));
  }
  refuses(-20, () => start({}, Infinity));
  refuses(-20, () => call(cl.CMSSL_ido_scale, 0, 1, state));
  expect(start({ setup: 1 }).ido).toBe(cl.CMSSL_ido_error);

  expect(call(cl.CMSSL_ido_rhs, 0, 1, state)).toEqual({ ido: cl.CMSSL_ido_scale, x: 0, ier: 0 });
  expect(cl.deallocate_ode_rkf_setup(state.setup)).toEqual({ ier: 0 });
  refuses(-100, () => call(cl.CMSSL_ido_scale, 0, 1, state));
  expect(() => cl.deallocate_ode_rkf_setup(state.setup)).toThrow(expect.objectContaining({ code: 'DISPOSED' }));
});

covers('ode/rkf');
