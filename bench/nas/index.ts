/** The NAS Parallel Benchmarks, for `cmssl bench`. */

import { scope } from 'cmssl';
import type { Benchmark } from '../benchmark.js';
import { secondsOf, timeRuns } from '../timing.js';
import { CG } from './cg.js';
import { EP } from './ep.js';
import { FT } from './ft.js';
import { IS } from './is.js';
import { MG } from './mg.js';
import type { NasClass, Program } from './program.js';

export function benchmarkOf<Problem, Result>(
  program: Program<Problem, Result>,
  nasClass: NasClass,
  time = secondsOf,
): Benchmark {
  const problem = program.classes[nasClass];
  return {
    name: `nas-${program.name.toLowerCase()}`,
    sizes: [program.size(problem)],
    describe: () => `NAS ${program.name}, class ${nasClass}`,
    inClass: (other) => benchmarkOf(program, other, time),
    measure: () =>
      scope(() => {
        const run = program.prepare(problem);
        const { seconds, firstSeconds } = timeRuns(() => scope(() => void run()), time);
        const mops = program.operations(problem) / seconds / 1e6;
        return { seconds, firstSeconds, verified: program.verify(run(), problem), class: nasClass, mops };
      }),
  };
}

export const NAS: readonly Benchmark[] = [EP, CG, MG, FT, IS].map((program: Program<unknown, unknown>) =>
  benchmarkOf(program, 'S'),
);
