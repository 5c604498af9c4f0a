import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { PAIRS } from '#dist/kernels/ode/pairs.js';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, epsilon, FLOATS, failure, goParallel } from '../../support/index.js';
import { distance, on } from './support.js';

const METHODS = ['rkf45', 'pd87'];
const decay = (_, y) => y.neg();

beforeEach(() => void cm.configure({ backend: 'wasm' }));

/** Answers the requests of a run, and returns its solution. */
function converse(requests, answer) {
  for (;;) {
    const { done, value } = requests.next();
    if (done) return value;
    value.out.assign(answer(value));
  }
}

describe.each(METHODS)('%s', (method) => {
  const { order, nodes, weights, embedded } = PAIRS[method];

  test("both formulas meet Butcher's condition for every rooted tree of their order", () => {
    const dot = (row, values) => row.reduce((sum, weight, k) => sum + weight * values[k], 0);
    // Every tree is a smaller one with another grafted on to its root.
    const trees = [[], [{ density: 1, values: nodes.map(() => 1) }]];
    for (let size = 2; size <= order; size++) {
      trees[size] = trees.slice(0, size).flatMap((stocks, n) =>
        stocks.flatMap((stock) =>
          trees[size - n].map((graft) => ({
            density: (stock.density / n) * size * graft.density,
            values: stock.values.map((value, stage) => value * dot(weights[stage], graft.values)),
          })),
        ),
      );
    }
    const defect = (row, list) =>
      Math.max(...list.map(({ density, values }) => Math.abs(dot(row, values) - 1 / density)));
    expect(defect(weights.at(-1), trees.flat())).toBeLessThan(1e-14);
    expect(defect(embedded, trees.slice(0, order).flat())).toBeLessThan(1e-14);
    expect(defect(embedded, trees[order])).toBeGreaterThan(1e-6);
    for (const [stage, node] of nodes.entries()) expect(dot(weights[stage], trees[1][0].values)).toBeCloseTo(node, 13);
  });

  test('the error of fixed steps falls with their order', () => {
    const error = (h) => {
      const options = { method, minStep: h, maxStep: h, atol: Infinity };
      const { y, steps } = cm.solveOde((t, y) => y.mul(Math.cos(t)), [0, 8], 1, options);
      expect(steps).toBe(8 / h);
      return Math.abs(y.get() - Math.exp(Math.sin(8)));
    };
    const h = order === 5 ? 1 / 16 : 1 / 2;
    expect(Math.abs(Math.log2(error(h) / error(h / 2)) - order)).toBeLessThan(0.7);
  });

  test("Arenstorf's orbit closes", () => {
    const [mu, period] = [0.012277471, 17.06521656015796];
    const start = [0.994, 0, 0, -2.0015851063790824];
    function slopes(_, state) {
      const [x, y, u, v] = state.toArray();
      const [earth, moon] = [(1 - mu) / Math.hypot(x + mu, y) ** 3, mu / Math.hypot(x - 1 + mu, y) ** 3];
      return [u, v, x + 2 * v - earth * (x + mu) - moon * (x - 1 + mu), y - 2 * u - (earth + moon) * y];
    }
    const { status, y, steps } = cm.solveOde(slopes, [0, period], start, { method, rtol: 1e-10, atol: 1e-10 });
    expect(status).toBe('success');
    expect(distance(y, start)).toBeLessThan(2e-5);
    expect(steps).toBeLessThan(order === 5 ? 1200 : 250);
  });

  test('the error follows the tolerance, also where the slope depends on time alone', () => {
    for (const tolerance of [1e-4, 1e-8, 1e-12]) {
      const { y } = cm.solveOde((t) => Math.cos(t), [0, 20], 0, { method, rtol: 0, atol: tolerance });
      expect(Math.abs(y.get() - Math.sin(20))).toBeLessThan(10 * tolerance);
    }
  });

  test('a blow-up ends at its pole, and later samples are NaN', () => {
    const { status, t, y, samples } = cm.solveOde((_, y) => y.square(), [0, 2], 1, { method, tEval: [0.5, 1.5] });
    expect(status).toBe('step-underflow');
    expect(t).toBeCloseTo(1, 5);
    expect(y.get()).toBeGreaterThan(1e10);
    expect(samples.toArray()).toEqual([expect.closeTo(2, 5), Number.NaN]);
  });
});

