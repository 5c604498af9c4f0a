/** The memory behind an array and its views: who owns it, and when it goes back to the arena. */

import { totalmem } from 'node:os';
import { DTYPES, type DType, type TypedArray, UNSET_WORD } from '../../kernels/dtype.js';
import { ALIGNMENT, alignUp } from '../../kernels/language/ir.js';
import { CmsslError } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import type { WriteLog } from '../arrays/write-log.js';
import { tuning } from '../tuning.js';
import { arena } from './arena.js';
import { tick } from './clock.js';
import { collectGarbage, releaseWeakTargets } from './collector.js';

/** The arena's record of a storage. It outlives its owner, so that what was dropped can be found. */
export interface Lease {
  address: number;
  readonly bytes: number;
  readonly owner: WeakRef<Storage>;
  /** The leases of the scope that will free this one. */
  scope: Set<Lease> | undefined;
}

/** What each array is taken to cost on the JavaScript heap, so that tiny ones are reclaimed too. */
const OVERHEAD_BYTES = 2048;
/** Large arrays are set this much apart, or those of 2ᵏ bytes would fight over the same cache sets. */
const STAGGER_BYTES = 5 * ALIGNMENT;
/** V8 keeps even a disposed storage, as the target of a weak reference. It is made to let go after so many. */
const RELEASE_EVERY = 2 ** 12;

/** What is left to Node and its threads. The system kills a process that takes all memory. */
const HEADROOM_BYTES = 192 * 2 ** 20;
/** The process's size is looked up each time that so much has been handed out, if the arena is larger than the limit. */
const TRIM_EVERY_BYTES = 2 ** 24;

const leases = new Set<Lease>();
const aliases = new WeakMap<TypedArray, Storage>();
let allocations = 0;
let liveBytes = 0;
let reclaimAt = 0;
let bytesSinceTrim = 0;
let memoryLimit: number | undefined;
let currentScope: Set<Lease> | undefined;

function release(lease: Lease): void {
  leases.delete(lease);
  lease.scope?.delete(lease);
  liveBytes -= lease.bytes;
  arena().give(lease.address, lease.bytes);
}

function burden(): number {
  return liveBytes + OVERHEAD_BYTES * leases.size;
}

/** Frees every storage that the program can no longer reach. */
function reclaim(): void {
  collectGarbage();
  for (const lease of leases) if (lease.owner.deref() === undefined) release(lease);
  reclaimAt = 2 * burden();
}

function outOfMemory(bytes: number): CmsslError {
  const size = (count: number): string => `${(count / 2 ** 30).toPrecision(3)} GiB`;
  const state = `arrays hold ${size(liveBytes)} of the ${size(memoryLimit as number)} that they may`;
  return new CmsslError('OUT_OF_MEMORY', `cannot allocate ${size(bytes)}: ${state}`);
}

function findLimit(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return memory - Math.min(memory / 2, HEADROOM_BYTES + memory / 32);
}

/** Freed pages are kept, since fresh ones are slow to touch, unless they and the arrays together might pass the limit. */
function trimFor(bytes: number, limit: number): void {
  bytesSinceTrim += bytes;
  if (bytesSinceTrim < TRIM_EVERY_BYTES) return;
  if (arena().reservedBytes > limit && process.memoryUsage.rss() + bytesSinceTrim > limit) arena().trim();
  bytesSinceTrim = 0;
}

function take(bytes: number, essential: boolean): number {
  memoryLimit ??= findLimit();
  const limit = memoryLimit;
  const fits = (): boolean => liveBytes + bytes <= limit;
  const find = (): number | undefined => arena().takeNear(bytes, essential) ?? arena().takeFar(bytes);
  if (!(bytes <= limit)) throw outOfMemory(bytes);

  if (++allocations % RELEASE_EVERY === 0) releaseWeakTargets();
  const due = burden() + bytes > reclaimAt + tuning.reclaimSlackBytes && leases.size > 0;
  let address = fits() && !due ? find() : undefined;
  if (address === undefined) {
    reclaim();
    reclaimAt += bytes;
    address = fits() ? find() : undefined;
    if (arena().dropEmptySegments()) collectGarbage(); // Their pages go back to the system before more are taken.
    if (fits()) address ??= arena().extend(bytes);
  }
  if (address === undefined) throw outOfMemory(bytes);
  liveBytes += bytes;
  trimFor(bytes, limit);
  return address;
}

