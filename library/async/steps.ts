/** Work that can pause, and the ways to get through it. */

import { setImmediate } from 'node:timers/promises';

export type Steps<R> = Generator<void, R, void>;

/** How long the event loop is held before it gets a turn. */
const SLICE_MS = 1;

export function atOnce<R>(steps: Steps<R>): R {
  for (;;) {
    const next = steps.next();
    if (next.done) return next.value;
  }
}

/** Takes the first step now, and gives the rest. */
export function begun<R>(steps: Steps<R>): Steps<R> {
  const first = steps.next();
  return (function* () {
    return first.done ? first.value : yield* steps;
  })();
}

/** Lets the event loop turn between slices of the work, which ends early if the signal aborts. */
export async function inSlices<R>(steps: Steps<R>, signal?: AbortSignal): Promise<R> {
  for (let until = performance.now() + SLICE_MS; ; ) {
    const next = steps.next();
    if (next.done) return next.value;
    if (performance.now() < until) continue;
    await setImmediate();
    signal?.throwIfAborted();
    until = performance.now() + SLICE_MS;
  }
}
