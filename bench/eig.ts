/** Benchmarks of the general eigenproblem and the SVD. */

import { type CMArray, type Eig, type Expression, eig, eye, max, random, type Svd, sum, svd } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount, stackLimitedTo } from './counts.js';
import { isAccurate, productError } from './residuals.js';
import { timeTrial, trialOf } from './timing.js';

const stackCount = stackLimitedTo(20_000, 1_280_000);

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

/** The work on one large matrix, and on stacks of small ones. `cubes` is Golub and Van Loan's count of flops, over n³. */
function pair<R extends object>(
  name: string,
  cubes: number,
  decompose: (a: CMArray) => R,
  isRight: (a: CMArray, found: R) => boolean,
): Benchmark[] {
  function trial(count: number, n: number): Trial {
    const a = matrices(count, n);
    return trialOf(
      () => decompose(a),
      (found) => isRight(a, found),
    );
  }
  return [
    {
      name,
      numpy: 'eig',
      sizes: [500],
      describe: (n) => `${name} with vectors, n = ${n}`,
      flops: (n) => cubes * n ** 3,
      measure: (n) => timeTrial(() => trial(1, n)),
    },
    {
      name: `${name}-stack`,
      numpy: 'eig',
      sizes: [3, 8],
      instances: stackCount,
      describe: (n) => `${name} of ${showCount(stackCount(n))} matrices of order ${n}`,
      flops: (n) => stackCount(n) * cubes * n ** 3,
      measure: (n) => timeTrial(() => trial(stackCount(n), n)),
    },
  ];
}

export const EIG: readonly Benchmark[] = [
  ...pair<Eig>('eig', 25, (a) => eig(a), isEig),
  ...pair<Svd>('svd', 21, (a) => svd(a), isSvd),
];
