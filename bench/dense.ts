/** Benchmarks of dense linear algebra. */

import {
  type Cholesky,
  type CMArray,
  cholesky,
  empty,
  eye,
  type FloatType,
  inv,
  invGaussJordan,
  type LDL,
  ldl,
  matmul,
  matvec,
  random,
  scope,
  solve,
} from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount, stackLimitedTo } from './counts.js';
import { backwardError, isAccurate, productError } from './residuals.js';
import { timeTrial, trialOf } from './timing.js';

export const stackCount = stackLimitedTo(100_000, 25_600_000);

export function productTrial(shape: readonly number[], dtype: FloatType = 'float64'): Trial {
  const [a, b, out] = [random(shape, { seed: 1, dtype }), random(shape, { seed: 2, dtype }), empty(shape, { dtype })];
  return {
    run: () => matmul(a, b, { out }),
    verify: () => isAccurate(productError(a, b, out), shape[shape.length - 1], dtype),
  };
}

export function vectorTrial(a: CMArray): Trial {
  const [x, out] = [random(a.shape.slice(0, -1), { seed: 2 }), empty(a.shape.slice(0, -1))];
  return {
    run: () => matvec(a, x, { out }),
    verify: () => isAccurate(backwardError(a, x, out), a.shape[a.ndim - 1]),
  };
}

export function solveTrial(shape: readonly number[], dtype: FloatType = 'float64'): Trial {
  const [a, b] = [random(shape, { seed: 1, dtype }), random(shape.slice(0, -1), { seed: 2, dtype })];
  return trialOf(
    () => solve(a, b),
    (x) => isAccurate(backwardError(a, x, b), shape[shape.length - 1], dtype),
  );
}

function inverseTrial(shape: readonly number[], invert: (a: CMArray) => CMArray = inv): Trial {
  const [a, order] = [random(shape, { seed: 1 }), shape[shape.length - 1]];
  return trialOf(
    () => invert(a),
    (x) => isAccurate(productError(a, x, eye(order)), order),
  );
}

/** A symmetric matrix with `shift` times its order added to the diagonal, and a check of factors by a solve. */
export function symmetricTrial(shape: readonly number[], shift: number, factor: (a: CMArray) => Cholesky | LDL): Trial {
  const [half, order] = [random(shape, { seed: 1 }).sub(0.5).evaluate(), shape[shape.length - 1]];
  const mirror = half.transpose([...shape.keys()].with(-2, shape.length - 1).with(-1, shape.length - 2));
  const a = half
    .add(mirror)
    .add(eye(order).mul(shift * order))
    .evaluate();
  const b = random(shape.slice(0, -1), { seed: 2 });
  return trialOf(
    () => factor(a),
    (factors) => isAccurate(backwardError(a, factors.solve(b), b), order),
  );
}

/** The work on one large matrix, and on a stack of small ones. */
function pair(
  name: string,
  noun: string,
  [orders, stackOrders]: readonly [single: readonly number[], stacked: readonly number[]],
  [flops, elements]: readonly [flops: (order: number) => number, elements: (order: number) => number],
  trial: (shape: readonly number[]) => Trial,
): Benchmark[] {
  return [
    {
      name,
      numpy: 'dense',
      sizes: orders,
      describe: (n) => `one ${noun}, n = ${n}`,
      flops,
      measure: (n) => timeTrial(() => trial([n, n])),
    },
    {
      name: `${name}-stack`,
      numpy: 'dense',
      sizes: stackOrders,
      instances: stackCount,
      describe: (n) => `${showCount(stackCount(n))} ${noun}s of order ${n}`,
      flops: (n) => stackCount(n) * flops(n),
      bytes: (n) => 8 * stackCount(n) * elements(n),
      measure: (n) => timeTrial(() => trial([stackCount(n), n, n])),
    },
  ];
}

export const DENSE: readonly Benchmark[] = [
  ...[
    ...pair('matmul', 'product', [[8, 24, 64, 2048], [4]], [(n) => 2 * n ** 3, (n) => 3 * n ** 2], productTrial),
    ...pair(
      'solve',
      'solve',
      [
        [8, 48, 100, 2048],
        [2, 4, 8, 16, 32, 64, 128],
      ],
      [(n) => (2 / 3) * n ** 3 + 2 * n ** 2, (n) => n * (n + 2)],
      solveTrial,
    ),
  ].map((benchmark) => ({ ...benchmark, hasNumpyTs: true })),
  {
    name: 'matmul-complex',
    numpy: 'dense',
    sizes: [1024],
    describe: (n) => `one complex product, n = ${n}`,
    flops: (n) => 8 * n ** 3,
    measure: (n) => timeTrial(() => productTrial([n, n], 'complex128')),
  },
  ...pair('inv', 'inverse', [[2048], [8]], [(n) => 2 * n ** 3, (n) => 2 * n ** 2], inverseTrial),
  {
    name: 'gauss-jordan',
    numpy: 'dense',
    sizes: [1024],
    describe: (n) => `one inverse by Gauss-Jordan elimination, n = ${n}`,
    flops: (n) => 2 * n ** 3,
    measure: (n) => timeTrial(() => inverseTrial([n, n], (a) => scope(() => invGaussJordan(a).x))),
  },
  {
    name: 'matvec',
    numpy: 'dense',
    sizes: [256, 4096],
    describe: (n) => `one matrix times a vector, n = ${n}`,
    flops: (n) => 2 * n ** 2,
    bytes: (n) => 8 * n * (n + 2),
    measure: (n) => timeTrial(() => vectorTrial(random([n, n], { seed: 1 }))),
  },
  ...pair('cholesky', 'Cholesky factor', [[2048], [8]], [(n) => n ** 3 / 3, (n) => 2 * n ** 2], (shape) =>
    symmetricTrial(shape, 1, cholesky),
  ),
  pair('ldl', 'LDLᵀ factorisation', [[2048], []], [(n) => n ** 3 / 3, (n) => 2 * n ** 2], (shape) =>
    symmetricTrial(shape, 0, ldl),
  )[0],
];
