import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { epsilon, FLOATS, failure, goParallel, referenceData } from '../../support/index.js';
import {
  banded,
  diagonal,
  expectClose,
  expectPairs,
  hermitian,
  laplacian,
  nearest,
  spectrum,
  tridiagonal,
  withoutC,
} from './support.js';

beforeEach(withoutC);

describe('the regular mode', () => {
  test.each(FLOATS)('finds each part of the spectrum in %s', (dtype) => {
    const a = hermitian(50, dtype);
    const all = cm.eigh(a).values.toArray();
    const expected = {
      LA: all.slice(-5),
      SA: all.slice(0, 5),
      BE: [...all.slice(0, 2), ...all.slice(-3)],
      LM: nearest(all, 5, (x) => -Math.abs(x)),
      SM: nearest(all, 5, Math.abs),
    };
    for (const [which, values] of Object.entries(expected)) {
      const found = cm.eigsh(a, { k: 5, which, ncv: which === 'SM' ? 40 : undefined });
      expect(found.vectors.dtype).toBe(dtype);
      expectPairs(found, a, { inner: true });
      expectClose(found.values, values, 1000 * epsilon(dtype));
    }
  });

  test('takes any k up to the order, and the least basis', () => {
    for (const [n, k, ncv] of [
      [1, 1],
      [2, 1],
      [2, 2],
      [3, 2],
      [9, 9],
      [30, 29],
      [12, 2, 3],
      [65, 1],
    ]) {
      const a = hermitian(n);
      const found = cm.eigsh(a, { k, ncv, which: 'SA' });
      expectPairs(found, a, { inner: true });
      expectClose(found.values, cm.eigh(a).values.toArray().slice(0, k));
    }
  });

  test.each([
    ['float64', 1e-200],
    ['float64', 1e200],
    ['float32', 1e-30],
    ['float32', 1e30],
  ])('is not troubled in %s by a scale of %d', (dtype, scale) => {
    const found = cm.eigsh(tridiagonal(40, [-scale, 2 * scale, -scale], dtype), { k: 3 });
    expect(found.status).toBe('converged');
    expectClose(found.values.div(scale), spectrum([40]).slice(-3), 300 * epsilon(dtype));
  });

  test.each(['wasm', 'checked'])('gives one answer on any number of PEs, on %s', (backend) => {
    Object.assign(tuning, { sweepTask: 1, basisGrains: 1 });
    const [grid, small] = [[13, 15], { k: 2, tolerance: 1e-7, findCopies: false }];
    for (const pes of backend === 'wasm' ? [1, 2, 3, 7, 64] : [3]) {
      goParallel({ pes, backend });
      const run = () => cm.eigsh(laplacian(grid), small);
      expectClose((backend === 'checked' ? cm.withSafety(9, run) : run()).values, spectrum(grid).slice(-2));
    }
  });

  test('frees all that it does not return, and counts its work', () => {
    const a = cm.sparse(laplacian([9, 10]));
    const run = () => cm.scope(() => cm.eigsh(a, { k: 2, sigma: 1 }).products + cm.eigsh(a, { k: 2 }).products);
    run();
    const before = cm.machine().memory.liveBytes;
    expect(String(cm.profile(run))).toMatch(/eigsh +2 .*flop/);
    expect(cm.machine().memory.liveBytes).toBeLessThanOrEqual(before);
  });
});

describe('repeated eigenvalues', () => {
  test('are missed at a loose tolerance without the search', () => {
    const options = { k: 4, which: 'SA', tolerance: 1e-4, findCopies: false };
    expect(cm.eigsh(laplacian([9, 9, 9]), options).values.get(3)).toBeGreaterThan(spectrum([9, 9, 9])[3] + 0.1);
  });

  test('may fill the whole spectrum', () => {
    for (const [values, expected] of [
      [Array(60).fill(0), [0, 0, 0, 0]],
      [Array(60).fill(3), [3, 3, 3, 3]],
      [Array.from({ length: 90 }, (_, i) => i % 3), [2, 2, 2, 2]],
      [Array.from({ length: 90 }, (_, i) => (i < 2 ? 5 : 0)), [0, 0, 5, 5]],
    ]) {
      const found = cm.eigsh(diagonal(values), { k: 4 });
      expectPairs(found, diagonal(values), { inner: true });
      expectClose(found.values, expected);
    }
  });

  test('a start that lacks the wanted vectors does no harm', () => {
    const values = Array.from({ length: 100 }, (_, i) => i);
    for (const reach of [1, 50]) {
      const v0 = values.map((i) => Number(i < reach));
      expectClose(cm.eigsh(diagonal(values), { k: 1, v0 }).values, [99]);
    }
  });
});

