/** Scans, sorts and packing, on a vector of uniform random numbers. */

import { argmax, argsort, type CMArray, pack, random, scan, sort } from 'cmssl';
import type { Benchmark, Trial } from './benchmark.js';
import { showCount } from './counts.js';
import { timeTrial, trialOf } from './timing.js';

type Vector = CMArray<'float64'>;

/** The trial of a call whose result is checked as a list. */
function making(make: () => CMArray, isRight: (result: ArrayLike<number>) => boolean): Trial {
  return trialOf(make, (result) => isRight(result.toTypedArray()));
}

function scanTrial(x: Vector): Trial {
  const terms = x.toTypedArray();
  function isRight(sums: ArrayLike<number>): boolean {
    let total = 0;
    return terms.every((term, i) => {
      total += term;
      return Math.abs(sums[i] - total) <= 30 * Math.sqrt(i + 1) * Number.EPSILON * total;
    });
  }
  return making(() => scan(x), isRight);
}

/** Pairs of key and index that strictly increase make a permutation, and a stable one. */
function argsortTrial(x: Vector): Trial {
  const keys = x.toTypedArray();
  const precedes = (i: number, j: number): boolean => keys[i] < keys[j] || (keys[i] === keys[j] && i < j);
  return making(
    () => argsort(x),
    (order) => keys.every((_, k) => k === 0 || precedes(order[k - 1], order[k])),
  );
}

function equalTo(expected: Float64Array): (result: ArrayLike<number>) => boolean {
  return (result) => result.length === expected.length && expected.every((value, i) => value === result[i]);
}

function sortTrial(x: Vector): Trial {
  return making(() => sort(x), equalTo(x.toTypedArray().sort()));
}

function packTrial(x: Vector): Trial {
  const mask = x.lt(0.5).evaluate();
  return making(() => pack(x, mask), equalTo(x.toTypedArray().filter((value) => value < 0.5)));
}

function argmaxTrial(x: Vector): Trial {
  const values = x.toTypedArray();
  let place = -1;
  return {
    run(): void {
      place = argmax(x);
    },
    verify: () => place === values.indexOf(values.reduce((a, b) => Math.max(a, b))),
  };
}

function onVector(name: string, work: string, bytesEach: number, trial: (x: Vector) => Trial): Benchmark {
  return {
    name,
    numpy: 'intrinsics',
    sizes: [10_000_000],
    describe: (n) => `${work} of ${showCount(n)}`,
    bytes: (n) => bytesEach * n,
    measure: (n) => timeTrial(() => trial(random([n], { seed: 1 }))),
  };
}

export const INTRINSICS: readonly Benchmark[] = [
  onVector('scan', 'Running sum', 16, scanTrial),
  onVector('argsort', 'Stable argsort', 12, argsortTrial),
  onVector('sort', 'Stable sort', 16, sortTrial),
  onVector('pack', 'Packing half', 13, packTrial),
  onVector('argmax', 'Place of the largest', 8, argmaxTrial),
];
