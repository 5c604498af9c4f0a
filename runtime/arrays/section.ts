/** Sections and other views, as programs ask for them. */

import { checkAxes, checkIndex, checkShape, MAX_RANK } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { type Shape, sizeOf } from './geometry.js';
import type { AxisLayout } from './layout.js';
import type { View } from './view.js';

/** `'start:stop:step'` as in Python, an index that drops the axis, `'...'` for the rest, or `null` for a new axis. */
export type Subscript = string | number | null;

const RANGE = /^([+-]?\d+)?\s*:\s*([+-]?\d+)?(?:\s*:\s*([+-]?\d+)?)?$/;

export function rangeOf(text: unknown, extent: number, axis: number): { first: number; count: number; step: number } {
  const parts = typeof text === 'string' ? RANGE.exec(text) : null;
  const step = Number(parts?.[3] ?? 1);
  if (!parts || step === 0) {
    const needed = "an integer, or a range such as '1:-1' or '::2' whose step is not 0";
    throw misuse('INDEX', `the subscript on axis ${axis}`, needed, show(text));
  }
  const [low, high] = step > 0 ? [0, extent] : [-1, extent - 1];
  const bound = (given: string | undefined, fallback: number): number => {
    const value = Number(given);
    return given === undefined ? fallback : Math.min(Math.max(value < 0 ? value + extent : value, low), high);
  };
  const first = bound(parts[1], step > 0 ? low : high);
  const distance = (bound(parts[2], step > 0 ? high : low) - first) * Math.sign(step);
  const count = distance > 0 ? Math.floor((distance - 1) / Math.abs(step)) + 1 : 0;
  return { first: count > 0 ? first : 0, count, step: count > 1 ? step : 1 };
}

export function normalise(subscripts: readonly unknown[], rank: number): unknown[] {
  const items = subscripts
    .flatMap((item) => (typeof item === 'string' ? item.split(',').map((part) => part.trim()) : [item]))
    .map((item) => (typeof item === 'string' && /^[+-]?\d+$/.test(item) ? Number(item) : item));
  if (!items.includes('...')) items.push('...');
  const ellipsis = items.indexOf('...');
  const given = items.filter((item) => item !== null).length - 1;
  if (items.lastIndexOf('...') !== ellipsis) throw new CmsslError('INDEX', "'...' may appear only once");
  if (given > rank) throw misuse('INDEX', 'the number of subscripts', `at most the rank, ${rank}`, String(given));
  items.splice(ellipsis, 1, ...Array(rank - given).fill(':'));
  return items;
}

export function section(view: View, subscripts: readonly unknown[]): View {
  const [shape, strides, layout]: [number[], number[], AxisLayout[]] = [[], [], []];
  let [axis, skip] = [0, 0];
  for (const item of normalise(subscripts, view.rank)) {
    if (item === null) {
      shape.push(1);
      strides.push(1);
      layout.push('serial');
      continue;
    }
    if (typeof item === 'number') {
      skip += checkIndex(item, view.shape[axis], axis) * view.strides[axis];
    } else {
      const { first, count, step } = rangeOf(item, view.shape[axis], axis);
      skip += first * view.strides[axis];
      shape.push(count);
      strides.push(step * view.strides[axis]);
      layout.push(view.layout[axis]);
    }
    axis++;
  }
  if (shape.length > MAX_RANK) throw misuse('SHAPE', 'the rank', `at most ${MAX_RANK}`, String(shape.length));
  return view.with(shape, strides, sizeOf(shape) > 0 ? skip : 0, layout);
}

/** The axes in the given order; reversed, if none is given. */
export function transposition(view: View, order: unknown): View {
  if (order === undefined) return view.permute([...view.shape.keys()].reverse());
  const axes = checkAxes(order, view.rank);
  if (axes.length !== view.rank) throw misuse('AXIS', 'axes', `an order of all ${view.rank} axes`, show(order));
  return view.permute(axes);
}

/** The shape that a program asks to reshape to, with its one -1 worked out. */
export function resolveShape(wanted: unknown, from: Shape): number[] {
  const given: unknown[] = Array.isArray(wanted) ? wanted : [wanted];
  const open = given.length > MAX_RANK ? -1 : given.indexOf(-1);
  const shape = checkShape(open < 0 ? wanted : given.with(open, 1));
  if (open >= 0) shape[open] = sizeOf(from) / sizeOf(shape);
  if (!shape.every(Number.isInteger) || sizeOf(shape) !== sizeOf(from)) {
    throw misuse('SHAPE', 'shape', `one that holds the ${sizeOf(from)} elements of ${showList(from)}`, show(wanted));
  }
  return shape;
}

/** The elements [..., i, i + k] of the last two axes. */
export function diagonalOf(view: View, k: number): View {
  if (view.rank < 2) throw misuse('SHAPE', 'the array', 'of rank 2 or more', `of shape ${showList(view.shape)}`);
  const [rows, cols] = view.shape.slice(-2);
  const [down, across] = view.strides.slice(-2);
  const count = Math.max(0, Math.min(rows + Math.min(k, 0), cols - Math.max(k, 0)));
  const skip = count === 0 || view.size === 0 ? 0 : k < 0 ? -k * down : k * across;
  const [shape, strides] = [view.shape.slice(0, -2), view.strides.slice(0, -2)];
  return view.with([...shape, count], [...strides, down + across], skip, view.layout.slice(0, -1));
}

/** So many places along an axis, `step` apart. */
export function along(view: View, axis: number, first: number, count: number, step = 1): View {
  const stride = view.strides.at(axis) as number;
  return view.with(view.shape.with(axis, count), view.strides.with(axis, step * stride), first * stride);
}

/** The view with one axis moved to another place, as by NumPy's `moveaxis`. */
export function moveAxis(view: View, from: number, to: number): View {
  return view.permute([...view.shape.keys()].toSpliced(from, 1).toSpliced(to, 0, from));
}