export class Storage {
  readonly bytes: number;
  /** Whether the program was handed this memory before anything was written to it. */
  mayBeUnset = false;
  readonly createdAt: number = tick();
  /** Present once an expression has been built on this memory, or assigned to it. */
  writes: WriteLog | undefined;
  #lease: Lease | undefined;
  #aliased = false;

  /** An `essential` block is the machine's own: it belongs to no scope, and WebAssembly can reach it. */
  constructor(bytes: number, essential = false) {
    const leased = alignUp(Math.max(bytes, 1)) + (bytes >= 2 ** 16 ? STAGGER_BYTES : 0);
    const scope = essential ? undefined : currentScope;
    this.bytes = bytes;
    this.#lease = { address: take(leased, essential), bytes: leased, owner: new WeakRef(this), scope };
    leases.add(this.#lease);
    scope?.add(this.#lease);
    if (!essential && getSafety() > 0) this.#fillUnset();
  }

  get isDisposed(): boolean {
    return this.#lease === undefined;
  }

  /** Every access goes through here, so freed memory is never touched. */
  get address(): number {
    return this.#live.address;
  }

  /** Refuses the disposed where no access would: the array may be empty, or not yet needed. */
  checkLive(): void {
    this.#live;
  }

  get #live(): Lease {
    if (!this.#lease) throw new CmsslError('DISPOSED', 'an array was used after dispose() or the end of its scope()');
    return this.#lease;
  }

  /** A window on the memory for the runtime's own, immediate use. `offset` and `count` are in elements. */
  window<T extends DType>(dtype: T, offset: number, count: number): TypedArray<T> {
    const { array, bytes, parts } = DTYPES[dtype];
    const { buffer, base } = arena().locate(this.address);
    return new array(buffer, this.address - base + offset * bytes, count * parts) as TypedArray<T>;
  }

  /** A window that the program may keep. It, and its subarrays, hold the memory in place for as long as they live. */
  alias<T extends DType>(dtype: T, offset: number, count: number): TypedArray<T> {
    const hold = (window: TypedArray): TypedArray => {
      const subarray = window.subarray.bind(window);
      aliases.set(window, this);
      return Object.defineProperty(window, 'subarray', {
        value: (from?: number, to?: number) => hold(subarray(from, to)),
      });
    };
    this.#aliased = true;
    return hold(this.window(dtype, offset, count)) as TypedArray<T>;
  }

  /** Swaps contents with another storage of the same size, without copying, unless an alias forbids it. */
  exchange(other: Storage): boolean {
    if (this.#aliased || other.#aliased || this.bytes !== other.bytes) return false;
    [this.#live.address, other.#live.address] = [other.address, this.address];
    return true;
  }

  dispose(): void {
    if (this.#lease && !this.#aliased) release(this.#lease);
    this.#lease = undefined;
  }

  #fillUnset(): void {
    const words = Math.ceil(this.bytes / 4);
    for (let at = 0; at < words; at += 2 ** 28)
      this.window('int32', at, Math.min(words - at, 2 ** 28)).fill(UNSET_WORD);
  }
}

/** Runs `body`, then disposes of all storage made meanwhile, except what `kept` finds in the result. */
export function withTemporaries<R>(body: () => R, kept: (result: R) => ReadonlySet<Storage>): R {
  const outer = currentScope;
  const inner = new Set<Lease>();
  let survivors: ReadonlySet<Storage> | undefined;
  currentScope = inner;
  try {
    const result = body();
    survivors = kept(result);
    return result;
  } finally {
    currentScope = outer;
    for (const lease of inner) {
      const storage = lease.owner.deref();
      if (!storage) release(lease);
      else if (!survivors?.has(storage)) storage.dispose();
      else {
        lease.scope = outer;
        outer?.add(lease);
      }
    }
  }
}

/** Runs a program's own callback, whose arrays must outlive the routine that calls it. */
export function outsideScopes<R>(body: () => R): R {
  const outer = currentScope;
  currentScope = undefined;
  try {
    return body();
  } finally {
    currentScope = outer;
  }
}

export function allocationCount(): number {
  return allocations;
}

export function heldBytes(): number {
  return liveBytes;
}

export function memoryUsage(): { liveBytes: number; reservedBytes: number } {
  return { liveBytes, reservedBytes: arena().reservedBytes };
}
