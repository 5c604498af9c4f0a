/** A reusable exchange of the scattered rows that a rank needs of a distributed table. Each row travels once. */

import type { SendOp } from '../../kernels/router/move.js';
import { CMArray, toDestination } from '../api/array.js';
import { arange, zeros } from '../api/create.js';
import { max, min } from '../api/functions.js';
import { HELD, type Holder } from '../api/scope.js';
import { entriesOf } from '../arrays/host.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { load, operate } from '../expressions/node.js';
import { pack } from '../intrinsics/pack.js';
import { scan } from '../intrinsics/scan.js';
import { argsort } from '../intrinsics/sort.js';
import { gather, scatter } from '../router/gather.js';
import { fetching, frameOf, move, placing } from '../router/move.js';
import { consecutive, lengthOf, narrow, type Range, totalLength } from './cut.js';
import { Post } from './messages.js';
import { exchangeCounts } from './redistribute.js';
import { world } from './world.js';

/** The different pointers, ascending, and for each pointer its place among them. */
type Distinct = [distinct: CMArray, slots: CMArray];

/** Pointers that leave no wider gaps than this, on average, are marked in a table rather than sorted. */
const MARKED_SPAN = 8;

function byMarking(pointers: CMArray, least: number, span: number): Distinct {
  const places = pointers.sub(least).evaluate();
  const isUsed = scatter(zeros(span, { dtype: 'bool' }), places, true);
  return [
    pack(arange(least, least + span, { dtype: 'int32' }), isUsed),
    gather(scan(isUsed, { exclusive: true }), places),
  ];
}

function bySorting(pointers: CMArray): Distinct {
  const order = argsort(pointers);
  const sorted = gather(pointers, order);
  const isNew = sorted.ne(sorted.eoshift(-1, 0, -1));
  return [pack(sorted, isNew), scatter(pointers.copy(), order, scan(isNew).sub(1))];
}

export function deduplicate(pointers: CMArray<'int32'>): Distinct {
  if (pointers.size === 0) return [pointers.copy(), pointers.copy()];
  const least = min(pointers);
  const span = max(pointers) - least + 1;
  return span <= MARKED_SPAN * pointers.size ? byMarking(pointers, least, span) : bySorting(pointers);
}

/** How many entries of an ascending list are less than `value`. */
function countBelow(list: Int32Array, value: number): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The copies of rows that a rank has asked for are its ghosts. They lie in the order of their indices. */
export class Halo implements Holder {
  readonly [HELD]: readonly View[];
  /** For each pointer, the number of its ghost. */
  readonly slots: View;
  /** How many ghosts this rank has. */
  readonly size: number;
  /** For each rank, the ghosts that it holds the rows of. */
  readonly #ghosts: readonly Range[];
  /** The rows of this rank's slab that others have asked for, and each rank's part of that list. */
  readonly #served: View;
  readonly #askers: readonly Range[];

  /**
   * All ranks make it together. `pointers` is a vector of valid int32 indices into an axis that is cut into `ranges`.
   * Temporaries are left to the caller's scope, as in the methods.
   */
  constructor(pointers: View, ranges: readonly Range[]) {
    const [distinct, slots] = deduplicate(new CMArray(pointers)).map((x) => toDestination(x, 'pointers'));
    const list = entriesOf(distinct);
    this.#ghosts = ranges.map(([start, end]) => [countBelow(list, start), countBelow(list, end)]);
    this.#askers = consecutive(exchangeCounts(this.#ghosts.map(lengthOf)));
    const asked = allocate('int32', [totalLength(this.#askers)]);
    exchange(distinct, this.#ghosts, asked, this.#askers, 0);
    this.#served = assign(asked, operate('sub', load(asked), ranges[world().rank][0]));
    this.slots = slots;
    this.size = distinct.size;
    this[HELD] = [slots, asked];
  }

  /** How many rows each rank has asked of this one. */
  get demand(): number[] {
    return this.#askers.map(lengthOf);
  }

  /** Fills the ghosts from the table, of which `slab` is this rank's part. They have `size` rows along the axis. */
  fetch(slab: View, axis: number, ghosts: View): View {
    const [outgoing, frame] = [this.#rowsLike(slab, axis), frameOf(slab, axis)];
    move(fetching(this.#served, frame), slab, outgoing, frame);
    exchange(outgoing, this.#askers, ghosts, this.#ghosts, axis);
    return ghosts;
  }

  /** Sends the ghosts home. It gives a function that combines what one rank has sent into the slab. */
  sendBack(ghosts: View, axis: number, slab: View, op: SendOp): (rank: number) => void {
    const [incoming, frame] = [this.#rowsLike(slab, axis), frameOf(slab, axis)];
    exchange(ghosts, this.#ghosts, incoming, this.#askers, axis);
    return (rank) => {
      const part = this.#askers[rank];
      move(placing(narrow(this.#served, 0, part), frame), narrow(incoming, axis, part), slab, frame, op);
    };
  }

  #rowsLike({ dtype, shape }: View, axis: number): View {
    return allocate(dtype, shape.with(axis, this.#served.size));
  }
}

/** Sends each rank its part of `from`, and receives its part of `to`. */
function exchange(from: View, sent: readonly Range[], to: View, received: readonly Range[], axis: number): void {
  const post = new Post();
  sent.forEach((range, peer) => {
    if (lengthOf(range) > 0) post.send(peer, narrow(from, axis, range));
    if (lengthOf(received[peer]) > 0) post.receive(peer, narrow(to, axis, received[peer]));
  });
  post.deliver();
}
