import * as cm from 'cmssl';
import * as cl from 'cmssl/classic';
import * as cluster from 'cmssl/cluster';
import { beforeEach, expect, test } from 'vitest';
import { failure } from '../../support/index.js';
import { matrix, ODD, vector } from './values.js';

beforeEach(() => cm.configure({ backend: 'wasm' }));

const endless = ODD['endless holes'];

test('an option that is refused is not frozen for it', () => {
  const [typed, list, record] = [Int32Array.of(4), ['4'], { weight: -1 }];
  failure('OPTION', () => cm.fft(vector(), { lengths: typed }));
  failure('OPTION', () => cm.fft(vector(), { lengths: list }));
  failure('OPTION', () => cm.histogram(vector(), { range: typed }));
  failure('LAYOUT', () => cm.zeros([4], { layout: [typed] }));
  failure('LAYOUT', () => cm.zeros([4], { layout: [record] }));
  expect([list, record].map(Object.isFrozen)).toEqual([false, false]);
});

test('an object without keys is no layout of an axis, unless it is plain', () => {
  for (const entry of [new Map(), vector()]) failure('LAYOUT', () => cm.zeros([4], { layout: [entry] }));
  expect(Object.isFrozen(cm.zeros([4], { layout: [{}] }).layout[0])).toBe(true);
});

test('a long list with holes is refused before it is walked, or given room', () => {
  failure('ARGUMENT', () => cm.bincount(endless()));
  failure('SHAPE', () => vector().reshape(endless()));
  failure('OPTION', () => cm.fft(vector(), { lengths: endless() }));
  failure('ARGUMENT', () => cm.linprog({ c: [1], bounds: endless() }));
  failure('ARGUMENT', () => cm.profile(() => {}).toHtml(endless()));
  expect(cl.grid_sparse_setup(vector(), endless()).ier).toBeLessThan(0);
});

test('the long axis of an empty array costs nothing', () => {
  const shape = [0, 2 ** 40];
  expect(cm.svd(cm.zeros(shape)).vh.shape).toEqual(shape);
  expect(cm.qr(cm.zeros(shape.toReversed())).status.get()).toBe(0);
  expect(cm.renumberPointers(cm.zeros(shape)).pointers.shape).toEqual(shape);
});

test.each([
  ['frozen', (length) => Object.freeze(Array(length).fill(0))],
  ['sealed', (length) => Object.seal(Array(length))],
])('a %s list cannot take the results of a classic routine', (_, locked) => {
  const first = [0, 0];
  expect(cl.vector_move_utils(first, locked(2), matrix()).ier).toBe(-90);
  expect(first).toEqual([0, 0]);
  expect(cl.compute_fe_block_cyclic_perms(...[4, 4, 4, 4].map(locked), matrix(), 4, 4, 1, 2, 1).ier).toBe(-90);
  failure('ARGUMENT', () => cl.gen_iter_solve_setup(vector(), locked(cl.CMSSL_iter_info_size)));
  const { setup } = cl.ode_rkf_setup(vector(), Array(cl.CMSSL_ode_info_size).fill(0));
  const lists = [cl.CMSSL_ode_info_size, cl.CMSSL_ode_finfo_size].map(locked);
  expect(cl.ode_rkf(cl.CMSSL_ido_start, 0, 1, vector(), vector(), vector(), ...lists, setup).ier).toBe(-90);
});

test('a distributed call that lacks an operand is refused', () => {
  failure('ARGUMENT', () => cluster.unpack(undefined, [true], cluster.ones([2, 1]), { axis: 1 }));
});

test('a bad axis has one code everywhere', () => {
  failure('AXIS', () => cm.gather(vector(), [0], { axis: '0' }));
  failure('AXIS', () => cm.sparse(matrix()).matvec(vector(), { axis: '0' }));
  failure('AXIS', () => cm.solveOdeEnsemble((_, y) => y, [0, 1], vector(), { axis: 0.5 }));
});

test('a method refuses to be called on anything else', () => {
  const { solve } = cm.lu(matrix());
  expect(failure('ARGUMENT', () => solve(vector()))).toMatchObject({ routine: 'lu.solve', argument: 'this' });
  failure('ARGUMENT', () => solve.call(cm.qr(matrix()), vector()));
  failure('ARGUMENT', () => vector().add.call([1], 1));
});

test('the workings of an object are out of reach', () => {
  const objects = [vector().add(1), cm.lu(matrix()), cm.sparse(matrix()), cm.tridiagonalize(matrix())];
  const m = cm.preconditioner(matrix(), 'ilu');
  for (const object of [...objects, m]) {
    const names = ['derive', 'factors', 'matrix', 'extract', 'csr', 'store', 'replaceValues', 'reflectors', 'apply'];
    expect(names.filter((name) => name in object)).toEqual([]);
    failure('ARGUMENT', () => new object.constructor({}));
  }
  const expected = m.solve(vector()).toArray();
  m.dtype = 'complex128'; // A kernel of this type would read past the factors.
  expect(m.solve(vector()).toArray()).toEqual(expected);
});

test.each([
  ['exact', ({ values, count }) => values.slice(-count)],
  ['distant', ({ count }) => Array(count).fill(-3)],
])('with a singular b and %s shifts, eigsh gives no spurious value unless it says inaccurate', (_, shifts) => {
  const n = 30;
  const q = cm.qr(cm.random([n, n], { seed: 1 })).q();
  const turned = (x) => {
    const y = cm.matmul(cm.matmul(q, x), q, { transposeB: true });
    return y.add(y.transpose()).mul(0.5).evaluate();
  };
  const a = turned(
    cm
      .eye(n)
      .mul(2)
      .sub(cm.eye(n, { k: 1 }))
      .sub(cm.eye(n, { k: -1 })),
  );
  const statuses = [2, 5].flatMap((every) => {
    const b = turned(cm.eye(n).mul(cm.arange(n).mod(every).eq(0)));
    const finite = cm
      .eigh(b, { b: a })
      .values.toArray()
      .slice(-n / every)
      .map((value) => 1 / value);
    return [
      [0, 'LM', 4],
      [-1, 'SM', 8],
      [0.31, 'SA', 4],
    ].map(([sigma, which, k]) => {
      const { status, values } = cm.eigsh(a, { b, k, ncv: 20, sigma, which, shifts, maxIterations: 25 });
      const spurious = values.toArray().filter((value) => !finite.some((x) => Math.abs(x - value) < 1e-6 * x));
      if (status !== 'inaccurate') expect(spurious).toEqual([]);
      return status;
    });
  });
  expect(statuses).toContain('converged');
});
