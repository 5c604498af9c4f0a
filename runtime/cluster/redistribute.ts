/** Moves blocks of a distributed array to the ranks that want them. Halos and all-to-all exchanges are cases of it. */

import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { type Shape, sizeOf } from '../arrays/geometry.js';
import { entriesOf, upload } from '../arrays/host.js';
import type { Layout } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { load } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { reshaped, rowMajor } from '../intrinsics/lines.js';
import { tuning } from '../tuning.js';
import {
  type Cut,
  type Distributed,
  evenCut,
  intersect,
  lengthOf,
  moved,
  narrow,
  type Range,
  sameCut,
  slabShape,
} from './cut.js';
import { allGatherInto, Post } from './messages.js';
import { world } from './world.js';

/** A new array that will hold this rank's `wanted` range of an axis, and all of the others, once the post is delivered. */
export function request(
  post: Post,
  x: Distributed,
  axis: number,
  wanted: (rank: number) => Range,
  layout: Layout = x.slab.layout,
): View {
  const { cut, slab } = x;
  const { rank } = world();
  const [held, mine] = [cut.ranges[rank], wanted(rank)];
  const result = allocate(slab.dtype, x.shape.with(axis, lengthOf(mine)), layout);
  result.storage.mayBeUnset = slab.storage.mayBeUnset;
  slab.storage.checkLive(); // On every rank, whether it sends or not.
  cut.ranges.forEach((theirs, peer) => {
    const sent = axis === cut.axis ? moved(intersect(wanted(peer), held), -held[0]) : wanted(peer);
    const received = axis === cut.axis ? moved(intersect(mine, theirs), -mine[0]) : theirs;
    if (lengthOf(sent) > 0) post.send(peer, narrow(slab, axis, sent));
    if (lengthOf(received) > 0) post.receive(peer, narrow(result, cut.axis, received));
  });
  return result;
}

/** `request`, delivered at once. */
export function fetchRange(x: Distributed, axis: number, wanted: (rank: number) => Range, layout?: Layout): View {
  const post = new Post();
  const result = request(post, x, axis, wanted, layout);
  post.deliver();
  return result;
}

/** A copy with the given cut and a row-major slab. */
export function recut(x: Distributed, cut: Cut, layout?: Layout): Distributed {
  return { shape: x.shape, cut, slab: fetchRange(x, cut.axis, (rank) => cut.ranges[rank], layout) };
}

/** x itself if it has the cut, and otherwise a copy that has. */
export function withCut(x: Distributed, cut: Cut): Distributed {
  return sameCut(x.cut, cut) ? x : recut(x, cut);
}

/** x itself if it is cut along the axis, and otherwise a copy that is. */
export function cutAlong(x: Distributed, axis: number): Distributed {
  return x.cut.axis === axis ? x : recut(x, evenCut(x.shape, axis));
}

/** The whole array, on every rank. */
export function replicate(x: Distributed): View {
  return fetchRange(x, x.cut.axis, () => [0, x.shape[x.cut.axis]]);
}

/** The elements that each rank holds, in row-major order, of an array that is cut along its first axis. */
export function flattened(shape: Shape, { ranges }: Cut): Range[] {
  return ranges.map(([start, end]) => [start * sizeOf(shape.slice(1)), end * sizeOf(shape.slice(1))]);
}

/** A copy of the elements, in row-major order, in another shape. It is cut evenly along its first axis. */
export function reshape(x: Distributed, shape: Shape): Distributed {
  const [rows, cut] = [cutAlong(x, 0), evenCut(shape, 0)];
  const slab = reshaped(rowMajor(rows.slab), [rows.slab.size]);
  const vector = { shape: [sizeOf(shape)], cut: { axis: 0, ranges: flattened(x.shape, rows.cut) }, slab };
  const mine = recut(vector, { axis: 0, ranges: flattened(shape, cut) }).slab;
  return { shape, cut, slab: reshaped(mine, slabShape(shape, cut)) };
}

/** The ranks' arrays of one shape, side by side along an axis where each has extent 1. */
export function stacked(mine: View, axis: number): Distributed {
  const shape = mine.shape.with(axis, world().ranks);
  return { shape, cut: evenCut(shape, axis), slab: mine };
}

/** Deals a list of counts out to the ranks, as many to each, and gives those that have come, in the order of the ranks. */
export function exchangeCounts(counts: readonly number[]): number[] {
  return [...entriesOf(cutAlong(stacked(upload(counts).expand(0), 0), 1).slab)];
}

/** Combines the ranks' arrays of one shape, element by element, into a new array that is the same on all. */
export function allCombine(combine: OperatorName, mine: View): View {
  const { dtype, size, shape } = mine;
  const { ranks } = world();
  const row = reshaped(rowMajor(mine), [1, size]);
  if (size * ranks <= tuning.gatheredPartials) {
    const all = allocate(dtype, [ranks, size]);
    allGatherInto(row.storage.window(dtype, row.offset, size), all.storage.window(dtype, 0, all.size));
    return reshaped(reduce(combine, load(all), [0]), shape);
  }
  // Each rank combines a share of the elements.
  const { slab, cut } = cutAlong(stacked(row, 0), 1);
  const shares = { shape: [size], cut: { ...cut, axis: 0 }, slab: reduce(combine, load(slab), [0]) };
  return reshaped(replicate(shares), shape);
}
