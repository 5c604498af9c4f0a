import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { FLOATS, failure } from '../../support/index.ts';
import { seeded } from '../../support/kernels.ts';
import {
  arrayOf,
  CHAINS,
  chain,
  columnsOf,
  diagonalsOf,
  errorOf,
  isSingle,
  SCALINGS,
  scaledSystem,
} from '../../support/scaled-bands.ts';
import { METHODS } from './naive.ts';

beforeEach(() => cm.configure({ backend: 'wasm' }));

const NARROW = { 1: [cm.solveTridiagonal, cm.luTridiagonal], 2: [cm.solvePentadiagonal, cm.luPentadiagonal] };

/** The solutions of a stack of systems, in one call and with factors. Singular ones are NaN. */
function solutionsOf(matrices, b, options = {}) {
  const [{ width }] = matrices;
  const [solve, lu] = NARROW[width] ?? [cm.solveBanded, cm.luBanded];
  const a = NARROW[width] ? diagonalsOf(matrices, b.dtype) : [[width, width], columnsOf(matrices, b.dtype)];
  const own = b.copy();
  return [
    solve(...a, own, { ...options, onFailure: 'nan', out: own }),
    lu(...a, options).solve(b, { onFailure: 'nan' }),
  ];
}

/** Each kind of chain, singular and with a leak that gives a condition of 1e13, or 1e5 in single precision. */
function expectFindsSingular(dtype, n, width, options?) {
  const choose = seeded(n + width);
  const leaks = [0, isSingle(dtype) ? 2e-5 : 2e-13];
  const matrices = Object.keys(CHAINS).flatMap((kind) =>
    [...leaks, ...leaks].map((leak) => chain(kind, choose, n, width, leak)),
  );
  for (const x of solutionsOf(matrices, cm.ones([matrices.length, n], { dtype }), options)) {
    expect(x.slice(':', 0).isNaN().toArray(), `n = ${n}, width = ${width}`).toEqual(
      matrices.map((_, k) => k % 2 === 0),
    );
  }
}

function expectKeepsDigits(sizes, count, options?, scalings = Object.keys(SCALINGS)) {
  const choose = seeded(sizes.n + count);
  for (const scaling of scalings) {
    const systems = Array.from({ length: count }, () => scaledSystem(scaling, choose, sizes));
    const b = arrayOf(
      systems.map((system) => system.b),
      sizes.dtype,
    );
    for (const x of solutionsOf(systems, b, options))
      expect(errorOf(x, systems), `${scaling}, ${JSON.stringify(sizes)}`).toBeLessThan(1000);
  }
}

describe.each(FLOATS)('in %s', (dtype) => {
  test('rods and chains are singular, unless they leak', () => {
    for (const width of [1, 2]) for (const n of [4, 30, 400]) expectFindsSingular(dtype, n, width);
  });

  test('badly scaled systems keep their digits', () => {
    for (const width of [1, 2]) expectKeepsDigits({ n: 12, width, dtype }, 9);
  });
});

test('a system by itself, a periodic one and a wide band are treated alike', () => {
  const dtype = 'float64';
  expectKeepsDigits({ n: 20, width: 1, dtype }, 1);
  expectKeepsDigits({ n: 9, width: 1, dtype }, 5, { periodic: true });
  expectFindsSingular(dtype, 50, 1, { periodic: true });
  Object.assign(tuning, { wideBand: 4 });
  expectKeepsDigits({ n: 37, width: 5, dtype }, 2);
  expectFindsSingular(dtype, 70, 5);
});

test.each(METHODS.slice(1))('so is a system that is cut among PEs, by %s', (method) => {
  cm.configure({ pes: 4 });
  const scalings = ['penalties', 'rows', 'columns', 'subnormal'];
  expectFindsSingular('float64', 90, 1, { method });
  expectKeepsDigits(
    { n: 20, width: 1, dtype: 'float64', isDominant: method !== 'pipelined-pivoting' },
    4,
    { method },
    scalings,
  );
});

