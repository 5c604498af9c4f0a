/**
 * The shared memory in which supersteps are posted: the whole protocol between the front end (thread 0), the other
 * threads and their supervisor.
 *
 * The front end opens a step and works on it. Any thread that notices may join: it raises its `busy` flag, and then
 * checks that the step is still open. The front end closes the step when no task is left to claim, and then waits for
 * the flags to fall. So a thread that is asleep, or still starting, never holds a step up.
 */

import { type Fault, Trap } from '../../kernels/backends/checker.js';
import type { Entry } from '../../kernels/backends/load.js';
import { messageOf } from '../../safety/errors.js';
import { isInterrupted } from './interrupt.js';

/** The numbers that describe a step. Its code lies in the arena or, if it is native, in pages of its own. */
export const STEP = {
  codeId: 0,
  codeAddress: 1,
  codeBytes: 2,
  backend: 3,
  argumentBlock: 4,
  workspace: 5,
  workspaceStride: 6,
  trampoline: 7,
} as const;

export interface Failure {
  readonly task: number;
  readonly message: string;
  readonly fault?: Fault;
  /** The thread is gone, rather than the kernel having thrown. */
  readonly died?: boolean;
}

export function failureOf(task: number, error: unknown): Failure {
  return { task, message: messageOf(error), fault: error instanceof Trap ? error.fault : undefined };
}

// Words of the header, after the step's numbers. Those that idle threads poll have cache lines of their own.
const [OPEN, CREW, PULSE, POSTED, POSTED_TO_ALL] = [16, 17, 18, 32, 48];
const HEADER_WORDS = 64;
// Words of each thread's seat. The text of a failure fills the rest.
const [NEXT, END, BUSY, READY, TASK, FAILURE_BYTES, FAILURE] = [0, 1, 2, 3, 4, 5, 16];
const SEAT_WORDS = 512;

/** How threads wait for a step. */
export interface Waiting {
  readonly spinMs: number;
  /** The threads from this number on have no core of their own, and sleep through the steps that they are not in. */
  readonly cores: number;
}

export class Board {
  readonly buffer: SharedArrayBuffer;
  readonly threads: number;
  readonly step: Float64Array;
  readonly #words: Int32Array;
  readonly #waiting: Waiting;

  static bytesFor(threads: number): number {
    return 4 * (HEADER_WORDS + threads * SEAT_WORDS);
  }

  constructor(buffer: SharedArrayBuffer, waiting: Waiting) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.threads = (this.#words.length - HEADER_WORDS) / SEAT_WORDS;
    this.step = new Float64Array(buffer, 0, 8);
    this.#waiting = waiting;
  }

