/** Records when the elements of a storage were written, so that an expression can tell whether it is stale. */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { tick } from '../memory/clock.js';
import { tuning } from '../tuning.js';
import { reachOf, sizeOf } from './geometry.js';
import { intersect, type Region, sameRegion } from './overlap.js';
import type { View } from './view.js';

interface Write extends Region {
  readonly time: number;
}

/** The list of writes is searched for repeats when it has doubled, and grown by this many. */
const COMPACTION_SLACK = 32;
/** The list may have one entry for so many elements, which keeps it far smaller than the array. */
const ELEMENTS_PER_WRITE = 256;
/** A `Map` cannot hold many more entries than this. */
const MOST_WRITES = 2 ** 22;
/** The times of single elements are kept in pages of this many. */
const PAGE = 2 ** 10;

let lastWrite = 0;

/** When memory that some expression reads was last written. */
export function lastWriteTime(): number {
  return lastWrite;
}

function hashOf({ offset, shape, strides }: Region): number {
  let hash = offset | 0;
  for (let axis = 0; axis < shape.length; axis++) {
    hash = (Math.imul(hash, 0x9e3779b1) + Math.imul(shape[axis], 0x85ebca6b) + strides[axis]) | 0;
  }
  return hash >> 1;
}

/** The latest write of each region, in order. Regions whose hashes collide may keep earlier writes too. */
function withoutRepeats(writes: readonly Write[]): Write[] {
  const [latest, kept] = [new Map<number, Write>(), [] as Write[]];
  for (let k = writes.length - 1; k >= 0; k--) {
    const hash = hashOf(writes[k]);
    const later = latest.get(hash);
    if (!later) latest.set(hash, writes[k]);
    if (!later || !sameRegion(later, writes[k])) kept.push(writes[k]);
  }
  return kept.reverse();
}

/** Whether `test` holds for the offset of any element. It stops at the first. */
function someOffset(region: Region, test: (offset: number) => boolean, axis = 0, offset = region.offset): boolean {
  if (axis === region.shape.length) return test(offset);
  for (let i = 0; i < region.shape[axis]; i++) {
    if (someOffset(region, test, axis + 1, offset + i * region.strides[axis])) return true;
  }
  return false;
}

/**
 * A list of the regions written since the whole storage last was, with only the latest write of each. If that list
 * grows too long, its times move to a table with an entry for each element. So the answers are exact, and the memory
 * is bounded by the size of the storage.
 */
export class WriteLog {
  /** Whether any expression was built on the storage. */
  isRead = false;
  readonly #size: number;
  readonly #elementBytes: number;
  #wholeWriteTime = 0;
  /** Oldest first. */
  #writes: Write[] = [];
  #compactAt = COMPACTION_SLACK;
  #pages: Map<number, Float64Array> | undefined;
  /** No time in the pages is later than this. */
  #pagesTime = 0;

  constructor(dtype: DType, size: number) {
    this.#elementBytes = DTYPES[dtype].bytes;
    this.#size = size;
  }

  record(view: View): void {
    const { offset, shape, strides } = this.#regionOf(view);
    const size = sizeOf(shape);
    if (size === 0) return;
    const time = tick();
    if (this.isRead) lastWrite = time;
    if (size === this.#size) this.#reset(time);
    else if (this.#writes.push({ offset, shape, strides, time }) >= this.#compactAt) this.#compact();
  }

  /** Whether any element of the region was written after the given time. */
  isWritten(region: Region, since: number): boolean {
    if (sizeOf(region.shape) === 0) return false;
    if (this.#wholeWriteTime > since) return true;
    for (let k = this.#writes.length - 1; k >= 0 && this.#writes[k].time > since; k--) {
      if (intersect(this.#writes[k], region)) return true;
    }
    if (this.#pagesTime <= since) return false;
    return someOffset(region, (offset) => (this.#pages?.get(Math.floor(offset / PAGE))?.[offset % PAGE] ?? 0) > since);
  }

  /** A view of another type, as of the parts of complex elements, stands for the whole range that it spans. */
  #regionOf(view: View): Region {
    const scale = DTYPES[view.dtype].bytes / this.#elementBytes;
    if (scale === 1) return view;
    const [low, high] = reachOf(view).map((reach) => (view.offset + reach) * scale);
    return { offset: Math.floor(low), shape: [Math.ceil(high) - Math.floor(low)], strides: [1] };
  }

  #reset(time: number): void {
    this.#wholeWriteTime = time;
    if (this.#writes.length > 0) this.#writes = [];
    this.#compactAt = COMPACTION_SLACK;
    this.#pages = undefined;
    this.#pagesTime = 0;
  }

  #compact(): void {
    this.#writes = withoutRepeats(this.#writes);
    const capacity = Math.max(tuning.loggedWrites, Math.min(this.#size / ELEMENTS_PER_WRITE, MOST_WRITES));
    if (this.#writes.length > capacity) {
      if (this.isRead) this.#moveToPages();
      else this.#reset((this.#writes.at(-1) as Write).time);
    }
    this.#compactAt = 2 * this.#writes.length + COMPACTION_SLACK;
  }

  #moveToPages(): void {
    const pages = this.#pages ?? new Map<number, Float64Array>();
    for (const write of this.#writes) {
      someOffset(write, (offset) => {
        const number = Math.floor(offset / PAGE);
        const page = pages.get(number) ?? (pages.set(number, new Float64Array(PAGE)).get(number) as Float64Array);
        page[offset % PAGE] = write.time;
        return false;
      });
      this.#pagesTime = write.time;
    }
    this.#pages = pages;
    this.#writes = [];
  }
}

/** The log of a view's storage. Writes are recorded only from the first time that it is asked for. */
export function logOf({ storage, dtype }: View): WriteLog {
  storage.writes ??= new WriteLog(dtype, storage.bytes / DTYPES[dtype].bytes);
  return storage.writes;
}

/** Makes the expressions that read any of these elements stale. */
export function recordWrite(view: View): void {
  view.storage.writes?.record(view);
}
