/** Benchmarks of the symmetric eigensolvers. */

import { type CMArray, type Eigensystem, eigh, max, random, sum } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount, stackLimitedTo } from './counts.js';
import { isAccurate, matrixNorm, times, vectorNorm } from './residuals.js';
import { timeTrial, trialOf } from './timing.js';

/** 100,000 of order 3, and 20,000 of order 8. */
const stackCount = stackLimitedTo(100_000, 1_280_000);

/** The larger of `A·V − V·Λ`, over ‖A‖, and `Vᵀ·V − I`, each applied to a random vector. */
function eigensystemError(a: CMArray, { values, vectors }: Eigensystem<'float64'>): number {
  const x = random(a.shape.slice(-1), { seed: 7 });
  const y = times(vectors, x);
  const residual = vectorNorm(times(a, y).sub(times(vectors, values.mul(x).evaluate())));
  const returned = sum(vectors.mul(y.slice('...', null)), { axis: -2 });
  return Math.max(max(residual.div(matrixNorm(a))) as number, max(returned.sub(x).abs()) as number);
}

export function eighTrial(instances: readonly number[], order: number): Trial {
  const half = random([...instances, order, order], { seed: 1 })
    .sub(0.5)
    .evaluate();
  const a = half.add(half.transpose([...instances.keys(), half.ndim - 1, half.ndim - 2])).evaluate();
  return trialOf(
    () => eigh(a),
    (found) => isAccurate(eigensystemError(a, found), order),
  );
}

export const EIGH: readonly Benchmark[] = [
  {
    name: 'eigh',
    numpy: 'eigh',
    sizes: [1000],
    describe: (n) => `one symmetric eigensystem, n = ${n}`,
    flops: (n) => (14 / 3) * n ** 3, // The reduction, divide and conquer, and the way back.
    measure: (n) => timeTrial(() => eighTrial([], n)),
  },
  {
    name: 'eigh-stack',
    numpy: 'eigh',
    sizes: [3, 8],
    instances: stackCount,
    describe: (n) => `${showCount(stackCount(n))} symmetric eigensystems of order ${n}`,
    flops: (n) => stackCount(n) * 9 * n ** 3, // The textbook count for QL with vectors.
    measure: (n) => timeTrial(() => eighTrial([stackCount(n)], n)),
  },
];