describe('transformations', () => {
  const n = 60;
  const [k, m] = [tridiagonal(n, [-1, 2, -1]), tridiagonal(n, [1, 4, 1])];
  const all = spectrum([n]).map((value) => value / (6 - value));
  const stores = {
    sparse: (a) => a,
    dense: (a) => a.toDense(),
    band: (a) => banded(a.toDense().toArray(), 1, 2),
  };

  test.each(Object.keys(stores))('of %s matrices', (store) => {
    const [a, b, sigma] = [stores[store](k), stores[store](m), 0.3];
    for (const [options, distance] of [
      [{}, (x) => -x],
      [{ sigma }, (x) => Math.abs(x - sigma)],
      [{ sigma, which: 'LA' }, (x) => (x > sigma ? x : Infinity)],
      [{ sigma, mode: 'buckling' }, (x) => Math.abs((x - sigma) / x)],
      [{ sigma, mode: 'cayley' }, (x) => Math.abs((x - sigma) / (x + sigma))],
    ]) {
      const found = cm.eigsh(a, { k: 4, b, ...options });
      expectPairs(found, k, { b: m, inner: options.mode === 'buckling' ? k : m });
      expectClose(found.values, nearest(all, 4, distance));
    }
    expectClose(cm.eigsh(a, { k: 3, sigma: 0 }).values, spectrum([n]).slice(0, 3));
  });

  test.each(['float32', 'complex128'])('of a %s pencil', (dtype) => {
    const a = hermitian(40, dtype);
    const b = hermitian(40, dtype, 2).add(cm.eye(40, { dtype }).mul(12)).evaluate();
    const found = cm.eigsh(a, { b, k: 3, sigma: 0.1 });
    expectPairs(found, a, { b, inner: b });
    expectClose(
      found.values,
      nearest(cm.eigh(a, { b }).values.toArray(), 3, (x) => Math.abs(x - 0.1)),
      1e-5,
    );
  });

  test('buckling takes an indefinite b', () => {
    const g = diagonal(Array.from({ length: n }, (_, i) => (i % 3) - 0.8));
    const loads = cm
      .eigh(g.toDense(), { b: k.toDense() })
      .values.toArray()
      .map((x) => 1 / x);
    const found = cm.eigsh(k, { b: g, k: 3, sigma: 0.1, mode: 'buckling' });
    expectPairs(found, k, { b: g, inner: k });
    expectClose(
      found.values,
      nearest(loads, 3, (x) => Math.abs((x - 0.1) / x)),
    );
  });

  test('b may be singular, and have too few finite eigenvalues', () => {
    const masses = (every) => diagonal(Array.from({ length: n }, (_, i) => Number(i % every === 0)));
    for (const sigma of [0, 0.5]) {
      expectPairs(cm.eigsh(k, { b: masses(2), k: 5, ncv: 10, sigma }), k, { b: masses(2), inner: masses(2) });
    }
    const few = cm.eigsh(k, { b: masses(20), k: 5, sigma: 0 });
    expect([few.status, few.converged, few.values.size]).toEqual(['exhausted', false, 3]);
    expect(Math.max(...few.residuals)).toBeLessThan(1e-12);
  });

  test('the null space of b does not build up over many restarts', () => {
    const rows = Array.from({ length: 200 }, (_, i) => [2 * i, 2 * i + 1]);
    const b = cm.blockSparse({ shape: [400, 400], rows, cols: rows, values: cm.outer([0.6, 0.8], [0.6, 0.8]) });
    const found = cm.eigsh(laplacian([400]), { b, k: 4, ncv: 60, sigma: -1 });
    expect(found.iterations).toBeGreaterThan(3);
    expectPairs(found, laplacian([400]), { b, inner: b });
  });

  test('sigma may be an eigenvalue, or next to one', () => {
    const ring = cm.gridSparse({ grid: [12, 12], coefficients: [-1, -1, 4, -1, -1] });
    const next = 2 - Math.sqrt(3);
    for (const sigma of [0, -1e-13, 1e-8, next]) {
      const found = cm.eigsh(ring, { k: sigma === next ? 9 : 5, sigma });
      expectPairs(found, ring, { inner: true });
      expectClose(found.values.slice(':5'), [0, next, next, next, next]);
    }
  });

  test.for(['bcsstk03', '494_bus', 'nos4'])('finds the least values of %s', (name, context) => {
    const a = cm.readSparse(referenceData(context, `matrices/${name}.mtx`));
    const [found, all] = [cm.eigsh(a, { sigma: 0 }), cm.eigh(a.toDense(), { vectors: false }).values.toArray()];
    expectPairs(found, a, { inner: true });
    expectClose(found.values, all.slice(0, 6), 1e-14 * all.at(-1));
  });
});

