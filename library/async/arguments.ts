/** Makes the arguments of a call ready to cross, on the calling thread and without the library. */

import { types } from 'node:util';
import type { CMArray } from '../../runtime/api/array.js';
import type { Expression } from '../../runtime/api/expression.js';
import { isRecord } from '../../safety/arguments.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { addressOf } from './handles.js';
import { BLOCK, type Parcel, pack, type Sender, typedLike } from './parcel.js';
import type { ArrayCopy, Reference } from './protocol.js';
import { begun, type Steps } from './steps.js';

/** How many elements of a large argument are checked for changes, and how deeply they may be nested. */
const [SAMPLES, SAMPLED_DEPTH] = [1024, 40];

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw misuse('OPTION', 'signal', 'an AbortSignal', show(signal));
}

/** Takes `signal` out of the options, which come last. Options that held nothing else go, as a routine may have none. */
export function splitSignal(args: unknown[]): [args: unknown[], signal: AbortSignal | undefined] {
  const last = args.at(-1);
  if (!isRecord(last) || !('signal' in last)) return [args, undefined];
  const { signal, ...options } = last;
  return [Object.keys(options).length > 0 ? args.with(-1, options) : args.slice(0, -1), checkSignal(signal)];
}

function isExpression(value: unknown): value is Expression {
  return typeof (value as Expression).evaluate === 'function' && typeof (value as Expression).cshift === 'function';
}

/** Sections of at most a block, in row-major order. */
function* sectionsOf(x: CMArray): Generator<CMArray> {
  if (x.size <= BLOCK) return yield x;
  const [rows] = x.shape;
  const step = Math.floor(BLOCK / (x.size / rows));
  for (let row = 0; row < rows; row += step || 1) {
    yield* sectionsOf(x.slice(step > 0 ? `${row}:${Math.min(row + step, rows)}` : row));
  }
}

function changedTooSoon(): CmsslError {
  return new CmsslError(
    'STALE',
    'a large argument was changed before it had been read; await the call first, or pass a copy',
  );
}

function checkUnwritten(witness: Expression): void {
  try {
    witness.get(...witness.shape.map(() => 0));
  } catch (error) {
    if ((error as CmsslError).code === 'STALE') throw changedTooSoon();
    // Safety may refuse the element itself, which is for the routine to judge.
  }
}

/** Up to `count` of the primitives in lists, typed arrays and records, evenly spread. */
function sampleOf(value: unknown, count = SAMPLES, depth = SAMPLED_DEPTH): unknown[] {
  const items = isRecord(value) ? Object.values(value) : value;
  if (!Array.isArray(items) && !types.isTypedArray(items)) return [value];
  const taken = depth > 0 ? Math.min(items.length, count) : 0;
  const step = (items.length - 1) / Math.max(taken - 1, 1);
  const inner = (_: unknown, k: number): unknown[] =>
    sampleOf(items[Math.round(k * step)], Math.floor(count / taken), depth - 1);
  return Array.from({ length: taken }, inner).flat();
}

/** Reads an argument. If that takes several turns, a sample shows whether the program has refilled it meanwhile. */
function* packUnchanged(arg: unknown, sender: Sender): Steps<Parcel> {
  const steps = pack(arg, sender);
  const first = steps.next();
  if (first.done) return first.value;
  const before = sampleOf(arg);
  yield;
  const parcel = yield* steps;
  const after = sampleOf(arg);
  if (after.length !== before.length || after.some((item, k) => !Object.is(item, before[k]))) throw changedTooSoon();
  return parcel;
}

function* copyOf(x: Expression): Steps<ArrayCopy> {
  const array = 'slice' in x ? (x as CMArray) : x.evaluate();
  const { shape, dtype, layout, size } = array;
  // This becomes stale if the array is written before all of it has been read.
  const witness = array.astype(dtype);
  if (size > BLOCK) yield;
  let [data, at] = [undefined as ReturnType<typeof typedLike> | undefined, 0];
  for (const section of sectionsOf(array)) {
    if (data) yield;
    const part = section.toTypedArray();
    data ??= typedLike(part, size && (part.length / section.size) * size);
    data.set(part, at);
    at += part.length;
  }
  if (size > BLOCK) checkUnwritten(witness);
  if (array !== x) array.dispose();
  return { data, options: { shape, dtype, layout } };
}

function refusal(value: unknown, argument: string): Error {
  const method = isRecord(value) && Object.keys(value).find((key) => typeof value[key] === 'function');
  if (method || typeof value === 'function') {
    const needed =
      'free of functions, which cannot cross to the worker (put the call in a module, and run() it as a job)';
    return misuse('ARGUMENT', argument, needed, method ? `an object with the function ${method}` : show(value));
  }
  if (value instanceof Promise) return misuse('ARGUMENT', argument, 'awaited first', 'a promise');
  const needed = 'data, a CM array or a handle (make set-up objects with cmssl/async)';
  return misuse('ARGUMENT', argument, needed, show(value));
}

/**
 * Reads the first block of each argument now, and gives the rest of the work. Meanwhile `handles` gains those that are
 * met. `first` is the number by which errors name the first argument.
 */
export function packArguments(args: readonly unknown[], first: number, handles: unknown[]): Steps<Parcel[]> {
  const copies = new Set<unknown>();
  function* substitute(value: unknown, position: number): Steps<Reference> {
    const address = addressOf(value);
    if (address) {
      handles.push(value);
      return address.id;
    }
    if (!isExpression(value)) throw refusal(value, position === 0 ? 'this' : `argument ${position}`);
    const copy = yield* copyOf(value);
    copies.add(copy.data);
    return copy;
  }
  const surrenders = (data: ArrayBufferView): boolean => copies.has(data) || types.isSharedArrayBuffer(data.buffer);
  const parts = args.map((arg, k) =>
    begun(packUnchanged(arg, { substitute: (value) => substitute(value, first + k), surrenders })),
  );
  return (function* () {
    const parcels = [];
    for (const part of parts) parcels.push(yield* part);
    return parcels;
  })();
}
