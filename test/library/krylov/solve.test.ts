import * as cm from 'cmssl';
import { describe, expect, test } from 'vitest';
import { allocationCount, memoryUsage } from '#dist/runtime/memory/storage.js';
import { tuning } from '#dist/runtime/tuning.js';
import { epsilon, FLOATS, failure, goParallel, HAS_NATIVE, referenceData } from '../../support/index.ts';
import { randomArray } from '../dense/naive.ts';
import { convection, expectConverged, METHODS, matrixFor, relativeResidual, UNSYMMETRIC } from './support.ts';

const systemFor = (method, m = 12) => [convection(m, method === 'cg' ? 0 : 0.3), randomArray([m, m], 'float64', 1)];

describe.each(METHODS)('%s', (method) => {
  test('solves small systems of each size, in single precision too', () => {
    for (const dtype of ['float64', FLOATS[METHODS.indexOf(method) % 4]]) {
      const tolerance = 200 * epsilon(dtype);
      for (const n of [1, 2, 3, 17]) {
        const [a, b] = [matrixFor(method, n, dtype), randomArray([n], dtype, 7)];
        const result = cm.solveIterative(a, b, { method, tolerance });
        expect(result.x.dtype).toBe(dtype);
        expectConverged(a, b, result, tolerance, `${dtype}, n = ${n}`);
      }
    }
  });

  test('takes a preconditioner on either side, or split', () => {
    const [a, b] = systemFor(method);
    const plain = cm.solveIterative(a, b, { method });
    const m = cm.preconditioner(a, method === 'cg' ? 'ic' : 'ilu');
    const tiny = { matvec: (r) => r.mul(1e-9), rmatvec: (r) => r.mul(1e-9) };
    for (const preconditioner of [m, { left: m }, { left: tiny, right: m }]) {
      const result = cm.solveIterative(a, b, { method, preconditioner });
      expectConverged(a, b, result, 1e-8);
      expect(result.iterations).toBeLessThan(0.6 * plain.iterations);
    }
  });

  test('returns its best iterate at the limit, and allocates nothing as it goes', () => {
    const [a, b] = systemFor(method, 20);
    for (const maxIterations of [0, 1, 7, 23]) {
      const counts = [];
      const monitor = () => counts.push(allocationCount());
      const result = cm.solveIterative(a, b, {
        method,
        maxIterations,
        monitor,
        lookAhead: 0,
        preconditioner: 'jacobi',
      });
      expect(result).toMatchObject({ converged: false, status: 'iteration-limit', iterations: maxIterations });
      expect(result.residual / relativeResidual(a, result.x, b)).toBeCloseTo(1, 9);
      expect(result.residual).toBeLessThan(1.000001 * Math.min(...result.history));
      expect(new Set(counts.slice(2)).size).toBeLessThanOrEqual(1);
    }
  });

  test('ends at once on NaN or infinity, with a finite x', () => {
    const [a, b] = [matrixFor(method, 9), cm.ones([9])];
    for (const bad of [Number.NaN, Infinity]) {
      const spoil = (x) => cm.where(cm.arange(9).eq(4), bad, x).evaluate();
      let calls = 0;
      const turning = (x) => (++calls > 3 ? spoil(x) : cm.matvec(a, x));
      for (const [matrix, right, options] of [
        [spoil(a), b],
        [a, spoil(b)],
        [a, b, { x0: spoil(b) }],
        [a, b, { preconditioner: { left: { matvec: spoil, rmatvec: spoil } } }],
        [{ matvec: turning, rmatvec: turning }, b],
      ]) {
        const { x, iterations, ...rest } = cm.solveIterative(matrix, right, { method, ...options });
        expect(rest).toMatchObject({ converged: false, status: 'non-finite' });
        expect(iterations).toBeLessThan(5);
        expect(x.toArray().every(Number.isFinite)).toBe(true);
      }
    }
  });

  test('meets the identity, a zero matrix, a singular one and a tolerance of 0', () => {
    const b = cm.arange(5).add(1).astype('float64').evaluate();
    expect(cm.solveIterative(cm.eye(5), b, { method })).toMatchObject({ converged: true, iterations: 1 });
    expect(cm.solveIterative(cm.zeros([5, 5]), b, { method })).toMatchObject({ status: 'breakdown', residual: 1 });
    const singular = cm.eye(5).mul(cm.arange(5)).evaluate();
    const result = cm.solveIterative(singular, b, { method });
    expect(result.converged).toBe(false);
    expect(result.residual).toBeLessThanOrEqual(1);

    const exact = cm.solveIterative(...systemFor(method, 6), { method, tolerance: 0 });
    expect(exact.status).toBe('stagnation');
    expect(exact.residual).toBeLessThan(1e-14);
  });
});

