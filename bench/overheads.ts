/** What the library costs when there is little to compute: per call, at start-up, and in memory. */

import { empty, random } from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { showCount } from './counts.js';
import { IMPORT, PEAK_BYTES, runScript } from './scripts.js';
import { secondsOf, timeTrial } from './timing.js';

const CALLS = 1000;
const STARTS = 5;

function measureAssign(size: number): Measurement {
  const { seconds, verified } = timeTrial(() => {
    const [a, b, c] = [random([size], { seed: 1 }), random([size], { seed: 2 }), empty([size])];
    return {
      run() {
        for (let call = 0; call < CALLS; call++) c.assign(a.mul(2).add(b));
      },
      verify: () => c.toTypedArray().every((value, i) => value === a.get(i) * 2 + b.get(i)),
    };
  });
  return { seconds: seconds / CALLS, verified };
}

function measureStartup(order: number): Measurement {
  const script = `${IMPORT}
    const x = cm.solve(cm.eye(${order}).add(1), cm.full([${order}], ${order + 1}));
    console.log(x.toArray().every((value) => Math.abs(value - 1) < 1e-9));`;
  let [bare, ours, verified] = [Infinity, Infinity, true];
  for (let start = 0; start < STARTS; start++) {
    const solveOnce = (): void => {
      verified &&= runScript(script) === 'true';
    };
    ours = Math.min(ours, secondsOf(solveOnce));
    bare = Math.min(
      bare,
      secondsOf(() => runScript('console.log(true)')),
    );
  }
  return { seconds: ours - bare, verified };
}

function measureMemory(gigabytes: number): Measurement {
  const [length, count] = [2_000_000, Math.ceil((gigabytes * 1e9) / 16e6)];
  const script = `${IMPORT}
    let total = 0;
    for (let k = 1; k <= ${count}; k++) total += cm.full([${length}], k).get(-1);
    console.log(total, ${PEAK_BYTES});`;
  let printed = '';
  const seconds = secondsOf(() => {
    printed = runScript(script);
  });
  const [total, peakBytes] = printed.split(' ').map(Number);
  return { seconds, verified: total === (count * (count + 1)) / 2, peakBytes };
}

export const OVERHEADS: readonly Benchmark[] = [
  {
    name: 'assign',
    sizes: [1000],
    describe: (size) => `c = 2a + b on ${showCount(size)} elements`,
    isOverhead: true,
    measure: measureAssign,
  },
  {
    name: 'startup',
    sizes: [3],
    describe: (n) => `a cold ${n}×${n} solve, over bare Node`,
    isOverhead: true,
    measure: measureStartup,
  },
  {
    name: 'memory',
    sizes: [10],
    describe: (gigabytes) => `make and drop ${gigabytes} GB`,
    isOverhead: true,
    measure: measureMemory,
  },
];
