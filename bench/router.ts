/** Traced gets and sends: random pointers, four for each element of the vector that they point into. */

import { type CMArray, empty, gather, random, scatter, scope, type Trace, trace, zeros } from 'cmssl';
import type { Benchmark, Measurement, Trial } from './benchmark.js';
import { bestSeconds, timeRuns } from './timing.js';

interface TracedTrial extends Trial {
  /** The same work without the trace. */
  untraced(): void;
}

type Prepare = (pointers: CMArray<'int32'>, schedule: Trace) => TracedTrial;

const tableSize = (count: number): number => Math.ceil(count / 4);

function getTrial(pointers: CMArray<'int32'>, schedule: Trace): TracedTrial {
  const x = random([schedule.size], { seed: 2 });
  const out = empty(pointers.shape);
  const run = (): void => void schedule.get(x, { out });
  function verify(): boolean {
    out.assign(-1);
    run();
    const [table, result] = [x.toTypedArray(), out.toTypedArray()];
    return pointers.toTypedArray().every((pointer, k) => result[k] === table[pointer]);
  }
  return { run, verify, untraced: () => void gather(x, pointers, { out }) };
}

function sendTrial(pointers: CMArray<'int32'>, schedule: Trace): TracedTrial {
  const values = random(pointers.shape, { seed: 2 });
  const sums = zeros([schedule.size]);
  // The sums start from 0 each time, as those of `bincount` do.
  const run = (): void => void schedule.send(sums.assign(0), values, { op: 'add' });
  function verify(): boolean {
    run();
    const [expected, terms] = [new Float64Array(schedule.size), values.toTypedArray()];
    for (const [k, pointer] of pointers.toTypedArray().entries()) expected[pointer] += terms[k];
    return sums.toTypedArray().every((sum, i) => sum === expected[i]);
  }
  return { run, verify, untraced: () => void scatter(sums.assign(0), pointers, values, { op: 'add' }) };
}

/** The set-up is repaid by what each use saves over the call without a trace. */
function measure(count: number, prepare: Prepare): Measurement {
  return scope(() => {
    const size = tableSize(count);
    const pointers = random([count], { seed: 1 }).mul(size).astype('int32').evaluate();
    const setUp = bestSeconds(() => trace(pointers, { size }).dispose());
    const trial = prepare(pointers, trace(pointers, { size }));
    const [{ seconds, firstSeconds }, untraced] = [timeRuns(trial.run), bestSeconds(trial.untraced)];
    const repayment = untraced > seconds ? { 'uses repay it': Math.ceil(setUp / (untraced - seconds)) } : undefined;
    const figures = { 'ms untraced': 1000 * untraced, 'ms of set-up': 1000 * setUp, ...repayment };
    return { seconds, firstSeconds, verified: trial.verify(), figures };
  });
}

function traced(name: string, words: string, prepare: Prepare): Benchmark {
  return {
    name,
    numpy: 'router',
    sizes: [4_000_000],
    describe: (count) => `Traced ${words}, ${count / 1e6}M into ${tableSize(count) / 1e6}M`,
    bytes: (count) => 12 * count + 8 * tableSize(count),
    measure: (count) => measure(count, prepare),
  };
}

export const ROUTER: readonly Benchmark[] = [
  traced('gather', 'gather', getTrial),
  { ...traced('send-add', 'send-add', sendTrial), flops: (count) => count },
];
