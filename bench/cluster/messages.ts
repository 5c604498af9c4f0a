/**
 * Measures what messages and arithmetic cost on two ranks, and prints what that projects for many:
 *
 *     mpirun -n 2 node dist/bench/cluster/messages.js
 */

import * as cm from 'cmssl/cluster';
import type { Trial } from '../benchmark.js';
import { STEPS } from '../krylov.js';
import { timeTrial } from '../timing.js';
import { type Costs, project } from './model.js';
import { cgTrial, secondsOfAll, stencilTrial } from './trials.js';

const { rank, ranks } = cm.world();
/** The elements of a long message, and how many short ones are timed together. */
const [LONG, CALLS] = [2 ** 20, 100];

function seconds(prepare: () => Trial, calls = 1): number {
  const found = timeTrial(() => {
    const { run, verify } = prepare();
    function runAll(): void {
      for (let call = 0; call < calls; call++) run();
    }
    return { run: runAll, verify };
  }, secondsOfAll);
  if (!found.verified) throw new Error('a benchmark gave a wrong answer');
  return found.seconds / calls;
}

function sumTrial(): Trial {
  let total = 0;
  function run(): void {
    total = cm.allReduce(rank + 1);
  }
  return { run, verify: () => total === 3 };
}

/** The ranks swap their slabs: the reversed view lies where it is, and its redistributed copy on the other rank. */
function swapTrial(length: number): Trial {
  const reversed = cm.fromSlabs(cm.arange(2 * length).slab.slice('::-1')).slice('::-1');
  const run = (): void => cm.redistribute(reversed).dispose();
  return { run, verify: () => cm.all(cm.redistribute(reversed).eq(cm.arange(2 * length).cshift(length, 0))) };
}

if (ranks !== 2) throw new Error(`this program needs 2 ranks, and has ${ranks}`);
cm.configure({ threads: 1 });
const exchange = seconds(() => swapTrial(1), CALLS);
const costs: Costs = {
  round: seconds(sumTrial, CALLS),
  bandwidth: (8 * LONG) / (seconds(() => swapTrial(LONG)) - exchange),
  stencil: {
    fixed: seconds(() => stencilTrial(16), CALLS),
    point: seconds(() => stencilTrial(4096)) / (4096 ** 2 / 2),
  },
  cg: { fixed: seconds(() => cgTrial(16)) / STEPS, point: seconds(() => cgTrial(100)) / STEPS / (100 ** 3 / 2) },
};

const show = (value: number): string => String(Number(value.toPrecision(3)));
const rows = [64, 1024].flatMap((count) => project(costs, count));
const lines = [
  'Measured on 2 ranks of one thread:',
  '',
  `- ρ: ${show(1e6 * costs.round)} µs for a sum of one number`,
  `- α: ${show(1e6 * exchange)} µs for an exchange of one number`,
  `- β: ${show(costs.bandwidth / 1e9)} GB/s each way, in an exchange of ${(8 * LONG) / 2 ** 20} MiB`,
  `- σ: ${show(1e6 * costs.stencil.fixed)} µs for a step of a tiny stencil, ${show(1e6 * costs.cg.fixed)} µs for one of CG`,
  `- c: ${show(1e9 * costs.stencil.point)} ns for a point of the stencil, ${show(1e9 * costs.cg.point)} ns for one of CG`,
  '',
  'A projection, not a measurement:',
  '',
  '| One step | Ranks | Computing | Messages and calls | Efficiency |',
  '| --- | --- | --- | --- | --- |',
  ...rows.map(({ work, ranks: count, compute, overhead }) => {
    const efficiency = ((100 * compute) / (compute + overhead)).toFixed(0);
    return `| ${work} | ${count} | ${show(1e3 * compute)} ms | ${show(1e3 * overhead)} ms | ${efficiency}% |`;
  }),
];
if (rank === 0) console.log(lines.join('\n'));
