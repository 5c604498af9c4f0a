/** The NEWS primitives: the transpose, four shifts at once, and a weighted stencil. */

import { type CMArray, empty, polyshift, random, stencil, transpose } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { bestSeconds, timeTrial } from './timing.js';

type Reader = (i: number, j: number) => number;

/** Whether each element of `result` is what `expected` makes of the square matrix x. */
function matches(result: CMArray, x: CMArray, expected: (at: Reader, i: number, j: number) => number): boolean {
  const [[n], elements] = [x.shape, x.toTypedArray()];
  const at: Reader = (i, j) => elements[i * n + j];
  return result.toTypedArray().every((value, k) => Math.abs(value - expected(at, Math.floor(k / n), k % n)) < 1e-13);
}

const TRANSPOSE: Benchmark = {
  name: 'transpose',
  numpy: 'news',
  sizes: [4096],
  describe: (n) => `transpose, ${n}²`,
  bytes: (n) => 16 * n ** 2,
  measure(n) {
    let copySeconds = 0;
    const measurement = timeTrial(() => {
      const [x, out] = [random([n, n], { seed: 1 }), empty([n, n])];
      copySeconds = bestSeconds(() => out.assign(x));
      return { run: () => transpose(x, { out }), verify: () => matches(out, x, (at, i, j) => at(j, i)) };
    });
    return { ...measurement, figures: { 'times as long as a plain copy': measurement.seconds / copySeconds } };
  },
};

const COMPASS = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
];

function polyshiftTrial(n: number): Trial {
  const x = random([n, n], { seed: 1 });
  const plan = polyshift(
    x.shape,
    COMPASS.map((shift) => ({ axis: [0, 1], shift })),
  );
  const out = COMPASS.map(() => empty([n, n]));
  const isShifted = ([down, across]: number[], k: number): boolean =>
    matches(out[k], x, (at, i, j) => at((i + down + n) % n, (j + across + n) % n));
  return { run: () => plan.apply(x, { out }), verify: () => COMPASS.every(isShifted) };
}

const WEIGHTS = [
  [1, 4, 1],
  [4, -20, 4],
  [1, 4, 1],
];

function laplacianTrial(n: number): Trial {
  const [x, out] = [random([n, n], { seed: 1 }), empty([n, n])];
  const mirror = (i: number): number => Math.max(0, Math.min(i, n - 1));
  function expected(at: Reader, i: number, j: number): number {
    let sum = 0;
    for (let p = 0; p < 3; p++)
      for (let q = 0; q < 3; q++) sum += WEIGHTS[p][q] * at(mirror(i + p - 1), mirror(j + q - 1));
    return sum;
  }
  return { run: () => stencil(x, WEIGHTS, { edges: 'reflecting', out }), verify: () => matches(out, x, expected) };
}

export const NEWS: readonly Benchmark[] = [
  TRANSPOSE,
  {
    name: 'polyshift',
    numpy: 'news',
    sizes: [2048],
    describe: (n) => `four circular shifts, ${n}²`,
    bytes: (n) => 40 * n ** 2,
    measure: (n) => timeTrial(() => polyshiftTrial(n)),
  },
  {
    name: 'laplacian',
    numpy: 'news',
    sizes: [2048],
    describe: (n) => `9-point stencil, reflecting, ${n}²`,
    flops: (n) => 17 * n ** 2,
    bytes: (n) => 16 * n ** 2,
    measure: (n) => timeTrial(() => laplacianTrial(n)),
  },
];
