/** Views of distributed arrays. No element moves: the cut of a view follows from its parent's. */

import { checkAxes, checkIndex } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { normalise, rangeOf, section, transposition } from '../arrays/section.js';
import { type Distributed, intersect, lengthOf, NOTHING, narrow, ownRange, type Range, rankAt } from './cut.js';
import { world } from './world.js';

/** An index on the cut axis leaves all elements with one rank. The section then counts as cut along its first axis. */
function atIndex({ shape, cut, slab }: Distributed, items: unknown[], place: number): Distributed {
  const index = checkIndex(items[place], shape[cut.axis], cut.axis);
  const owner = rankAt(cut, index);
  const isOwner = owner === world().rank;
  const stand = isOwner
    ? slab
    : slab.with(
        shape,
        shape.map(() => 0),
        0,
        slab.layout,
      );
  const whole = section(stand, items.with(place, isOwner ? index - ownRange(cut)[0] : 0));
  if (whole.rank === 0) {
    throw new CmsslError(
      'DISTRIBUTED',
      "a section of a distributed array must keep an axis; use get(), or a range such as '3:4'",
    );
  }
  const ranges = cut.ranges.map((_, rank): Range => (rank === owner ? [0, whole.shape[0]] : NOTHING));
  return { shape: whole.shape, cut: { axis: 0, ranges }, slab: narrow(whole, 0, ranges[world().rank]) };
}

export function sectionOf(x: Distributed, subscripts: readonly unknown[]): Distributed {
  const { shape, cut, slab } = x;
  const items = normalise(subscripts, shape.length);
  const place = [...items.keys()].filter((k) => items[k] !== null)[cut.axis];
  if (typeof items[place] === 'number') return atIndex(x, items, place);

  const { first, count, step } = rangeOf(items[place], shape[cut.axis], cut.axis);
  const ranges = cut.ranges.map(([start, end]) => {
    const [near, far] = step > 0 ? [start, end] : [end - 1, start - 1];
    return intersect([Math.ceil((near - first) / step), Math.ceil((far - first) / step)], [0, count]);
  });
  const axis = items.slice(0, place).filter((item) => typeof item !== 'number').length;
  const mine = ranges[world().rank];
  const from = first + mine[0] * step - ownRange(cut)[0];
  const stop = from + lengthOf(mine) * step;
  const view = section(slab, items.with(place, lengthOf(mine) > 0 ? `${from}:${stop < 0 ? '' : stop}:${step}` : '0:0'));
  return { shape: view.shape.with(axis, count), cut: { axis, ranges }, slab: view };
}

/** The axes in the given order; reversed, if none is given. The cut goes along with its axis. */
export function transpositionOf({ shape, cut, slab }: Distributed, order: unknown): Distributed {
  const view = transposition(slab, order);
  const axes = order === undefined ? [...shape.keys()].reverse() : checkAxes(order, shape.length);
  return { shape: axes.map((axis) => shape[axis]), cut: { ...cut, axis: axes.indexOf(cut.axis) }, slab: view };
}

/** The view with new axes of extent 1 at the given places, which ascend. */
export function expanded(x: Distributed, axes: readonly number[]): Distributed {
  const items = Array.from({ length: x.shape.length + axes.length }, (_, axis) => (axes.includes(axis) ? null : ':'));
  return sectionOf(x, items);
}
