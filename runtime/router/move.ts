/** Runs a route between two arrays, whatever their axes and strides. */

import { type Cargo, FEW, moveKernel, type Route, type Rows, type SendOp } from '../../kernels/router/move.js';
import { copyOf } from '../api/array.js';
import { reshapedStrides, rowMajorStrides, sizeOf } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { keep } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { tuning } from '../tuning.js';

/** The axes that pointers leave alone: the elements of those before theirs, and of those after. */
export interface Frame {
  readonly layers: number;
  readonly width: number;
}

/** The frame of a vector. */
export const BARE: Frame = { layers: 1, width: 1 };

export function frameOf({ shape }: View, axis: number): Frame {
  return { layers: sizeOf(shape.slice(0, axis)), width: sizeOf(shape.slice(axis + 1)) };
}

/** How many tasks can run at once. What is cut by it must give the same results for any number. */
export function concurrency(): number {
  return Math.min(config().threads, config().pes);
}

function workOf(count: number, { layers, width }: Frame): number {
  return count * layers * width;
}

/** Into how many parts the pointers must be cut, to make so many tasks together with the layers. */
function partsFor(tasks: number, count: number, frame: Frame): number {
  return workOf(count, frame) < tuning.parallelWork ? 1 : Math.ceil(tasks / Math.max(frame.layers, 1));
}

/** Row k comes from row `sources[k]`. */
export function fetching(sources: View, frame: Frame, isMasked = false): Route {
  return { walk: 'get', sources, isMasked, count: sources.size, parts: partsFor(config().pes, sources.size, frame) };
}

/** Row k goes to row `targets[k]`, and no two targets are the same. */
export function placing(targets: View, frame: Frame, isMasked = false): Route {
  return { walk: 'put', targets, isMasked, count: targets.size, parts: partsFor(config().pes, targets.size, frame) };
}

/** Row k goes to row `targets[k]`, of `size`. Each thread looks through all pointers for those into its own rows. */
export function sifting(targets: View, size: number, frame: Frame, isMasked = false): Route {
  const parts = partsFor(concurrency(), targets.size, frame);
  const pays = parts >= tuning.siftThreads || frame.width >= tuning.siftWidth || size >= tuning.siftRows;
  if (parts === 1 || !pays) return { ...placing(targets, frame, isMasked), parts: 1 };
  return { walk: 'sift', targets, count: targets.size, parts, span: Math.ceil(size / parts) };
}

/** The array as rows: in place if its axes merge, and otherwise in a copy. */
function rowsOf(view: View, { layers, width }: Frame): Rows & { readonly view: View } {
  const shape = [layers, view.size / (layers * width), width];
  const strides = reshapedStrides(view, shape);
  return strides ? { view, strides } : { view: copyOf(view), strides: rowMajorStrides(shape) };
}

function cargoOf(from: Rows, to: Rows, { width }: Frame): Cargo {
  const isUnit = (axis: number): boolean => from.strides[axis] === 1 && to.strides[axis] === 1;
  if (width === 1) return isUnit(1) ? 'adjacent' : 1;
  if (!isUnit(2)) return 'strided vector';
  return width <= FEW ? width : 'contiguous vector';
}

/** The arrays must not overlap. What this allocates is left to the caller's scope. */
export function move(route: Route, source: View, destination: View, frame: Frame, op: SendOp = 'overwrite'): void {
  if (source.size === 0 || destination.size === 0) return;
  const [from, to] = [rowsOf(source, frame), rowsOf(destination, frame)];
  const work = workOf(route.count, frame);
  const groups = work < tuning.parallelWork ? 1 : Math.min(frame.layers, config().pes);
  superstep(
    moveKernel(destination.dtype, op, route.walk, cargoOf(from, to, frame), route.isMasked === true),
    { route, from, to, groups, ...frame },
    { tasks: route.parts * groups, work },
  );
  if (to.view !== destination) assign(destination, keep(to.view));
}
