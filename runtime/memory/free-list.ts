/** Hands out ranges of one stretch of addresses. Freed neighbours merge, and holes are filled before the top rises. */

/** How many holes of about the right size are tried before a larger one is split. */
const PROBES = 16;

function classOf(bytes: number): number {
  return Math.floor(Math.log2(bytes));
}

export class FreeList {
  /** Everything from here up is free. */
  top: number;
  readonly #sizeAt = new Map<number, number>();
  readonly #startOf = new Map<number, number>();
  /** The starts of the holes, by the binary logarithm of their size. */
  readonly #classes: Set<number>[] = Array.from({ length: 48 }, () => new Set());

  constructor(start: number) {
    this.top = start;
  }

  /** The start of a range that ends at or below `limit`, if there is one. */
  take(bytes: number, limit: number): number | undefined {
    for (let size = classOf(bytes); this.#sizeAt.size > 0 && size < this.#classes.length; size++) {
      if (this.#classes[size].size === 0) continue;
      let probes = PROBES;
      for (const start of this.#classes[size]) {
        if ((this.#sizeAt.get(start) as number) >= bytes && start + bytes <= limit) {
          const rest = this.#remove(start) - bytes;
          if (rest > 0) this.#add(start + bytes, rest);
          return start;
        }
        if (--probes === 0) break;
      }
    }
    if (this.top + bytes > limit) return undefined;
    this.top += bytes;
    return this.top - bytes;
  }

  give(address: number, bytes: number): void {
    const start = this.#startOf.get(address) ?? address;
    if (start < address) this.#remove(start);
    const end = address + bytes + (this.#sizeAt.has(address + bytes) ? this.#remove(address + bytes) : 0);
    if (end === this.top) this.top = start;
    else this.#add(start, end - start);
  }

  /** The start and the end of every free range, where the addresses end at `limit`. */
  *free(limit: number): Generator<[start: number, end: number]> {
    for (const [start, bytes] of this.#sizeAt) yield [start, start + bytes];
    yield [this.top, limit];
  }

  #add(start: number, bytes: number): void {
    this.#sizeAt.set(start, bytes);
    this.#startOf.set(start + bytes, start);
    this.#classes[classOf(bytes)].add(start);
  }

  #remove(start: number): number {
    const bytes = this.#sizeAt.get(start) as number;
    this.#sizeAt.delete(start);
    this.#startOf.delete(start + bytes);
    this.#classes[classOf(bytes)].delete(start);
    return bytes;
  }
}
