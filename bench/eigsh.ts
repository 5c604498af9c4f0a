/** The largest eigenpairs of the 7-point Laplacian, to full precision. */

import { eigsh, gridSparse, type PartialEigensystem, scope, sparse, sum } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { timeTrial } from './timing.js';

const COUNT = 10;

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
function isRight({ values, vectors }: PartialEigensystem<'float64', 'float64'>, grid: number[]): boolean {
  return largestValues(grid).every((value, j) => {
    const x = vectors.reshape([...grid, COUNT]).slice(':', ':', ':', j);
    const r = [0, 1, 2].reduce((rest, axis) => rest.add(x.eoshift(1, axis)).add(x.eoshift(-1, axis)), x.mul(value - 6));
    const errors = [values.get(j) - value, Math.sqrt(sum(r.square())), sum(x.square()) - 1];
    return errors.every((error) => Math.abs(error) < 1e-12);
  });
}

function trial(grid: number[]): Trial {
  const a = sparse(gridSparse({ grid, coefficients: [-1, -1, -1, 6, -1, -1, -1], edges: 'fixed' }));
  let found: PartialEigensystem<'float64', 'float64'> | undefined;
  return {
    run() {
      found?.vectors.dispose();
      found = eigsh(a, { k: COUNT, which: 'LA' });
    },
    verify: () => scope(() => !!found?.converged && isRight(found, grid)),
  };
}

export const EIGSH: readonly Benchmark[] = [
  {
    name: 'eigsh',
    numpy: 'eigsh',
    sizes: [50],
    describe: (side) => `eigsh, ${COUNT} largest of the Laplacian on ${gridOf(side).join(' × ')}`,
    measure: (side) => timeTrial(() => trial(gridOf(side))),
  },
];
