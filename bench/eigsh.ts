/** The largest eigenpairs of the 7-point Laplacian and of a dense matrix, to full precision. */

import {
  type CMArray,
  eigh,
  eigsh,
  gridSparse,
  matmul,
  max,
  type PartialEigensystem,
  random,
  type SparseMatrix,
  scope,
  sparse,
  sum,
} from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { timeTrial } from './timing.js';

const COUNT = 10;

type Pairs = PartialEigensystem<'float64', 'float64'>;

/** The sides differ, so that no eigenvalue repeats. */
const gridOf = (side: number): number[] => [side, side + 2, side + 4];

function largestValues(grid: readonly number[]): number[] {
  return grid
    .map((n) => Array.from({ length: n }, (_, i) => 2 + 2 * Math.cos(((i + 1) * Math.PI) / (n + 1))))
    .reduce((sums, line) => sums.flatMap((total) => line.map((value) => total + value)))
    .sort((a, b) => a - b)
    .slice(-COUNT);
}

/** By the formula for the values, and by shifts for the vectors. */
function isRight({ values, vectors }: Pairs, grid: number[]): boolean {
  return largestValues(grid).every((value, j) => {
    const x = vectors.reshape([...grid, COUNT]).slice(':', ':', ':', j);
    const r = [0, 1, 2].reduce((rest, axis) => rest.add(x.eoshift(1, axis)).add(x.eoshift(-1, axis)), x.mul(value - 6));
    const errors = [values.get(j) - value, Math.sqrt(sum(r.square())), sum(x.square()) - 1];
    return errors.every((error) => Math.abs(error) < 1e-12);
  });
}

function trial(a: CMArray<'float64'> | SparseMatrix, check: (found: Pairs) => boolean): Trial {
  let found: Pairs | undefined;
  return {
    run() {
      found?.vectors.dispose();
      found = eigsh(a, { k: COUNT, which: 'LA' }) as Pairs;
    },
    verify: () => scope(() => !!found?.converged && check(found)),
  };
}

function gridTrial(grid: number[]): Trial {
  const a = sparse(gridSparse({ grid, coefficients: [-1, -1, -1, 6, -1, -1, -1], edges: 'fixed' }));
  return trial(a, (found) => isRight(found, grid));
}

/** A random symmetric matrix, checked by the residuals and against the values of the dense solver. */
function denseTrial(n: number): Trial {
  const half = random([n, n], { seed: 1 });
  const a = half.add(half.transpose()).sub(1).evaluate();
  return trial(a, ({ values, vectors }) => {
    const largest = eigh(a, { vectors: false }).values.slice(`${-COUNT}:`);
    const errors = [
      values.sub(largest),
      matmul(a, vectors).sub(vectors.mul(values)),
      sum(vectors.square(), { axis: 0 }).sub(1),
    ];
    return errors.every((error) => max(error.abs()) < 1e-11);
  });
}

export const EIGSH: readonly Benchmark[] = [
  {
    name: 'eigsh',
    numpy: 'eigsh',
    sizes: [10, 50],
    describe: (side) => `eigsh, ${COUNT} largest of the Laplacian on ${gridOf(side).join(' × ')}`,
    measure: (side) => timeTrial(() => gridTrial(gridOf(side))),
  },
  {
    name: 'eigsh-dense',
    numpy: 'eigsh',
    sizes: [2000],
    describe: (n) => `eigsh, ${COUNT} largest of a dense matrix, n = ${n}`,
    measure: (n) => timeTrial(() => denseTrial(n)),
  },
];