describe('states', () => {
  /** Each element turns, or decays, at a rate of its own. */
  function check(dtype, shape, { backend = 'wasm', ...options } = {}) {
    const rates = cm.random(shape, { seed: 1, dtype }).neg().evaluate();
    const y0 = cm.random(shape, { seed: 2, dtype });
    const tolerance = options.rtol ?? 1000 * epsilon(dtype) ** 0.95;
    const settings = { rtol: tolerance, atol: tolerance, tEval: [0.25], ...options };
    const { status, y, samples } = on(backend, () => cm.solveOde((_, y) => y.mul(rates), [0, 0.5], y0, settings));
    expect([status, y.dtype, y.shape, samples.shape]).toEqual(['success', dtype, shape, [1, ...shape]]);
    expect(distance(y, rates.mul(0.5).exp().mul(y0))).toBeLessThan(10 * tolerance);
    expect(distance(samples, rates.mul(0.25).exp().mul(y0))).toBeLessThan(10 * tolerance);
    return y.toTypedArray();
  }

  test.each(FLOATS)('%s, of any shape', (dtype) => {
    for (const shape of [[], [1], [17], [3, 5, 2]]) check(dtype, shape);
    cm.withSafety(9, () => check(dtype, [19], { method: 'pd87' }));
  });

  test.each(BACKENDS)('the same on any number of PEs, on %s', (backend) => {
    tuning.sweepTask = 4;
    const runs = [1, 2, 3, 7, 64].map((pes) => {
      (pes === 64 ? goParallel : cm.configure)({ pes });
      return check('float64', [131], { backend, rtol: 1e-6, atol: 1e-6 });
    });
    for (const run of runs) expect(run).toEqual(runs[0]);
  });

  test('empty states and spans, sections and integers', () => {
    expect(cm.solveOde(decay, [0, 1], cm.zeros([2, 0]), { tEval: [1] }).samples.shape).toEqual([1, 2, 0]);
    const still = cm.solveOde(decay, [3, 3], cm.arange(6, { dtype: 'int32' }).slice('::-2'), { tEval: [3, 3] });
    expect([still.status, still.steps, still.y.dtype]).toEqual(['success', 0, 'float64']);
    expect(still.samples.toArray()).toEqual([
      [5, 3, 1],
      [5, 3, 1],
    ]);
  });

  test('the slope may be an expression, an array, a list, or stored', () => {
    const forms = [
      decay,
      (_, y) => y.neg().evaluate(),
      (_, y) => y.toArray().map((x) => -x),
      (_, y, out) => void out.assign(y.neg()),
    ];
    const ends = forms.map((fn) => cm.solveOde(fn, [0, 1], [1, 2]).y.toArray());
    expect(ends).toEqual(forms.map(() => ends[0]));
  });
});