describe('reference matrices', () => {
  function solveFile(context, name, options) {
    const a = cm.readSparse(referenceData(context, `matrices/${name}.mtx`));
    const b = a.matvec(cm.ones([a.shape[0]]));
    const result = cm.solveIterative(a, b, { tolerance: 1e-9, ...options });
    expect(cm.norm(b.sub(a.matvec(result.x))) / cm.norm(b), options.method).toBeLessThan(1e-9);
    return result;
  }

  test('with incomplete LU, every unsymmetric method solves orsirr_1', (context) => {
    for (const method of UNSYMMETRIC) {
      expect(solveFile(context, 'orsirr_1', { method, preconditioner: 'ilu' }).iterations, method).toBeLessThan(80);
    }
  });

  // SciPy 1.17 took these, for b = A·1 and rtol = 1e-9. Its tfqmr counts half steps, which are halved here.
  test.for([
    ['nos4', undefined, { cg: 88, bcg: 88, cgs: 74, bicgstab: 72, gmres: 382, qmr2: 88, qmrcgs: 76.5 }],
    ['orsirr_1', 'ilu', { bcg: 61, cgs: 37, bicgstab: 35, gmres: 70, qmr2: 58, qmrcgs: 38 }],
    ['494_bus', 'ic', { cg: 90 }],
    ['young1c', undefined, { bcg: 245, qmr2: 241 }],
  ])("the counts on %s are close to SciPy's", ([name, preconditioner, counts], context) => {
    for (const [method, count] of Object.entries(counts)) {
      const { iterations } = solveFile(context, name, { method, preconditioner });
      expect(Math.abs(iterations / count - 1), method).toBeLessThan(0.15);
    }
  });
});

describe('operators and vectors', () => {
  test('a function may return its product or store it, on vectors of any shape', () => {
    const weights = [
      [0, -1, 0],
      [-1, 4, -1],
      [0, -1, 0],
    ];
    const b = randomArray([18, 9], 'float64', 1).slice('::-2', ':').transpose();
    const edges = 'fixed';
    const grid = cm.gridSparse({ grid: [9, 9], coefficients: [-1, -1, 4, -1, -1], edges });
    const forms = [
      grid,
      grid.toDense().transpose(),
      (x) => cm.stencil(x, weights, { edges }),
      (x, out) => cm.stencil(x, weights, { edges, out }),
      (x, out) => void grid.matvec(x, { out }),
      (x) => grid.matvec(x).toArray(),
    ];
    for (const a of forms) expectConverged(grid, b, cm.solveIterative(a, b, { method: 'cg' }), 1e-8);
  });

  test('types promote, and nested arrays serve', () => {
    const a = convection(4, 0.5);
    const b = randomArray([16], 'complex64', 1);
    const result = cm.solveIterative(a, b, { method: 'bcg', preconditioner: 'ilu' });
    expect(result.x.dtype).toBe('complex128');
    expectConverged(a, b, result, 1e-8);
    expect(cm.solveIterative([[2]], Int32Array.of(6)).x.toArray()).toEqual([3]);
  });

  test('a right side that is zero or empty has the solution 0', () => {
    for (const n of [0, 3]) {
      const result = cm.solveIterative(cm.eye(n), cm.zeros([n]), { x0: 5, preconditioner: 'ilu' });
      expect(result).toMatchObject({ converged: true, iterations: 0, residual: 0, history: [0] });
      expect(result.x.toArray()).toEqual(Array(n).fill(0));
    }
  });

  test.each([
    ['float64', 2 ** 900],
    ['float32', 2 ** 100],
  ])('the size of b changes nothing, in %s', (dtype, big) => {
    const [a, b] = [matrixFor('cg', 9, dtype), randomArray([9], dtype, 1)];
    const solve = (scale) => cm.solveIterative(a, b.mul(scale), { method: 'cg' }).x.div(scale).toArray();
    for (const scale of [big, 1 / big]) expect(solve(scale)).toEqual(solve(1));
  });

  test('a starting guess is used, and may be out', () => {
    const [a, b] = systemFor('cg');
    const { x, iterations } = cm.solveIterative(a, b, { method: 'cg', tolerance: 1e-6 });
    expect(cm.solveIterative(a, b, { x0: x, tolerance: 1e-6 }).iterations).toBe(0);
    const more = cm.withSafety(1, () => cm.solveIterative(a, b, { method: 'cg', x0: x, out: x }));
    expect(more.x).toBe(x);
    expect(more.iterations).toBeLessThan(iterations / 2);
    expectConverged(a, b, more, 1e-8);
    expectConverged(a, b, cm.solveIterative(a, b, { method: 'cg', x0: 1e15 }), 1e-8);
  });
});

