/**
 * How values cross between the threads. A structured clone is made in one go, and one of 128 MB stalls a thread for a
 * tenth of a second. So a value is flattened into tokens, a block at a time, by a generator that pauses after each.
 * Full blocks and large typed arrays are then transferred, which costs nothing.
 */

import { types } from 'node:util';
import type { NumericTypedArray } from '../../runtime/arrays/host.js';
import { decode, encode } from '../../runtime/machine/mailbox.js';
import { isRecord } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { flattenError, isError, rebuildError } from './errors.js';
import type { Steps } from './steps.js';

/** How many tokens, or elements of a typed array, are handled between pauses. */
export const BLOCK = 2 ** 14;
const MAX_ITEMS = 2 ** 27;
const MAX_DEPTH = 200;

/** A primitive is its own token. These stand for the rest, and what they contain follows them. */
type Marker =
  | readonly ['list', length: number]
  | readonly ['record', keys: string[]]
  | readonly ['clone', value: object]
  | readonly ['attached', index: number]
  | readonly ['url', href: string]
  | readonly ['map' | 'set' | 'error' | 'foreign'];

export interface Parcel {
  /** The full blocks of tokens, serialised. */
  readonly blocks: Uint8Array[];
  /** The tokens after those. */
  tokens: unknown[];
  /** Large typed arrays, and shared memory. */
  readonly attached: (ArrayBufferView | SharedArrayBuffer)[];
}

/** What differs between the two directions. */
export interface Sender {
  /** Plain data that stands for a function, a symbol or an object with methods. It throws if there can be none. */
  substitute(value: unknown): Steps<unknown>;
  /** Whether a typed array may go as it is, rather than as a copy. */
  surrenders(data: ArrayBufferView): boolean;
}

export function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');
}

/** Whether this is a plain object with no methods. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && Object.getOwnPropertyNames(value).every((key) => typeof value[key] !== 'function');
}

/** A new typed array of the same kind. The constructor of a `Buffer` would not do. */
export function typedLike(data: NumericTypedArray, length: number): NumericTypedArray {
  return new globalThis[data[Symbol.toStringTag]](length);
}

function* copyOf(data: NumericTypedArray): Steps<NumericTypedArray> {
  const { length } = data;
  if (length > BLOCK) yield;
  const copy = typedLike(data, length);
  for (let at = 0; at < length; at += BLOCK) {
    if (at > 0) yield;
    if (data.length !== length) throw new CmsslError('ARGUMENT', 'a typed array was detached before it had been read');
    copy.set(data.subarray(at, at + BLOCK), at);
  }
  return copy;
}

function checkItems(count: number): void {
  if (count <= MAX_ITEMS) return;
  throw new CmsslError('LIMIT', `more than ${MAX_ITEMS} items cannot cross threads; use a typed array`);
}

export function* pack(root: unknown, sender: Sender): Steps<Parcel> {
  const parcel: Parcel = { blocks: [], tokens: [], attached: [] };
  /** The elements of the typed arrays among the tokens. */
  let elements = 0;
  const attach = (item: Parcel['attached'][number]): Marker => ['attached', parcel.attached.push(item) - 1];

  function seal(): void {
    checkItems(parcel.blocks.push(encode(parcel.tokens)) * BLOCK);
    [parcel.tokens, elements] = [[], 0];
  }

  function* putAll(items: readonly unknown[], depth: number): Steps<void> {
    if (depth > MAX_DEPTH) throw new CmsslError('ARGUMENT', 'a circular value cannot cross threads');
    checkItems(items.length);
    for (let i = 0, { length } = items; i < length; i++) {
      if (parcel.tokens.length + elements > BLOCK) yield seal();
      const item = items[i];
      if (isPrimitive(item)) parcel.tokens.push(item);
      else if (types.isTypedArray(item)) yield* putTyped(item as NumericTypedArray);
      else {
        const [marker, contents] = open(item) ?? [['foreign'], [yield* sender.substitute(item)]];
        parcel.tokens.push(marker);
        yield* putAll(contents, depth + 1);
      }
    }
  }

  function* putTyped(given: NumericTypedArray): Steps<void> {
    const data = sender.surrenders(given) ? given : yield* copyOf(given);
    const isSmall = data.length <= BLOCK && !types.isSharedArrayBuffer(data.buffer);
    parcel.tokens.push(isSmall ? ['clone', data] : attach(data));
    if (isSmall) elements += data.length;
  }

  /** The marker of a value, and what is to follow it. Nothing, if it is not data. */
  function open(value: unknown): [Marker, readonly unknown[]] | undefined {
    if (Array.isArray(value)) return [['list', value.length], value];
    if (isPlain(value)) return [['record', Object.keys(value)], Object.values(value)];
    if (types.isMap(value)) return [['map'], [[...value]]];
    if (types.isSet(value)) return [['set'], [[...value]]];
    if (isError(value)) return [['error'], [flattenError(value)]];
    if (value instanceof URL) return [['url', value.href], []];
    if (types.isSharedArrayBuffer(value)) return [attach(value), []];
    const isCloned = types.isDate(value) || types.isRegExp(value) || types.isArrayBuffer(value);
    return isCloned ? [['clone', structuredClone(value)], []] : undefined;
  }

  yield* putAll([root], 0);
  return parcel;
}

export function transfersOf({ blocks, attached }: Parcel): ArrayBuffer[] {
  const buffers = [...blocks, ...attached].map((item) => (item as ArrayBufferView).buffer);
  return buffers.filter((buffer) => types.isArrayBuffer(buffer));
}

/** The value in a parcel. `revive` is given what the sender substituted. */
export function* unpack({ blocks, tokens: last, attached }: Parcel, revive: (data: never) => unknown): Steps<unknown> {
  let [tokens, at, block] = [[] as unknown[], 0, 0];

  function* take(length: number): Steps<unknown[]> {
    const items = new Array(length);
    for (let i = 0; i < length; i++) {
      if (at === tokens.length) {
        if (block > 0) yield;
        [tokens, at] = [block < blocks.length ? decode<unknown[]>(blocks[block++]) : last, 0];
      }
      const token = tokens[at++];
      items[i] = Array.isArray(token) ? yield* expand(token as unknown as Marker) : token;
    }
    return items;
  }

  function* expand(marker: Marker): Steps<unknown> {
    switch (marker[0]) {
      case 'list':
        return yield* take(marker[1]);
      case 'record':
        return Object.fromEntries((yield* take(marker[1].length)).map((item, k) => [marker[1][k], item]));
      case 'clone':
        return marker[1];
      case 'attached':
        return attached[marker[1]];
      case 'url':
        return new URL(marker[1]);
    }
    const [content] = (yield* take(1)) as never[];
    if (marker[0] === 'map') return new Map(content);
    if (marker[0] === 'set') return new Set(content);
    return marker[0] === 'error' ? rebuildError(content) : revive(content);
  }

  return (yield* take(1))[0];
}
