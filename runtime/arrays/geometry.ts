/** Arithmetic on shapes, strides and indices. */

import { CmsslError, showList } from '../../safety/errors.js';

/** The extent of each axis. */
export type Shape = readonly number[];

/** The places of an array's elements, in elements from its first. */
export interface Geometry {
  readonly shape: Shape;
  readonly strides: readonly number[];
}

export function sizeOf(shape: Shape): number {
  let size = 1;
  for (const extent of shape) {
    if (extent === 0) return 0;
    size *= extent;
  }
  return size;
}

export function sameList(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function rowMajorStrides(shape: Shape): number[] {
  const strides = shape.map(() => 1);
  for (let axis = shape.length - 1; axis > 0; axis--) strides[axis - 1] = strides[axis] * shape[axis];
  return strides;
}

export function isRowMajor({ shape, strides }: Geometry): boolean {
  let expected = 1;
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    if (shape[axis] !== 1 && strides[axis] !== expected) return sizeOf(shape) === 0;
    expected *= shape[axis];
  }
  return true;
}

/** The index of the element that comes at `position` in row-major order. */
export function unravel(position: number, shape: Shape): number[] {
  return rowMajorStrides(shape).map((stride, axis) => Math.floor(position / stride) % shape[axis]);
}

export function offsetOf(index: readonly number[], strides: readonly number[]): number {
  return index.reduce((offset, i, axis) => offset + i * strides[axis], 0);
}

/** The lowest offset of any element, and the one past the highest. */
export function reachOf({ shape, strides }: Geometry): [number, number] {
  if (sizeOf(shape) === 0) return [0, 0];
  let [low, high] = [0, 1];
  for (let axis = 0; axis < shape.length; axis++) {
    const span = (shape[axis] - 1) * strides[axis];
    if (span < 0) low += span;
    else high += span;
  }
  return [low, high];
}

/** The index of the element at an offset. */
export function indexAt(geometry: Geometry, offset: number): number[] {
  const { shape, strides } = geometry;
  const index = shape.map(() => 0);
  let rest = offset - reachOf(geometry)[0];
  const axes = [...shape.keys()].filter((axis) => shape[axis] > 1 && strides[axis] !== 0);
  for (const axis of axes.sort((a, b) => Math.abs(strides[b]) - Math.abs(strides[a]))) {
    const steps = Math.floor(rest / Math.abs(strides[axis]));
    index[axis] = strides[axis] > 0 ? steps : shape[axis] - 1 - steps;
    rest -= steps * Math.abs(strides[axis]);
  }
  return index;
}

/** Block number `k` of a `grid` of blocks, counted in row-major order, cut off at the array's edges; none if empty. */
export function blockAt(
  shape: Shape,
  grid: Shape,
  block: Shape,
  k: number,
): { start: number[]; shape: number[] } | undefined {
  const start = unravel(k, grid).map((place, axis) => place * block[axis]);
  const extents = start.map((first, axis) => Math.min(block[axis], shape[axis] - first));
  return k < sizeOf(grid) && extents.every((extent) => extent > 0) ? { start, shape: extents } : undefined;
}

export function broadcastsTo(from: Shape, to: Shape): boolean {
  const added = to.length - from.length;
  return added >= 0 && from.every((extent, axis) => extent === 1 || extent === to[axis + added]);
}

/** The shape that both stretch to, by NumPy's rule. `what` names them in the error. */
export function broadcastShapes(a: Shape, b: Shape, what = 'the shapes'): Shape {
  if (broadcastsTo(b, a)) return a;
  const [long, short] = a.length > b.length ? [a, b] : [b, a];
  const shape = long.map((extent, axis) => (extent === 1 ? (short[axis - long.length + short.length] ?? 1) : extent));
  if (broadcastsTo(short, shape)) return shape;
  throw new CmsslError('SHAPE', `${what} ${showList(a)} and ${showList(b)} do not broadcast together`);
}

/** The stride along an axis of a larger shape, of the given rank, that the geometry is stretched to. */
export function broadcastStride({ shape, strides }: Geometry, axis: number, rank: number): number {
  const own = axis - rank + shape.length;
  return own < 0 || shape[own] === 1 ? 0 : strides[own];
}

/** Strides that lay the same elements, in row-major order, out in another shape; if there are any. */
export function reshapedStrides({ shape, strides }: Geometry, wanted: Shape): number[] | undefined {
  const result = rowMajorStrides(wanted);
  if (sizeOf(shape) === 0) return result;
  // From the last axis on, deal out runs of elements that are evenly spaced.
  let [source, run, stride] = [shape.length - 1, 1, 1];
  for (let axis = wanted.length - 1; axis >= 0; axis--) {
    for (; run % wanted[axis] !== 0; source--) {
      if (shape[source] === 1) continue;
      if (run === 1) stride = strides[source];
      else if (strides[source] !== run * stride) return undefined;
      run *= shape[source];
    }
    result[axis] = stride;
    stride *= wanted[axis];
    run /= wanted[axis];
  }
  return result;
}