describe('stopping', () => {
  test('the backward error is the rule of the manual, and is noticed soon', () => {
    const [a, b] = systemFor('gmres');
    for (const [matrix, normA] of [[a], [a.toDense()], [(x) => a.matvec(x.reshape(-1)).reshape(12, 12), 8]]) {
      const options = { criterion: 'backward', normA, tolerance: 1e-10 };
      const { x, residual, iterations } = cm.solveIterative(matrix, b, options);
      const r = b.reshape(-1).sub(a.matvec(x.reshape(-1)));
      expect(residual).toBeLessThan(1e-10);
      expect((residual * (8 * cm.sum(x.abs()) + cm.max(b.abs()))) / cm.max(r.abs())).toBeCloseTo(1, 4);
      expect(iterations - cm.solveIterative(matrix, b, { ...options, checkEvery: 1 }).iterations).toBeLessThan(3);
    }
  });

  test('restarted GMRES that cannot move says so', () => {
    const shift = cm.eye(8).cshift(1, 0);
    expect(cm.solveIterative(shift, cm.eye(8).slice(0), { restart: 4 }).status).toBe('stagnation');
  });

  test('an operator that is not linear cannot feign convergence', () => {
    const [a, b] = systemFor('cg', 5);
    const rough = (x) => a.matvec(x.astype('float32').evaluate().reshape(-1)).reshape(5, 5);
    const { status, residual } = cm.solveIterative(rough, b, { method: 'cg', tolerance: 1e-12 });
    expect([status, residual > 1e-9, residual < 1e-6]).toEqual(['stagnation', true, true]);
  });

  test('a monitor hears every iteration, keeps its own arrays, and can stop the run', () => {
    const [heard, copies] = [[], []];
    function monitor({ iteration, residual, x }) {
      heard.push(residual);
      if (x) copies.push(x.copy());
      return iteration === 6 && 'stop';
    }
    const result = cm.solveIterative(...systemFor('gmres'), { monitor, checkEvery: 3 });
    expect(result).toMatchObject({ status: 'stopped', converged: false, iterations: 6, history: [1, ...heard] });
    expect(copies).toHaveLength(2);
    expect(copies[1].toArray()).toEqual(result.x.toArray());
  });
});

describe('reverse communication', () => {
  test('gives what the one call does, whatever scopes the steps are taken in', () => {
    const [a, b] = [convection(8, 0.3), randomArray([64], 'float64', 1)];
    const [left, right] = [cm.preconditioner(a, 'jacobi'), cm.preconditioner(a, 'ilu')];
    const expected = cm.solveIterative(a, b, { method: 'qmr2', preconditioner: { left, right } });
    const requests = cm.scope(() => cm.iterativeRequests(b, { method: 'qmr2', preconditioning: 'split' }));
    b.assign(0);
    const asked = new Set();
    let next = requests.next();
    while (!next.done) {
      const { operator, adjoint, x, out } = next.value;
      asked.add(`${operator} ${adjoint}`);
      if (operator !== 'a') ({ left, right })[operator].solve(x, { adjoint, out });
      else if (adjoint) a.vecmat(x, { out });
      else a.matvec(x, { out });
      next = cm.scope(() => requests.next());
    }
    expect(asked.size).toBe(6);
    expect(next.value.history).toEqual(expected.history);
    expect(next.value.x.toArray()).toEqual(expected.x.toArray());
  });

  test('frees its vectors when it is left, and notices a request that was ignored', () => {
    const b = cm.ones([100]);
    const [left, ignored] = [cm.iterativeRequests(b), cm.iterativeRequests(b)];
    const { out } = left.next().value;
    left.return();
    failure('DISPOSED', () => out.assign(1));
    ignored.next();
    expect(failure('ARGUMENT', () => ignored.next()).message).toMatch(/^iterativeRequests: all of out/);
  });
});

