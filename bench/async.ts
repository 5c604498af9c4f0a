/** What `cmssl/async` costs the calling thread. Each figure comes from a new process, whose event loop is idle. */

import type { Benchmark, Measurement } from './benchmark.js';
import { measureScript } from './scripts.js';

const IMPORT = `import * as cma from ${JSON.stringify(new URL('../cmssl-async.js', import.meta.url).href)};`;

/**
 * The delay is watched from before the matrix is sent until the answer is back, in each of four runs, and the worst
 * counts. The first run starts the worker too. The delays include the monitor's own period of 1 ms.
 */
function measureSolve(n: number): Measurement {
  return measureScript(`${IMPORT}
    import { monitorEventLoopDelay } from 'node:perf_hooks';
    const n = ${n};
    let state = 1;
    const draw = () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5;
    const [a, b] = [new Float64Array(n * n).map(draw), new Float64Array(n).map(draw)];

    function isSolution(x) {
      let [residual, norm] = [0, 0];
      for (let i = 0; i < n; i++) {
        const row = a.subarray(i * n, (i + 1) * n);
        residual = Math.max(residual, Math.abs(row.reduce((sum, value, j) => sum - value * x[j], b[i])));
        norm = Math.max(norm, row.reduce((sum, value) => sum + Math.abs(value), 0));
      }
      const largest = x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      return residual / (n * Number.EPSILON * norm * largest) < 30;
    }

    let [seconds, usual, longest, answer] = [Infinity, 0, 0];
    for (let run = 0; run < 4; run++) {
      const delay = monitorEventLoopDelay({ resolution: 1 });
      delay.enable();
      await new Promise((resolve) => setTimeout(resolve, 5)); // It records nothing before its first tick.
      const start = performance.now();
      const matrix = await cma.array(a, { shape: [n, n] });
      const x = await cma.solve(matrix, b);
      answer = await x.toTypedArray();
      seconds = Math.min(seconds, (performance.now() - start) / 1000);
      await Promise.all([matrix.dispose(), x.dispose()]);
      delay.disable();
      [usual, longest] = [Math.max(usual, delay.percentile(99) / 1e6), Math.max(longest, delay.max / 1e6)];
    }
    const figures = { 'ms loop delay at the 99th percentile': usual, 'ms at most': longest };
    console.log(JSON.stringify({ seconds, verified: isSolution(answer), figures }));`);
}

function measureCall(length: number): Measurement {
  return measureScript(`${IMPORT}
    const [x, calls] = [await cma.ones([${length}]), 500];
    let [seconds, verified] = [Infinity, true];
    for (let run = 0; run < 20; run++) {
      const start = performance.now();
      for (let call = 0; call < calls; call++) if ((await cma.sum(x)) !== ${length}) verified = false;
      seconds = Math.min(seconds, (performance.now() - start) / 1000 / calls);
    }
    console.log(JSON.stringify({ seconds, verified }));`);
}

export const ASYNC: readonly Benchmark[] = [
  {
    name: 'async-solve',
    sizes: [4096],
    describe: (n) => `send, solve and fetch ${n}×${n} in the worker`,
    flops: (n) => (2 / 3) * n ** 3,
    measure: measureSolve,
  },
  {
    name: 'async-call',
    sizes: [10],
    describe: (length) => `await the sum of ${length} elements in the worker`,
    isOverhead: true,
    measure: measureCall,
  },
];