describe("the caller's part", () => {
  const grid = [7, 9];
  const [a, all] = [laplacian(grid), spectrum(grid)];
  const apply = (u) => u.mul(4).sub(u.eoshift(1, 0)).sub(u.eoshift(-1, 0)).sub(u.eoshift(1, 1)).sub(u.eoshift(-1, 1));

  test('an operator works on vectors of its own shape', () => {
    const found = cm.eigsh(apply, { k: 3, shape: grid });
    expect(found.vectors.shape).toEqual([7, 9, 3]);
    expectPairs({ ...found, vectors: found.vectors.reshape(63, 3) }, a, { inner: true });
    expect(cm.eigsh(apply, { k: 3, v0: cm.ones(grid), vectors: false })).not.toHaveProperty('vectors');
  });

  test('reverse communication gives just what one call does', () => {
    const [b, options] = [(x) => x.mul(2), { k: 3, sigma: 0 }];
    const factors = cm.factorSparse(a);
    const operators = { a: apply, b, inverse: (x) => factors.solve(x) };
    const requests = cm.eigshRequests(grid, { ...options, generalized: true });
    let next = requests.next();
    for (; !next.done; next = requests.next()) next.value.out.assign(operators[next.value.operator](next.value.x));
    const direct = cm.eigsh(apply, { ...options, shape: grid, b, inverse: operators.inverse });
    expect(next.value.vectors.toArray()).toEqual(direct.vectors.toArray());
    expectClose(direct.values.mul(2), all.slice(0, 3));
  });

  test('a request that is not answered is an error, and frees the basis', () => {
    const requests = cm.eigshRequests(50);
    const { x } = requests.next().value;
    expect(failure('ARGUMENT', () => requests.next()).message).toMatch(/eigshRequests/);
    failure('DISPOSED', () => x.toArray());
  });

  test('its shifts are the ones applied', () => {
    const run = (shifts) => cm.eigsh(a, { k: 2, ncv: 10, which: 'LA', findCopies: false, maxIterations: 60, shifts });
    const roots =
      (from, to) =>
      ({ count }) =>
        Array.from(
          { length: count },
          (_, i) => from + ((to - from) * (1 + Math.cos((Math.PI * (i + 0.5)) / count))) / 2,
        );
    for (const shifts of [({ values, count }) => values.slice(-count), roots(0, 7.2)]) {
      expectPairs(run(shifts), a, { inner: true });
      expectClose(run(shifts).values, all.slice(-2));
    }
    // These damp just the wanted end.
    expect(run(roots(2, 8)).values.toArray()).not.toContainEqual(expect.closeTo(all.at(-1), 6));
    for (const bad of [[], [NaN], Array(9).fill(0), undefined, [{ re: 0, im: 1 }]])
      failure('ARGUMENT', () => run(() => bad));
  });

  test('the limit and the monitor keep what has converged', () => {
    const spread = diagonal([1000, 500, ...Array.from({ length: 300 }, (_, i) => i / 300)]);
    const seen = [];
    const monitor = (progress) => (seen.push(progress) === 2 ? 'stop' : undefined);
    for (const [options, status] of [
      [{ maxIterations: 2 }, 'iteration-limit'],
      [{ monitor }, 'stopped'],
    ]) {
      const found = cm.eigsh(spread, { k: 4, ...options });
      expect(found).toMatchObject({ status, converged: false, iterations: 2 });
      expectPairs({ ...found, status: 'converged' }, spread, { inner: true });
      expectClose(found.values, [500, 1000], 1e-10);
    }
    expect(seen[1]).toMatchObject({ iteration: 2, found: 2 });
    expect(cm.eigsh(laplacian([400]), { maxIterations: 1 }).vectors.shape).toEqual([400, 0]);
  });

  test('a wrong inverse is caught by the true residual', () => {
    const factors = cm.factorSparse(a);
    const found = cm.eigsh(a, { k: 2, sigma: 0.01, inverse: (x) => factors.solve(x) });
    expect([found.status, found.converged]).toEqual(['inaccurate', false]);
  });
});

