import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { BACKENDS, DTYPES, failure, goParallel } from '../../support/index.ts';
import { chooser, indicesOf } from '../expressions/naive.ts';
import { randomProgram } from './programs.ts';

const PES = [1, 2, 3, 7, 64];
const SHAPES = [[1], [31], [33], [259], [40, 3], [3, 17], [2, 65], [5, 1, 7], [2, 3, 70]];
const SEEDS = { native: 3, wasm: 60, checked: 60 };
const flat = (array) => [...array.toTypedArray()];

describe.each(BACKENDS)('on %s', (backend) => {
  test('random programs match plain loops, on any number of PEs', () => {
    for (let seed = 0; seed < SEEDS[backend]; seed++) {
      const shape = SHAPES[(4 * seed + 3) % SHAPES.length];
      const { fn, at } = randomProgram(seed + 100 * BACKENDS.indexOf(backend), shape.length);
      const expected = indicesOf(shape).map(at);
      for (const pes of PES) {
        goParallel({ backend, pes, threads: 1 });
        expect(flat(cm.forall(shape, fn)), `seed ${seed} on ${pes} PEs`).toEqual(expected);
      }
    }
  });

  test('a list of values gives a list of arrays', () => {
    goParallel({ backend, pes: 3, threads: 1 });
    const parts = ([i, j], { loop, complex }) => [i.add(j).and(1).eq(1), loop(j, () => {}), complex(i, j), 7];
    for (const shape of backend === 'native'
      ? [[2, 70]]
      : [
          [2, 70],
          [9, 3],
          [0, 2],
        ]) {
      const arrays = cm.forall(shape, parts);
      const indices = indicesOf(shape);
      expect(arrays.map(({ dtype }) => dtype)).toEqual(['bool', 'int32', 'complex128', 'float64']);
      expect(arrays.map(flat)).toEqual([
        indices.map(([i, j]) => (i + j) & 1),
        indices.map(([, j]) => j),
        indices.flat(),
        indices.map(() => 7),
      ]);
    }
  });

  test('no index leaves its array, on any thread', () => {
    goParallel({ backend, pes: 7, threads: 2 });
    // The table is cut from a larger array, so that a near miss would be seen too.
    const table = cm.full([60], -1).slice('10:50').assign(cm.arange(40));
    const extremes = [-(2 ** 31), 2 ** 31 - 20, -41, -7, 0, 25, 40, 2 ** 29];
    const got = cm.forall([extremes.length, 37], ([i, j], { read }) => {
      const start = read(cm.array(extremes, { dtype: 'int32' }), [i]);
      const ways = ['clamp', 'wrap', 77].map((outside) => (at) => read(table, [at], { outside }));
      // The first form is read by whole vectors, and the second lane by lane.
      const values = [j.add(start), j.mul(1).add(start)].flatMap((at) => ways.map((way) => way(at)));
      return values.reduce((sum, value) => sum.mul(100).add(value));
    });
    const expected = indicesOf(got.shape).map(([i, j]) => {
      const at = (extremes[i] + j) | 0;
      const values = [Math.max(0, Math.min(at, 39)), ((at % 40) + 40) % 40, at >= 0 && at < 40 ? at : 77];
      return [...values, ...values].reduce((sum, value) => sum * 100 + value);
    });
    expect(flat(got)).toEqual(expected);
  });

  test.each(backend === 'native' ? ['bool', 'complex64'] : DTYPES)('%s is read, kept and stored', (dtype) => {
    cm.configure({ backend });
    const source = cm.random([3, 70], { seed: 1 }).mul(3).floor().astype(dtype).evaluate();
    if (dtype.startsWith('complex')) source.assign(source.mul({ re: 1, im: 2 }));
    const got = cm.forall(source.shape, ([i, j], { read, variable, when }) => {
      const x = variable(read(source, [i, j.add(1)], { outside: 'wrap' }));
      when(j.and(1).eq(1), () => x.set(read(source, [i, j.rsub(69)])));
      return x.value;
    });
    const isOdd = cm.arange(70).mod(2).eq(1);
    expect(got.dtype).toBe(dtype);
    expect(got.toArray()).toEqual(cm.where(isOdd, source.slice(':', '::-1'), source.cshift(1, 1)).toArray());
  });
});

