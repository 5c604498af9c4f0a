import { inspect } from 'node:util';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { Timeline } from '#dist/runtime/profile/timeline.js';
import { chooser, indicesOf } from '../../runtime/expressions/naive.ts';
import { failure, goParallel } from '../../support/index.ts';

const NONE = { messages: 0, bytes: 0 };
const costsOf = (work) => cm.profile(work).total;
const onGrid = (shape, grid) => cm.zeros(shape, { layout: grid.map((pes) => ({ pes })) });

describe('traffic has its closed form', () => {
  test.each([1, 2, 3, 7, 64])('for shifts of a vector on %d PEs', (pes) => {
    cm.configure({ pes });
    const x = cm.zeros([10 * pes]);
    const circular = pes > 1 ? pes : 0;
    expect(costsOf(() => x.assign(x.cshift(3))).news).toEqual({ messages: circular, bytes: circular * 3 * 8 });
    expect(costsOf(() => x.assign(x.eoshift(-2))).news).toEqual({ messages: pes - 1, bytes: (pes - 1) * 2 * 8 });
    expect(costsOf(() => x.assign(x.cshift(4).cshift(-4))).news).toEqual(NONE);
    expect(costsOf(() => x.slice('1:').assign(x.slice(':-1')))).toMatchObject({
      news: { messages: pes - 1, bytes: (pes - 1) * 8 },
      router: NONE,
    });
  });

  test('for the 5-point stencil: the perimeter of each subgrid', () => {
    goParallel({ pes: 32 });
    const u = onGrid([64, 48], [8, 4]);
    const mean = u.cshift(1, 0).add(u.cshift(-1, 0)).add(u.cshift(1, 1)).add(u.cshift(-1, 1)).mul(0.25);
    expect(costsOf(() => u.assign(mean))).toMatchObject({
      flops: 4 * 64 * 48,
      news: { messages: 32 * 4, bytes: 32 * 2 * (8 + 12) * 8 },
      router: NONE,
      reduction: NONE,
    });
  });

  test('for transposes: all but the diagonal blocks', () => {
    cm.configure({ pes: 16 });
    const [squares, rows] = [cm.arange(1024).reshape(32, 32), onGrid([32, 32], [16, 1])];
    expect(costsOf(() => squares.transpose().copy()).router).toEqual({ messages: 12, bytes: 12 * 64 * 8 });
    expect(costsOf(() => rows.assign(rows.transpose())).router).toEqual({ messages: 16 * 15, bytes: 16 * 15 * 4 * 8 });
  });

  test('for reductions: a tree for each group of PEs', () => {
    goParallel({ pes: 32 });
    const u = onGrid([64, 48], [8, 4]);
    expect(costsOf(() => cm.sum(u))).toMatchObject({ flops: 64 * 48 - 1, reduction: { messages: 31, bytes: 31 * 8 } });
    expect(costsOf(() => cm.max(u, { axis: 0 })).reduction).toEqual({ messages: 4 * 7, bytes: 7 * 48 * 8 });
  });

  test('for products: none between instances, and rows and columns of blocks within one', () => {
    cm.configure({ pes: 16 });
    const [stack, a] = [cm.ones([1600, 4, 4]), cm.ones([32, 32])];
    expect(cm.profile(() => cm.matmul(stack, stack)).traffic).toEqual([]);
    expect(costsOf(() => cm.matmul(a, a)).reduction).toEqual({ messages: 16 * 6, bytes: 16 * 6 * 64 * 8 });
  });
});

test('the traffic of any section, transposed and shifted, is what a count of its elements gives', () => {
  for (let seed = 0; seed < 60; seed++) {
    const { integer, pick, shuffle } = chooser(seed);
    cm.configure({ pes: pick([1, 2, 3, 7, 64]) });
    const shape = Array.from({ length: integer(1, 3) }, () => integer(2, 9));
    const layout = () => shape.map(() => pick(['news', 'news', 'serial', { weight: 3 }]));
    const [order, steps] = [shuffle([...shape.keys()]), shape.map(() => pick([1, 1, 2, -1]))];
    const parent = cm.zeros(
      order.map((axis) => 2 * shape[axis] + 1),
      { layout: layout(), dtype: 'float32' },
    );
    const along = (axis, i) => (steps[axis] < 0 ? shape[axis] - i : 1 + i * steps[axis]);
    const ranges = order.map((axis) => `${along(axis, 0)}:${along(axis, shape[axis])}:${steps[axis]}`);
    const section = parent.slice(...ranges).transpose(shape.map((_, axis) => order.indexOf(axis)));
    const [out, axis, count] = [cm.zeros(shape, { layout: layout() }), integer(0, shape.length - 1), integer(-3, 3)];

    const expected = {};
    for (const index of indicesOf(shape)) {
      const shifted = index.with(axis, (index[axis] + count + 3 * shape[axis]) % shape[axis]);
      const [from, to] = [parent.owner(...order.map((k) => along(k, shifted[k]))), out.owner(...index)];
      if (from !== to) expected[`${from} ${to}`] = (expected[`${from} ${to}`] ?? 0) + 4;
    }
    const { traffic } = cm.profile(() => out.assign(section.cshift(count, axis)));
    expect(Object.fromEntries(traffic.map(({ from, to, bytes }) => [`${from} ${to}`, bytes])), `seed ${seed}`).toEqual(
      expected,
    );
  }
});

