/** Faults that users have met in other numerical libraries. Each is kept here in its plainest form. */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as cm from 'cmssl';
import { buildSync } from 'esbuild';
import { beforeEach, describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { expectClose, expectPairs, laplacian, spectrum } from './library/arnoldi/support.js';
import { expectSolved, PLANS, randomArray, usePlan } from './library/dense/naive.js';
import { convection, METHODS, relativeResidual } from './library/krylov/support.js';
import { ofRank } from './library/qr/support.js';
import { METHODS as EIGH_METHODS } from './library/symmetric/support.js';
import { PE_COUNTS } from './runtime/expressions/naive.js';
import { BACKENDS, DTYPES, epsilon, FLOATS, failure, goParallel, node, program } from './support/index.js';
import { project, runIn, TWO_THREADS } from './support/projects.js';
import { ALL_THREADS } from './support/threads.js';

const COUNT_THREADS = `${ALL_THREADS} console.log(allThreads());`;

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const largest = (x) => cm.max(x.abs());

describe('singular systems', () => {
  const COUNTING = cm.arange(1, 10).reshape(3, 3);

  describe.each(PLANS)('%s plan', (plan) => {
    test.each(BACKENDS)('rounding leaves a tiny pivot in [[1,2,3],[4,5,6],[7,8,9]], on %s', (backend) => {
      cm.configure({ backend });
      usePlan(plan);
      for (const dtype of backend === 'native' ? ['float32'] : FLOATS) {
        for (const scale of [1, 0.1, 1e-20, 1e20]) {
          const error = failure('SINGULAR', () => cm.solve(COUNTING.mul(scale).astype(dtype), cm.ones([3], { dtype })));
          expect(error.message).toBe('solve: a is singular to working precision (column 2 has no pivot)');
        }
      }
    });

    test('in a stack, the singular ones are named and the others are solved', () => {
      usePlan(plan);
      const [a, b] = [randomArray([4, 5, 3, 3], 'float64', 1), randomArray([4, 5, 3, 1], 'float64', 2)];
      const healthy = cm.solve(a, b);
      expectSolved(a, healthy, b);
      a.slice(0, 3).assign(COUNTING);
      a.slice(3, 4).assign(0);
      const error = failure('SINGULAR', () => cm.solve(a, b));
      expect(error.instances).toEqual([
        [0, 3],
        [3, 4],
      ]);
      expect(error.message).toContain('instances [0, 3], [3, 4]');

      const x = cm.withSafety(1, () => cm.solve(a, b, { onFailure: 'nan' }));
      healthy.slice(0, 3).assign(NaN);
      healthy.slice(3, 4).assign(NaN);
      expect(x.toArray()).toEqual(healthy.toArray());
    });
  });

  test('alone or in a stack, a matrix gets the same verdict, even on the border', () => {
    const nearly = cm.matmul(randomArray([20_000, 4, 3], 'float64', 1), randomArray([20_000, 3, 4], 'float64', 2));
    const a = nearly.add(randomArray([20_000, 4, 4], 'float64', 3).mul(1e-11)).evaluate();
    a.slice('::2').assign(nearly.slice('::2'));
    const together = cm.lu(a).status.toArray();
    for (let k = 0; k < 200; k++) expect(cm.lu(a.slice(k)).status.get()).toBe(together[k]);
    expect(together.slice(0, 4)).toEqual([4, 0, 4, 0]);
  });
});

describe.each([0, 1, 9])('at safety %d, one NaN or infinity ends', (level) => {
  const spoil = (x, bad) => cm.where(cm.arange(x.size).reshape(x.shape).eq(4), bad, x).evaluate();
  const healthy = () => cm.eye(8).add(1).evaluate();

  /** The call must throw NON_FINITE, or give a result that `hasFailed` knows for a failure. */
  function expectFailure(call, hasFailed = () => false) {
    for (const bad of [NaN, Infinity]) {
      const spoilt = (x) => cm.withSafety(0, () => spoil(x, bad));
      let result: unknown;
      try {
        result = cm.withSafety(level, () => call(spoilt, healthy()));
      } catch (error) {
        expect(error.code, error.message).toBe('NON_FINITE');
        continue;
      }
      expect(hasFailed(result)).toBe(true);
    }
  }

  // The element is in the lower triangle, which is all that the symmetric routines read.
  test.each([
    ...[cm.svd, cm.eig, cm.eigh].map((routine) => [routine.name, routine, {}]),
    ...[cm.svds, cm.eigs, cm.eigsh].map((routine) => [routine.name, routine, { k: 2 }]),
  ])('%s', (_, routine, options) => {
    expectFailure((spoilt, a) => routine(spoilt(a).transpose(), options));
  });

  test('every Krylov method', () => {
    for (const method of METHODS) {
      const solve = (spoilt, a) => cm.solveIterative(spoilt(a), cm.ones([8]), { method });
      expectFailure(solve, ({ status, converged }) => status === 'non-finite' && !converged);
    }
  });

  test('linprog', () => {
    expectFailure((spoilt, a) => cm.linprog({ c: cm.ones([8]), A_ub: spoilt(a), b_ub: 1 }));
    expectFailure((spoilt, a) => cm.linprog({ c: spoilt(cm.ones([8])), A_ub: a, b_ub: 1 }));
  });

  test('solveOde', () => {
    const solve = (spoilt) => cm.solveOde((_, y) => y.neg(), [0, 1], spoilt(cm.ones([8])));
    expectFailure(solve, ({ status }) => status === 'non-finite');
  });
});

describe('eigenvalues and singular values', () => {
  test('a rotation has ±i', () => {
    expect(cm.eig(cm.array([0, -1, 1, 0]).reshape(2, 2)).values.toArray()).toEqual([
      { re: 0, im: 1 },
      { re: 0, im: -1 },
    ]);
  });

  test('a defective matrix has its double value twice, and a small residual', () => {
    const a = cm.array([3, 0, 0, 1, 0, 4, 0, -1, 4]).reshape(3, 3);
    const { values, vectors } = cm.eig(a);
    expect(largest(cm.matmul(a, vectors).sub(vectors.mul(values)))).toBeLessThan(30 * 5 * epsilon('float64'));
    expect(largest(cm.sum(vectors.abs().pow(2), { axis: 0 }).sub(1))).toBeLessThan(1e-14);
    const ascending = values.toArray().sort((x, y) => x.re - y.re);
    for (const [k, { re, im }] of ascending.entries()) {
      expect(Math.hypot(re - [2, 2, 3][k], im)).toBeLessThan(k < 2 ? 1e-7 : 1e-14);
    }
  });

  test.each(['auto', ...EIGH_METHODS, 'jacobi'])('the imaginary part of a Hermitian matrix counts, by %s', (method) => {
    const a = [
      [2, { re: 0, im: 1 }],
      [{ re: 0, im: -1 }, 2],
    ];
    expect(largest(cm.eigh(a, { method }).values.sub([1, 3]))).toBeLessThan(1e-14);
  });

  test.each([
    [9, 5, 5],
    [5, 9, 5],
    [9, 5, 3],
    [5, 9, 3],
  ])('the SVD of %d × %d of rank %d has the documented shapes, and rebuilds it', (m, n, rank) => {
    const a = ofRank(rank, [m, n], 'float64', 4);
    const [{ u, s, vh }, full] = [cm.svd(a), cm.svd(a, { fullMatrices: true })];
    expect([u, s, vh, full.u, full.vh].map(({ shape }) => shape.join())).toEqual([
      `${m},5`,
      '5',
      `5,${n}`,
      `${m},${m}`,
      `${n},${n}`,
    ]);
    expect(largest(cm.matmul(u.mul(s), vh).sub(a))).toBeLessThan(30 * s.get(0) * epsilon('float64'));
    expect(cm.count(s.gt(s.get(0) * 1e-14))).toBe(rank);
  });
});

describe('iterations', () => {
  test.each([1, 5])(
    "Beale's degenerate linear program, on which the textbook's rule cycles, ends: %d stalls",
    (stalls) => {
      tuning.simplexStalls = stalls;
      const A_ub = [
        [0.25, -8, -1, 9],
        [0.5, -12, -0.5, 3],
        [0, 0, 1, 0],
      ];
      const { status, objective, x } = cm.linprog({ c: [-0.75, 20, -0.5, 6], A_ub, b_ub: [0, 0, 1] });
      expect([status, objective, x.toArray()]).toEqual(['optimal', -1.25, [1, 0, 1, 0]]);
    },
  );

  test('GMRES agrees with the true residual when its limit is no multiple of the restart length', () => {
    const [a, b] = [convection(12, 0.3), randomArray([12, 12], 'float64', 1)];
    const options = { restart: 7, tolerance: 1e-6 };
    const needed = cm.solveIterative(a, b, options).iterations;
    for (let maxIterations = needed - 8; maxIterations < needed + 2; maxIterations++) {
      const { converged, x } = cm.solveIterative(a, b, { ...options, maxIterations });
      expect([converged, relativeResidual(a, x, b) <= 1e-6]).toEqual(Array(2).fill(maxIterations >= needed));
    }
  });

  test.each([
    ['float64', 'LA', 0],
    ['float64', 'SA', 1e-5],
    ['float32', 'BE', 0],
  ])(
    'Lanczos finds every copy of a cube’s eigenvalues, the same on every run: %s, %s, %d',
    (dtype, which, tolerance) => {
      const [a, all] = [laplacian([9, 9, 9], dtype), spectrum([9, 9, 9])];
      const expected = { LA: all.slice(-17), SA: all.slice(0, 17), BE: [...all.slice(0, 8), ...all.slice(-9)] }[which];
      const [found, again] = [0, 1].map(() => cm.eigsh(a, { k: 17, which, tolerance }));
      expectClose(found.values, expected, 1e-4);
      expect(found.converged).toBe(true);
      if (tolerance === 0) expectPairs(found, a, { inner: true });
      expect(again.vectors.toTypedArray()).toEqual(found.vectors.toTypedArray());
    },
  );
});

test.each([2 ** 20, 1_048_583])('a Fourier transform of %d points has an error near ε·log n', (n) => {
  // The second length is prime, and sums of n² terms would take hours. An impulse at p gives exp(-2πi·kp/n).
  const [x, p] = [cm.zeros([n], { dtype: 'complex128' }), 777_777];
  x.slice(p).assign(1);
  const y = cm.fft(x).asTypedArray();
  let error = 0;
  for (let k = 0; k < n; k++) {
    const angle = (2 * Math.PI * ((k * p) % n)) / n;
    error = Math.max(error, Math.hypot(y[2 * k] - Math.cos(angle), y[2 * k + 1] + Math.sin(angle)));
  }
  expect(error).toBeLessThan(2 * epsilon('float64') * Math.log2(n));
});

test.each(DTYPES)('random %s depends on neither shape, layout, PEs, threads nor back end', (dtype) => {
  const expected = cm.random([5 * 137], { seed: -7, dtype }).toTypedArray();
  for (const threads of [1, 2]) {
    goParallel({ threads });
    for (const backend of BACKENDS.filter((name) => name !== 'native' || dtype.startsWith('float'))) {
      for (const pes of PE_COUNTS) {
        cm.configure({ backend, pes });
        const layout = [pes % 2 ? 'serial' : 'send', 'news'];
        expect(cm.random([5, 137], { seed: -7, dtype, layout }).toTypedArray()).toEqual(expected);
      }
    }
  }
});

describe('a process', () => {
  const env = TWO_THREADS;

  test('starts no thread for work on 1,000 elements', () => {
    const source = `
      let workers = 0;
      process.on('worker', () => workers++);
      const turn = () => new Promise(setImmediate);
      const x = cm.random([1000], { seed: 1 });
      for (let i = 0; i < 1000; i++) cm.sum(x.assign(x.cshift(1, 0).sin().add(x)));
      await turn();
      const small = workers;
      cm.zeros([2 ** 19]);
      await turn();
      console.log(JSON.stringify([small, workers]));`;
    expect(program(source, { env })).toEqual([0, 1]);
  });

  test('that makes and drops 16 GiB of arrays in a synchronous loop stays small', () => {
    const source = `
      for (let i = 0; i < 1000; i++) cm.empty([2 ** 21]);
      console.log(cm.machine().memory.reservedBytes);`;
    expect(program(source, { env })).toBeLessThan(320 * 2 ** 20);
  });

  test('exits by itself, and quietly, while its threads are still starting', () => {
    const source = "import * as cm from 'cmssl'; console.log(cm.sum(cm.ones([2 ** 20])));";
    expect(node(['--input-type=module', '-e', source], { env })).toMatchObject({
      status: 0,
      stdout: '1048576\n',
      stderr: '',
    });
  });
});

describe('all threads run', () => {
  test('under --input-type=module -e, with --inspect', () => {
    expect(program(COUNT_THREADS, { env: TWO_THREADS, flags: ['--inspect=127.0.0.1:0'] })).toBe(2);
  });

  test('under --import and NODE_OPTIONS, whose modules load only once', () => {
    const hook = (letter) => `import { appendFileSync } from 'node:fs'; appendFileSync('log', '${letter}');`;
    const main = `import * as cm from 'cmssl'; ${COUNT_THREADS}`;
    const directory = project({ 'main.mjs': main, 'a.mjs': hook('a'), 'b.mjs': hook('b') });
    expect(runIn(directory, ['--import', './b.mjs', 'main.mjs'], { NODE_OPTIONS: '--import ./a.mjs' })).toBe(2);
    expect(readFileSync(join(directory, 'log'), 'utf8')).toBe('ab');
  });
});

describe('bundled by esbuild', () => {
  function runBundle(source, outfile, options) {
    // The application has a file with the name of one of the library's.
    const directory = project({ 'main.mjs': `import * as cm from 'cmssl'; ${source}`, 'supervisor.js': '' });
    const common = { bundle: true, platform: 'node', logLevel: 'silent' };
    buildSync({ ...common, absWorkingDir: directory, entryPoints: ['main.mjs'], outfile, ...options });
    return runIn(directory, [outfile]);
  }

  test('with the package external, all threads run', () => {
    expect(runBundle(COUNT_THREADS, 'out.mjs', { format: 'esm', external: ['cmssl'] })).toBe(2);
  });

  test.each([
    ['esm', 'out.mjs'],
    ['cjs', 'out.cjs'],
  ])('whole, as %s, it runs on one thread', (format, outfile) => {
    const source = `
      process.on('worker', () => process.exit(1));
      const sum = cm.sum(cm.ones([2 ** 21]));
      setImmediate(() => console.log(JSON.stringify([sum, cm.machine().runningThreads])));`;
    expect(runBundle(source, outfile, { format, minify: true })).toEqual([2 ** 21, 1]);
  });
});