describe('bad input', () => {
  const a = laplacian([40]);

  test.each([NaN, Infinity])('%d ends the run at once', (bad) => {
    const spoilt = diagonal([bad, ...Array(39).fill(1)]);
    for (const routine of [cm.eigsh, cm.eigs]) {
      for (const options of [{}, { sigma: 1 }]) {
        failure('NON_FINITE', () => routine(spoilt, options));
        failure('NON_FINITE', () => routine(spoilt.toDense(), options));
        failure('NON_FINITE', () => routine(a, { ...options, b: spoilt }));
      }
      failure('NON_FINITE', () => routine(a, { v0: spoilt.diagonal() }));
      let calls = 0;
      failure('NON_FINITE', () => routine((x) => a.matvec(x).mul(++calls > 9 ? bad : 1), { shape: 40 }));
      expect(calls).toBe(10);
    }
    failure('NON_FINITE', () => cm.svds(spoilt));
    failure('NON_FINITE', () => cm.inverseIteration(spoilt, 1));
  });

  test('misuse is named', () => {
    const indefinite = diagonal(Array.from({ length: 40 }, (_, i) => (-1) ** i));
    for (const [code, matrix, options] of [
      ['SHAPE', cm.ones([3, 4])],
      ['SHAPE', cm.ones([0, 0])],
      ['SHAPE', a, { b: cm.eye(3) }],
      ['SHAPE', a, { v0: [1, 2] }],
      ['SHAPE', { bandwidths: [1, 1], ab: cm.ones([2, 5]) }],
      ['STRUCTURE', tridiagonal(40, [-1, 2, 0])],
      ['SINGULAR', a, { b: indefinite }],
      ['SINGULAR', a, { b: indefinite, sigma: 0 }],
      ['ARGUMENT', a, { v0: cm.zeros([40]) }],
      ['ARGUMENT', () => undefined, { shape: 5 }],
      ['OPTION', (x) => x],
      ['OPTION', (x) => x, { shape: 5, sigma: 1 }],
      ...[
        { k: 0 },
        { k: 41 },
        { k: 5, ncv: 5 },
        { which: 'LR' },
        { sigma: NaN },
        { mode: 'cayley' },
        { mode: 'buckling', sigma: 0 },
        { tol: 1 },
        { inverse: (x) => x },
        { method: 'subspace', which: 'SA' },
      ].map((wrong) => ['OPTION', a, wrong]),
    ]) {
      expect(failure(code, () => cm.eigsh(matrix, options)).message).toMatch(/^eigsh/);
    }
  });
});

describe('subspace iteration', () => {
  test.each(['float32', 'complex128'])('finds the values of largest modulus in %s', (dtype) => {
    const a = hermitian(40, dtype);
    const found = cm.eigsh(a, { k: 4, method: 'subspace' });
    expectPairs(found, a, { inner: true });
    expectClose(
      found.values,
      nearest(cm.eigh(a).values.toArray(), 4, (x) => -Math.abs(x)),
      1000 * epsilon(dtype),
    );
  });

  test('finds copies, starts warm, and keeps what converged', () => {
    const [a, options] = [laplacian([6, 6, 6]), { k: 4, method: 'subspace' }];
    const cold = cm.eigsh(a, options);
    expectClose(cold.values, spectrum([6, 6, 6]).slice(-4));
    expect(cm.eigsh(a, { ...options, tolerance: 1e-12, v0: cold.vectors })).toMatchObject({
      converged: true,
      iterations: 1,
    });
    const cut = cm.eigsh(diagonal([1e4, ...spectrum([99])]), { ...options, maxIterations: 8 });
    expect([cut.status, cut.values.size]).toEqual(['iteration-limit', 1]);
    expectClose(cm.eigsh(diagonal([3, ...Array(20).fill(0)]), options).values, [0, 0, 0, 3]);
  });
});
