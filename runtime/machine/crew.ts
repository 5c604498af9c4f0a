/** The front end's hold on the other threads. They start on first need, and never keep the process alive. */

import { type Remote, wrap } from 'comlink';
import type { Entry } from '../../kernels/backends/load.js';
import { arena } from '../memory/arena.js';
import { tuning } from '../tuning.js';
import { Board, type Failure } from './board.js';
import { usableCores } from './cores.js';
import { endpointOf } from './endpoint.js';
import type { Supervisor } from './supervisor.js';
import { startThread } from './thread.js';

/** While a step lasts, the supervisor is asked for a sign of life this often, and may miss this many in a row. */
export const patience = { pulseMs: 1000, missedPulses: 10 };

export class Crew {
  readonly board: Board;
  readonly #worker = startThread('runtime/machine/supervisor.js');
  readonly #supervisor: Remote<Supervisor> | undefined;
  readonly #cores: number;
  #isLost = false;
  /** How many threads the step in progress has; 0 between steps. */
  #engaged = 0;

  constructor(threads: number) {
    const usable = usableCores();
    this.#cores = Math.ceil(usable);
    // Where a quota pays for only a part of the last core, spinning would spend what the work needs.
    const spinMs = Math.min(threads, this.#cores) > usable ? 0 : tuning.spinMicroseconds / 1000;
    const waiting = { spinMs, cores: this.#cores };
    this.board = new Board(new SharedArrayBuffer(Board.bytesFor(threads)), waiting);
    if (!this.#worker) return;
    this.#worker.on('error', () => {}); // A step in progress notices the missing pulse.
    this.#worker.on('exit', () => {
      this.#isLost ||= this.running > 1; // A crew that never came up is not worth replacing.
    });
    this.#supervisor = wrap<Supervisor>(endpointOf(this.#worker));
    void this.#supervisor.start({ memory: arena().memory, board: this.board.buffer, waiting });
    this.#worker.unref();
  }

  get isLost(): boolean {
    return this.#isLost;
  }

  /** The threads that are ready for work, with the front end. */
  get running(): number {
    let count = 1;
    for (let thread = 1; thread < this.board.threads; thread++) count += Number(this.board.isReady(thread));
    return count;
  }

  /** The most threads that gain by sharing a step. Those without a core take turns, which costs more than a small step. */
  threadsWorth(work: number): number {
    const crowdedWork = tuning.crowdedShares * tuning.parallelWork;
    return Math.max(this.#cores, crowdedWork > 0 ? Math.floor(work / crowdedWork) : Infinity);
  }

  /** Runs the step that `board.step` describes on the first `size` threads, and returns when all have left it. */
  run(entry: Entry, tasks: number, size: number): Failure | undefined {
    this.#engaged = size;
    this.board.open(tasks, size);
    this.board.work(0, entry);
    return this.#finish();
  }

  /** Ends a step that the front end was torn out of, as by Ctrl-C in the REPL. What became of it concerns nobody. */
  settle(): void {
    if (this.#engaged === 0 || this.#isLost) return;
    this.board.cancel();
    this.#finish();
  }

  dismiss(): void {
    this.#isLost = true;
    void this.#worker?.terminate();
  }

  #finish(): Failure | undefined {
    const { board } = this;
    board.close();
    for (let thread = 1; thread < this.#engaged; thread++) {
      for (let missed = 0, pulse = board.pulse; !board.awaitIdle(thread, patience.pulseMs); ) {
        missed = board.pulse === pulse ? missed + 1 : 0;
        pulse = board.pulse;
        if (missed > patience.missedPulses) return this.#abandon();
        void this.#supervisor?.beat();
        this.#worker?.unref();
      }
    }
    this.#engaged = 0;
    return board.takeFailure();
  }

  #abandon(): Failure {
    this.dismiss();
    return { task: 0, message: 'its supervisor stopped answering', died: true };
  }
}

let current: Crew | undefined;

/** A crew with a thread for each of so many PEs, as far as `threads` go. It is started if need be. */
export function crewOf(threads: number, pes: number = threads): Crew {
  keepCrewOf(threads, pes);
  current ??= new Crew(Math.min(threads, pes));
  return current;
}

/** Makes sure that no thread is still at work, before memory that it might use is reused. */
export function settleCrew(): void {
  current?.settle();
}

export function dismissCrew(): void {
  settleCrew();
  current?.dismiss();
  current = undefined;
}

/** Dismisses a crew that is too small, or larger than `threads`, even one that is still starting. */
export function keepCrewOf(threads: number, pes: number): void {
  const size = current && !current.isLost ? current.board.threads : 0;
  if (size < Math.min(threads, pes) || size > threads) dismissCrew();
}

export function runningThreads(): number {
  return current && !current.isLost ? current.running : 1;
}
