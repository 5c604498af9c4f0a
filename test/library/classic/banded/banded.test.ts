import * as cm from 'cmssl';
import { beforeEach, expect, test } from 'vitest';
import { heldBytes } from '#dist/runtime/memory/storage.js';
import { expectSolved, randomDiagonals } from '../../banded/naive.ts';
import { randomArray } from '../../dense/naive.ts';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm', pes: 4 }));

const PREFIXES = ['gen_tridiag', 'block_tridiag', 'gen_pentadiag', 'block_pentadiag'];
const newWork = () => new Int32Array(20);

/**
 * Two random systems of 11 equations, laid out as in the manual, with NaN outside the matrices. `solves` gives a
 * routine one right-hand side or several, and checks what becomes of them.
 */
function problem(sys_type, { dtype = 'float64', isDominant = true, isAxisFirst = false } = {}) {
  const [count, hasBlocks] = [sys_type < 2 ? 3 : 5, sys_type % 2 === 1];
  const block = hasBlocks ? 2 : 1;
  const model = randomDiagonals({ count, instances: [2], n: 11, block, dtype, isDominant });
  /** From `[instance, equation, row, column]`, and with all PEs along the equations. */
  function laidOut(array, inner) {
    const whole = array.transpose([2, 3, ...(isAxisFirst ? [1, 0] : [0, 1])]);
    const layout = ['serial', 'serial', ...(isAxisFirst ? ['news', 'serial'] : ['serial', 'news'])];
    const copy = whole.copy({ layout });
    return [copy.slice(...inner), copy.transpose([...(isAxisFirst ? [3, 2] : [2, 3]), 0, 1])];
  }
  const corners = [];
  const diagonals = model.map((diagonal, k) => {
    const [given, view] = laidOut(diagonal, hasBlocks ? [':', ':'] : [0, 0]);
    const offset = k - (count >> 1);
    corners.push(view.slice(':', offset > 0 ? `${-offset}:` : `:${-offset}`).assign(NaN));
    return given;
  });
  function solves(routine, nrhs = undefined) {
    const b = randomArray([2, 11, block, nrhs ?? 1], dtype, 5);
    const [B, x] = laidOut(b, [hasBlocks ? ':' : 0, nrhs ? ':' : 0]);
    expect(routine(B)).toEqual({ ier: 0 });
    expectSolved(model, x.transpose([3, 0, 1, 2]), b.transpose([3, 0, 1, 2]));
    for (const corner of corners) expect(cm.all(corner.eq(0))).toBe(true);
  }
  return { diagonals, axis: (hasBlocks ? 2 : 0) + (isAxisFirst ? 1 : 2), nblock: hasBlocks ? [0] : [], solves };
}

test.each([
  [0, 'complex64', cl.CMSSL_substr_transp],
  [1, 'float64', cl.CMSSL_substr_cr],
  [2, 'float64', cl.CMSSL_substr_bcr],
  [3, 'float64', cl.CMSSL_pge_piv],
])('sys_type %i in %s, by the unified routines and by its own', (sys_type, dtype, type) => {
  cm.setSafety(1);
  const work = newWork();
  const up = problem(sys_type, { dtype });
  expect(cl.gen_banded_factor(sys_type, ...up.diagonals, up.axis, work, type, 0, ...up.nblock)).toEqual({ ier: 0 });
  for (const nrhs of [undefined, 3])
    up.solves((B) => cl.gen_banded_solve(sys_type, B, ...up.diagonals, up.axis, work), nrhs);
  expect(cl.deallocate_banded(work)).toEqual({ ier: 0 });

  const { diagonals, axis, nblock, solves } = problem(sys_type, { dtype, isAxisFirst: true });
  const [prefix, matrix] = [PREFIXES[sys_type], [...diagonals.toReversed(), axis, 0]];
  solves((B) => cl[`${prefix}_solve`](B, ...matrix, ...(sys_type === 0 ? [] : [type]), ...nblock), 2);
  expect(cl[`${prefix}_factor`](...matrix, work, type, ...nblock)).toEqual({ ier: 0 });
  solves((B) => cl[`${prefix}_solve_factored`](B, ...matrix, work, type));
  expect(cl.deallocate_banded_solve(work)).toEqual({ ier: 0 });
});

