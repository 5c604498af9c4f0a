import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { failure } from '../../../support/index.ts';
import { cl, covers, refuses } from '../support.ts';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const N = 30;

/** The declarations of sections 8.8.5 and 8.9.3, as the arguments of a call by name, in their order. */
function declare(name, { shape = [N], dtype = 'float64', k = 3, nv = 12, ...rest } = {}) {
  const stacked = (count) => cm.empty([count, ...shape], { dtype, layout: ['serial', ...shape.map(() => 'news')] });
  const [resid, src, src1, dst] = [0, 1, 2, 3].map(() => cm.empty(shape, { dtype }));
  const [vec, w, lwork] = [stacked(nv), stacked(3), name === 'sym_lanczos' ? nv * (nv + 5) + 2 : 3 * nv * (nv + 2)];
  const { setup } = cm.scope(() => cl[`${name}_setup`](resid, vec, w, nv));
  const [iparam, ipntr, work] = [[1, 1, 300, 1, 0], Array(name === 'sym_lanczos' ? 7 : 8), new Float64Array(lwork)];
  return {
    ...{ ido: 0, type: 'I', which: 'LM', k, tol: 0, resid, nv, vec, iparam, src, src1, dst },
    ...{ ipntr, w, work, lwork, info: 0, setup, ...rest },
  };
}

/** The manual's loop. `answer` has what to do for each `ido`. */
function solve(name, options, answer) {
  const args = declare(name, options);
  const asked = [];
  for (;;) {
    Object.assign(args, cl[name](...Object.values(args)));
    if (args.ido === 99) break;
    asked.push(args.ido);
    answer[args.ido](args);
  }
  cl[`deallocate_${name}_setup`](args.setup);
  const { work, ipntr, iparam, vec, k, ido, info } = args;
  const nconv = iparam[4];
  const listAt = (pointer, offset = 0) => [...work.slice(ipntr[pointer - 1] - 1 + offset).slice(0, nconv)];
  const columnsFrom = (first) =>
    vec
      .slice(`${first}:${first + nconv}`)
      .copy()
      .reshape(nconv, -1)
      .transpose();
  return {
    ...args,
    ido,
    info,
    asked,
    nconv,
    listAt,
    ritz: listAt(6),
    basis: () => columnsFrom(0),
    vectors: () => columnsFrom(k),
  };
}

const band = (below, middle, above) =>
  cm
    .eye(N)
    .mul(middle)
    .add(cm.eye(N).eoshift(1, 1, 0).mul(below))
    .add(cm.eye(N).eoshift(-1, 1, 0).mul(above))
    .evaluate();
const cosines = (numbers) => numbers.map((j) => Math.cos((j * Math.PI) / (N + 1)));
const largest = (x) => cm.max(x.abs());
const ascending = (list) => list.toSorted((a, b) => a - b);
const near = (list, digits = 10) => list.map((x) => expect.closeTo(x, digits));
const applying = (f) => Object.fromEntries([-1, 1].map((ido) => [ido, ({ src, dst }) => dst.assign(f(src))]));

/** Case 3 of section 8.8.5, and example 3 of section 8.9.3. */
const shiftInverting = (M, solver) => ({
  [-1]: ({ src, dst }) => dst.assign(solver(cm.matvec(M, src))),
  1: ({ src1, dst }) => dst.assign(solver(src1)),
  2: ({ src, dst }) => dst.assign(cm.matvec(M, src)),
});

