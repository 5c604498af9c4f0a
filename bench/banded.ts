/** Benchmarks of banded systems. */

import {
  type CMArray,
  type Expression,
  empty,
  max,
  random,
  scope,
  solveBanded,
  solvePentadiagonal,
  solveTridiagonal,
} from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount } from './counts.js';
import { isAccurate } from './residuals.js';
import { timeTrial } from './timing.js';

/** A stack has this many equations in all: 4,096 systems of 512. */
const EQUATIONS = 2 ** 21;
/** The order of the general band system. */
const BAND_ORDER = 20_000;

const systemCount = (n: number): number => Math.max(1, Math.round(EQUATIONS / n));

/** Whether b − A·x is small, given the terms of A·x, for a matrix whose elements are about 1 or less. */
function isSolved(terms: readonly Expression[], x: CMArray, b: CMArray): boolean {
  return scope(() => {
    const residual = terms.reduce((rest, term) => rest.sub(term).evaluate(), b as Expression);
    return isAccurate((max(residual.abs()) as number) / (max(x.abs()) as number), terms.length);
  });
}

/** Elements are uniform in (0, 1), and `boost` is added to the main diagonal. */
export function narrowTrial(count: 3 | 5, shape: readonly number[], axis: number, boost: number): Trial {
  const reach = count >> 1;
  const a = Array.from({ length: count }, (_, k) => random(shape, { seed: k }));
  a[reach].assign(a[reach].add(boost));
  const [b, out] = [random(shape, { seed: count }), empty(shape)];
  return {
    run: () =>
      count === 3
        ? solveTridiagonal(a[0], a[1], a[2], b, { axis, out })
        : solvePentadiagonal(a[0], a[1], a[2], a[3], a[4], b, { axis, out }),
    verify() {
      const terms = a.map((diagonal, k) => diagonal.mul(out.eoshift(k - reach, axis, 0)));
      return isSolved(terms, out, b);
    },
  };
}

export function bandTrial(width: number): Trial {
  const [ab, b, out] = [random([2 * width + 1, BAND_ORDER], { seed: 1 }), random([BAND_ORDER]), empty([BAND_ORDER])];
  return {
    run: () => solveBanded([width, width], ab, b, { out }),
    verify() {
      const termOf = (row: number): Expression =>
        ab
          .slice(row)
          .mul(out)
          .eoshift(width - row, 0, 0);
      return isSolved([...Array(2 * width + 1).keys()].map(termOf), out, b);
    },
  };
}

function stack(name: string, count: 3 | 5, axis: 0 | 1): Benchmark {
  const noun = count === 3 ? 'tridiagonal' : 'pentadiagonal';
  return {
    name,
    numpy: 'banded',
    sizes: [512],
    instances: systemCount,
    describe: (n) => `${showCount(systemCount(n))} ${noun} systems of ${n}, along axis ${axis}`,
    bytes: (n) => 8 * (count + 2) * n * systemCount(n),
    measure: (n) => timeTrial(() => narrowTrial(count, [systemCount(n)].toSpliced(axis, 0, n), axis, count - 1)),
  };
}

function single(name: string, kind: string, boost: number): Benchmark {
  return {
    name,
    numpy: 'banded',
    sizes: [10_000_000],
    describe: (n) => `one tridiagonal system of ${showCount(n)}, ${kind}`,
    bytes: (n) => 40 * n,
    measure: (n) => timeTrial(() => narrowTrial(3, [n], 0, boost)),
  };
}

export const BANDED: readonly Benchmark[] = [
  stack('tridiagonal-rows', 3, 1),
  stack('tridiagonal-columns', 3, 0),
  single('tridiagonal', 'diagonally dominant', 2),
  single('tridiagonal-pivoting', 'not dominant', 0),
  stack('pentadiagonal-rows', 5, 1),
  {
    name: 'banded',
    numpy: 'banded',
    sizes: [10, 100],
    describe: (width) => `one band system of ${showCount(BAND_ORDER)}, ${width} diagonals on each side`,
    flops: (width) => BAND_ORDER * (4 * width ** 2 + 6 * width),
    measure: (width) => timeTrial(() => bandTrial(width)),
  },
];