describe('steps', () => {
  test('backwards, through repeated times and both ends, and never outside the span', () => {
    const [tEval, seen] = [[0.7, 0.7, 0.3, 0.3 - 1e-16, -0.1], []];
    const fn = (t, y) => seen.push(t) && y;
    const { t, samples } = cm.solveOde(fn, [0.7, -0.1], Math.exp(0.7), { tEval, rtol: 1e-11, atol: 0 });
    expect(distance(samples, tEval.map(Math.exp))).toBeLessThan(1e-10);
    expect([t, Math.min(...seen), Math.max(...seen)]).toEqual([-0.1, -0.1, 0.7]);
  });

  test('a sample costs at most one step, however close to another', () => {
    const steps = (tEval) => cm.solveOde(decay, [0, 5], 1, { tEval }).steps;
    expect(steps([1, 1 + 1e-13])).toBeLessThanOrEqual(steps([]) + 2);
  });

  test('the first, largest and least step are obeyed', () => {
    expect(cm.solveOde(decay, [0, 1], 1, { firstStep: 0.01, stepLimit: 1 }).t).toBe(0.01);
    expect(cm.solveOde(decay, [0, 1], 1, { maxStep: 1 / 128 }).steps).toBe(128);
    expect(cm.solveOde(decay, [0, 9], 1, { minStep: 2 })).toMatchObject({
      status: 'step-underflow',
      t: 0,
      rejected: 1,
    });
  });

  test('a run carries on from where it ran out of steps', () => {
    const first = cm.solveOde(decay, [0, 5], 1, { stepLimit: 7, maxStep: 1 });
    const rest = cm.solveOde(decay, [first.t, 5], first.y, { firstStep: first.nextStep, maxStep: 1 });
    expect(rest.y.get()).toBe(cm.solveOde(decay, [0, 5], 1, { maxStep: 1 }).y.get());
  });

  test('each component may have its own absolute tolerance, or none', () => {
    const fn = (t) => [1, 1e-12 * Math.cos(9 * t)];
    const error = (atol) =>
      Math.abs(cm.solveOde(fn, [0, 3], [0, 0], { atol, maxStep: 3 }).y.get(1) * 1e12 - Math.sin(27) / 9);
    expect(error(1e-6)).toBeGreaterThan(1e-3);
    expect(error([1e-6, 1e-20])).toBeLessThan(1e-6);
    expect(error(0)).toBeLessThan(1e-6);
  });

  test('a stiff problem reaches the limit, with an accurate state', () => {
    const fn = (t, y) => y.sub(Math.cos(t)).mul(-1e6).sub(Math.sin(t));
    const { status, t, y, steps, rejected } = cm.solveOde(fn, [0, 1], 1, { stepLimit: 200 });
    expect([status, steps + rejected]).toEqual(['step-limit', 200]);
    expect(t).toBeLessThan(0.01);
    expect(y.get()).toBeCloseTo(Math.cos(t), 5);
  });

  test('a step that strays into NaN is retried, and NaN that cannot be avoided ends the run', () => {
    const drained = cm.solveOde((_, y) => y.sqrt().neg(), [0, 1.9], 1, { firstStep: 1.9 });
    expect([drained.status, drained.y.get()]).toEqual(['success', expect.closeTo(0.0025, 6)]);
    const walled = cm.solveOde((t) => (t > 1 ? Number.NaN : 1), [0, 2], 0);
    expect([walled.status, walled.t, walled.y.get()]).toEqual([
      'non-finite',
      expect.closeTo(1, 12),
      expect.closeTo(1, 12),
    ]);
    const overflown = cm.solveOde(() => 1e308, [0, 2], 0);
    expect([overflown.status, overflown.t]).toEqual(['non-finite', expect.closeTo(1.7977, 4)]);
  });

  test.each([Number.NaN, Infinity])('%d in the state ends the run at once', (bad) => {
    const y0 = [...Array(20).keys()].with(9, bad);
    expect(cm.solveOde(() => cm.ones([20]), [0, 1], y0)).toMatchObject({ status: 'non-finite', t: 0, rejected: 0 });
    failure('NON_FINITE', () => cm.withSafety(1, () => cm.solveOde(decay, [0, 1], y0)));
  });
});

