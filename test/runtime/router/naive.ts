/** Gets and sends as plain loops over the naive model of arrays. */

import * as cm from 'cmssl';
import { tuning } from '#dist/runtime/tuning.js';
import { goParallel } from '../../support/index.js';
import { convert, indicesOf, isComplex, narrower, read, sample } from '../expressions/naive.js';

export const PES = [1, 2, 3, 7, 64];
export const METHODS = ['direct', 'sorted', 'partitioned'];

const OPS = {
  overwrite: (_, b) => b,
  add: (a, b) => [a[0] + b[0], a[1] + b[1]],
  max: ([a], [b]) => [Math.max(a, b), 0],
  min: ([a], [b]) => [Math.min(a, b), 0],
  and: ([a], [b]) => [a & b, 0],
  or: ([a], [b]) => [a | b, 0],
  xor: ([a], [b]) => [a ^ b, 0],
};

export function opsOf(dtype) {
  if (isComplex(dtype)) return ['overwrite', 'add'];
  if (dtype.startsWith('float')) return ['overwrite', 'add', 'max', 'min'];
  return Object.keys(OPS).filter((op) => op !== 'add' || dtype === 'int32');
}

/** Cuts even the smallest work among the PEs and threads. */
export function shareEverything(options) {
  tuning.siftThreads = 0;
  goParallel({ threads: 3, ...options });
}

/** Pointers below `size`, in any type and layout, and often with a mask. Those that it leaves out are wild. */
export function samplePointers(choices, shape, size) {
  const { integer, pick } = choices;
  const mask = size === 0 || integer(0, 2) === 0 ? sample(choices, 'bool', narrower(choices, shape)) : undefined;
  if (size === 0) mask.x.assign(false);
  const isKept = (index) => size > 0 && (!mask || read(mask, index)[0] === 1);
  const places = indicesOf(shape);
  const numbers = places.map((index) => (isKept(index) ? integer(0, size - 1) : pick([-1, -2, size, 2 ** 30])));
  const indices = sample(choices, pick(['int32', 'int32', 'float64', 'float32']), shape).x;
  indices.assign(cm.array(Int32Array.from(numbers), { shape }));
  const table = new Map(places.map((index, k) => [`${index}`, isKept(index) ? numbers[k] : undefined]));
  return { indices, where: mask?.x, at: (index) => table.get(`${index}`) };
}

/** The index in the table of the item at each index; none where it is masked. */
export function alongAxis(pointers, axis) {
  const rank = pointers.indices.ndim;
  return (index) => {
    const row = pointers.at(index.slice(axis, axis + rank));
    return row === undefined ? undefined : index.toSpliced(axis, rank, row);
  };
}

/** What a section's parent must hold after `change(set)` has set some of the section's elements. */
export function parentAfter({ dtype, data, placeOf, parent }, change) {
  const after = [...data];
  change((index, f) => {
    after[placeOf(index)] = convert(f(after[placeOf(index)]), dtype);
  });
  const { shape } = parent;
  return { dtype, shape, at: (index) => after[index.reduce((place, i, axis) => place * shape[axis] + i, 0)] };
}

export const afterGet = (out, table, locate) =>
  parentAfter(out, (set) => {
    for (const index of indicesOf(out.shape)) if (locate(index)) set(index, () => table.at(locate(index)));
  });

export const afterSend = (table, shape, values, locate, op) =>
  parentAfter(table, (set) => {
    for (const index of indicesOf(shape))
      if (locate(index)) set(locate(index), (old) => OPS[op](old, read(values, index)));
  });
