/** Benchmarks of QR and least squares. */

import { type CMArray, lstsq, matmul, max, qr, random, sum } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount } from './counts.js';
import { stackCount } from './dense.js';
import { isAccurate, productError } from './residuals.js';
import { timeTrial, trialOf } from './timing.js';

/** A least-squares problem has this many rows for each column. */
const ASPECT = 4;

const flopsOf = (rows: number, cols: number): number => 2 * cols ** 2 * (rows - cols / 3);

export function factorTrial(shape: readonly number[]): Trial {
  const a = random(shape, { seed: 1 });
  return trialOf(
    () => qr(a),
    (factors) => isAccurate(productError(factors.q(), factors.r(), a), shape[shape.length - 1]),
  );
}

/** ‖Aᵀ·(b − A·x)‖ in the infinity norm, over what its terms sum to in size. It is 0 at a minimum. */
function gradientError(a: CMArray, x: CMArray, b: CMArray): number {
  const back = (matrix: CMArray, y: CMArray): number =>
    max(sum(matrix.mul(y.reshape(-1, 1)), { axis: 0 }).abs()) as number;
  const residual = b.sub(sum(a.mul(x), { axis: 1 })).evaluate();
  return back(a, residual) / back(a, b.add(sum(a.mul(x.abs()), { axis: 1 })).evaluate());
}

function lstsqTrial(rows: number, cols: number, rank: number): Trial {
  const left = random([rows, rank], { seed: 1 });
  const a = rank === cols ? left : matmul(left, random([rank, cols], { seed: 3 }));
  const b = random([rows], { seed: 2 });
  return trialOf(
    () => lstsq(a, b),
    (found) => found.rank.get() === rank && isAccurate(gradientError(a, found.x, b), 1),
  );
}

export const QR: readonly Benchmark[] = [
  {
    name: 'qr',
    numpy: 'qr',
    sizes: [2048],
    describe: (n) => `one QR, n = ${n}`,
    flops: (n) => flopsOf(n, n),
    measure: (n) => timeTrial(() => factorTrial([n, n])),
  },
  {
    name: 'qr-stack',
    numpy: 'qr',
    sizes: [8],
    instances: stackCount,
    describe: (n) => `${showCount(stackCount(n))} QRs of order ${n}`,
    flops: (n) => stackCount(n) * flopsOf(n, n),
    bytes: (n) => 16 * stackCount(n) * n ** 2,
    measure: (n) => timeTrial(() => factorTrial([stackCount(n), n, n])),
  },
  {
    name: 'lstsq',
    numpy: 'qr',
    sizes: [1000],
    describe: (n) => `least squares, ${ASPECT * n} × ${n}`,
    flops: (n) => flopsOf(ASPECT * n, n),
    measure: (n) => timeTrial(() => lstsqTrial(ASPECT * n, n, n)),
  },
  {
    name: 'lstsq-deficient',
    numpy: 'qr',
    sizes: [1000],
    describe: (n) => `least squares, ${ASPECT * n} × ${n} of rank ${Math.ceil(n / 2)}`,
    measure: (n) => timeTrial(() => lstsqTrial(ASPECT * n, n, Math.ceil(n / 2))),
  },
];
