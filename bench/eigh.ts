/** Benchmarks of the symmetric eigensolvers. */

import { type CMArray, type Eigensystem, eigh, max, random, scope, sum } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { isAccurate } from './residuals.js';
import { timeTrial } from './timing.js';

/** 100,000 of order 3, and 20,000 of order 8. */
const stackCount = (order: number): number => Math.max(1, Math.min(100_000, Math.floor(1_280_000 / order ** 2)));

/** The larger of `A·V − V·Λ`, over ‖A‖, and `Vᵀ·V − I`, each applied to a random vector. */
function eigensystemError(a: CMArray, { values, vectors }: Eigensystem<'float64'>): number {
  const spread = (x: CMArray, axis: number): CMArray => x.reshape(x.shape.toSpliced(x.ndim + 1 + axis, 0, 1));
  const times = (matrix: CMArray, x: CMArray): CMArray => sum(matrix.mul(spread(x, -2)), { axis: -1 });
  const x = random(a.shape.slice(-1), { seed: 7 });
  const y = times(vectors, x);
  const residual = max(
    times(a, y)
      .sub(times(vectors, values.mul(x).evaluate()))
      .abs(),
    { axis: -1 },
  );
  const norm = max(sum(a.abs(), { axis: -1 }), { axis: -1 });
  const returned = sum(vectors.mul(spread(y, -1)), { axis: -2 });
  return Math.max(max(residual.div(norm)) as number, max(returned.sub(x).abs()) as number);
}

export function eighTrial(instances: readonly number[], order: number): Trial {
  const half = random([...instances, order, order], { seed: 1 })
    .sub(0.5)
    .evaluate();
  const a = half.add(half.transpose([...instances.keys(), half.ndim - 1, half.ndim - 2])).evaluate();
  let found: Eigensystem<'float64'> | undefined;
  return {
    run() {
      for (const part of Object.values(found ?? {})) part.dispose();
      found = eigh(a);
    },
    verify: () => scope(() => !!found && isAccurate(eigensystemError(a, found), order)),
  };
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
    describe: (n) => `${stackCount(n).toLocaleString('en-US')} symmetric eigensystems of order ${n}`,
    flops: (n) => stackCount(n) * 9 * n ** 3, // The textbook count for QL with vectors.
    measure: (n) => timeTrial(() => eighTrial([stackCount(n)], n)),
  },
];