describe('sym_lanczos', () => {
  const [stiffness, mass] = [() => band(-1, 2, -1), () => band(1, 4, 1)];
  const standard = (...numbers) => cosines(numbers).map((c) => 2 - 2 * c);
  const generalised = (...numbers) => cosines(numbers).map((c) => (2 - 2 * c) / (4 + 2 * c));

  function expectPairs(run, lambdas, A, M = cm.eye(N)) {
    const x = run.vectors();
    expect([run.info, run.nconv]).toEqual([0, run.k]);
    expect(largest(cm.matmul(A, x).sub(cm.matmul(M, x).mul(lambdas)))).toBeLessThan(1e-12);
    expect(largest(cm.matmul(x.transpose(), cm.matmul(M, x)).sub(cm.eye(run.k)))).toBeLessThan(1e-13);
    expect(run.ritz).toEqual(ascending(run.ritz));
  }

  test.each([
    ['LA', [28, 29, 30]],
    ['LM', [28, 29, 30]],
    ['SA', [1, 2, 3]],
    ['SM', [1, 2, 3]],
    ['BE', [1, 29, 30]],
  ])('case 1, with %s', (which, numbers) => {
    const A = stiffness();
    const run = solve(
      'sym_lanczos',
      { which },
      applying((x) => cm.matvec(A, x)),
    );
    expect(run.ritz).toEqual(near(standard(...numbers), 13));
    expectPairs(run, run.ritz, A);
    expect(run.asked.lastIndexOf(-1)).toBe(0);
  });

  test('case 2, and what is left in work and resid', () => {
    cm.setSafety(9);
    const factors = cm.lu(stiffness().sub(cm.eye(N)));
    const run = solve(
      'sym_lanczos',
      { tol: 1e-6, nv: 6 },
      applying((x) => factors.solve(x)),
    );
    expect(ascending(run.ritz.map((theta) => 1 + 1 / theta))).toEqual(near(standard(9, 10, 11)));
    expect([run.listAt(5, 1), run.listAt(5, run.nv)]).toEqual([[0, 0, 0], run.ritz]);
    expect([...run.work.slice(0, 9)]).toEqual([...cm.eye(3).toTypedArray()]);
    expect(run.ipntr[3]).toBe(run.lwork + 1);
    const residuals = factors.solve(run.basis()).sub(run.basis().mul(run.ritz)).evaluate();
    expect(largest(residuals.slice(':', 2).sub(run.resid))).toBeLessThan(1e-13);
    expect(run.listAt(7)).toEqual(near(cm.norm(residuals, { axis: 0 }).toArray(), 12));
    expect(Math.max(...run.listAt(7))).toBeGreaterThan(1e-10);
  });

  test('case 3', () => {
    const [A, M, sigma] = [stiffness(), mass(), 0.2];
    const factors = cm.lu(A.sub(M.mul(sigma)));
    const run = solve(
      'sym_lanczos',
      { type: 'G' },
      shiftInverting(M, (b) => factors.solve(b)),
    );
    const lambdas = run.ritz.map((theta) => sigma + 1 / theta);
    expect(ascending(lambdas)).toEqual(near(generalised(9, 10, 11)));
    expectPairs(run, lambdas, A, M);
  });

  test('case 4, which writes to src1', () => {
    const [A, M, sigma] = [stiffness(), mass(), 0.2];
    const factors = cm.lu(A.sub(M.mul(sigma)));
    const run = solve(
      'sym_lanczos',
      { type: 'G', which: 'LA' },
      {
        [-1]: ({ src, dst }) => dst.assign(factors.solve(cm.matvec(A, src).add(cm.matvec(M, src).mul(sigma)))),
        1: ({ src, src1, dst }) => dst.assign(factors.solve(src1.assign(cm.matvec(A, src).add(src1.mul(sigma))))),
        2: ({ src, dst }) => dst.assign(cm.matvec(M, src)),
      },
    );
    const lambdas = run.ritz.map((theta) => (sigma * (theta + 1)) / (theta - 1));
    expect(ascending(lambdas)).toEqual(near(generalised(11, 12, 13)));
    expectPairs(run, lambdas, A, M);
  });

  // In the last two, the vectors drift into the null space of M, and the run must start again.
  test.each([
    ['LM', 0.5, 1],
    ['BE', 0.5, 1],
    ['LA', -1, 1],
    ['LM', -1, 0],
  ])('a singular M, with %s, a σ of %d and iparam(1) = %i', (which, sigma, shifting) => {
    const [A, root] = [stiffness(), cm.random([N, 20], { seed: 1 }).sub(0.5).evaluate()];
    const M = cm.matmul(root, root.transpose());
    const factors = cm.lu(A.sub(M.mul(sigma)));
    const run = solve(
      'sym_lanczos',
      { type: 'G', which, nv: 6, iparam: [shifting, 1, 300, 1, 0] },
      {
        ...shiftInverting(M, (b) => factors.solve(b)),
        3: ({ work, ipntr }) => work.copyWithin(0, ipntr[5] + 2, ipntr[5] + 5),
      },
    );
    expectPairs(
      run,
      run.ritz.map((theta) => sigma + 1 / theta),
      A,
      M,
    );
  });

  test('info is 1 if M has fewer than k finite eigenvalues', () => {
    const M = cm.eye(N).mul(cm.arange(N).lt(2)).evaluate();
    const run = solve(
      'sym_lanczos',
      { type: 'G' },
      shiftInverting(M, (b) => b.div(cm.arange(1, N + 1))),
    );
    expect([run.info, run.ritz]).toEqual([1, near([0.5, 1])]);
  });

  test('the regular mode of a pencil finds an eigenvalue of 0', () => {
    const [A, M] = [stiffness(), mass()];
    A.diagonal()
      .slice(`::${N - 1}`)
      .assign(1);
    const factors = cm.lu(M);
    const answer = { ...shiftInverting(M), ...applying((x) => factors.solve(cm.matvec(A, x))) };
    const run = solve('sym_lanczos', { type: 'G', which: 'SA' }, answer);
    expect(run.ritz[0]).toBeCloseTo(0, 13);
    expectPairs(run, run.ritz, A, M);
  });

  test('the Laplacian in three dimensions has a threefold eigenvalue, in single precision', () => {
    const laplacian = (u) =>
      [0, 1, 2].reduce((sum, axis) => sum.sub(u.eoshift(1, axis, 0)).sub(u.eoshift(-1, axis, 0)), u.mul(6));
    const run = solve('sym_lanczos', { shape: [4, 4, 4], dtype: 'float32', k: 4, nv: 8 }, applying(laplacian));
    const [first, second] = [1, 2].map((j) => 2 + 2 * Math.cos((j * Math.PI) / 5));
    expect(run.ritz).toEqual(near([...Array(3).fill(2 * first + second), 3 * first], 4));
    const u = run.vec.slice(5);
    expect(cm.norm(laplacian(u).sub(u.mul(run.ritz[1])))).toBeLessThan(1e-4);
  });

  test('the shifts and the start may be the program’s', () => {
    const [A, resid] = [stiffness(), cm.random([N], { seed: 3 })];
    const start = resid.div(cm.norm(resid)).evaluate();
    // The roots of a Chebyshev polynomial on [0, 3.6].
    const roots = Array.from({ length: 9 }, (_, j) => 1.8 + 1.8 * Math.cos(((j + 0.5) * Math.PI) / 9));
    const run = solve(
      'sym_lanczos',
      { resid, info: 1, iparam: [0, 1, 300, 1, 0] },
      {
        ...applying((x) => cm.matvec(A, x)),
        [-1]({ src, dst }) {
          expect(largest(src.sub(start))).toBeLessThan(1e-15);
          dst.assign(cm.matvec(A, src));
        },
        3: ({ work }) => work.set(roots),
      },
    );
    expect(run.asked).toContain(3);
    expect(run.ritz).toEqual(near(standard(28, 29, 30)));
  });
});

