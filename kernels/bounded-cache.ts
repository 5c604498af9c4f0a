/** A cache that keeps what was used lately. */

/** So many kernels stay compiled at least, and twice as many at most. Any other is compiled again when it is needed. */
export const KEPT_KERNELS = 512;

/** It has two generations, so that a hit costs one look-up. When the newer is full, the older is dropped. */
export class BoundedCache<Key, Item> {
  readonly #generationSize: number;
  readonly #dispose: ((item: Item) => void) | undefined;
  #newer = new Map<Key, Item>();
  #older = new Map<Key, Item>();

  constructor(generationSize: number, dispose?: (item: Item) => void) {
    this.#generationSize = generationSize;
    this.#dispose = dispose;
  }

  obtain(key: Key, make: () => Item): Item {
    const recent = this.#newer.get(key);
    if (recent !== undefined) return recent;
    const item = this.#older.get(key) ?? make();
    this.#older.delete(key);
    if (this.#newer.size >= this.#generationSize) {
      for (const old of this.#older.values()) this.#dispose?.(old);
      [this.#older, this.#newer] = [this.#newer, new Map()];
    }
    this.#newer.set(key, item);
    return item;
  }
}
