/** Lets another thread stop the front end's work between two tasks, where the machine is sound and stays usable. */

/** Words that the two threads share: the number of the call to stop, and a count that is odd while a kernel builds. */
export const [STOP, BUILDS, INTERRUPT_WORDS] = [0, 1, 2];

let watched: { readonly words: Int32Array; readonly call: number } | undefined;

/** From now on, the work is that of the given call, or of none. */
export function watchInterrupts(next: typeof watched): void {
  watched = next;
}

export function isInterrupted(): boolean {
  return watched !== undefined && Atomics.load(watched.words, STOP) === watched.call;
}

export function checkInterrupt(): void {
  if (isInterrupted()) throw new DOMException('the call was cancelled', 'AbortError');
}

/** A build cannot be stopped, but it ends. The other thread is told, so that it does not take this one for stuck. */
export function whileBuilding<R>(build: () => R): R {
  checkInterrupt();
  if (watched) Atomics.add(watched.words, BUILDS, 1);
  try {
    return build();
  } finally {
    if (watched) Atomics.add(watched.words, BUILDS, 1);
  }
}
