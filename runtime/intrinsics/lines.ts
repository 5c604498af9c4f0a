/** What scans, sorts and packing share: operands made row-major, and their lines dealt out to the PEs. */

import type { Cut } from '../../kernels/intrinsics/pieces.js';
import { checkAxis } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { copyOf } from '../api/array.js';
import { toMask, toNode } from '../api/expression.js';
import { isRowMajor, rowMajorStrides, type Shape, sizeOf } from '../arrays/geometry.js';
import type { Layout } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { checkBroadcast, type Node } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { unaccounted } from '../profile/ledger.js';
import { tuning } from '../tuning.js';

/** Cuts each line into as many parts, up to `mostParts`, as it takes to give every PE a piece. None is empty. */
export function cutLines(lines: number, length: number, work: number, mostParts: number = length): Cut {
  const pes = work < tuning.parallelWork ? 1 : config().pes;
  const block = Math.ceil(length / Math.min(Math.ceil(pes / lines), mostParts));
  const parts = length > 0 ? Math.ceil(length / block) : 1;
  return { lines, length, parts, tasks: Math.min(pes, lines * parts) };
}

/** The sizes of what comes before an axis, of the axis, and of what comes after it. */
export function around(shape: Shape, axis: number): [outer: number, length: number, inner: number] {
  return [sizeOf(shape.slice(0, axis)), shape[axis], sizeOf(shape.slice(axis + 1))];
}

/** A row-major view in another shape. */
export function reshaped(view: View, shape: Shape): View {
  return view.with(shape, rowMajorStrides(shape));
}

/** A view's elements in row-major order: in place if they lie so, and otherwise in a private copy. */
export function rowMajor(view: View): View {
  return isRowMajor(view) ? view : unaccounted(() => copyOf(view));
}

/** A new row-major array that holds a value, broadcast. */
export function stretched(value: Node, shape: Shape, layout?: Layout): View {
  return assign(allocate(value.dtype, shape, layout), value);
}

/** An option that is a condition on each element of x, if it is given. */
export function optionalMask(
  value: unknown,
  x: Pick<Node, 'shape'>,
  argument: string,
  read = toNode,
): Node | undefined {
  return value === undefined ? undefined : checkBroadcast(toMask(value, argument, read), x.shape, argument);
}

/** Refuses more places than an int32 can count. */
export function checkCountable(count: number, argument: string): void {
  if (count >= 2 ** 31) throw misuse('LIMIT', argument, 'shorter than 2³¹ along the axes used', `of length ${count}`);
}

/** The axis that the lines of x run along: by default, the last. */
export function checkLineAxis(x: Node, axis: unknown = -1): number {
  if (x.shape.length === 0) throw misuse('SHAPE', 'x', 'of rank 1 or more', 'a scalar');
  return checkAxis(axis, x.shape.length);
}
