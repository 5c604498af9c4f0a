/** What compiling costs: for a whole short script, and for each new kernel in a process that has just started. */

import type { Benchmark, Measurement } from './benchmark.js';
import { IMPORT, measureScript, runScript } from './scripts.js';
import { secondsOf } from './timing.js';

const STARTS = 5;

/** The script calls eight routines once each, and checks them by identities that cost little. */
function measureScriptOfEight(n: number): Measurement {
  const script = `${IMPORT}
    const [a, b] = [cm.random([${n}, ${n}], { seed: 1 }), cm.random([${n}], { seed: 2 })];
    const gram = cm.matmul(a.transpose(), a);
    const [x, y] = [cm.solve(a, b), cm.lstsq(a, b).x];
    const [{ values }, { s }, general] = [cm.eigh(gram), cm.svd(a), cm.eig(a)];
    const [spectrum, sorted] = [cm.fft(b), cm.sort(b)];
    const agree = (p, q) => Math.abs(p - q) <= 1e-8 * Math.abs(q);
    const sum = (list) => list.reduce((total, item) => total + (item.re ?? item), 0);
    console.log(
      agree(x.get(0), y.get(0)) && agree(values.get(-1), s.get(0) ** 2) &&
      agree(sum(general.values.toArray()), sum(b.toArray().map((_, k) => a.get(k, k)))) &&
      agree(spectrum.get(0).re, sum(sorted.toArray())) && sorted.get(0) === Math.min(...b.toArray()));`;
  let verified = true;
  const times = Array.from({ length: STARTS }, () =>
    secondsOf(() => {
      verified &&= runScript(script) === 'true';
    }),
  );
  return { seconds: Math.min(...times), verified };
}

/** The median time of so many different kernels, each of which is used once. `use` applies `formula` to `x`. */
function measureNewKernels(count: number, use: string): Measurement {
  return measureScript(`${IMPORT}
    const x = cm.random([1000], { seed: 1 }).add(0.5).evaluate();
    const NAMES = ['sqrt', 'exp', 'log', 'tanh', 'abs', 'sin', 'atan'];
    let verified = true;
    const times = Array.from({ length: ${count} }, (_, k) => {
      const [f, g] = [NAMES[k % 7], NAMES[Math.floor(k / 7) % 7]];
      const formula = (v) => v[f]().mul(2).add(v[g]()).sub(v);
      const start = performance.now();
      const result = ${use};
      const seconds = (performance.now() - start) / 1000;
      const v = x.get(5);
      verified &&= Math.abs(result.get(5) - (2 * Math[f](v) + Math[g](v) - v)) < 1e-13;
      return seconds;
    }).sort((a, b) => a - b);
    console.log(JSON.stringify({ seconds: times[times.length >> 1], verified, figures: { 'ms at most': 1000 * times.at(-1) } }));`);
}

export const FIRST_USE: readonly Benchmark[] = [
  {
    name: 'first-script',
    sizes: [400],
    describe: (n) => `a whole process that calls eight routines once, n = ${n}`,
    numpy: 'first_use',
    isOverhead: true,
    measure: measureScriptOfEight,
  },
  {
    name: 'first-expression',
    sizes: [15],
    describe: (count) => `the first use of an expression, median of ${count}`,
    isOverhead: true,
    measure: (count) => measureNewKernels(count, 'formula(x).evaluate()'),
  },
  {
    name: 'first-forall',
    sizes: [15],
    describe: (count) => `the first use of a short forall, median of ${count}`,
    isOverhead: true,
    measure: (count) => measureNewKernels(count, 'cm.forall(1000, ([i], { read }) => formula(read(x, [i])))'),
  },
];