test("flops are those of the manual's Table 4", () => {
  const [p, q, r, count] = [3, 4, 5, 7];
  for (const [dtype, scale, saved] of [
    ['float32', 1, 1],
    ['complex128', 4, 2],
  ]) {
    const [a, b, square] = [
      [p, q],
      [q, r],
      [q, q],
    ].map((shape) => cm.random([count, ...shape], { dtype, seed: 1 }));
    expect(costsOf(() => cm.matmul(a, b, { add: 1 })).flops).toBe(2 * scale * p * q * r * count);
    expect(costsOf(() => cm.matmul(a, b)).flops).toBe((2 * scale * p * q * r - saved * p * r) * count);
    const [factoring, solving] = [scale * (q - q / 3) * q ** 2 * count, 2 * scale * r * q * q * count];
    expect(costsOf(() => cm.lu(a, { axes: [2, 1] })).flops).toBeCloseTo(scale * (q - p / 3) * p ** 2 * count);
    expect(costsOf(() => cm.lu(square).solve(b)).flops).toBeCloseTo(factoring + solving);
    expect(costsOf(() => cm.solve(square, b)).flops).toBeCloseTo(factoring + solving);
    expect(costsOf(() => cm.sum(a.conj().mul(a))).flops).toBe(2 * scale * a.size - saved);
  }
});

test('the CM-5 estimate follows the stated model', () => {
  cm.configure({ pes: 8 });
  const [x, serial] = [cm.zeros([8000]), cm.zeros([8000], { layout: ['serial'] })];
  expect(costsOf(() => x.assign(x.add(1))).cm5Seconds).toBeCloseTo(1000 / 32e6, 12);
  expect(costsOf(() => serial.assign(serial.add(1))).cm5Seconds).toBeCloseTo(8000 / 32e6, 12);
  // Two nodes swap everything: each sends four messages of 8,000 bytes at 20 MB/s.
  expect(costsOf(() => x.assign(x.cshift(4000))).cm5Seconds).toBeCloseTo(4 * (5e-6 + 8000 / 20e6), 12);
});

test('it has a row for each routine that did work, whatever the safety level', () => {
  const rowsAt = (level) =>
    cm
      .profile(() =>
        cm.withSafety(level, () => [1, 2].map((k) => cm.lu(cm.eye(64).slice(':').mul(k)).solve(cm.ones([64])))),
      )
      .routines.map(({ seconds, ...row }) => row)
      .sort((a, b) => a.name.localeCompare(b.name));
  expect(rowsAt(0).map(({ name, calls }) => `${name} ${calls}`)).toEqual(['eye 2', 'lu 2', 'lu.solve 2', 'ones 2']);
  expect(rowsAt(1)).toEqual(rowsAt(0));
});

test('it takes functions of both kinds, or runs until it is stopped', async () => {
  const x = cm.ones([10]);
  expect(cm.profile(() => cm.sum(x)).result).toBe(10);
  const awaited = await cm.profile(async () => cm.sum(await Promise.resolve(x)));
  expect([awaited.result, awaited.total.calls]).toEqual([10, 1]);

  const taking = cm.profile();
  cm.sum(x);
  const taken = taking.stop();
  cm.sum(x);
  expect([taken.total.calls, taking.stop().total.calls]).toEqual([1, 1]);
  expect(inspect(taken)).toMatch(/^sum +1 .* 9 flop .*Estimate for a CM-5/ms);
  expect(JSON.parse(JSON.stringify(taken)).layouts).toMatchObject([
    { shape: [10], layout: ['news'], routines: ['sum'] },
  ]);
});

test('errors pass through, and end the profile', async () => {
  expect(failure('SINGULAR', () => cm.profile(() => cm.solve([[0]], [1]))).routine).toBe('solve');
  await expect(cm.profile(() => Promise.reject(new Error('late')))).rejects.toThrow('late');
  expect(failure('ARGUMENT', () => cm.profile(() => cm.profile(() => {}))).message).toContain('already');
  failure('ARGUMENT', () => cm.profile('script.js'));
  expect(cm.profile(() => {}).routines).toEqual([]);
});

test('the page stands alone, stays small on a large machine, and keeps its title as text', () => {
  cm.configure({ pes: 4096 });
  const x = cm.zeros([8192]);
  const page = cm.profile(() => x.assign(x.cshift(1))).toHtml('<script>"&');
  expect(page).toContain('<h1>&#60;script&#62;&#34;&#38;</h1>');
  expect(page).toContain('PEs 64–127 → PEs 0–63: 8 B in 1');
  expect(page).not.toMatch(/<script|https?:|src=|href=|NaN|undefined/);
  expect(page.length).toBeLessThan(50_000);
  expect(cm.profile(() => {}).toHtml()).not.toMatch(/NaN|Infinity/);
});

test('a long timeline is thinned, and loses no call', () => {
  const timeline = new Timeline();
  for (let k = 0; k < 300_000; k++) timeline.add({ name: `r${k % 3}`, start: k, end: k + 0.5, calls: 1 });
  expect(timeline.spans.length).toBeLessThan(20_000);
  expect(timeline.spans.reduce((sum, { calls }) => sum + calls, 0)).toBe(300_000);
});

test('kernels are listed by name, with their launches', () => {
  cm.configure({ backend: 'wasm' });
  const x = cm.ones([40, 40]);
  const report = cm.profile(() => [cm.matmul(x, x), cm.matmul(x, x), cm.fft(x)]);
  const launches = Object.fromEntries(report.kernels.map((kernel) => [kernel.name, kernel.launches]));
  expect(launches).toMatchObject({ 'matrix product, one instance at a time': 2, 'FFT pass': 1 });
  expect(report.kernels.every(({ backend, seconds }) => backend === 'wasm' && seconds > 0)).toBe(true);
  for (const text of [String(report), report.toHtml()]) expect(text).toContain('FFT pass');
});
