/**
 * The shared memory that all arrays live in. Segment 0 is a `WebAssembly.Memory`; what does not fit in its 4 GiB goes
 * to further, "far" segments. Segment k has the addresses from k·2⁴⁰ up.
 */

import type { AddressSpace } from '../../kernels/backends/checker.js';
import { nativeAddress } from '../../kernels/backends/ffi.js';
import { alignUp } from '../../kernels/language/ir.js';
import { CmsslError, messageOf } from '../../safety/errors.js';
import { tuning } from '../tuning.js';
import { FreeList } from './free-list.js';
import { adviseHugePages, discardPages } from './pages.js';

/** The first address that WebAssembly cannot reach. */
export const FAR = 2 ** 40;

const PAGE = 2 ** 16;
const MAX_PAGES = 2 ** 16;
const FAR_SEGMENT_BYTES = 2 ** 30;
/** From this size on, the arena is worth huge pages. */
const HUGE_FROM = 2 ** 25;

interface Segment {
  readonly base: number;
  readonly ranges: FreeList;
  buffer: ArrayBufferLike;
  /** Where the buffer lies in the process, once native code has asked. */
  native?: number;
}

function reserveMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: 16, maximum: MAX_PAGES, shared: true });
  } catch (cause) {
    const need = 'it needs WebAssembly, and 10 GiB of address space (see ulimit -v)';
    throw new CmsslError('OUT_OF_MEMORY', `cannot reserve the arena: ${need}: ${messageOf(cause)}`, { cause });
  }
}

class Arena implements AddressSpace {
  readonly memory = reserveMemory();
  /** The first page stays unused, so that no array has address 0. */
  readonly #near: Segment = { base: 0, ranges: new FreeList(PAGE), buffer: this.memory.buffer };
  readonly #segments = new Map<number, Segment>([[0, this.#near]]);

  /** The bytes that the segments span. Pages that were never touched take no memory. */
  get reservedBytes(): number {
    return [...this.#segments.values()].reduce((sum, { buffer }) => sum + buffer.byteLength, 0);
  }

  /**
   * Room in segment 0, if there is any. Large arrays leave its end to small ones and to the machine's own blocks,
   * which WebAssembly must be able to reach.
   */
  takeNear(bytes: number, essential: boolean): number | undefined {
    const { ranges, buffer } = this.#near;
    const address = ranges.take(bytes, essential || bytes < PAGE ? (MAX_PAGES - 1) * PAGE : tuning.nearBytes);
    if (address === undefined || ranges.top <= buffer.byteLength) return address;
    try {
      const wanted = Math.min(alignUp(1.25 * ranges.top, 32 * PAGE), MAX_PAGES * PAGE);
      this.memory.grow((wanted - buffer.byteLength) / PAGE);
    } catch {
      ranges.give(address, bytes);
      return undefined;
    }
    this.#near.buffer = this.memory.buffer;
    if (ranges.top >= HUGE_FROM) adviseHugePages(this.#near.buffer);
    return address;
  }

  /** Room in a far segment that exists already, if there is any. */
  takeFar(bytes: number): number | undefined {
    for (const { base, ranges, buffer } of this.#segments.values()) {
      const address = base === 0 ? undefined : ranges.take(bytes, base + buffer.byteLength);
      if (address !== undefined) return address;
    }
    return undefined;
  }

  /** Lets go of the far segments that hold nothing, and says whether there were any. */
  dropEmptySegments(): boolean {
    const before = this.#segments.size;
    for (const [number, { base, ranges }] of this.#segments) {
      if (number > 0 && ranges.top === base) this.#segments.delete(number);
    }
    return this.#segments.size < before;
  }

  /** Gives the system the pages that hold nothing. */
  trim(): void {
    for (const { base, ranges, buffer } of this.#segments.values()) {
      for (const [start, end] of ranges.free(base + buffer.byteLength)) discardPages(buffer, start - base, end - base);
    }
  }

  /** Room in a new far segment. Nothing, if the system refuses. */
  extend(bytes: number): number | undefined {
    // Numbers are used again, or a long run would reach addresses that a float64 cannot hold.
    let number = 1;
    while (this.#segments.has(number)) number++;
    try {
      const buffer = new SharedArrayBuffer(Math.max(bytes, FAR_SEGMENT_BYTES));
      const base = number * FAR;
      this.#segments.set(number, { base, ranges: new FreeList(base), buffer });
      adviseHugePages(buffer);
    } catch {
      return undefined;
    }
    return this.takeFar(bytes);
  }

  give(address: number, bytes: number): void {
    this.locate(address).ranges.give(address, bytes);
  }

  locate(address: number): Segment {
    return address < FAR ? this.#near : (this.#segments.get(Math.floor(address / FAR)) as Segment);
  }

  /** The address as native code must be given it. */
  toNative(address: number): number {
    const segment = this.locate(address);
    segment.native ??= nativeAddress(segment.buffer);
    return segment.native + (address - segment.base);
  }
}

let instance: Arena | undefined;

export function arena(): Arena {
  instance ??= new Arena();
  return instance;
}
