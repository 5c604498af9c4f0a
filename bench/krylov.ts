/** A fixed number of steps of the iterative solvers, on the 7-point Laplacian. */

import { type CMArray, gridSparse, type IterativeResult, random, solveIterative, sparse, sum } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { timeTrial, trialOf } from './timing.js';

export const STEPS = 50;

type Method = 'cg' | 'bicgstab' | 'gmres';

/** ‖b − A·x‖/‖b‖, by shifts. */
function residualOf(x: CMArray, b: CMArray, total: typeof sum): number {
  const r = [0, 1, 2].reduce((rest, axis) => rest.add(x.eoshift(1, axis)).add(x.eoshift(-1, axis)), b.sub(x.mul(6)));
  return Math.sqrt((total(r.square()) as number) / (total(b.square()) as number));
}

/** Whether all steps were taken, and the true residual is small and the one that was promised. */
export function isSound({ x, iterations, history }: IterativeResult, b: CMArray, total: typeof sum = sum): boolean {
  const [residual, promised] = [residualOf(x, b, total), Math.min(...history)];
  return iterations === STEPS && residual < 0.1 && Math.abs(residual - promised) < 1e-12;
}

function trial(method: Method, side: number, isGrid: boolean): Trial {
  const grid = gridSparse({ grid: [side, side, side], coefficients: [-1, -1, -1, 6, -1, -1, -1], edges: 'fixed' });
  const a = isGrid ? grid : sparse(grid);
  const b = random([side, side, side], { seed: 1 }).sub(0.5).evaluate();
  return trialOf(
    () => solveIterative(a, b, { method, tolerance: 0, maxIterations: STEPS }),
    (found) => isSound(found, b),
  );
}

function steps(name: string, method: Method, words: string, isGrid = false): Benchmark {
  return {
    name,
    numpy: 'krylov',
    sizes: [100],
    describe: (side) => `${STEPS} steps of ${words}, Laplacian on ${side}³`,
    measure: (side) => timeTrial(() => trial(method, side, isGrid)),
  };
}

export const KRYLOV: readonly Benchmark[] = [
  steps('cg', 'cg', 'CG'),
  steps('cg-grid', 'cg', 'CG on a grid matrix', true),
  steps('bicgstab', 'bicgstab', 'Bi-CGSTAB'),
  steps('gmres', 'gmres', 'GMRES(20)'),
];
