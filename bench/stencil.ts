/** The 5-point stencil on a periodic grid, in place. */

import { random } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { timeTrial } from './timing.js';

function stencilTrial(n: number): Trial {
  const u = random([n, n], { seed: 1 });
  const mean = u.cshift(1, 0).add(u.cshift(-1, 0)).add(u.cshift(1, 1)).add(u.cshift(-1, 1)).mul(0.25).live();
  const run = (): void => void u.assign(mean);
  function verify(): boolean {
    const before = u.assign(random([n, n], { seed: 2 })).toTypedArray();
    run();
    const at = (i: number, j: number): number => before[((i + n) % n) * n + ((j + n) % n)];
    return u.toTypedArray().every((value, place) => {
      const [i, j] = [Math.floor(place / n), place % n];
      return value === (at(i + 1, j) + at(i - 1, j) + at(i, j + 1) + at(i, j - 1)) * 0.25;
    });
  }
  return { run, verify };
}

export const STENCIL: Benchmark = {
  name: 'stencil',
  numpy: 'stencil',
  hasNumpyTs: true,
  sizes: [2047, 2048],
  describe: (n) => `5-point stencil, ${n}²`,
  flops: (n) => 4 * n ** 2,
  bytes: (n) => 16 * n ** 2,
  measure: (n) => timeTrial(() => stencilTrial(n)),
};