test('a long loop gives the same results in heavy work, where it takes more vectors at once', () => {
  cm.configure({ backend: 'wasm' });
  const orbits = () =>
    cm.forall([2, 131], ([i, j], { variable, loop, breakIf }) => {
      const x = variable(j.mul(0.01).add(i));
      loop(j, () => {
        for (let k = 0; k < 9; k++) x.set(x.value.exp().rdiv(k + 1));
        breakIf(x.value.gt(8.5));
      });
      return x.value;
    });
  const light = flat(orbits());
  tuning.heavyForall = 0;
  expect(flat(orbits())).toEqual(light);
});

test('the options and the checks apply to every value of a list', () => {
  const arrays = cm.forall(3, ([i]) => [i.add(1), i.mul(0.5)], { dtype: 'float32', where: [true, false, true] });
  expect(arrays.map((x) => x.toTypedArray())).toEqual([Float32Array.of(1, 0, 3), Float32Array.of(0, 0, 1)]);
  expect(cm.forall([], () => [5]).map((x) => x.get())).toEqual([5]);
  failure('ARGUMENT', () => cm.forall(3, () => []));
  failure('ARGUMENT', () => cm.forall(3, ([i]) => Array(65).fill(i)));
  failure('ARGUMENT', () => cm.forall(3, () => Array(2)));
  failure('ARGUMENT', () => cm.forall(arrays[0], ([i]) => [i, i]));
  failure('NON_FINITE', () => cm.withSafety(1, () => cm.forall(3, ([i]) => [i, i.rdiv(1)])));
});

test('a value has the methods, the types and the results of an expression', () => {
  const x = cm.random([9], { seed: 2, dtype: 'float32' });
  const formulas = [
    (a) => a.sin().pow(3).rdiv(2),
    (a) => a.mul(9).astype('int32').floorDiv(2).rsub(0.5),
    (a) => a.mul({ re: 1, im: -2 }).exp().angle(),
    (a) => a.gt(0.5).not().add(true),
    (a) => a.atan2(a.log1p()).astype('float64').hypot(1).round(),
  ];
  for (const formula of formulas) {
    const [got, expected] = [cm.forall(9, ([i], { read }) => formula(read(x, [i]))), formula(x)];
    expect([got.dtype, got.toArray()]).toEqual([expected.dtype, expected.toArray()]);
  }
  expect(cm.forall(2, ([i], { complex }) => complex(i, 0.5)).toArray()).toEqual([
    { re: 0, im: 0.5 },
    { re: 1, im: 0.5 },
  ]);
});

test('closures are read at each call, and new numbers or arrays compile nothing', () => {
  const scaled = (table, by) => cm.forall(table.shape, ([i], { read }) => read(table, [i]).mul(by));
  const held = (table, by) =>
    cm.scope(() => {
      expect(flat(scaled(cm.array(table), by))).toEqual(table.map((x) => x * by));
      return cm.machine().memory.liveBytes;
    });
  // The code of each kernel that runs on the threads is kept in the arena.
  goParallel({ pes: 2, threads: 2 });
  const { uniform } = chooser(1);
  const list = () => Array.from({ length: 100 }, uniform);
  expect(held(list(), 2)).toBe(held(list(), -0.3));
});

test('shapes with no axis, and with no element', () => {
  expect(cm.forall([], (_, { read }) => read(cm.array(3), []).add(1)).toArray()).toBe(4);
  expect(cm.forall([], () => 5, { where: false }).toArray()).toBe(0);
  expect(cm.forall([2, 0], ([i]) => i).shape).toEqual([2, 0]);
  const nothing = cm.zeros([0, 40]);
  for (const outside of ['clamp', 'wrap', 7]) {
    const got = cm.forall([1, 20], ([i, j], { read }) => read(nothing, [i, j], { outside }));
    expect(flat(got)).toEqual(Array(20).fill(outside === 7 ? 7 : 0));
  }
});

