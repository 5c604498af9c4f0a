/** Helpers for JavaScript's own lists and records. */

/** `0, 1, …, count − 1`. */
export function range(count: number): number[] {
  return [...Array(count).keys()];
}

export function mapValues<Key extends string, A, B>(
  record: Record<Key, A>,
  f: (item: A, key: Key) => B,
): Record<Key, B> {
  return Object.fromEntries(Object.entries<A>(record).map(([key, item]) => [key, f(item, key as Key)])) as never;
}