describe('the machine', () => {
  test.each([
    ['wasm', 2, 'float64'],
    ['wasm', 7, 'complex64'],
    ['wasm', 64, 'float32'],
    ['checked', 3, 'complex128'],
    ...(HAS_NATIVE ? [['native', 3, 'float64']] : []),
  ])('on %s with %d PEs, in %s, threads do not change a bit', (backend, pes, dtype) => {
    const a = cm.gridSparse({ grid: [7, 11], coefficients: [-1, -1, 5, -1, -1], dtype });
    const b = randomArray([7, 11], dtype, 1);
    tuning.sweepTask = 1;
    const results = [1, 2].map((threads) => {
      goParallel({ backend, pes, threads });
      return cm.solveIterative(a, b, { method: 'cg', tolerance: 1e-5 });
    });
    expect(results[1].x.toTypedArray()).toEqual(results[0].x.toTypedArray());
    cm.configure({ backend: 'auto' });
    expectConverged(a, b, results[0], 1e-5);
  });

  test('full safety finds no bad address and no unset memory', () => {
    for (const method of METHODS) {
      const [a, b] = systemFor(method, 3);
      const options = { method, criterion: 'backward', preconditioner: { left: 'jacobi', right: 'ic' } };
      expect(cm.withSafety(9, () => cm.solveIterative(a, b, options)).converged, method).toBe(true);
    }
  });

  test('the profiler hears of the flops and the reductions', () => {
    cm.configure({ pes: 4 });
    const [a, b] = systemFor('cg', 20);
    const [few, more] = [5, 6].map(
      (maxIterations) => cm.profile(() => cm.solveIterative(a, b, { method: 'cg', maxIterations })).total,
    );
    expect(more.flops - few.flops).toBe(2 * a.nnz + 10 * b.size);
    expect(more.reduction.bytes - few.reduction.bytes).toBe(2 * 8 * (cm.machine().pes - 1));
  });

  test('nothing is left behind, even when a callback throws', () => {
    const [a, b] = systemFor('cg');
    function monitor() {
      throw new RangeError('enough');
    }
    function both() {
      cm.solveIterative(a, b, { preconditioner: 'ilu' }).x.dispose();
      expect(() => cm.solveIterative(a, b, { preconditioner: 'ic', monitor })).toThrow(RangeError);
    }
    both();
    const { liveBytes } = memoryUsage();
    both();
    expect(memoryUsage().liveBytes).toBeLessThanOrEqual(liveBytes);
  });
});

test('misuse gets a clear error', () => {
  const [a, b, same] = [cm.eye(3), cm.ones([3]), (x) => x];
  const gappy = cm.sparse({ shape: [3, 3], rows: [0, 2], cols: [0, 2], values: [1, 1] });
  const disposed = cm.preconditioner(a, 'ilu');
  disposed.dispose();
  for (const [code, words, ...args] of [
    ['SHAPE', 'one square matrix', cm.ones([2, 3]), b],
    ['SHAPE', 'one square matrix', cm.ones([2, 3, 3]), b],
    ['SHAPE', 'one vector of 3', a, cm.ones([3, 2])],
    ['SHAPE', 'x0 must broadcast', a, b, { x0: [1, 2] }],
    ['SHAPE', 'the result of a', () => 1, b],
    ['SHAPE', 'for this preconditioner', a, b, { preconditioner: cm.preconditioner(cm.eye(2), 'ilu') }],
    ['SINGULAR', 'row 1 is empty', gappy, b],
    ['OPTION', 'method', a, b, { method: 'minres' }],
    ['OPTION', 'tolerance', a, b, { tolerance: Number.NaN }],
    ['OPTION', 'unknown option', a, b, { tol: 1 }],
    ['OPTION', 'applies M⁻¹', a, b, { preconditioner: a }],
    ['OPTION', 'applies M⁻¹', a, b, { preconditioner: { lft: 'ilu' } }],
    ['OPTION', 'needs a matrix', same, b, { preconditioner: 'ilu' }],
    ['OPTION', 'needs option normA', same, b, { criterion: 'backward' }],
    ['ARGUMENT', 'bcg needs its adjoint', same, b, { method: 'bcg' }],
    ['ARGUMENT', 'qmr2 needs its adjoint', a, b, { method: 'qmr2', preconditioner: same }],
    ['ARGUMENT', 'a.matvec must be a function', { matvec: 1 }, b],
    ['ARGUMENT', 'did neither', () => {}, b],
    ['DTYPE', 'the result of a', (x) => x.mul({ re: 0, im: 1 }), b],
    ['DTYPE', 'out', a, b, { out: cm.ones([3], { dtype: 'float32' }) }],
    ['DISPOSED', 'dispose', (x) => x.dispose() ?? b, b],
    ['DISPOSED', 'dispose', a, b, { preconditioner: disposed }],
  ]) {
    expect(failure(code, () => cm.solveIterative(...args)).message).toMatch(RegExp(`^solveIterative: .*${words}`));
  }
  failure('NON_FINITE', () => cm.withSafety(1, () => cm.solveIterative(a, [1, Infinity, 1])));
});
