/** Random numbers and histograms. */

import { bincount, type CMArray, empty, type GeneratorOptions, generator, histogram, random } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount } from './counts.js';
import { timeTrial, trialOf } from './timing.js';

const BINS = 100;
/** Keys for each bin, as in the NAS integer sort. */
const KEYS_PER_BIN = 16;

/** Whether the first four moments are within six standard errors of a distribution's, which gives them up to the eighth. */
function hasMoments(x: CMArray<'float64'>, moment: (k: number) => number): boolean {
  const values = x.toTypedArray();
  return [1, 2, 3, 4].every((k) => {
    const mean = values.reduce((sum, value) => sum + value ** k, 0) / values.length;
    return Math.abs(mean - moment(k)) <= 6 * Math.sqrt((moment(2 * k) - moment(k) ** 2) / values.length);
  });
}

const uniformMoment = (k: number): number => 1 / (k + 1);
const normalMoment = (k: number): number => (k < 2 ? 1 - k : (k - 1) * normalMoment(k - 2));

function drawTrial(n: number, law: 'random' | 'normal', method: GeneratorOptions['method']): Trial {
  const [source, out] = [generator({ method, seed: 1 }), empty([n])];
  return {
    run: () => void (law === 'normal' ? source.normal({ out }) : source.random({ out })),
    verify: () => hasMoments(out, law === 'normal' ? normalMoment : uniformMoment),
  };
}

function hasCounts(counts: CMArray<'int32'>, values: Iterable<number>, binOf: (value: number) => number): boolean {
  const left = counts.toTypedArray();
  let total = left.reduce((sum, count) => sum + count, 0);
  for (const value of values) {
    left[binOf(value)]--;
    total--;
  }
  return total === 0 && left.every((count) => count === 0);
}

function histogramTrial(n: number): Trial {
  const x = random([n], { seed: 1 });
  const edges = Array.from({ length: BINS }, (_, k) => k * (1 / BINS));
  return trialOf(
    () => histogram(x, { bins: BINS, range: [0, 1] }).counts,
    (counts) => hasCounts(counts, x.toTypedArray(), (value) => edges.findLastIndex((edge) => edge <= value)),
  );
}

function bincountTrial(n: number): Trial {
  const keys = generator({ seed: 1 }).integers([n], { high: Math.ceil(n / KEYS_PER_BIN) });
  return trialOf(
    () => bincount(keys),
    (counts) => hasCounts(counts, keys.toTypedArray(), (key) => key),
  );
}

function benchmark(name: string, work: string, trial: (n: number) => Trial, size = 10_000_000): Benchmark {
  return {
    name,
    numpy: 'variates',
    sizes: [size],
    describe: (n) => work.replace('N', showCount(n)),
    measure: (n) => timeTrial(() => trial(n)),
  };
}

export const RANDOM: readonly Benchmark[] = [
  benchmark('uniform', 'N uniform variates', (n) => drawTrial(n, 'random', 'threefry')),
  benchmark('uniform-fast', 'N uniform variates, Fast', (n) => drawTrial(n, 'random', 'fast')),
  benchmark('uniform-vp', 'N uniform variates, VP', (n) => drawTrial(n, 'random', 'vp')),
  benchmark('normal', 'N normal variates', (n) => drawTrial(n, 'normal', 'threefry')),
  benchmark('histogram', `Histogram of N in ${BINS} bins`, histogramTrial),
  benchmark('bincount', `Counts of N keys, ${KEYS_PER_BIN} to a bin`, bincountTrial, 2 ** 23),
];
