/** The queue of calls. They go to the worker one at a time and in order, and a worker that is lost is replaced. */

import { isRecord } from '../../safety/arguments.js';
import { attribute, CmsslError, misuse, show } from '../../safety/errors.js';
import { packArguments, splitSignal } from './arguments.js';
import { addressOf, Handles } from './handles.js';
import { Link } from './link.js';
import { type Parcel, unpack } from './parcel.js';
import type { Settings, Target } from './protocol.js';
import { inSlices, type Steps } from './steps.js';

export interface QueueOptions {
  /** The most calls that may be pending, the running one included. */
  readonly limit?: number;
  /** How long a cancelled call has to stop, before its worker is replaced. */
  readonly graceMs?: number;
}

/** What the worker returned, or threw. */
interface Outcome {
  readonly failed: boolean;
  readonly value: unknown;
}

interface Call {
  readonly target: Target;
  readonly parcels: Steps<Parcel[]>;
  /** The handles among the arguments, which must not be collected before the call is over. */
  readonly handles: readonly unknown[];
  readonly signal?: AbortSignal;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

const LEAST = { limit: 1, graceMs: 0 };
const MOST = 2 ** 31 - 1;

const options = { limit: 1024, graceMs: 2000 };
/** In order. A call that is cancelled leaves at once, even if the worker is still at it. */
const pending = new Set<Call>();
/** One listener serves all the calls of a signal, or Node would warn of a leak. */
const watchers = new Map<AbortSignal, Set<Call>>();
let worker: Handles | undefined;
let settings: Settings | undefined;
let running: Call | undefined;
let isDraining = false;

/** Changes the options that are given, and returns them all, with the number of calls that are pending. */
export function configureQueue(given: QueueOptions = {}): Required<QueueOptions> & { readonly pending: number } {
  const refuse = (argument: string, needed: string, found: unknown): unknown =>
    attribute(misuse('CONFIG', argument, needed, show(found)), 'configureQueue', configureQueue);
  if (!isRecord(given)) throw refuse('options', 'a plain object', given);
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    if (!Object.hasOwn(LEAST, key)) throw refuse('an option', 'limit or graceMs', key);
    const least = LEAST[key as keyof QueueOptions];
    const isValid = Number.isInteger(value) && Number(value) >= least && Number(value) <= MOST;
    if (!isValid) throw refuse(key, `an integer from ${least} to ${MOST}`, value);
  }
  return { ...Object.assign(options, Object.fromEntries(entries)), pending: pending.size };
}

function onAbort({ target }: Event): void {
  const signal = target as AbortSignal;
  for (const call of watchers.get(signal) ?? []) {
    if (call === running) worker?.link.interrupt(options.graceMs);
    leave(call);
    call.reject(signal.reason);
  }
}

function enter(call: Call): void {
  pending.add(call);
  if (call.signal) {
    watchers.set(call.signal, (watchers.get(call.signal) ?? new Set()).add(call));
    call.signal.addEventListener('abort', onAbort);
  }
  void drain();
}

function leave(call: Call): void {
  const { signal } = call;
  if (!pending.delete(call) || !signal) return;
  watchers.get(signal)?.delete(call);
  if (watchers.get(signal)?.size) return;
  watchers.delete(signal);
  signal.removeEventListener('abort', onAbort);
}

function checkHandles({ handles }: Call): void {
  for (const handle of handles) {
    const link = addressOf(handle)?.link;
    if (link?.isLost) throw link.loss('a handle has gone with its worker, which');
  }
}

/** Sends a call to the worker, which is started if need be. */
async function perform(call: Call): Promise<Outcome> {
  const { target, signal } = call;
  const args = await inSlices(call.parcels, signal);
  checkHandles(call);
  if (!worker || worker.link.isLost) worker = new Handles(new Link(settings), invoke, drain);
  const handles = worker;
  await handles.link.ready;
  signal?.throwIfAborted();
  handles.sweep();
  const reply = await handles.link.exchange(target, args);
  settings = reply.settings;
  handles.notice(reply.grownBytes);
  if (reply.state) Object.assign(call.handles[0] as object, reply.state);
  const value = await inSlices(unpack(reply.outcome, (description) => handles.revive(description)));
  return { failed: reply.failed, value };
}

async function drain(): Promise<void> {
  if (isDraining) return;
  isDraining = true;
  worker?.link.hold(true); // A new one is held from its start.
  for (running of pending) {
    const call = running;
    await perform(call)
      .finally(() => leave(call))
      .then(call.resolve, call.reject);
  }
  running = undefined;
  worker?.sweep();
  worker?.link.hold(false);
  isDraining = false;
}

function enqueue(target: Target, args: unknown[], signal: AbortSignal | undefined): Promise<Outcome> {
  signal?.throwIfAborted();
  if (pending.size >= options.limit && target.kind !== 'dispose') {
    const advice = 'wait for some of them, or raise the limit with configureQueue()';
    throw new CmsslError('QUEUE_FULL', `the queue is full, with ${pending.size} calls pending: ${advice}`);
  }
  const handles: unknown[] = [];
  const parcels = packArguments(args, target.kind === 'routine' || target.kind === 'job' ? 1 : 0, handles);
  return new Promise((resolve, reject) => enter({ target, parcels, handles, signal, resolve, reject }));
}

/**
 * Queues the call that `prepare` describes. Whatever goes wrong is a rejection, and an error of the library gets the
 * stack of the code that awaits it. What a job threw, and a signal's reason, stay as they are.
 */
export async function submit(name: string, prepare: () => Parameters<typeof enqueue>): Promise<unknown> {
  let call: Parameters<typeof enqueue> | undefined;
  let outcome: Outcome;
  try {
    call = prepare();
    outcome = await enqueue(...call);
  } catch (error) {
    throw error === call?.[2]?.reason ? error : attribute(error, name, submit);
  }
  const { failed, value } = outcome;
  if (!failed) return value;
  throw call[0].kind === 'job' ? value : attribute(value, Object(value).routine ?? name, submit);
}

/** Queues a call of a routine or a method, whose options may hold a signal. */
export function invoke(target: Target, args: unknown[]): Promise<unknown> {
  return submit(target.name, () => [target, ...splitSignal(args)]);
}
