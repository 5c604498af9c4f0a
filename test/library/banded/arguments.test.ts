import { inspect } from 'node:util';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { memoryUsage } from '#dist/runtime/memory/storage.js';
import { failure } from '../../support/index.ts';
import { expectSolved, METHODS, randomDiagonals } from './naive.ts';

const ones = (...shape) => cm.ones(shape);

test('one matrix serves lines along either axis, and numbers stand for whole diagonals', () => {
  const b = cm.random([5, 5], { seed: 1 });
  const factors = cm.luTridiagonal(-1, cm.full([5], 3), -2);
  const inRows = cm.solveTridiagonal(-1, 3, -2, b);
  expectSolved([-1, 3, -2], inRows.reshape(5, 5, 1), b.reshape(5, 5, 1));
  for (const x of [factors.solve(b), factors.solve(b.transpose(), { axis: 0 }).transpose()]) {
    expect(cm.max(x.sub(inRows).abs())).toBeLessThan(1e-15);
  }
});

test('types promote, but a lone number widens nothing', () => {
  const single = cm.ones([3], { dtype: 'float32' });
  expect(cm.solveTridiagonal(1, 4, 1, single).dtype).toBe('float32');
  expect(cm.solveTridiagonal(1, { re: 4, im: 1 }, 1, single).dtype).toBe('complex64');
  expect(cm.solveTridiagonal(single, [4, 4, 4], single, single).dtype).toBe('float64');
  expect(cm.solveTridiagonal(0, Int32Array.of(2, 2), 0, Int32Array.of(1, 3)).toArray()).toEqual([0.5, 1.5]);
});

test.each(['auto', 'substructure-bcr'])('real factors by %s solve for a complex b', (method) => {
  for (const count of [3, 5]) {
    const a = randomDiagonals({ count, instances: [2], n: 9, isDominant: true });
    const lu = count === 3 ? cm.luTridiagonal : cm.luPentadiagonal;
    const b = cm.random([2, 9, 1], { dtype: 'complex128', seed: 1 });
    const x = lu(...a.map((diagonal) => diagonal.reshape(2, 9)), { method }).solve(b.reshape(2, 9));
    expectSolved(a, x.reshape(2, 9, 1), b);
  }
});

test('an out that is a diagonal is safe, and safety reports it', () => {
  const diagonal = cm.full([40], 4);
  const expected = cm.solveTridiagonal(1, diagonal, 1, ones(40)).toArray();
  failure('OVERLAP', () => cm.withSafety(1, () => cm.solveTridiagonal(1, diagonal, 1, ones(40), { out: diagonal })));
  expect(cm.solveTridiagonal(1, diagonal, 1, ones(40), { out: diagonal }).toArray()).toEqual(expected);
});

test.each(METHODS)('factors by %s outlive a scope and their arrays, and free all that they hold', (method) => {
  const b = ones(50);
  const make = () => cm.scope(() => cm.luTridiagonal(1, cm.full([50], 4), 1, { method }));
  make().solve(b, { out: ones(50) });
  const out = ones(50);
  const before = memoryUsage().liveBytes;
  const factors = make();
  factors.solve(b, { out });
  expect(inspect(factors)).toBe(`BandLU(50 × 50, instances=[], dtype=float64, method=${method})`);
  factors[Symbol.dispose]();
  expect(memoryUsage().liveBytes).toBeLessThanOrEqual(before);
  expectSolved([1, 4, 1], out.reshape(50, 1), 1);
  expect(failure('DISPOSED', () => factors.solve(b)).routine).toBe('bandLU.solve');
});

test('misuse is named', () => {
  const [v, blocks] = [ones(4), ones(4, 2, 2)];
  const gone = ones(4);
  gone.dispose();
  expect(failure('SHAPE', () => cm.solveTridiagonal(ones(3), v, ones(3), v)).message).toBe(
    'solveTridiagonal: lower must be of length 4 along axis 0, like diagonal, but is of shape [3]',
  );
  const cases = [
    ['SHAPE', 'b', () => cm.solveTridiagonal(v, v, v, ones(4, 3))],
    ['SHAPE', 'b', () => cm.solveTridiagonal(v, v, v, 1)],
    ['SHAPE', undefined, () => cm.solveTridiagonal(ones(2, 4), ones(3, 4), v, v)],
    ['SHAPE', 'diagonal', () => cm.luTridiagonal(1, 2, 1)],
    ['SHAPE', 'upper2', () => cm.luPentadiagonal(v, v, v, v, ones(2))],
    ['SHAPE', 'upper', () => cm.luTridiagonal(blocks, blocks, ones(4, 2, 3), { blockAxes: [1, 2] })],
    ['SHAPE', 'lower', () => cm.luTridiagonal(v, blocks, blocks, { blockAxes: [1, 2] })],
    ['SHAPE', 'b', () => cm.solveTridiagonal(blocks, blocks, blocks, ones(4, 3), { blockAxes: [1, 2] })],
    ['SHAPE', 'out', () => cm.solveTridiagonal(v, v, v, v, { out: ones(5) })],
    ['AXIS', 'axis', () => cm.solveTridiagonal(v, v, v, v, { axis: 1 })],
    ['AXIS', 'axis', () => cm.luTridiagonal(v, v, v, { axis: 0.5 })],
    ['AXIS', 'axis', () => cm.luTridiagonal(blocks, blocks, blocks, { axis: 1, blockAxes: [1, 2] })],
    ['AXIS', 'blockAxes', () => cm.luTridiagonal(blocks, blocks, blocks, { blockAxes: [1, 1] })],
    ['OPTION', 'axes', () => cm.luTridiagonal(v, v, v, { axes: [0, 1] })],
    ['OPTION', 'method', () => cm.luTridiagonal(v, v, v, { method: 'thomas' })],
    ['OPTION', 'method', () => cm.luTridiagonal(v, v, v, { method: 'pipelined', zeroPivot: 1 })],
    ['OPTION', 'zeroPivot', () => cm.luTridiagonal(v, v, v, { zeroPivot: 0 })],
    ['OPTION', 'zeroPivot', () => cm.luTridiagonal(v, v, v, { zeroPivot: { re: 1, im: 1 } })],
    ['DISPOSED', undefined, () => cm.luTridiagonal(gone, v, v)],
  ];
  for (const [code, argument, body] of cases) expect(failure(code, body).argument, String(body)).toBe(argument);
});

test('the profiler gets the flops of the manual, and the traffic of each method', () => {
  cm.configure({ pes: 8 });
  const diagonal = cm.full([16, 64], 4, { layout: ['serial', 'news'] });
  const b = ones(16, 64);
  const total = (method) => cm.profile(() => cm.solveTridiagonal(1, diagonal, 1, b, { method })).total;
  expect(total('pipelined')).toMatchObject({ flops: 9 * 16 * 64, news: { messages: 3 * 7 }, router: { messages: 0 } });
  const routed = ['cr', 'bcr', 'transpose'].map((name) => total(`substructure-${name}`).router.messages);
  expect(routed).toEqual([4 * (3 + 1), 4 * (6 + 4), 4 * 28]);
  const local = cm.full([16, 64], 4, { layout: ['news', 'serial'] });
  expect(cm.profile(() => cm.solveTridiagonal(1, local, 1, b)).total.news.bytes).toBe(0);
});