test('a new array takes the type and layout that are asked for', () => {
  const got = cm.forall([2, 2], ([i, j]) => i.add(j), { dtype: 'float32', layout: ['serial', 'news'] });
  expect([got.dtype, got.layout, flat(got)]).toEqual(['float32', ['serial', 'news'], [0, 1, 1, 2]]);
});

describe.each(PES)('in place, on %d PEs', (pes) => {
  test.each([3, 21])('sections with rows of %d change, and nothing around them', (n) => {
    goParallel({ pes, threads: 2 });
    const [whole, expected] = [0, 1].map(() => cm.full([50, 50], -1));
    const sections = [(a) => a.slice('2:40', `1:${1 + n}`), (a) => a.transpose().slice('::-3', `0:${2 * n}:2`)];
    for (const section of sections) {
      const target = section(whole);
      expect(cm.forall(target, ([i, j]) => i.mul(n).add(j))).toBe(target);
      section(expected).assign(cm.arange(target.size).reshape(-1, n));
      expect(flat(whole)).toEqual(flat(expected));
    }
  });

  test('every read comes before any store', () => {
    goParallel({ pes, threads: 2 });
    const x = cm.arange(200).astype('float64').evaluate();
    cm.forall(x, ([i], { read }) => read(x, [i.rsub(199)]));
    expect(flat(x)).toEqual(indicesOf([200]).map(([i]) => 199 - i));
    const alias = x.asTypedArray();
    cm.forall(x.slice('1:'), ([i], { read }) => read(x, [i]));
    cm.forall(x, ([i], { read }) => read(x.neg(), [i]).add(read(x, [0])));
    expect([...alias]).toEqual(indicesOf([200]).map(([i]) => Math.max(0, i - 1)));
  });

  test('a mask broadcasts, and spares the other elements', () => {
    goParallel({ pes, threads: 2 });
    const [x, where] = [cm.full([9, 20], 5), cm.arange(20).mod(3).eq(0)];
    const expected = (other) => indicesOf(x.shape).map(([i, j]) => (j % 3 === 0 ? i - j : other));
    expect(flat(cm.forall(x, ([i, j]) => i.sub(j), { where }))).toEqual(expected(5));
    expect(flat(cm.forall(x.shape, ([i, j]) => i.sub(j), { where }))).toEqual(expected(0));
  });
});

describe('the profiler', () => {
  test('counts the neighbour reads of a stencil as it counts shifts', () => {
    cm.configure({ pes: 7 });
    const u = cm.zeros([30, 20]);
    const byShifts = cm.profile(() => u.assign(u.cshift(1, 0).add(u.cshift(-2, 1))));
    const { total, traffic, routines } = cm.profile(() =>
      cm.forall(u, ([i, j], { read }) => {
        const wrap = { outside: 'wrap' };
        return read(u, [i.add(1), j], wrap).add(read(u, [i, j.sub(2)], wrap));
      }),
    );
    expect(routines.map(({ name }) => name)).toEqual(['forall']);
    expect(total.flops).toBe(600);
    expect(new Set(traffic)).toEqual(new Set(byShifts.traffic));
  });

  test.each([4, 2048])('counts indirect reads, and only the turns that are taken, on %d PEs', (pes) => {
    cm.configure({ pes });
    const [n, x] = [2 * pes, cm.ones([2 * pes])];
    const { total } = cm.profile(() =>
      cm.forall(n, ([i], { read, variable, loop }) => {
        const y = variable(read(x, [i.rsub(n - 1)]));
        loop(i.and(3), () => y.set(y.value.mul(2)));
        return y.value;
      }),
    );
    expect(total).toMatchObject({ flops: 1.5 * n, router: { messages: pes, bytes: 8 * n }, news: { bytes: 0 } });
  });
});
