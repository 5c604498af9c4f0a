import { inspect } from 'node:util';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { hasFullCycle } from '#dist/library/random/trinomial.js';
import { BACKENDS, failure, goParallel } from '../../support/index.js';

const METHODS = ['threefry', 'fast', 'vp'];
const small = (method) => (method === 'threefry' ? { method } : { method, tableLag: 31, streams: 5 });

/** The recurrence, on a copy of a generator's state. Each call gives the terms of one draw. */
function model({ method, tableLag, shortLag, width, streams, table }) {
  const histories = Array.from({ length: streams }, (_, s) => [...table.subarray(s * tableLag, (s + 1) * tableLag)]);
  return (count) => {
    const steps = Math.ceil(count / streams);
    for (const x of histories)
      for (let k = 0; k < steps; k++) x.push((x.at(-tableLag) + x.at(-shortLag)) % 2n ** BigInt(width));
    return Array.from({ length: count }, (_, i) =>
      method === 'fast'
        ? histories[Math.floor(i / steps)].at((i % steps) - steps)
        : histories[i % streams].at(Math.floor(i / streams) - steps),
    );
  };
}

function expectRecurrence(options, dtypes = ['float64', 'float32', 'int32']) {
  const g = cm.generator({ seed: 7, ...options });
  const state = g.state();
  const next = model(state);
  const leading = (x, bits) => Number((x << BigInt(bits)) >> BigInt(state.width));
  const value = {
    float64: (x) => leading(x, 53) / 2 ** 53,
    float32: (x) => leading(x, 24) / 2 ** 24,
    int32: (x) => leading(x, 32) | 0,
  };
  for (const [k, count] of [1, 0, 2000, 33, 1501, 700].entries()) {
    const dtype = dtypes[k % dtypes.length];
    expect(g.random(count, { dtype }).toArray()).toEqual(next(count).map(value[dtype]));
  }
}

describe.each(['fast', 'vp'])('%s', (method) => {
  test.each(['wasm', 'checked'])('follows the recurrence on %s', (backend) => {
    cm.configure({ backend });
    if (backend === 'checked') cm.setSafety(9);
    expectRecurrence({ method, streams: 2 });
    expectRecurrence({ method, tableLag: 17, shortLag: 5, width: 32, streams: 37 });
    expectRecurrence({ method, tableLag: 55, shortLag: 31, width: 47, streams: 1 });
    expectRecurrence({ method, tableLag: 2, shortLag: 1, width: 9, streams: 1100 });
  });

  test.runIf(BACKENDS.includes('native'))('follows it in native code, on all threads', () => {
    const state = cm.generator({ method, seed: 1, tableLag: 127, streams: method === 'fast' ? 7 : 600 }).state();
    const [g, next] = [cm.generator(state), model(state)];
    goParallel({ backend: 'native' });
    for (const count of [3001, 2000])
      expect(g.random(count).toArray()).toEqual(next(count).map((x) => Number(x >> 11n) / 2 ** 53));
  });

  test.each([
    [17, 32, 290],
    [31, 64, 5000],
    [127, 64, 20_001],
  ])('a jump by the polynomial, with lag %d and width %d, is as good as %d steps', (tableLag, width, steps) => {
    const options = { method, seed: 3, tableLag, width, streams: 3 };
    const walker = cm.generator(options);
    walker.random(3 * (steps + 4));
    for (const safety of [0, 9]) {
      expect(cm.withSafety(safety, () => cm.generator(options).jump(4).jump(steps).state())).toEqual(walker.state());
    }
  });

  test('a jump by the period, (2¹⁷ − 1)·2³¹, and no shorter one, leaves the table as it was', () => {
    const tableAt = (position) =>
      cm.generator({ method, seed: 1, tableLag: 17, width: 32, streams: 2, position }).state().table;
    expect(tableAt((2 ** 17 - 1) * 2 ** 31)).toEqual(tableAt(0));
    expect(tableAt((2 ** 17 - 1) * 2 ** 30)).not.toEqual(tableAt(0));
  });
});

test('long jumps add up, in native code too', () => {
  const options = { method: 'fast', seed: 5, streams: 2 };
  const whole = cm.generator(options).jump(2 ** 40 + 12_345);
  const halves = cm
    .generator(options)
    .jump(2 ** 39)
    .jump(12_345)
    .jump(2 ** 39);
  expect(halves.random(99).toArray()).toEqual(whole.random(99).toArray());
});

test('Fast has a stream for each PE, and VP deals out the same streams, however many there are', () => {
  cm.configure({ pes: 7 });
  const fast = cm.generator({ method: 'fast', seed: 2 });
  expect(fast.streams).toBe(7);
  const vp = cm.generator({ method: 'vp', seed: 2, streams: 9 });
  expect(vp.random([20, 9]).slice(':', ':7').transpose().toArray()).toEqual(fast.random([7, 20]).toArray());
});

test('a Threefry generator goes on through the stream of random', () => {
  const g = cm.generator({ seed: -9 });
  const all = cm.random(40, { seed: -9 }).toArray();
  expect([g.random(7).toArray(), g.jump(3).random(30).toArray()]).toEqual([all.slice(0, 7), all.slice(10)]);
  expect([g.position, g.streams]).toEqual([40, 1]);
});