test.each([
  ['CMSSL_substr_cr', 1, 'substructure-cr'],
  ['CMSSL_substr_pge', 2, 'substructure-pipelined'],
  ['CMSSL_pipeline_ge', 3, 'pipelined'],
  ['CMSSL_substr_bcr', 4, 'substructure-bcr'],
  ['CMSSL_substr_transp', 5, 'substructure-transpose'],
  ['CMSSL_pge_piv', 9, 'pipelined-pivoting'],
  ['CMSSL_pge_piv_val', 10, 'pipelined-pivoting'],
])('%s is %i, and runs %s', (name, type, method) => {
  expect(cl[name]).toBe(type);
  const [{ diagonals, solves }, work] = [problem(0, { isDominant: type < 9 }), newWork()];
  cl.gen_banded_factor(0, ...diagonals, 2, work, type, 1e-9);
  solves((B) => {
    const modern = cm.solveTridiagonal(...diagonals, B, { method });
    const result = cl.gen_banded_solve(0, B, ...diagonals, 2, work);
    expect(B.toArray()).toEqual(modern.toArray());
    return result;
  });
  cl.deallocate_banded(work);
});

test.each([0, 1])('zero pivots, at level %i', (level) => {
  cm.setSafety(level);
  const work = newWork();
  function run(type, pivot_value) {
    const diagonals = [cm.full([2, 3], -1), cm.array([1, 2, 1, 1, 2, 2]).reshape(2, 3), cm.full([2, 3], -1)];
    const B = cm.zeros([2, 3]).assign([1, 0, 0]);
    const { ier } = cl.gen_banded_factor(0, ...diagonals, 2, work, type, pivot_value);
    expect(cl.gen_banded_solve(0, B, ...diagonals, 2, work).ier).toBe(ier);
    expect(B.slice(1).toArray()).toEqual([3, 2, 1]);
    return [ier, B.get(0, 0)];
  }
  expect(run(cl.CMSSL_pge_piv, 1)).toEqual([-1000, NaN]);
  expect(run(cl.CMSSL_pge_piv_val, 2 ** -60)).toEqual([0, 2 ** 60]);
  expect(run(cl.CMSSL_pge_piv_val, 0)).toEqual([-1000, NaN]);
  if (level === 0) expect(run(cl.CMSSL_pipeline_ge)).toEqual([0, NaN]);
  else expect(() => run(cl.CMSSL_pipeline_ge)).toThrow('on return, B must be finite');
  expect(() => run(cl.CMSSL_pge_piv_val, NaN)).toThrow('pivot_value must be a finite number');
  cl.deallocate_banded(work);
});

test('gen_tridiag_solve, which offers no choice of algorithm, is not misled by a small pivot', () => {
  const [c, b, a, B] = [
    [1, 1, 0],
    [1e-20, 1, 3],
    [0, 1, 1],
    [2, 6, 11],
  ].map((x) => cm.array(x));
  expect(cl.gen_tridiag_solve(B, c, b, a, 1, 0).ier).toBe(0);
  expect(B.toArray()).toEqual([1, 2, 3].map((x) => expect.closeTo(x, 14)));
});

test.each([0, 1, 2])('a pentadiagonal system of %i equations', (n) => {
  const [e, d, c, b, a] = [7, 1, 3, 1, 7].map((value) => cm.full([n], value));
  const B = cm.full([n], 12);
  expect(cl.gen_pentadiag_solve(B, e, d, c, b, a, 1, 0, cl.CMSSL_pipeline_ge).ier).toBe(0);
  expect(B.toArray()).toEqual(Array(n).fill(expect.closeTo(12 / (2 + n), 12)));
});