test('blocks are scaled and checked by their elements', () => {
  const choose = seeded(1);
  const solve = (a, b) => {
    const element = (i, j) => (j >= 0 && j < a.n && Math.abs(i - j) <= 2 ? a.at(i, j) : 0);
    const block = (i, k) => [0, 1].map((r) => [0, 1].map((c) => element(2 * i + r, 2 * (i + k) + c)));
    const [lower, diagonal, upper] = [-1, 0, 1].map((k) => Array.from({ length: a.n / 2 }, (_, i) => block(i, k)));
    return cm.solveTridiagonal(lower, diagonal, upper, b.reshape(a.n / 2, 2), { blockAxes: [1, 2] }).reshape(1, a.n);
  };
  for (const kind of Object.keys(CHAINS)) failure('SINGULAR', () => solve(chain(kind, choose, 60, 2), cm.ones([60])));
  for (const scaling of Object.keys(SCALINGS)) {
    const system = scaledSystem(scaling, choose, { n: 14, width: 2, dtype: 'float64' });
    expect(errorOf(solve(system, cm.array(system.b)), [system]), scaling).toBeLessThan(1000);
  }
});

test('native code finds the same', () => {
  cm.configure({ backend: 'native' });
  expectFindsSingular('float64', 30, 1);
  expectKeepsDigits({ n: 12, width: 1, dtype: 'float64' }, 9);
});

test('the checks touch only their own memory', () => {
  cm.configure({ backend: 'checked' });
  for (const width of [1, 2]) expectKeepsDigits({ n: 6, width, dtype: 'float64' }, 5, {}, ['penalties', 'columns']);
});

test('an instance that needs band elimination changes no other, on any axis', () => {
  const [lower, diagonal, upper, b] = [1, 2, 3, 4].map((seed) => cm.random([3, 20, 5], { seed }));
  const solutions = () => [
    cm.solveTridiagonal(lower, diagonal, upper, b, { axis: 1 }),
    cm.luTridiagonal(lower, diagonal, upper, { axis: 1 }).solve(b),
  ];
  const before = solutions();
  for (const x of [lower, diagonal, upper, b]) x.slice(2, ':', 3).assign(x.slice(2, ':', 3).mul(2 ** -900));
  for (const [k, x] of solutions().entries()) {
    expect(cm.max(x.sub(before[k]).div(x).abs())).toBeLessThan(1e-11);
    x.slice(2, ':', 3).assign(before[k].slice(2, ':', 3));
    expect(x.toArray()).toEqual(before[k].toArray());
  }
});

test('a long subnormal system is not solved in pieces', () => {
  Object.assign(tuning, { pieceLength: 9, leastPieces: 2 });
  const unit = 2 ** -1060;
  const b = cm.full([100], unit);
  b.slice('::99').assign(2 * unit);
  expect(
    cm.max(
      cm
        .solveTridiagonal(-unit, 3 * unit, -unit, b)
        .sub(1)
        .abs(),
    ),
  ).toBeLessThan(1e-15);
});

test('two singular rods that are weakly joined make a regular one', () => {
  const link = 2 ** -30;
  const x = cm.solveTridiagonal([0, -1, link, -1], [1, 1, 1, 1], [-1, link, -1, 0], [0, link, link, 0]);
  expect(cm.max(x.sub(1).abs())).toBeLessThan(1e-6);
});

test('a long recurrence is not singular, however large its inverse', () => {
  const n = 2000;
  const b = cm.arange(n).eq(0).astype('float64');
  const ab = cm.array([Array(n).fill(-2), Array(n).fill(1)]);
  for (const x of [cm.solveBanded([0, 1], ab, b), cm.solveTridiagonal(0, 1, -2, b)])
    expect(x.toArray()).toEqual(b.toArray());
});

test('a long chain whose inverse overflows is singular', () => {
  const n = 1300;
  const total = (i) => 0.8 * Math.min(i, 2) + 0.7 * Math.min(n - 1 - i, 2);
  const a = { n, width: 2, at: (i, j) => (i === j ? total(i) : j > i ? -0.7 : -0.8) };
  expect(cm.luPentadiagonal(...diagonalsOf([a], 'float32')).status.get(0)).toBeGreaterThan(0);
});