  /** Deals the tasks out in runs to the first `crew` threads, so that a repeated step finds its data in cache. */
  open(tasks: number, crew: number): void {
    const words = this.#words;
    for (let thread = 0; thread < crew; thread++) {
      words[seat(thread) + NEXT] = Math.ceil((thread * tasks) / crew);
      words[seat(thread) + END] = Math.ceil(((thread + 1) * tasks) / crew);
    }
    Atomics.store(words, CREW, crew);
    const number = (words[POSTED] % 2 ** 30) + 1;
    Atomics.store(words, OPEN, number);
    Atomics.store(words, POSTED, number);
    Atomics.notify(words, POSTED);
    if (crew <= this.#waiting.cores) return;
    Atomics.store(words, POSTED_TO_ALL, number);
    Atomics.notify(words, POSTED_TO_ALL);
  }

  /** Runs the thread's own tasks, then helps with the others'. It stops at its first failure. */
  work(thread: number, entry: Entry): void {
    const words = this.#words;
    const crew = words[CREW];
    const argumentBlock = this.step[STEP.argumentBlock];
    const workspace = this.step[STEP.workspace] + thread * this.step[STEP.workspaceStride];
    try {
      for (let turn = 0; turn < crew; turn++) {
        const run = seat((thread + turn) % crew);
        for (let task = Atomics.add(words, run + NEXT, 1); task < words[run + END]; ) {
          if (isInterrupted()) {
            this.cancel();
            return;
          }
          words[seat(thread) + TASK] = task;
          entry(argumentBlock, task, workspace);
          task = Atomics.add(words, run + NEXT, 1);
        }
      }
    } catch (error) {
      this.report(thread, failureOf(words[seat(thread) + TASK], error));
    }
  }

  /** Withdraws the tasks that no thread has claimed. */
  cancel(): void {
    for (let thread = 0; thread < this.threads; thread++) Atomics.store(this.#words, seat(thread) + END, 0);
  }

  close(): void {
    Atomics.store(this.#words, OPEN, 0);
  }

  /** Waits for a thread to leave the step, and says whether it did in time. */
  awaitIdle(thread: number, timeoutMs: number): boolean {
    return this.#awaitChange(seat(thread) + BUSY, 1, timeoutMs);
  }

  /** Sleeps until a step later than `seen` is posted, and returns its number. */
  awaitStep(thread: number, seen: number): number {
    const word = thread < this.#waiting.cores ? POSTED : POSTED_TO_ALL;
    this.#awaitChange(word, seen, Infinity);
    return Atomics.load(this.#words, word);
  }

  /** Says whether the thread may work on the step. Either way it must `leave`. */
  join(thread: number, step: number): boolean {
    // The front end waits only for the crew, so its size comes first: read last, it could be that of the next step.
    if (thread >= Atomics.load(this.#words, CREW)) return false;
    Atomics.store(this.#words, seat(thread) + BUSY, 1);
    return Atomics.load(this.#words, OPEN) === step;
  }

  leave(thread: number): void {
    Atomics.store(this.#words, seat(thread) + BUSY, 0);
    Atomics.notify(this.#words, seat(thread) + BUSY);
  }

  /** For the supervisor: a thread has died. If it was in a step, that step fails. */
  bury(thread: number, message: string): void {
    this.setReady(thread, false);
    if (Atomics.load(this.#words, seat(thread) + BUSY) === 0) return;
    this.report(thread, { task: this.#words[seat(thread) + TASK], message, died: true });
    this.leave(thread);
  }

  report(thread: number, failure: Failure): void {
    const text = new TextEncoder().encode(JSON.stringify({ ...failure, message: failure.message.slice(0, 250) }));
    new Uint8Array(this.buffer, 4 * (seat(thread) + FAILURE)).set(text);
    Atomics.store(this.#words, seat(thread) + FAILURE_BYTES, text.length);
  }

  /** Clears all failures, and returns that of the lowest task, which is the same on every run. */
  takeFailure(): Failure | undefined {
    let first: Failure | undefined;
    for (let thread = 0; thread < this.threads; thread++) {
      if (Atomics.load(this.#words, seat(thread) + FAILURE_BYTES) === 0) continue;
      const bytes = Atomics.exchange(this.#words, seat(thread) + FAILURE_BYTES, 0);
      const text = new Uint8Array(this.buffer, 4 * (seat(thread) + FAILURE), bytes).slice();
      const failure: Failure = JSON.parse(new TextDecoder().decode(text));
      if (!first || failure.task < first.task) first = failure;
    }
    return first;
  }

  setReady(thread: number, ready: boolean): void {
    Atomics.store(this.#words, seat(thread) + READY, Number(ready));
  }

  isReady(thread: number): boolean {
    return Atomics.load(this.#words, seat(thread) + READY) === 1;
  }

  /** A count that the supervisor raises when asked, to show that it lives. */
  get pulse(): number {
    return Atomics.load(this.#words, PULSE);
  }

  beat(): void {
    Atomics.add(this.#words, PULSE, 1);
  }

  /** Spins briefly, since waking a sleeper costs ten times a spinning round trip, and then sleeps. */
  #awaitChange(word: number, value: number, timeoutMs: number): boolean {
    let deadline: number | undefined;
    do {
      for (let spin = 0; spin < 200; spin++) if (Atomics.load(this.#words, word) !== value) return true;
      deadline ??= performance.now() + this.#waiting.spinMs;
    } while (performance.now() < deadline);
    while (Atomics.load(this.#words, word) === value) {
      if (Atomics.wait(this.#words, word, value, timeoutMs) === 'timed-out') return false;
    }
    return true;
  }
}

function seat(thread: number): number {
  return HEADER_WORDS + thread * SEAT_WORDS;
}
