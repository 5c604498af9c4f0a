/** The calling thread's hold on one worker, from its start to its end. */

import type { Worker } from 'node:worker_threads';
import { type Remote, transfer, wrap } from 'comlink';
import { endpointOf } from '../../runtime/machine/endpoint.js';
import { BUILDS, INTERRUPT_WORDS, STOP } from '../../runtime/machine/interrupt.js';
import { startThread } from '../../runtime/machine/thread.js';
import { CmsslError, messageOf } from '../../safety/errors.js';
import { type Parcel, transfersOf } from './parcel.js';
import type { Reply, Service, Settings, Target } from './protocol.js';

export class Link {
  /** Settles when the worker has loaded the library, and taken the settings. */
  readonly ready: Promise<void>;
  readonly #worker: Worker;
  readonly #service: Remote<Service>;
  /** Each look-up on the service makes a proxy, so this one is made once. */
  readonly #serve: Remote<Service>['serve'];
  readonly #words = new Int32Array(new SharedArrayBuffer(4 * INTERRUPT_WORDS));
  #calls = 0;
  #ending: { readonly how: string; readonly cause?: unknown } | undefined;
  /** Fails the exchange that is under way. */
  #fail: ((error: unknown) => void) | undefined;
  #grace: NodeJS.Timeout | undefined;

  constructor(settings?: Settings) {
    const worker = startThread('cmssl-async-worker.js');
    if (!worker) {
      throw new CmsslError(
        'CONFIG',
        'the worker cannot start: allow threads, and when bundling mark cmssl as external',
      );
    }
    this.#worker = worker;
    worker.on('error', (cause) => this.#end(`failed (${messageOf(cause)})`, cause));
    worker.on('exit', (code) => this.#end(`exited with code ${code}`));
    this.#service = wrap<Service>(endpointOf(worker));
    this.#serve = this.#service.serve;
    this.ready = this.#await(this.#service.start(this.#words, settings));
    this.ready.catch((cause) => this.#end(`could not start (${messageOf(cause)})`, cause));
  }

  get isLost(): boolean {
    return this.#ending !== undefined;
  }

  /** The error for whatever needed this worker, once it is lost. */
  loss(subject: string): CmsslError {
    const { how, cause } = this.#ending ?? {};
    return new CmsslError('WORKER_LOST', `${subject} ${how}`, cause === undefined ? {} : { cause });
  }

  /** Whether the worker keeps the process alive. */
  hold(isHeld: boolean): void {
    if (isHeld) this.#worker.ref();
    else this.#worker.unref();
  }

  exchange(target: Target, args: readonly Parcel[]): Promise<Reply> {
    this.#calls = (this.#calls % 2 ** 30) + 1;
    const request = { call: this.#calls, target, args };
    return this.#await(this.#serve(transfer(request, args.flatMap(transfersOf))));
  }

  drop(ids: readonly number[]): void {
    if (ids.length > 0) void this.#service.drop(ids);
  }

  /** Asks the call that the worker is running to stop, and ends the worker if it has not within the grace. */
  interrupt(graceMs: number): void {
    if (!this.#fail || this.#calls === 0) return;
    Atomics.store(this.#words, STOP, this.#calls);
    const builds = Atomics.load(this.#words, BUILDS);
    const expire = (): void => {
      if (builds % 2 === 1) this.interrupt(graceMs);
      else this.#end(`was replaced, because a cancelled call did not stop within ${graceMs} ms`);
    };
    // If this thread was blocked, the reply may be waiting behind the timer. It gets one turn of the loop to arrive.
    const grace = setTimeout(() => setImmediate(() => this.#grace === grace && expire()), graceMs);
    this.#grace = grace;
  }

  /** `comlink` would wait for ever on a worker that has ended. */
  #await<R>(answer: Promise<R>): Promise<R> {
    return new Promise<R>((resolve, reject) => {
      this.#fail = reject;
      answer.then(resolve, reject);
      if (this.isLost) reject(this.loss('the worker'));
    }).finally(() => {
      clearTimeout(this.#grace);
      this.#fail = this.#grace = undefined;
    });
  }

  #end(how: string, cause?: unknown): void {
    if (this.isLost) return;
    this.#ending = { how, cause };
    this.#fail?.(this.loss('the worker'));
    // The PEs end with it. One that is in native code finishes its task first, and until then the memory stays mapped.
    void this.#worker.terminate();
  }
}
