/** Arrays whose offsets pass 32 bits, through each kind of routine. Every result is held against a closed form. */

import { totalmem } from 'node:os';
import { join } from 'node:path';
import * as cm from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { measureApart, withDirectory } from './scripts.js';
import { secondsOf } from './timing.js';

const GiB = 2 ** 30;
const SIZE = 6;
/** No power of two, so that an offset that wraps lands in another column. */
const COLUMNS = 3000;

/** Places below `length`: both ends, and a spread between them. */
function holds(length: number, isRight: (k: number) => boolean): boolean {
  return Array.from({ length: 101 }, (_, k) => Math.floor((k * (length - 1)) / 100)).every(isRight);
}

const isNear = (value: number, exact: number): boolean => Math.abs(value - exact) <= 1e-9 * Math.abs(exact);

/** The numbers from 0 up, in so many bytes: as a vector, and the same memory as a matrix. */
function counting(bytes: number): { n: number; rows: number; x: cm.CMArray<'float64'>; a: cm.CMArray<'float64'> } {
  const rows = Math.ceil(bytes / 8 / COLUMNS);
  const x = cm.arange(rows * COLUMNS);
  return { n: x.size, rows, x, a: x.reshape(rows, COLUMNS) };
}

/** Each makes at most two arrays of so many bytes, and says whether the results were right. */
export const STEPS: Readonly<Record<string, (bytes: number) => boolean>> = {
  expressions(bytes) {
    const { n, x } = counting(bytes);
    x.assign(x.mul(2).add(1));
    x.slice('::-2').assign(0);
    return holds(n, (k) => x.get(k) === (k % 2 ? 0 : 2 * k + 1));
  },
  shifts(bytes) {
    const { n, rows, x, a } = counting(bytes);
    const far = Math.floor(0.9 * n);
    const y = x.cshift(far, 0).evaluate();
    if (!holds(n, (k) => y.get(k) === (k + far) % n)) return false;
    y.dispose();
    a.assign(a.eoshift(-1, 0, -1));
    return holds(rows, (i) => a.get(i, 7) === (i > 0 ? (i - 1) * COLUMNS + 7 : -1));
  },
  reductions(bytes) {
    const { n, rows, x, a } = counting(bytes);
    const [down, across] = [cm.sum(a, { axis: 0 }), cm.max(a, { axis: 1 })];
    return (
      isNear(cm.sum(x), (n * (n - 1)) / 2) &&
      cm.argmax(x) === n - 1 &&
      holds(COLUMNS, (j) => isNear(down.get(j), rows * j + (COLUMNS * rows * (rows - 1)) / 2)) &&
      holds(rows, (i) => across.get(i) === (i + 1) * COLUMNS - 1)
    );
  },
  masks(bytes) {
    const mask = cm.zeros([bytes], { dtype: 'bool' });
    mask.slice('5:').assign(true);
    return cm.count(mask) === bytes - 5 && holds(bytes, (k) => mask.get(k) === k >= 5);
  },
  transposes(bytes) {
    const { rows, a } = counting(bytes);
    const b = cm.transpose(a);
    return holds(COLUMNS, (j) => holds(rows, (i) => b.get(j, i) === i * COLUMNS + j));
  },
  scans(bytes) {
    const { n, rows, x, a } = counting(bytes);
    const sums = cm.scan(x);
    if (!holds(n, (k) => isNear(sums.get(k), (k * (k + 1)) / 2))) return false;
    sums.dispose();
    const down = cm.scan(a, { axis: 0 });
    return holds(rows, (i) => isNear(down.get(i, 7), 7 * (i + 1) + (COLUMNS * i * (i + 1)) / 2));
  },
  solves(bytes) {
    // Instance k is (k + 1)·I plus a matrix of ones, so x = 1 / (k + 9) solves it for b = 1.
    const count = bytes / 512;
    const a = cm
      .eye(8)
      .mul(cm.arange(count).add(1).evaluate().reshape(count, 1, 1))
      .add(1)
      .evaluate();
    const x = cm.solve(a, cm.ones([count, 8]));
    return holds(count, (k) => isNear(x.get(k, k % 8), 1 / (k + 9)));
  },
  transforms(bytes) {
    // Instance k is an impulse of height k at 1, whose transform is k·exp(-2πij/n).
    const [n, count] = [512, bytes / 512 / 16];
    const x = cm.zeros([count, n], { dtype: 'complex128' });
    x.slice(':', 1).assign(cm.arange(count));
    const y = cm.fft(x);
    return holds(count, (k) => isNear(y.get(k, 0).re, k) && isNear(y.get(k, n / 4).im, -k));
  },
  random(bytes) {
    const x = cm.random([bytes / 8], { seed: 1 });
    const drawnAlone = (position: number): number => cm.generator({ seed: 1, position }).random([1]).get(0);
    return Math.abs(cm.mean(x) - 0.5) < 2 / Math.sqrt(x.size) && holds(x.size, (k) => x.get(k) === drawnAlone(k));
  },
  files: (bytes) =>
    withDirectory((directory) => {
      const [{ a }, path] = [counting(bytes), join(directory, 'a.npy')];
      cm.writeMatrix(path, a);
      return cm.all(cm.readMatrix(path, { maxBytes: 2 * bytes }).eq(a));
    }),
};

export function measureLarge(gibibytes: number): Measurement {
  let wrong: string[] = [];
  const seconds = secondsOf(() => {
    wrong = Object.keys(STEPS).filter((name) => !cm.scope(() => STEPS[name](gibibytes * GiB)));
  });
  for (const name of wrong) console.error(`wrong: ${name}`);
  return { seconds, verified: wrong.length === 0 };
}

function obstacle(): string | undefined {
  const { backend, native } = cm.machine();
  if (!native.available || backend === 'wasm' || backend === 'checked') return 'it needs the native back end';
  const needed = 2.5 * SIZE;
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return memory < needed * GiB ? `it needs ${needed} GiB of memory` : undefined;
}

export const LARGE: Benchmark = {
  name: 'large',
  sizes: [SIZE],
  describe: (gibibytes) => `ten kinds of work on arrays of ${gibibytes} GiB`,
  isOverhead: true,
  isHeavy: true,
  obstacle,
  measure: (gibibytes) => measureApart(import.meta.url, measureLarge, gibibytes),
};
