import { setTimeout } from 'node:timers/promises';
import { CmsslError } from 'cmssl';
import * as cma from 'cmssl/async';
import { afterEach, beforeEach, expect } from 'vitest';

export const JOBS = new URL('./jobs.mjs', import.meta.url);

export const job = (name, args = [], signal = undefined) => cma.run(JOBS, args, { export: name, signal });

/** What a promise rejects with. */
export const reasonOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

/** The CmsslError that a promise rejects with, which must have the given code. */
export async function refusal(code, promise) {
  const error = await reasonOf(promise);
  expect(error).toBeInstanceOf(CmsslError);
  expect(error.code, error.message).toBe(code);
  return error;
}

/** Starts a job that never ends, and gives the function that cancels it, once it is running. */
export async function underWay(name, ...args) {
  const [flag, controller] = [new Int32Array(new SharedArrayBuffer(4)), new AbortController()];
  const reason = reasonOf(job(name, [flag, ...args], controller.signal));
  while (Atomics.load(flag, 0) === 0) await setTimeout(2);
  return async () => {
    controller.abort();
    expect(await reason).toBe(controller.signal.reason);
  };
}

/** Each test starts on a worker that compiles no C, and that is never replaced for being slow. */
export function resetWorker() {
  const { limit, graceMs } = cma.configureQueue();
  beforeEach(async () => {
    cma.configureQueue({ graceMs: 20_000 });
    await Promise.all([cma.configure({ pes: 32, threads: 1, backend: 'wasm' }), cma.setSafety(0)]);
  });
  afterEach(() => void cma.configureQueue({ limit, graceMs }));
}