describe('gen_arnoldi', () => {
  /** Its eigenvalues are `2 + 2i·cos(jπ/(N + 1))`. */
  const rotating = () => band(-1, 2, 1);
  const ramp = () =>
    band(-1, 0, 0.5)
      .add(cm.eye(N).mul(cm.arange(N)))
      .evaluate();

  /** The vectors, as complex columns. */
  function vectorsOf(run) {
    const [parts, x] = [run.vectors(), cm.zeros([N, run.nconv], { dtype: 'complex128' })];
    for (const [j, im] of run.listAt(7).entries()) {
      const first = im < 0 ? j - 1 : j;
      x.slice(':', j).assign(
        parts.slice(':', first).add(im === 0 ? 0 : parts.slice(':', first + 1).mul({ re: 0, im: Math.sign(im) })),
      );
    }
    expect(cm.norm(x, { axis: 0 }).toArray()).toEqual(near(Array(run.nconv).fill(1)));
    return x;
  }

  /** Takes λ from the Rayleigh quotient, as a program must after a complex shift. */
  function eigenvaluesOf(run, A, M = cm.eye(N)) {
    const x = vectorsOf(run);
    const [ax, mx] = [A, M].map((matrix) => cm.matmul(matrix, x));
    const lambdas = cm.sum(x.conj().mul(ax), { axis: 0 }).div(cm.sum(x.conj().mul(mx), { axis: 0 }));
    expect(largest(ax.sub(mx.mul(lambdas)))).toBeLessThan(1e-11);
    return lambdas.toArray();
  }

  test.each([
    ['LM', ({ re, im }) => -Math.hypot(re, im), 2],
    ['SM', ({ re, im }) => Math.hypot(re, im), 2],
    ['LR', ({ re }) => -re, 4],
    ['SR', ({ re }) => re, 4],
  ])('example 1, with %s', (which, key, k) => {
    const A = ramp();
    const run = solve(
      'gen_arnoldi',
      { which, k },
      applying((x) => cm.matvec(A, x)),
    );
    const wanted = cm
      .eig(A)
      .values.toArray()
      .toSorted((a, b) => key(a) - key(b) || b.im - a.im)
      .slice(0, k);
    expect(run.info).toBe(0);
    for (const [pointer, part] of [
      [6, 're'],
      [7, 'im'],
    ]) {
      expect(run.listAt(pointer)).toEqual(near(wanted.map((value) => value[part])));
      expect(eigenvaluesOf(run, A).map((value) => value[part])).toEqual(near(run.listAt(pointer)));
    }

    const columns = (first, lead) =>
      cm
        .array(run.work.slice(first, first + lead * k))
        .reshape(k, lead)
        .transpose()
        .slice(`:${k}`);
    const [V, H, Z] = [run.basis(), columns(run.ipntr[4] - 1, run.nv + 1), columns(0, k)];
    expect(largest(cm.matmul(V.transpose(), V).sub(cm.eye(k)))).toBeLessThan(1e-13);
    expect(largest(cm.matmul(A, V).sub(cm.matmul(V, H)))).toBeLessThan(1e-12);
    expect(largest(cm.matmul(V, Z).sub(run.vectors()))).toBeLessThan(1e-14);
    expect(Math.max(...run.listAt(8))).toBeLessThan(1e-13);
  });

  test('a pair is never parted: there is then no room for the vectors', () => {
    const [A, [top, next]] = [rotating(), cosines([1, 2]).map((c) => 2 * c)];
    for (const [k, nv, vectors, info] of [
      [3, 12, 1, 2],
      [3, 12, 0, 0],
    ]) {
      const run = solve(
        'gen_arnoldi',
        { which: 'LI', k, nv, iparam: [1, vectors, 300, 1, 0] },
        applying((x) => cm.matvec(A, x)),
      );
      expect([run.info, run.listAt(7)]).toEqual([info, near([top, -top, next, -next])]);
    }
  });

  test('examples 2 and 3, with a complex shift', () => {
    const A = rotating();
    for (const [type, scale] of [
      ['I', 1],
      ['G', 2],
    ]) {
      const M = cm.eye(N).mul(scale).evaluate();
      const factors = cm.lu(A.sub(M.mul({ re: 2.01 / scale, im: 1.05 / scale })));
      const run = solve(
        'gen_arnoldi',
        { type, k: 2 },
        shiftInverting(M, (b) => factors.solve(b).real()),
      );
      const parts = eigenvaluesOf(run, A, M).flatMap(({ re, im }) => [re * scale, Math.abs(im) * scale]);
      expect(parts).toEqual(near([2, 2 * cosines([10])[0], 2, 2 * cosines([10])[0]]));
      expect(run.asked.includes(2)).toBe(type === 'G');
    }
  });

  test.each([3, 4])('the program gives the unwanted Ritz values as shifts, with k = %i', (k) => {
    const A = rotating();
    const run = solve(
      'gen_arnoldi',
      { which: 'LI', k, iparam: [0, 0, 300, 1, 0] },
      {
        ...applying((x) => cm.matvec(A, x)),
        3({ work, ipntr, nv }) {
          for (const part of [0, 1])
            work.copyWithin(part * (nv - k), ipntr[5 + part] - 1 + k, ipntr[5 + part] - 1 + nv);
        },
      },
    );
    expect(run.asked).toContain(3);
    expect(run.listAt(7).filter((im) => im > 0)).toEqual(near(cosines([1, 2]).map((c) => 2 * c)));
  });
});

