/** The one way in which everything is timed, the JavaScript peer too. `peers/numpy_peer.py` does the same. */

import { scope } from 'cmssl';
import type { Measurement, Trial } from './benchmark.js';

const WARM_SECONDS = 0.4;
const TIMED_SECONDS = 0.6;
const LEAST_RUNS = 3;

export function secondsOf(body: () => void): number {
  const start = performance.now();
  body();
  return (performance.now() - start) / 1000;
}

/** The first run, and the best of several after enough others for the code to be compiled and the memory touched. */
export function timeRuns(run: () => void, time = secondsOf): { firstSeconds: number; seconds: number } {
  const firstSeconds = time(run);
  for (let spent = 0; spent < WARM_SECONDS; ) spent += time(run);
  let best = Infinity;
  for (let runs = 0, spent = 0; runs < LEAST_RUNS || spent < TIMED_SECONDS; runs++) {
    const seconds = time(run);
    best = Math.min(best, seconds);
    spent += seconds;
  }
  return { firstSeconds, seconds: best };
}

export function bestSeconds(run: () => void): number {
  return timeRuns(run).seconds;
}

/** Times a trial, checks it, and frees its arrays. */
export function timeTrial(prepare: () => Trial, time = secondsOf): Measurement {
  return scope(() => {
    const trial = prepare();
    return { ...timeRuns(trial.run, time), verified: trial.verify() };
  });
}

/** Frees an array or factors, or else the arrays among a result's members. */
function free(result: object): void {
  for (const part of 'dispose' in result ? [result] : Object.values(result)) part?.dispose?.();
}

/** The trial of a call whose result is freed before the next. */
export function trialOf<R extends object>(call: () => R, isRight: (result: R) => boolean): Trial {
  let result: R | undefined;
  return {
    run() {
      if (result) free(result);
      result = call();
    },
    verify: () => result !== undefined && isRight(result),
  };
}
