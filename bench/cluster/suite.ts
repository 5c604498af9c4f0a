/** The benchmarks that `cmssl bench --cluster` runs in place of their local namesakes. */

import * as cm from 'cmssl/cluster';
import type { Benchmark, Trial } from '../benchmark.js';
import { KRYLOV } from '../krylov.js';
import { CG, cg, tripletsOf } from '../nas/cg.js';
import { EP, ep } from '../nas/ep.js';
import { FT, ft } from '../nas/ft.js';
import { benchmarkOf } from '../nas/index.js';
import type { Program } from '../nas/program.js';
import { STENCIL } from '../stencil.js';
import { timeRuns } from '../timing.js';
import { cgTrial, matrixOf, secondsOfAll, shareOf, stencilTrial } from './trials.js';

export const { rank, ranks } = cm.world();

/** The NAS programs are the local ones, and are typed for local arrays. */
const api = cm as never;

function nas<Problem, Result>(program: Program<Problem, Result>, prepare: typeof program.prepare): Benchmark {
  return benchmarkOf({ ...program, prepare }, 'S', secondsOfAll);
}

/** The arena never shrinks, so its size shows the most that arrays have taken since the process started. */
function withTrial(benchmark: Benchmark, trial: (size: number) => Trial): Benchmark {
  return {
    ...benchmark,
    measure: (size) =>
      cm.scope(() => {
        const { run, verify } = trial(size);
        const times = timeRuns(run, secondsOfAll);
        const bytes = cm.allReduce(cm.machine().memory.reservedBytes, { op: 'max' });
        return { ...times, verified: verify(), figures: { 'MB in the largest arena': bytes / 1e6 } };
      }),
  };
}

function withRanks(benchmark: Benchmark): Benchmark {
  const { inClass, measure } = benchmark;
  return {
    ...benchmark,
    inClass: inClass && ((nasClass) => withRanks(inClass(nasClass))),
    measure: (size) => ({ ...measure(size), ranks }),
  };
}

export const CLUSTER: readonly Benchmark[] = [
  withTrial(STENCIL, stencilTrial),
  withTrial(KRYLOV.find(({ name }) => name === 'cg') as Benchmark, cgTrial),
  nas(EP, (problem) => () => ep(api, problem.pairs)),
  nas(CG, (problem) => {
    const a = matrixOf(problem.n, tripletsOf(problem, shareOf(problem.n)));
    return () => cg(api, a as never, problem.shift);
  }),
  nas(FT, (problem) => () => ft(api, problem.shape)),
].map(withRanks);
