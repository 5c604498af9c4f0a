/** Benchmarks of the general eigenproblem and the SVD. */

import { type CMArray, type Eig, type Expression, eig, eye, max, random, type Svd, scope, sum, svd } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { isAccurate, productError } from './residuals.js';
import { timeTrial } from './timing.js';

/** 20,000 instances, or as many as have 1.28 million elements. */
const stackCount = (order: number): number => Math.max(1, Math.min(20_000, Math.floor(1_280_000 / order ** 2)));

const matrices = (count: number, n: number): CMArray<'float64'> =>
  random([count, n, n], { seed: 1 }).sub(0.5).evaluate();

const asRows = (x: CMArray): CMArray => x.reshape(x.shape[0], 1, -1);
const largest = (x: Expression): number => max(x.abs()) as number;

/** The vectors have length 1, `A·V` is `V·Λ`, and the values sum to the trace, as they would not if one were missed. */
function isEig(a: CMArray, { values, vectors }: Eig): boolean {
  const n = a.shape[1];
  const errors = [
    largest(sum(vectors.abs().pow(2), { axis: 1 }).sub(1)),
    productError(a, vectors, vectors.mul(asRows(values)).evaluate()),
    largest(sum(a.mul(eye(n)), { axis: [1, 2] }).sub(sum(values, { axis: 1 }))) / n,
  ];
  return errors.every((error) => isAccurate(error, n));
}

function isSvd(a: CMArray, { u, s, vh }: Svd): boolean {
  const n = a.shape[1];
  const errors = [
    productError(u.mul(asRows(s)).evaluate(), vh, a),
    ...[u, vh].map((q) => productError(q, q.transpose([0, 2, 1]), eye(n))),
  ];
  return errors.every((error) => isAccurate(error, n));
}

function trial<R>(a: CMArray, decompose: (a: CMArray) => R, isRight: (a: CMArray, found: R) => boolean): Trial {
  let found: R | undefined;
  return {
    run() {
      for (const part of Object.values<CMArray>(found ?? {})) part.dispose();
      found = decompose(a);
    },
    verify: () => scope(() => found !== undefined && isRight(a, found)),
  };
}

/** The work on one large matrix, and on stacks of small ones. */
/** `cubes` is the textbook count of flops, in units of n³ (Golub and Van Loan). */
function pair(name: string, cubes: number, trialOf: (a: CMArray) => Trial): Benchmark[] {
  return [
    {
      name,
      numpy: 'eig',
      sizes: [500],
      describe: (n) => `${name} with vectors, n = ${n}`,
      flops: (n) => cubes * n ** 3,
      measure: (n) => timeTrial(() => trialOf(matrices(1, n))),
    },
    {
      name: `${name}-stack`,
      numpy: 'eig',
      sizes: [3, 8],
      instances: stackCount,
      describe: (n) => `${name} of ${stackCount(n).toLocaleString('en-US')} matrices of order ${n}`,
      flops: (n) => stackCount(n) * cubes * n ** 3,
      measure: (n) => timeTrial(() => trialOf(matrices(stackCount(n), n))),
    },
  ];
}

export const EIG: readonly Benchmark[] = [
  ...pair('eig', 25, (a) => trial<Eig>(a, (x) => eig(x), isEig)),
  ...pair('svd', 21, (a) => trial<Svd>(a, (x) => svd(x), isSvd)),
];