describe.each(['sym_lanczos', 'gen_arnoldi'])('the codes of %s', (name) => {
  const diagonal = (x) => x.mul(cm.arange(N).add(cm.arange(N).eq(0).mul(1e4)));

  test('a penalty is deflated, and pairs that L does not bear out are reported', () => {
    const penalised = (x) => x.mul(cm.arange(1, N + 1).add(cm.arange(N).eq(0).mul(1e16)));
    const run = solve(name, { k: 2 }, applying(penalised));
    expect([run.info, Math.min(...run.ritz)]).toEqual([0, expect.closeTo(N, 9)]);
    const notLinear = (x) => x.mul(cm.arange(N)).add(x.abs().mul(0.1));
    expect(solve(name, { k: 1 }, applying(notLinear)).info).toBe(3);
  });

  test('at the limit, what has converged is returned', () => {
    const run = solve(name, { iparam: [1, 1, 1, 1, 0] }, applying(diagonal));
    expect([run.info, run.iparam[2], run.ritz]).toEqual([-9999, 1, near([1e4], 9)]);
    expect(Math.abs(run.vectors().get(0, 0))).toBeCloseTo(1, 13);
    expect(solve(name, { which: 'SM', iparam: [1, 1, 2, 1, 0] }, applying(diagonal))).toMatchObject({
      info: -9999,
      nconv: 0,
    });
  });

  test('the least problem', () => {
    const run = solve(
      name,
      { shape: [2], k: 1, nv: 2 },
      applying((x) => x.mul([1, -3])),
    );
    expect([run.info, run.ritz]).toEqual([0, near([-3])]);
  });

  test('of the set-up', () => {
    const { resid, vec, w } = declare(name);
    const setup = cl[`${name}_setup`];
    refuses(-1, () => setup(resid, cm.zeros(vec.shape), w, 12));
    refuses(-2, () => setup(resid, vec, w, 13));
    refuses(-2, () => setup(resid, vec, w.slice('1:'), 12));
    refuses(-3, () => setup(resid, vec, resid, 12));
    refuses(-4, () => setup(resid.slice('1:'), vec, w, 12));
  });

  test('of a call', () => {
    const args = declare(name);
    const call = (changes) => cl[name](...Object.values({ ...args, ...changes }));
    function refused(ier, attempt) {
      refuses(ier, () => {
        const { ido, info } = attempt();
        expect(ido).toBe(99);
        return { ier: info };
      });
    }
    failure('ARGUMENT', () => call({ ido: 1 }));
    expect(call({})).toEqual({ ido: -1, info: 0 });
    for (const [ier, changes] of [
      [-2, { k: 0 }],
      [-3, { nv: 5 }],
      [-3, { nv: 3, iparam: [1, 0, 9, 1, 0] }],
      [-3, { nv: 13, work: Array(999), lwork: 999 }],
      [-3, { nv: N + 1 }],
      [-4, { iparam: [1, 1, 0, 1, 0] }],
      [-5, { which: name === 'sym_lanczos' ? 'LR' : 'LA' }],
      [-6, { type: 'B' }],
      [-7, { lwork: args.lwork - 1 }],
      [-7, { work: args.work.slice(1) }],
      [-9, { info: 1, resid: cm.zeros([N]) }],
    ]) {
      refused(ier, () => call(changes));
    }
    failure('ARGUMENT', () => call({ iparam: [1, 1, 9, 2, 0] }));
    failure('SHAPE', () => call({ ido: -1, dst: cm.zeros([2]) }));
    args.dst.assign(diagonal(args.src));
    expect(call({ ido: -1 })).toEqual({ ido: 1, info: 0 });

    refused(-8, () => call({ ido: call({}).ido, dst: cm.full([N], NaN) }));
    cl[`deallocate_${name}_setup`](args.setup);
    failure('DISPOSED', () => call({}));
  });
});

covers('eigen/k-step');
