/** From a program's array of elements to the lists of which elements each node belongs to. */

import { entriesOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { checkPointers, MASKED, type Pointers, toIndices } from '../../runtime/router/pointers.js';
import { misuse, showList } from '../../safety/errors.js';
import { accumulate } from '../graphs/graph.js';

/** The work on an element grows with the square of its nodes. */
export const MOST_NODES = 1024;

export interface Mesh {
  /** int32, a row for each element. Its nodes are distinct, and the rest is padding. */
  readonly elements: View;
  /** Node n belongs to the elements `users[starts[n]]` up to `starts[n + 1]`. */
  readonly starts: Int32Array;
  readonly users: Int32Array;
}

/** A private copy of pointers, among which −1 is padding. Their `size` is the one given, or else the least that fits. */
export function toPadded(indices: View, name: string, size: number | undefined): Pointers {
  const pointers = checkPointers(indices, name, size ?? 2 ** 31 - 1, operate('ne', load(indices), MASKED), false);
  if (size !== undefined) return pointers;
  const entries = entriesOf(pointers.view);
  let largest = MASKED;
  for (let k = 0; k < entries.length; k++) largest = Math.max(largest, entries[k]);
  return { ...pointers, size: largest + 1 };
}

/** Gives the nodes numbers below the count of entries, so that a few large ones cost no memory. */
function closeGaps(entries: Int32Array): void {
  const sorted = entries.toSorted();
  entries.forEach((node, k) => {
    let low = 0;
    for (let high = sorted.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (sorted[middle] < node) low = middle + 1;
      else high = middle;
    }
    if (node !== MASKED) entries[k] = low;
  });
}

export function toMesh(value: unknown, nodes: number | undefined): Mesh {
  const indices = toIndices(value, 'elements');
  const [count, width] = indices.shape;
  if (indices.rank !== 2 || width < 1 || width > MOST_NODES) {
    const needed = `of shape [count, nodesPerElement], with 1 to ${MOST_NODES} nodes`;
    throw misuse('SHAPE', 'elements', needed, `of shape ${showList(indices.shape)}`);
  }
  const pointers = toPadded(indices, 'elements', nodes);
  const entries = entriesOf(pointers.view);
  if (pointers.size > entries.length) closeGaps(entries);
  const size = Math.min(pointers.size, entries.length);

  const [starts, lastUser] = [new Int32Array(size + 1), new Int32Array(size).fill(MASKED)];
  for (let e = 0, k = 0; e < count; e++) {
    for (const end = k + width; k < end; k++) {
      const node = entries[k];
      if (node === MASKED || lastUser[node] === e) {
        entries[k] = MASKED;
        continue;
      }
      lastUser[node] = e;
      starts[node + 1]++;
    }
  }
  const [next, users] = [accumulate(starts).slice(), new Int32Array(starts[size])];
  for (let e = 0, k = 0; e < count; e++) {
    for (const end = k + width; k < end; k++) if (entries[k] !== MASKED) users[next[entries[k]]++] = e;
  }
  return { elements: pointers.view, starts, users };
}
