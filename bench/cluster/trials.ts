/** The stencil and CG across ranks, and a clock on which all agree. No rank ever holds more than its part. */

import * as cm from 'cmssl/cluster';
import type { Trial } from '../benchmark.js';
import { isSound, STEPS } from '../krylov.js';
import { secondsOf } from '../timing.js';

/** From a common start until the last rank is done. All get the same number, and so make the same runs. */
export function secondsOfAll(body: () => void): number {
  cm.barrier();
  return cm.allReduce(secondsOf(body), { op: 'max' });
}

/** The items, of so many, that are this rank's to make. */
export function shareOf(count: number): [start: number, end: number] {
  const { rank, ranks } = cm.world();
  return [Math.ceil((count * rank) / ranks), Math.ceil((count * (rank + 1)) / ranks)];
}

/** The square matrix of the triplets that the ranks have made. */
export function matrixOf(
  n: number,
  triplets: Record<'rows' | 'cols' | 'values', number[]>,
): cm.DistributedSparseMatrix<'float64'> {
  const [rows, cols] = [triplets.rows, triplets.cols].map((list) => Int32Array.from(list));
  const values = Float64Array.from(triplets.values);
  return cm.scope(() =>
    cm.sparse({ shape: [n, n], rows: cm.fromSlabs(rows), cols: cm.fromSlabs(cols), values: cm.fromSlabs(values) }),
  );
}

/** It is checked on a plane wave, which a step only scales. */
export function stencilTrial(n: number): Trial {
  const u = cm.random([n, n], { seed: 1 });
  const mean = u.cshift(1, 0).add(u.cshift(-1, 0)).add(u.cshift(1, 1)).add(u.cshift(-1, 1)).mul(0.25).live();
  const run = (): void => void u.assign(mean);
  function verify(): boolean {
    const [down, across] = [3, 5].map((waves) => (2 * Math.PI * waves) / n);
    const wave = cm.arange(n).slice(':', null).mul(down).add(cm.arange(n).mul(across)).sin();
    u.assign(wave);
    run();
    return cm.max(u.sub(wave.mul((Math.cos(down) + Math.cos(across)) / 2)).abs()) < 1e-12;
  }
  return { run, verify };
}

function laplacian(side: number): cm.DistributedSparseMatrix<'float64'> {
  const [rows, cols, values]: number[][] = [[], [], []];
  const [top, bottom] = shareOf(side ** 3);
  for (let i = top; i < bottom; i++) {
    for (const step of [-side * side, -side, -1, 0, 1, side, side * side]) {
      const at = step === 0 ? 0 : (Math.floor(i / Math.abs(step)) % side) + Math.sign(step);
      if (at < 0 || at >= side) continue;
      rows.push(i);
      cols.push(i + step);
      values.push(step === 0 ? 6 : -1);
    }
  }
  return matrixOf(side ** 3, { rows, cols, values });
}

/** The problem of the local benchmark `cg`. */
export function cgTrial(side: number): Trial {
  const [a, b] = [laplacian(side), cm.random([side ** 3], { seed: 1 })];
  b.assign(b.sub(0.5));
  const solve = (): ReturnType<typeof cm.solveIterative> =>
    cm.solveIterative(a, b, { method: 'cg', tolerance: 0, maxIterations: STEPS }) as never;
  function verify(): boolean {
    const found = solve();
    const [x, right] = [found.x, b].map((vector) => cm.array(vector, { shape: [side, side, side] }) as never);
    return isSound({ ...found, x }, right, cm.sum as never);
  }
  return { run: () => solve().x.dispose(), verify };
}