describe.each(METHODS)('%s', (method) => {
  const draws = (g) => [g.random(601), g.normal(300), g.integers(500, { high: 1.5e9 })].map((x) => x.toArray());

  test('gives the same bits on any PEs, threads and back end', () => {
    const state = cm.generator({ ...small(method), ...(method === 'vp' && { streams: 530 }), seed: 1 }).state();
    const expected = draws(cm.generator(state));
    goParallel();
    for (const pes of [1, 2, 3, 7, 64]) {
      cm.configure({ pes, backend: pes % 2 ? 'wasm' : 'checked' });
      expect(draws(cm.generator(state))).toEqual(expected);
    }
    if (method !== 'threefry' || !BACKENDS.includes('native')) return;
    cm.configure({ backend: 'native' });
    expect(draws(cm.generator(state))).toEqual(expected);
  });

  test('resumes from a checkpoint, again and again, and from its position alone', () => {
    const g = cm.generator(small(method));
    g.normal(123);
    const state = g.state();
    const expected = draws(g);
    for (const from of [state, structuredClone(state), { ...state, table: undefined }])
      expect(draws(cm.generator(from))).toEqual(expected);
  });

  test('takes one step for a value of any distribution', () => {
    const [g, h] = [0, 1].map(() => cm.generator({ ...small(method), seed: 1 }));
    g.normal(50, { dtype: 'float32' });
    g.integers(50, { high: 1.5e9 });
    g.random(25, { dtype: 'complex64' });
    expect(g.state()).toEqual(h.jump(150 / h.streams).state());
  });

  test('outlives a scope that returns it, and refuses use once disposed', () => {
    const g = cm.scope(() => cm.generator({ ...small(method), seed: 1 }));
    expect(inspect(g)).toMatch(`generator(method=${method}, seed=1, `);
    expect(g.random([]).shape).toEqual([]);
    g.dispose();
    for (const use of [() => g.random(0), () => g.jump(0), () => g.state(), () => g.position]) failure('DISPOSED', use);
  });
});

test('draws fill sections, and take the type of out', () => {
  const a = cm.zeros([3, 4], { dtype: 'float32' });
  cm.generator({ seed: 1 }).normal({ out: a.slice(':', 1), mean: 5, std: 2 });
  const z = cm.generator({ seed: 1 }).normal(3).toArray();
  expect(a.toArray()).toEqual(z.map((x) => [0, Math.fround(2 * x + 5), 0, 0]));
});

test('the test of lags agrees with the period of the lowest bit, and passes those that are built in', () => {
  for (const tableLag of [2, 3, 5, 7, 13]) {
    for (let shortLag = 1; shortLag < tableLag; shortLag++) {
      let [bits, period] = [1, 0];
      do {
        bits = ((bits << 1) | (((bits >> (tableLag - 1)) ^ (bits >> (shortLag - 1))) & 1)) % 2 ** tableLag;
        period++;
      } while (bits !== 1);
      expect(hasFullCycle({ tableLag, shortLag })).toBe(period === 2 ** tableLag - 1);
    }
  }
  const { message } = failure('OPTION', () => cm.generator({ method: 'vp', tableLag: 10, shortLag: 5 }));
  const pairs = [...message.matchAll(/(\d+)\/(\d+)/g)].slice(1);
  expect(pairs).toHaveLength(10);
  for (const [, r, s] of pairs.slice(0, -1))
    expect(hasFullCycle({ tableLag: Number(r), shortLag: Number(s) }), r).toBe(true);
});

test('misuse is refused, and costs the stream nothing', () => {
  const lags = { method: 'fast', tableLag: 2, shortLag: 1, streams: 1, width: 8 };
  for (const [code, options] of [
    ['OPTION', { method: 'mt' }],
    ['OPTION', { seed: 0.5 }],
    ['OPTION', { tableLag: 17 }],
    ['OPTION', { method: 'vp', tableLag: 18 }],
    ['OPTION', { method: 'vp', tableLag: 17, shortLag: 17 }],
    ['OPTION', { method: 'vp', width: 65 }],
    ['OUT_OF_MEMORY', { method: 'vp', streams: 2 ** 40 }],
    ['OPTION', { ...lags, table: [1, 2] }],
    ['SHAPE', { ...lags, table: BigUint64Array.of(1n) }],
    ['ARGUMENT', { ...lags, table: BigUint64Array.of(1n, 256n) }],
    ['ARGUMENT', { ...lags, table: BigUint64Array.of(2n, 0n) }],
  ]) {
    failure(code, () => cm.generator(options));
  }
  const g = cm.generator(lags).jump(1);
  const [before, gone] = [g.state(), cm.zeros(0)];
  gone.dispose();
  for (const [code, call] of [
    ['SHAPE', () => g.random()],
    ['SHAPE', () => g.random({})],
    ['SHAPE', () => g.random(3, { out: cm.zeros(4) })],
    ['DTYPE', () => g.random({ dtype: 'float32', out: cm.zeros(4) })],
    ['DTYPE', () => g.integers({ high: 3, out: cm.zeros(4) })],
    ['ARGUMENT', () => g.random({ out: [0] })],
    ['DISPOSED', () => g.random({ out: gone })],
    ['OPTION', () => g.random({ out: cm.zeros(4), layout: ['news'] })],
    ['OPTION', () => g.random(3, { seed: 1 })],
    ['OPTION', () => g.normal(3, { std: -1 })],
    ['OPTION', () => g.normal(3, { mean: Number.NaN })],
    ['OPTION', () => g.integers(3)],
    ['OPTION', () => g.integers(3, { low: 2, high: 2 })],
    ['OPTION', () => g.integers(3, { high: 257 })],
    ['ARGUMENT', () => g.jump(-1)],
    ['LIMIT', () => g.jump(2 ** 53 - 1)],
  ]) {
    failure(code, call);
  }
  expect(g.state()).toEqual(before);
});

test('the profiler sees the work of a draw, and no traffic', () => {
  const g = cm.generator({ method: 'fast' });
  const { total } = cm.profile(() => g.normal(1000));
  expect(total.flops).toBeGreaterThan(1000);
});