test('work holds its factors until it is deallocated or filled again, and may be copied', () => {
  const [{ diagonals, solves }, table] = [problem(0), new Int32Array(40)];
  const factor = (work) => cm.scope(() => cl.gen_banded_factor(0, ...diagonals, 2, work, cl.CMSSL_pipeline_ge, 0));
  const solve = (work) => (B) => cl.gen_banded_solve(0, B, ...diagonals, 2, work);
  const before = heldBytes();
  for (const start of [0, 0, 20]) factor(table.subarray(start));
  for (const start of [0, 20]) cl.deallocate_banded(table.subarray(start));
  expect(heldBytes()).toBeLessThanOrEqual(before);

  const work = Array(20);
  factor(work);
  const copy = [...work];
  solves(solve(copy));
  cl.deallocate_banded_solve(work);
  refuses(-8, () => solve(copy)(cm.ones([2, 11])));
  expect(() => cl.deallocate_banded(work)).toThrow('deallocate_banded: work has been deallocated');
});

test('usage errors', () => {
  const ones = (...shape) => cm.ones(shape);
  const [B, work] = [ones(2, 5), newWork()];
  const matrix = {
    c: ones(2, 2, 5),
    b: ones(2, 2, 5).assign(cm.eye(2).mul(9).evaluate().slice('...', null)),
    a: ones(2, 2, 5),
    axis: 3,
    tolerance: 0,
  };
  const factor = (changes) =>
    cl.block_tridiag_factor(...Object.values({ ...matrix, work, type: 3, nblock: 0, ...changes }));
  for (const [ier, changes] of [
    [-1, { c: ones(2, 2) }],
    [-1, { a: ones(2, 2), b: ones(2, 2), c: ones(2, 2) }],
    [-3, { b: cm.ones([2, 2, 5], { dtype: 'float32' }) }],
    [-3, { a: cm.ones([2, 2, 5], { dtype: 'int32' }) }],
    [-4, { b: ones(2, 3, 5) }],
    [-5, { type: 0 }],
    [-5, { type: cl.CMSSL_substr_transp }],
    [-5, { type: cl.CMSSL_pge_piv_val }],
    [-6, { axis: 2 }],
    [-6, { axis: 4 }],
    [-7, { c: ones(2, 2, 6) }],
    [-8, { work: new Int32Array(19) }],
    [-8, { work: Object.freeze(Array(20)) }],
  ]) {
    refuses(ier, () => factor(changes));
  }
  expect(() => factor({ c: matrix.a })).toThrow('c must not overlap a');
  expect(() => cl.gen_banded_factor(4)).toThrow('sys_type must be from 0 to 3');
  refuses(-5, () => cl.gen_banded_factor(2, ...[1, 2, 3, 4, 5].map(() => ones(5)), 1, work, cl.CMSSL_substr_transp, 0));
  refuses(-7, () => cl.block_tridiag_solve(ones(2, 4), ...Object.values(matrix), 3, 0));
  expect([cm.all(matrix.a.eq(1)), work.some(Boolean)]).toEqual([true, false]);

  factor({ nblock: -1 });
  const solve = (changes) =>
    cl.block_tridiag_solve_factored(...Object.values({ B, ...matrix, work, type: 3, ...changes }));
  for (const [ier, changes] of [
    [-1, { B: ones(5) }],
    [-3, { B: cm.ones([2, 5], { dtype: 'complex128' }) }],
    [-4, { B: ones(3, 5) }],
    [-5, { type: 7 }],
    [-7, { B: ones(2, 3, 4) }],
    [-8, { work: newWork() }],
    [-8, { B: ones(2, 4), a: ones(2, 2, 4), b: ones(2, 2, 4), c: ones(2, 2, 4) }],
  ]) {
    refuses(ier, () => solve(changes));
  }
  expect(() => solve({ B: matrix.b })).toThrow('B must not overlap b');
  expect(cm.all(B.eq(1))).toBe(true);
  cl.deallocate_banded_solve(work);
});

covers('banded/by-form', 'banded/unified');
