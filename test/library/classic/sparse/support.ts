import * as cm from 'cmssl';
import { expect } from 'vitest';
import { expectProduct, random } from '../../sparse/support.ts';

export const ints = (data) => cm.array(data, { dtype: 'int32' });

/** The arrays that a program declares for x or y. The active rows are NaN until they are given values. */
export function declare(extent, length, columns, dtype = 'float64') {
  const shape = [extent, ...columns];
  const [array, mask, where] = [
    cm.full(shape, NaN, { dtype }),
    cm.ones(shape, { dtype: 'bool' }),
    cm.zeros(shape, { dtype: 'int32' }),
  ];
  return { array, mask, where, length, columns };
}

/** The row-major index that `where_is` gives each active element, after checking it and the mask against the manual. */
export function placesOf({ mask, where, length, columns: [width = 1] }, irandom) {
  const rows = [...where.toTypedArray()];
  const places = rows.map((row, k) => (row - 1) * width + (k % width));
  expect(places.toSorted((p, q) => p - q)).toEqual([...rows.keys()]);
  expect(places.every((place, k) => place === k)).toBe(irandom === 0);
  const active = places.slice(0, length * width);
  expect([...mask.toTypedArray()].map(Boolean)).toEqual(rows.map((_, k) => active.includes(k)));
  return ints(active);
}

/** Puts a random x in its places, runs `multiply`, and checks the active elements of y, and that no other is set. */
export function expectPlacedProduct(y, entries, x, irandom, transpose, multiply) {
  const [from, to] = [placesOf(x, irandom), placesOf(y, irandom)];
  const values = random([from.size], x.array.dtype, 3);
  y.array.assign(NaN);
  cm.scatter(x.array.reshape(-1), from, values);
  expect(multiply()).toEqual({ ier: 0 });
  expectProduct(cm.gather(y.array.reshape(-1), to), entries, values, x.columns[0] ?? 1, { transpose });
  if (x.array !== y.array) expect(cm.count(y.array.isNaN())).toBe(y.array.size - to.size);
}
