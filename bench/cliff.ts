/** Rows that set an awkward case against an ordinary one beside it. None should cost over twice its neighbour. */

import { scope } from 'cmssl';
import type { Benchmark, Measurement, Trial } from './benchmark.js';
import { secondsOf, timeRuns } from './timing.js';

export interface Cliff {
  readonly name: string;
  readonly size: number;
  /** Names the awkward case, and then its neighbour. */
  describe(size: number): string;
  awkward(size: number): Trial;
  neighbour(size: number): Trial;
  /** The flops or bytes of the awkward case over those of its neighbour, if they differ. */
  workRatio?(size: number): number;
}

/** The two cases take turns, so that a busy machine slows both alike. The row's time is that of the awkward one. */
function measure({ awkward, neighbour, workRatio }: Cliff, size: number): Measurement {
  const trials = [awkward(size), neighbour(size)];
  const best = trials.map(() => Infinity);
  timeRuns(() => {
    for (const [k, { run }] of trials.entries()) best[k] = Math.min(best[k], secondsOf(run));
  });
  return {
    seconds: best[0],
    verified: trials.every((trial) => trial.verify()),
    figures: { 'times its neighbour': best[0] / best[1] / (workRatio?.(size) ?? 1) },
  };
}

export function cliff(pair: Cliff): Benchmark {
  const { name, size, describe } = pair;
  return { name, sizes: [size], describe, measure: (n) => scope(() => measure(pair, n)) };
}