describe('reverse communication', () => {
  test('it takes the steps of solveOde, whatever becomes of its arguments and their scope', () => {
    const requests = cm.scope(() => cm.odeRequests([0, 2], cm.array([1, 2]), { atol: cm.full([2], 1e-9), tEval: [1] }));
    let asked = 0;
    const found = converse(requests, ({ kind, y }) => ++asked && kind === 'slope' && y.neg());
    const expected = cm.solveOde(decay, [0, 2], [1, 2], { tEval: [1] });
    expect([found.y.toArray(), found.samples.toArray()]).toEqual([expected.y.toArray(), expected.samples.toArray()]);
    expect(asked).toBe(6 * found.steps + 5 * found.rejected);
  });

  test('the scale that the caller gives takes the place of the size of the state', () => {
    const run = (scale, options) =>
      converse(cm.odeRequests([2, 0], [{ re: 1, im: 1 }], options), (request) =>
        request.kind === 'slope' ? request.y.neg() : scale(request),
      );
    const fixed = run(() => 2 ** -10, { scaled: true, rtol: 2 ** -20, atol: 0, firstStep: 0.1 });
    const absolute = run(undefined, { rtol: 0, atol: 2 ** -30, firstStep: 0.1 });
    expect([fixed.steps, fixed.y.toArray()]).toEqual([absolute.steps, absolute.y.toArray()]);

    const classic = ({ y, slope, step, out }) => {
      expect([step < 0, out.dtype, slope.toArray()]).toEqual([true, 'float64', y.neg().toArray()]);
      return y.abs().add(slope.mul(step).abs());
    };
    expect(run(classic, { scaled: true, atol: 0 }).y.get(0).im).toBeCloseTo(Math.exp(2), 4);
  });

  test('a request must be answered', () => {
    const requests = cm.odeRequests([0, 1], [1]);
    requests.next();
    expect(failure('ARGUMENT', () => requests.next()).routine).toBe('odeRequests');
  });
});

test('nothing is left behind, however a run ends', () => {
  const live = () => cm.machine().memory.liveBytes;
  const runs = () =>
    cm.scope(() => {
      cm.solveOde(decay, [0, 1], cm.ones([100]), { tEval: [0.5] });
      expect(() => cm.solveOde(() => JSON.parse('?'), [0, 1], [1])).toThrow(SyntaxError);
      for (const _ of cm.odeRequests([0, 1], [1])) break;
    });
  runs();
  const before = live();
  runs();
  expect(live()).toBe(before);
});

test('the profiler hears of every step', () => {
  const { total, result } = cm.profile(() => cm.solveOde(() => cm.ones([1000]), [0, 1], cm.zeros([1000])));
  expect(total.flops / (1000 * result.steps)).toBeGreaterThan(50);
});

test('misuse', () => {
  const solve =
    (options, span = [0, 1]) =>
    () =>
      cm.solveOde(decay, span, [1, 2], options);
  for (const span of [1, [0], [0, 1, 2], [0, Infinity], [Number.NaN, 1], ['0', 1], [-1e308, 1e308]]) {
    expect(failure('ARGUMENT', solve({}, span)).argument).toBe('span');
  }
  const options = {
    tolerance: [1],
    scaled: [true],
    method: ['euler'],
    rtol: [-1, Number.NaN, Infinity],
    atol: [-1, Number.NaN, [1, -1]],
    firstStep: [0],
    maxStep: [0, 1e-20],
    stepLimit: [1.5, 2 ** 31],
    tEval: [[-1], [2], [0.6, 0.5], [Number.NaN]],
  };
  for (const [name, values] of Object.entries(options)) {
    for (const value of values) expect(failure('OPTION', solve({ [name]: value })).argument).toBe(name);
  }
  failure('OPTION', solve({ rtol: 0, atol: 0 }));
  failure('OPTION', solve({ minStep: 0.2, maxStep: 0.1 }));
  failure('SHAPE', solve({ atol: [1, 1, 1] }));
  failure('SHAPE', solve({ tEval: 0.5 }));

  const answers = {
    ARGUMENT: () => {},
    SHAPE: () => [1],
    DTYPE: (_, y) => y.mul({ re: 0, im: 1 }),
    DISPOSED: (_, y, out) => {
      out.assign(0);
      y.dispose();
    },
  };
  for (const [code, fn] of Object.entries(answers)) failure(code, () => cm.solveOde(fn, [0, 1], [1, 2]));
  failure('ARGUMENT', () => cm.solveOde(async (_, y) => y, [0, 1], [1]));
});
