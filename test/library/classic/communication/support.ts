import * as cm from 'cmssl';
import { expect } from 'vitest';
import { indicesOf } from '../../../runtime/expressions/naive.ts';
import { refuses } from '../support.ts';

export const ints = (data, options = {}) => cm.array(data, { dtype: 'int32', ...options });

/** A reversed section of a larger array, whose elements are small, differ from their neighbours, and follow from `seed`. */
export function filled(shape, dtype = 'float64', seed = 0) {
  const whole = shape.with(-1, shape.at(-1) + 1);
  const length = indicesOf(whole).length * (dtype.startsWith('complex') ? 2 : 1);
  const parts = Float64Array.from({ length }, (_, k) => ((k + 11 * seed) * 37) % (dtype === 'bool' ? 2 : 101));
  const x = cm.array(parts, { shape: whole, dtype: dtype.startsWith('complex') ? 'complex128' : 'float64' });
  return cm.array(x.astype(dtype)).slice('...', ':0:-1');
}

/** Checks each element against a function of its index, which counts from 0. */
export function expectEach(x, wanted) {
  const indices = indicesOf(x.shape);
  expect(indices.map((index) => x.get(...index))).toEqual(indices.map((index) => wanted(...index)));
}

/** Each fault is `[ier, position, value]`: the value takes that place among good arguments. No array may change. */
export function refusesEach(routine, args, faults) {
  const contents = () => args.filter((x) => x instanceof cm.CMArray).map((x) => x.toArray());
  const before = contents();
  for (const [ier, position, value] of faults) refuses(ier, () => routine(...args.with(position, value)));
  expect(contents()).toEqual(before);
  expect(routine(...args).ier).toBe(0);
}

export const plus = (a, b) => (typeof a === 'number' ? a + b : { re: a.re + b.re, im: a.im + b.im });
