/** A long run of mixed calls in one synchronous loop, which must leave memory, threads and open files flat. */

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import * as cm from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { showCount } from './counts.js';
import { measureApart, withDirectory } from './scripts.js';
import { secondsOf } from './timing.js';

const MiB = 2 ** 20;

/** How often a call comes, in rounds, and the call. It gets a size that varies, and says whether its answer is right. */
type Call = readonly [period: number, call: (n: number, path: string) => boolean];

const isNear = (value: number, exact: number): boolean => Math.abs(value - exact) < 1e-6;

/** I plus a matrix of ones: its rows add up to n + 1, which is its largest eigenvalue. */
const matrix = (n: number): cm.CMArray<'float64'> => cm.eye(n).add(1).evaluate();
const sides = (n: number): cm.CMArray<'float64'> => cm.full([n], n + 1);

function isRefused(call: () => unknown): boolean {
  try {
    call();
    return false;
  } catch (error) {
    return error instanceof cm.CmsslError;
  }
}

function identity(n: number): cm.SparseMatrix {
  const index = cm.arange(n, { dtype: 'int32' });
  return cm.sparse({ shape: [n, n], rows: index, cols: index, values: cm.ones([n]) });
}

/** Nothing here is disposed of. */
const CALLS: readonly Call[] = [
  [1, (n) => cm.sum(cm.arange(n).cshift(1, 0).mul(2)) === n * (n - 1)],
  [1, (n) => cm.scope(() => cm.scan(cm.ones([n]))).get(-1) === n],
  [1, (n) => cm.gather(cm.arange(n), [n - 1]).get(0) === n - 1],
  [1, (n) => cm.max(cm.random([n], { seed: n })) < 1],
  [1, (n) => cm.matmul(matrix(n), cm.ones([n, 2])).get(0, 1) === n + 1],
  [1, (n) => isNear(cm.solve(matrix(n), sides(n)).get(0), 1)],
  [2, (n) => isNear(cm.fft(cm.ones([n])).get(0).re, n)],
  [2, (n) => cm.sort(cm.arange(n).neg()).get(0) === 1 - n],
  [7, (n) => isRefused(() => cm.solve(cm.ones([n, n]), sides(n)))],
  [7, (n) => isRefused(() => cm.matmul(matrix(n), matrix(n + 1)))],
  [5, (n) => isNear(cm.eigh(matrix(n)).values.get(-1), n + 1)],
  [11, (n) => isNear(cm.qr(matrix(n)).solve(sides(n)).get(0) as number, 1)],
  [13, (n) => identity(n).matvec(sides(n)).get(0) === n + 1],
  [19, (n) => cm.solveIterative(identity(n), sides(n), { method: 'cg' }).converged],
  [17, (n) => cm.forall(n, ([i]) => i.add(n)).get(0) === n],
  [41, (n) => cm.onEachPe({ x: cm.ones([n]) }, ({ x }) => x.values.length).reduce((a, b) => a + b) === n],
  [31, (n) => cm.sum(cm.ones([n, 2 ** 14])) === n * 2 ** 14],
  [13, (_, path) => isRefused(() => cm.readMatrix(`${path}.absent`))],
  [13, (_, path) => isRefused(() => cm.readGenerator(path))],
  [17, (n, path) => cm.readMatrix(path, { maxBytes: 200 * n }).get(0, 0) === 2],
  [
    199,
    (n, path) => {
      cm.writeMatrix(`${path}.csv.gz`, matrix(n));
      return cm.sum(cm.readMatrix(`${path}.csv.gz`)) === n * (n + 1);
    },
  ],
  [53, (_, path) => isNear(cm.luExternal(path).solve(sides(4)).get(0) as number, 1)],
  [
    1999,
    () => {
      const { threads } = cm.machine();
      cm.configure({ threads: threads + 1 });
      const total = cm.sum(cm.ones([2 ** 18]));
      cm.configure({ threads });
      return total === 2 ** 18;
    },
  ],
];

/** What the process holds. Threads and files can be counted only on Linux. */
export interface Holdings {
  readonly heapBytes: number;
  readonly arenaBytes: number;
  readonly processBytes: number;
  readonly threads: number;
  readonly files: number;
}

function holdings(): Holdings {
  const entries = (path: string): number => (existsSync(path) ? readdirSync(path).length : 0);
  setFlagsFromString('--expose-gc');
  runInNewContext('gc()');
  const { heapUsed, rss } = process.memoryUsage();
  return {
    heapBytes: heapUsed,
    arenaBytes: cm.machine().memory.reservedBytes,
    processBytes: rss,
    threads: entries('/proc/self/task'),
    files: entries('/proc/self/fd'),
  };
}

const SAMPLES = 20;

/**
 * Makes the calls, and gives how many were wrong, and how much the holdings grew from the second quarter of the run to
 * the last. They rise and fall as what was dropped is reclaimed, so each quarter counts by its lowest sample.
 */
export function soak(calls: number): { wrong: number; growth: Holdings } {
  const samples: Holdings[] = [];
  let wrong = 0;
  withDirectory((directory) => {
    const path = join(directory, 'a.npy');
    cm.writeMatrix(path, matrix(4));
    for (let [round, made] = [0, 0]; samples.length < SAMPLES; round++) {
      for (const [period, call] of CALLS) {
        if (round % period > 0) continue;
        if (!call(2 + ((round / period) % 11), path)) wrong++;
        made++;
      }
      if (made >= ((samples.length + 1) * calls) / SAMPLES) samples.push(holdings());
    }
  });
  const least = (key: keyof Holdings, quarter: number): number =>
    Math.min(...samples.slice((quarter * SAMPLES) / 4, ((quarter + 1) * SAMPLES) / 4).map((sample) => sample[key]));
  const keys = Object.keys(samples[0]) as (keyof Holdings)[];
  return { wrong, growth: Object.fromEntries(keys.map((key) => [key, least(key, 3) - least(key, 1)])) as never };
}

/** What counts as flat. Up to 32 files of dropped factors, and a crew of threads, may be on their way out. */
const FLAT: Holdings = {
  heapBytes: 16 * MiB,
  arenaBytes: 64 * MiB,
  processBytes: 96 * MiB,
  threads: 2,
  files: 40,
};

export function measureSoak(calls: number): Measurement {
  let outcome!: ReturnType<typeof soak>;
  const seconds = secondsOf(() => {
    outcome = soak(calls);
  });
  const { wrong, growth } = outcome;
  const isFlat = Object.entries(FLAT).every(([key, most]) => growth[key as keyof Holdings] <= most);
  const figures = {
    'MB of growth': growth.processBytes / 1e6,
    'more threads': growth.threads,
    'more files': growth.files,
  };
  return { seconds, verified: wrong === 0 && isFlat, figures };
}

export const SOAK: Benchmark = {
  name: 'soak',
  sizes: [1_000_000],
  describe: (calls) => `${showCount(calls)} mixed calls in one loop`,
  isOverhead: true,
  isHeavy: true,
  measure: (calls) => measureApart(import.meta.url, measureSoak, calls),
};
