/** Sparse direct solves on grids, from the ordering to the refined solution. */

import { empty, factorSparse, gridSparse, max, random, type SparseMatrix, scope, solve, sparse } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { isAccurate } from './residuals.js';
import { timeTrial } from './timing.js';

/** Central differences for −Δu, plus a flow along each axis that makes the matrix unsymmetric. */
function operator(grid: readonly number[], drift: number): SparseMatrix {
  const coefficients = [...grid.map(() => -1 - drift), 2 * grid.length, ...grid.map(() => -1 + drift)];
  return gridSparse({ grid, coefficients, edges: 'fixed' });
}

function trial(stencil: SparseMatrix, norm: number): Trial {
  const [a, b, out] = [sparse(stencil), random([stencil.shape[0]], { seed: 1 }), empty([stencil.shape[0]])];
  const backwardError = (): number => max(stencil.matvec(out).sub(b).abs()) / (norm * max(out.abs()));
  return { run: () => void solve(a, b, { out }), verify: () => isAccurate(backwardError(), 1) };
}

function direct(name: string, size: number, dimensions: 2 | 3, drift: number): Benchmark {
  const matrix = (side: number): SparseMatrix => operator(Array(dimensions).fill(side), drift);
  return {
    name,
    numpy: 'direct',
    sizes: [size],
    describe: (side) =>
      `Sparse ${drift ? 'LU, convection' : 'Cholesky, Laplacian'} on ${side}${dimensions === 2 ? '²' : '³'}`,
    measure: (side) => ({
      ...timeTrial(() => trial(matrix(side), 4 * dimensions)),
      figures: { 'million nonzeros in the factors': scope(() => factorSparse(matrix(side)).nnz) / 1e6 },
    }),
  };
}

export const DIRECT: readonly Benchmark[] = [
  direct('direct', 40, 3, 0),
  direct('direct-lu', 30, 3, 0.25),
  direct('direct-2d', 500, 2, 0),
];
