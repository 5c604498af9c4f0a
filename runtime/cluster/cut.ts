/** How an array is cut over the ranks, and what the runtime and the library know a distributed array as. */

import { checkAxis } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import type { Description } from '../api/primitive.js';
import type { Shape } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import type { WriteLog } from '../arrays/write-log.js';
import { world } from './world.js';

/** The indices from `start` up to, but not including, `end`. */
export type Range = readonly [start: number, end: number];

export interface Cut {
  readonly axis: number;
  /** For each rank. They cover the axis once, in any order, and may be empty. */
  readonly ranges: readonly Range[];
}

export interface Distributed {
  /** That of the whole array. */
  readonly shape: Shape;
  readonly cut: Cut;
  /** This rank's range of the cut axis, and all of the others. */
  readonly slab: View;
  /**
   * A program's array also has its place in the uncut array that it is part of, and a log of the writes to that. From
   * these all ranks find the same expressions stale. The view's elements are never accessed.
   */
  readonly whole?: { readonly view: View; readonly log: WriteLog };
}

export const NOTHING: Range = [0, 0];

export function lengthOf([start, end]: Range): number {
  return end - start;
}

/** How many indices the ranges hold together. */
export function totalLength(ranges: readonly Range[]): number {
  return ranges.reduce((total, range) => total + lengthOf(range), 0);
}

export function intersect(a: Range, b: Range): Range {
  const [start, end] = [Math.max(a[0], b[0]), Math.min(a[1], b[1])];
  return start < end ? [start, end] : NOTHING;
}

export function moved([start, end]: Range, by: number): Range {
  return [start + by, end + by];
}

/** Ranges of the given lengths, one after another. */
export function consecutive(lengths: readonly number[]): Range[] {
  let end = 0;
  return lengths.map((length) => {
    end += length;
    return [end - length, end];
  });
}

/** Slabs in the order of the ranks, of which the first are longer by one where the extent does not divide. */
export function evenCut(shape: Shape, axis: number): Cut {
  const { ranks } = world();
  const [least, spare] = [Math.floor(shape[axis] / ranks), shape[axis] % ranks];
  return { axis, ranges: consecutive(Array.from({ length: ranks }, (_, rank) => least + Number(rank < spare))) };
}

/** The axis that a program asks to cut: by default, the first. */
export function checkCutAxis(shape: Shape, axis: unknown = 0): number {
  if (shape.length === 0) throw misuse('SHAPE', 'a distributed array', 'of rank 1 or more', 'of rank 0');
  return checkAxis(axis, shape.length, 'cut');
}

export function sameCut(a: Cut, b: Cut): boolean {
  const agrees = (p: Range, q: Range): boolean => lengthOf(p) === lengthOf(q) && (p[0] === q[0] || lengthOf(p) === 0);
  return a.axis === b.axis && (a.ranges === b.ranges || a.ranges.every((range, rank) => agrees(range, b.ranges[rank])));
}

export function ownRange({ ranges }: Cut): Range {
  return ranges[world().rank];
}

/** The rank that holds an index of the cut axis. */
export function rankAt({ ranges }: Cut, index: number): number {
  return ranges.findIndex(([start, end]) => start <= index && index < end);
}

/** The ranks in the order of their slabs. */
export function ranksInOrder({ ranges }: Cut): number[] {
  return [...ranges.keys()].sort((a, b) => ranges[a][0] - ranges[b][0]);
}

export function slabShape(shape: Shape, cut: Cut): Shape {
  return shape.with(cut.axis, lengthOf(ownRange(cut)));
}

/** A range of one axis, as a view. An empty range may lie anywhere. */
export function narrow(view: View, axis: number, [start, end]: Range): View {
  if (end - start === view.shape[axis]) return view;
  const skip = start < end && view.size > 0 ? start * view.strides[axis] : 0;
  return view.with(view.shape.with(axis, end - start), view.strides, skip, view.layout);
}

/** A new array whose elements are not yet set. Its slab is row-major. */
export function allocateCut({ dtype, shape, layout }: Description, cut: Cut): Distributed {
  return { shape, cut, slab: allocate(dtype, slabShape(shape, cut), layout) };
}
