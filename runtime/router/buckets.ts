/** Sorts pointers by who is to handle them, keeping their order otherwise. */

import type { Route } from '../../kernels/router/move.js';
import { bucketKernel } from '../../kernels/router/schedule.js';
import { entriesOf } from '../arrays/host.js';
import { allocate, flat, type View } from '../arrays/view.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { concurrency } from './move.js';

/** Lists of moves, one for each part, laid end to end. */
export interface Lists extends Route {
  readonly sources: View;
  readonly targets: View;
  readonly bounds: View;
}

export function viewsOfLists({ sources, targets, bounds }: Lists): View[] {
  return [sources, targets, bounds];
}

/** Tasks keep their cursors this many entries apart, so that they share no cache line. */
const CURSOR_GAP = 32;

/** The moves from k to `keys[k]`, in order, with those whose key has the same `⌊key / span⌋` in one list. */
export function sortIntoLists(pointers: View, span: number, parts: number): Lists {
  const keys = flat(pointers);
  const [tasks, stride] = [concurrency(), parts + CURSOR_GAP];
  const cursors = allocate('int32', [tasks, stride]);
  const bounds = allocate('int32', [parts + 1]);
  const schedule = { tasks, work: keys.size };
  entriesOf(cursors).fill(0);
  superstep(bucketKernel(false), { keys, span, cursors, positions: keys, sorted: keys }, schedule);

  const [counts, starts] = [entriesOf(cursors), entriesOf(bounds)];
  let count = 0;
  for (let part = 0; part < parts; part++) {
    starts[part] = count;
    for (let at = part; at < counts.length; at += stride) [counts[at], count] = [count, count + counts[at]];
  }
  starts[parts] = count;

  const [sources, targets] = [allocate('int32', [count]), allocate('int32', [count])];
  superstep(bucketKernel(true), { keys, span, cursors, positions: sources, sorted: targets }, schedule);
  return { walk: 'list', count, parts, sources, targets, bounds };
}

/**
 * A send in which each PE makes the moves into its own block, so that none conflict. PEs that share a thread have
 * their lists merged, since they would otherwise each read every cache line of the values.
 */
export function sortByOwner(pointers: View, size: number): Lists {
  const { pes } = config();
  const parts = concurrency();
  return sortIntoLists(pointers, Math.max(1, Math.ceil(size / pes) * Math.ceil(pes / parts)), parts);
}
