/**
 * Which PE holds each element of a view. Elements stay where the array that was allocated put them, so those of a
 * section or a transpose lie with its parent's PEs.
 */

import { indexAt, rowMajorStrides, type Shape } from '../arrays/geometry.js';
import { blockShape, gridOf, type Layout } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { addTo, type Counts, convolve } from './counts.js';

/** The owner of an element is `base` plus one term for each axis. */
export interface Owners {
  readonly shape: Shape;
  readonly base: number;
  readonly terms: readonly ((i: number) => number)[];
}

/** The owners of a new array. */
export function ownersByLayout(shape: Shape, layout: Layout): Owners {
  const grid = gridOf(shape, layout);
  const [block, weights] = [blockShape(shape, grid), rowMajorStrides(grid)];
  return { shape, base: 0, terms: shape.map((_, axis) => (i) => Math.floor(i / block[axis]) * weights[axis]) };
}

/** A view that runs across the rows of its parent is taken to be cut by its own layout. */
export function ownersOf(view: View): Owners {
  const { home } = view;
  if (home === view || view.size === 0) return ownersByLayout(view.shape, view.layout);
  const parent = ownersByLayout(home.shape, home.layout);
  const first = indexAt(home, view.offset - home.offset);
  const steps = view.strides.map((stride, axis) =>
    indexAt(home, view.offset - home.offset + (view.shape[axis] > 1 ? stride : 0)).map((i, k) => i - first[k]),
  );
  const isRegular = first.every((start, k) => {
    const movers = [...steps.keys()].filter((axis) => steps[axis][k] !== 0);
    const last = movers.length === 1 ? start + steps[movers[0]][k] * (view.shape[movers[0]] - 1) : start;
    return movers.length <= 1 && last >= 0 && last < home.shape[k];
  });
  if (!isRegular) return ownersByLayout(view.shape, view.layout);

  const ownerAt = (step: readonly number[], i: number): number =>
    parent.terms.reduce((pe, term, k) => pe + term(first[k] + step[k] * i), 0);
  const base = ownerAt(first, 0);
  return { shape: view.shape, base, terms: steps.map((step) => (i) => ownerAt(step, i) - base) };
}

/** The owner of each element, by its place in row-major order. */
export function ownerByPosition({ shape, base, terms }: Owners): (position: number) => number {
  const tables = terms.map((term, axis) => Int32Array.from({ length: shape[axis] }, (_, i) => term(i)));
  return (position) => {
    let [pe, rest] = [base, position];
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      pe += tables[axis][rest % shape[axis]];
      rest = Math.floor(rest / shape[axis]);
    }
    return pe;
  };
}

/** For each sum of the terms of some axes, how many places along those axes give it. */
export function tallyAlong({ shape, terms }: Owners, axes: readonly number[]): Counts {
  return axes.reduce(
    (counts, axis) => {
      const along: Counts = new Map();
      for (let i = 0; i < shape[axis]; i++) addTo(along, terms[axis](i), 1);
      return convolve(counts, along);
    },
    new Map([[0, 1]]),
  );
}

/** The groups of PEs that share cells along some axes, and how many cells each group has. */
export function* sharersAlong(owners: Owners, axes: readonly number[]): Generator<[pes: number[], cells: number]> {
  const sharers = [...tallyAlong(owners, axes).keys()];
  const others = [...owners.shape.keys()].filter((axis) => !axes.includes(axis));
  for (const [first, cells] of tallyAlong(owners, others)) yield [sharers.map((pe) => owners.base + first + pe), cells];
}

/** How many PEs own any element. */
export function countOwners(owners: Owners): number {
  return tallyAlong(owners, [...owners.shape.keys()]).size;
}
