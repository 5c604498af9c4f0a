/**
 * The worker, which is the front end of a machine of its own. It is an entry point of the bundle, so a job that imports
 * `cmssl` finds the same machine, and the same arrays.
 */

import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { parentPort } from 'node:worker_threads';
import { expose, transfer } from 'comlink';
import * as cm from '../../index.js';
import { nodeOf } from '../../runtime/api/expression.js';
import { config, setConfig } from '../../runtime/machine/config.js';
import { endpointOf } from '../../runtime/machine/endpoint.js';
import { checkInterrupt, watchInterrupts } from '../../runtime/machine/interrupt.js';
import { heldBytes } from '../../runtime/memory/storage.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { isError } from './errors.js';
import { isPrimitive, type Parcel, pack, transfersOf, unpack } from './parcel.js';
import type { Reference, Reply, Request, Service, Settings, Target } from './protocol.js';
import { Residents, stateOf } from './residents.js';
import { atOnce } from './steps.js';

const residents = new Residents();
/** The call that set the running code going. `fail` is there until that call ends. */
const origin = new AsyncLocalStorage<{ fail?: (error: unknown) => void }>();
let words: Int32Array;

function revive(reference: Reference, { kind }: Target): unknown {
  if (typeof reference === 'number') {
    if (kind === 'dispose') return reference;
    const object = residents.get(reference);
    if (!object) throw new CmsslError('DISPOSED', 'a handle was used after dispose()');
    return object;
  }
  const copy = cm.array(reference.data as cm.Operand, reference.options);
  if (kind === 'job') return copy;
  // What a routine wrote to the copy would be lost. As an expression, it is refused as a destination.
  const label = (): string => 'an array of the calling thread, where a handle is needed';
  return Object.assign(copy.live(), { [inspect.custom]: label });
}

async function runJob(url: string, name: string, args: unknown[]): Promise<unknown> {
  try {
    const job = (await import(url))[name];
    if (typeof job !== 'function') throw misuse('ARGUMENT', `the export ${name} of ${url}`, 'a function', show(job));
    checkInterrupt();
    return await job(...args);
  } finally {
    // What is printed goes through the calling thread, which may be about to exit.
    for (const stream of [process.stdout, process.stderr]) {
      if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
    }
  }
}

function perform(target: Target, args: unknown[]): unknown {
  switch (target.kind) {
    case 'routine':
      return Reflect.get(cm, target.name)(...args);
    case 'method':
      return Reflect.get(args[0] as object, target.name).call(...args);
    case 'job':
      return runJob(target.url, target.name, args);
    case 'dispose': {
      const object: { dispose?(): void } | undefined = residents.get(args[0] as number);
      residents.drop(args[0] as number);
      return object?.dispose?.();
    }
  }
}

/** Typed arrays are copied unless they are known to be fresh, since a transfer would empty one that is still in use. */
function parcelOf(value: unknown, isFresh = false): Parcel {
  const sender = {
    // biome-ignore lint/correctness/useYield: the worker has no need to pause
    *substitute(object: unknown) {
      return residents.admit(object);
    },
    surrenders: () => isFresh,
  };
  return residents.admitting(() => atOnce(pack(value, sender)));
}

/** An error must get through, even if it has to leave some of its properties behind. */
function parcelOfThrown(thrown: unknown): Parcel {
  try {
    return parcelOf(thrown);
  } catch {
    if (!isError(thrown)) return parcelOf(new Error(`${show(thrown)} was thrown`));
    const kept = Object.getOwnPropertyNames(thrown).map((key) => [key, Reflect.get(thrown, key)]);
    const bare = Object.create(Object.getPrototypeOf(thrown));
    return parcelOf(Object.assign(bare, Object.fromEntries(kept.filter(([, value]) => isPrimitive(value)))));
  }
}

async function answer({ call, target, args: parcels }: Request): Promise<Pick<Reply, 'failed' | 'outcome' | 'state'>> {
  const context: ReturnType<typeof origin.getStore> = {};
  watchInterrupts({ words, call });
  try {
    const args = parcels.map((parcel) => atOnce(unpack(parcel, (reference) => revive(reference, target))));
    checkInterrupt();
    const result = await new Promise((resolve, reject) => {
      context.fail = reject;
      Promise.resolve(origin.run(context, perform, target, args)).then(resolve, reject);
    });
    const isMethod = target.kind === 'method';
    const isFresh = isMethod && target.name === 'toTypedArray' && nodeOf(args[0]) !== undefined;
    return {
      failed: false,
      state: isMethod ? stateOf(args[0] as object) : undefined,
      outcome: parcelOf(result, isFresh),
    };
  } catch (error) {
    return { failed: true, outcome: parcelOfThrown(error) };
  } finally {
    context.fail = undefined;
    watchInterrupts(undefined);
  }
}

function settingsNow(): Settings | undefined {
  try {
    return { machine: config(), safety: cm.getSafety() };
  } catch {
    return undefined; // The environment has a bad value, which any call that needs it reports.
  }
}

const service: Service = {
  start(shared, settings) {
    words = shared;
    if (!settings) return;
    setConfig(settings.machine);
    cm.setSafety(settings.safety);
  },
  async serve(request) {
    const before = heldBytes();
    const reply = { ...(await answer(request)), grownBytes: heldBytes() - before, settings: settingsNow() };
    return transfer(reply, transfersOf(reply.outcome));
  },
  drop(ids) {
    for (const id of ids) residents.drop(id);
  },
};

/** What a job's callback throws is that job's failure. If the job is over, the others' arrays are worth more. */
function onStrayError(error: unknown): void {
  const fail = origin.getStore()?.fail;
  if (fail) fail(error);
  else process.emitWarning('a job of cmssl/async threw after it had ended', { detail: inspect(error) });
}

if (parentPort) {
  process.on('uncaughtException', onStrayError).on('unhandledRejection', onStrayError);
  expose(service, endpointOf(parentPort));
}
