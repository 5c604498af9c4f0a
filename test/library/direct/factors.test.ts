import { readdirSync, readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { FLOATS, failure, goParallel, HAS_NATIVE, referenceData } from '../../support/index.ts';
import { backwardError, build, expectSolves, KINDS, laplacian, randomMatrix } from './support.ts';

/** Cuts even small trees into runs, and shares every front above them in narrow blocks. */
function shareAll(options) {
  cm.configure(options);
  Object.assign(tuning, { parallelWork: 0, sharedFrontWork: 0, blockColumns: 20 });
}

describe('solutions', () => {
  test.each(FLOATS)('every kind of matrix, size and number of PEs, in %s', (dtype) => {
    for (const [k, n] of [1, 2, 17, 65, 150].entries()) {
      shareAll({ backend: 'wasm', pes: [1, 64, 2, 7, 3][k] });
      for (const kind of KINDS) {
        const a = randomMatrix(kind, n, dtype, k);
        const factors = cm.factorSparse(a);
        if (n > 2) expect(factors.kind).toBe(kind === 'definite' ? 'cholesky' : 'lu');
        expectSolves(a, factors);
        expectSolves(a, factors, { transpose: true, width: 2 });
        expectSolves(a, factors, { transpose: k % 2 === 0, conjugate: true, width: 5 });
      }
    }
  });

  test.each(KINDS)('a matrix that is %s touches only its own memory', (kind) => {
    shareAll({ pes: 3, threads: 1 });
    cm.setSafety(9);
    const a = randomMatrix(kind, 70);
    const factors = cm.factorSparse(a);
    expectSolves(a, factors, { transpose: true });
    expectSolves(a, factors, { width: 4, dtype: 'complex128' });
  });

  test.runIf(HAS_NATIVE)('native code gives the same bits on any number of threads', () => {
    for (const centre of [6, 0.02]) {
      const [a, b] = [laplacian([9, 10, 11], { centre }), cm.random([990], { seed: 1 })];
      const [alone, together] = [1, 2].map((threads) => {
        // Only the kernels of the factorisation and of the substitution are heavy enough to be compiled.
        goParallel({ pes: 4, threads });
        Object.assign(tuning, { sharedFrontWork: 2 ** 14, blockColumns: 24 });
        return cm.solve(a, b, { refine: false });
      });
      expect(together.toArray()).toEqual(alone.toArray());
      expect(backwardError(a, together, b)).toBeLessThan(1e-11);
    }
  });

  test('delayed pivots outgrow the planned memory', () => {
    // Each point of a grid has a twin, whose elimination takes 1 from its diagonal. That can leave nothing there.
    const twinned = (centre) => {
      const { rows, cols, values } = laplacian([6, 7, 10], { centre, drift: 0.1 }).toTriplets();
      const [i, j] = [rows.toArray(), cols.toArray()];
      return build(840, (add) => {
        for (const [k, value] of values.toArray().entries()) add(i[k], j[k], value);
        for (let p = 0; p < 420; p++) [add(p, p + 420, 1), add(p + 420, p, 1), add(p + 420, p + 420, 1)];
      });
    };
    for (const pes of [1, 3]) {
      shareAll({ backend: 'wasm', pes });
      const [a, planned] = [twinned(1), cm.factorSparse(twinned(9))];
      const factors = planned.refactor(a);
      expect(factors.permutation().toArray()).toEqual(planned.permutation().toArray());
      expect(factors.nnz).toBeGreaterThan(1.5 * planned.nnz);
      for (const transpose of [false, true]) expectSolves(a, factors, { transpose });
    }
  });

  test('zero diagonals, shifts near an eigenvalue, negative definite and wildly scaled matrices', () => {
    cm.configure({ backend: 'wasm' });
    const eigenvalue = 4 - 2 * Math.cos((3 * Math.PI) / 11) - 2 * Math.cos((5 * Math.PI) / 13);
    for (const centre of [0, 4 - eigenvalue + 1e-11]) {
      const a = laplacian([10, 12], { centre });
      expectSolves(a, cm.factorSparse(a));
    }
    const negative = cm.sparse(laplacian([7, 7]).toDense().neg());
    expect(cm.factorSparse(negative).kind).toBe('cholesky');
    expectSolves(negative, cm.factorSparse(negative));

    const [left, right] = [1, 2].map((seed) => cm.random([49], { seed }).sub(0.5).mul(200).exp().evaluate());
    const plain = laplacian([7, 7], { drift: 0.3 });
    const scaled = cm.sparse(plain.toDense().mul(left.reshape(49, 1)).mul(right));
    const x = cm.solve(scaled, plain.matvec(cm.ones([49])).mul(left));
    expect(cm.max(x.mul(right).sub(1).abs())).toBeLessThan(1e-13);
  });

  test('precise refinement gets the digits of an ill-conditioned system right', () => {
    cm.configure({ backend: 'wasm' });
    const a = cm.sparse({ shape: [3000, 3000], offsets: [-2, -1, 0, 1, 2], diagonals: [1, -4, 6, -4, 1] });
    const exact = cm.random([3000], { seed: 1 }).mul(100).floor().evaluate();
    const error = (refine) => cm.max(cm.solve(a, a.matvec(exact), { refine }).sub(exact).abs());
    expect(error(false)).toBeGreaterThan(1e-8);
    expect(error(true)).toBeLessThan(1e-13);
  });

  test('right-hand sides of other shapes and types, and out', () => {
    cm.configure({ backend: 'wasm' });
    const a = laplacian([4, 5], { drift: 0.5, dtype: 'float32' });
    const factors = cm.factorSparse(a);
    expectSolves(a, factors, { dtype: 'float64', width: 66 });
    const stack = cm.random([20, 3, 4], { seed: 1 }).transpose(1, 0, 2).slice(':', '::-1', '::2');
    expect(cm.max(a.matmul(cm.solve(a, stack)).sub(stack).abs())).toBeLessThan(1e-14);
    for (const shape of [[20], [4, 5]]) {
      const b = cm.ones(shape);
      expect(factors.solve(b, { out: b })).toBe(b);
      expect(cm.max(a.matvec(b).sub(1).abs())).toBeLessThan(1e-14);
    }
    expect(factors.solve(cm.zeros([20])).toArray()).toEqual(Array(20).fill(0));
    expect(factors.solve(cm.zeros([20, 0])).shape).toEqual([20, 0]);
    expect(cm.solve(cm.sparse(cm.zeros([0, 0])), cm.zeros([0])).shape).toEqual([0]);
  });
});

describe('published results', () => {
  test('the examples of the Sun Performance Library', (context) => {
    const published = JSON.parse(readFileSync(referenceData(context, 'published-examples.json'), 'utf8'));
    const examples = (published.examples ?? published).filter(({ id }) => id.startsWith('sun-sparse-'));
    expect(examples).toHaveLength(4);
    for (const { inputs, expected, tolerance } of examples) {
      const x = cm.solve(cm.sparse(inputs.A), cm.array(inputs.b).transpose());
      expect(cm.max(x.transpose().sub(expected.x).abs())).toBeLessThan(tolerance.abs);
    }
  });

  test('every square matrix of the collection is solved, or is singular', (context) => {
    cm.configure({ backend: 'wasm' });
    const singular = [];
    for (const name of readdirSync(referenceData(context, 'matrices'))) {
      const a = cm.readSparse(referenceData(context, `matrices/${name}`));
      if (a.shape[0] !== a.shape[1]) continue;
      const factors = cm.factorSparse(a);
      if (factors.status.get() !== 0) singular.push(name);
      else for (const transpose of [false, true]) expectSolves(a, factors, { transpose });
    }
    expect(singular.sort()).toEqual(['Ragusa16.mtx', 'bcspwr06.mtx']);
  });
});

describe('fill', () => {
  test('orderings reduce it, and a given one is followed', () => {
    cm.configure({ backend: 'wasm' });
    const a = laplacian([17, 17, 17]);
    const [natural, degree, dissection] = ['natural', 'minimum-degree', 'nested-dissection'].map((ordering) => {
      const factors = cm.factorSparse(a, { ordering });
      expect(factors.ordering).toBe(ordering);
      expectSolves(a, factors);
      return factors;
    });
    expect(degree.nnz).toBeLessThan(0.45 * natural.nnz);
    expect(dissection.nnz).toBeLessThan(degree.nnz);
    const given = cm.factorSparse(a, { ordering: dissection.permutation() });
    expect(given.ordering).toBe('given');
    expect(given.nnz / dissection.nnz).toBeCloseTo(1, 1);
  });

  const n = 30_000;
  const each = (body) => (add) => {
    for (let i = 0; i < n; i++) body(add, i);
  };
  test.each([
    ['a chain', 4, each((add, i) => [add(i, i, 3), add(i, Math.max(i - 1, 0), -1), add(Math.max(i - 1, 0), i, -1)])],
    ['an arrow', 4, each((add, i) => [add(i, i, 3), add(0, i, 1), add(i, 0, 0.5)])],
    [
      'a shuffled triangle',
      3,
      each((add, i) => [i, i >> 1, ((i * i) % (i + 1)) >> 1].map((j) => add((7 * i) % n, j, i === j ? 4 : 1))),
    ],
  ])('%s has next to none', (_, perRow, fill) => {
    cm.configure({ backend: 'wasm' });
    const a = build(n, fill);
    const factors = cm.factorSparse(a);
    expect(factors.nnz).toBeLessThan(perRow * n);
    expectSolves(a, factors, { limit: 100 });
  });

  test('factors that could not be addressed are refused before they are made', () => {
    const arrow = build(70_000, (add) => {
      for (let i = 0; i < 70_000; i++)
        for (const [p, q] of [
          [i, i],
          [0, i],
          [i, 0],
        ])
          add(p, q, 1);
    });
    cm.configure({ backend: 'wasm' });
    failure('LIMIT', () => cm.factorSparse(arrow, { ordering: 'natural' }));
  });
});

describe('the factors as an object', () => {
  test('refactor follows new values from one method to another', () => {
    cm.configure({ backend: 'wasm' });
    const a = laplacian([10, 12]);
    let factors = cm.factorSparse(a, { ordering: 'nested-dissection' });
    const order = factors.permutation().toArray();
    for (const [centre, kind] of [
      [5, 'cholesky'],
      [1.3, 'lu'],
      [0, 'lu'],
      [1e-3, 'lu'],
      [6, 'cholesky'],
    ]) {
      factors.dispose();
      factors = factors.refactor(a.update([-1, -1, centre, -1, -1]));
      expect(factors.kind).toBe(kind);
      if (centre > 1) expect(factors.permutation().toArray()).toEqual(order);
      expectSolves(a, factors);
    }
    failure('STRUCTURE', () => factors.refactor(laplacian([12, 10])));
  });

  test('a matching that new values have made useless is replaced', () => {
    const a = cm.sparse({ shape: [2, 2], rows: [0, 0, 1], cols: [0, 1, 0], values: [0, 1, 1] });
    const factors = cm.factorSparse(a);
    expect(
      factors
        .refactor(a.update([1e200, 1e-100, 1]))
        .solve([1, 0])
        .toArray(),
    ).toEqual([0, 1e100]);
    expect(factors.refactor(a.update([1, 0, 1])).status.get()).not.toBe(0);
  });

  test('they outlive the matrix and their scope, and free all their memory', () => {
    const make = () => cm.sparse({ shape: [36, 36], offsets: [-6, 0, 1], diagonals: [1, 3, 1] });
    cm.scope(() => expectSolves(make(), cm.factorSparse(make())));
    const before = cm.machine().memory.liveBytes;
    const factors = cm.scope(() => cm.factorSparse(make()));
    cm.scope(() => expectSolves(make(), factors));
    expect(inspect(factors)).toMatch(/^SparseFactors\(36 × 36, kind=lu, nnz=\d+, dtype=float64\)$/);
    factors.dispose();
    expect(cm.machine().memory.liveBytes).toBeLessThanOrEqual(before);
    failure('DISPOSED', () => factors.solve(cm.ones([36])));
  });

  test('the profiler is told the flops', () => {
    const a = cm.sparse(cm.eye(30).add(1));
    expect(cm.profile(() => cm.factorSparse(a)).total.flops).toBeCloseTo(30 ** 3 / 3);
  });
});
