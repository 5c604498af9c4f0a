/** What every method makes of a band matrix, and the views that they all need. */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, zeros } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { type Operand, output } from '../../runtime/instances/method.js';
import { instancesOf } from '../dense/cells.js';

export interface Factored {
  /** For each instance 0, or k + 1 if column k has no pivot. */
  readonly status: View;
  /** All other memory that the factors hold. */
  readonly views: readonly View[];
  /** Both views are cells of all the instances, of the factors' type or a wider one. They may be the same. */
  solve(x: View, b: View): void;
}

/** A thread's workspace is kept for good, so it is not made to grow past this for one cell. */
const WORKSPACE_BYTES = 2 ** 25;

export function scratchCells(dtype: DType, instances: Shape, rows: number, cols: number): Operand {
  const fits = rows * cols * DTYPES[dtype].bytes <= WORKSPACE_BYTES;
  return fits ? { rows, cols } : output(allocate(dtype, [...instances, rows, cols]));
}

export function countOf(cells: View): number {
  return sizeOf(instancesOf(cells));
}

/** A copy of a list of cells, which zeros bring up to so many instances and rows. */
export function paddedList(x: View, count: number, rows: number): [whole: View, own: View] {
  const whole = zeros(x.dtype, [count, rows, x.shape[2]]);
  return [whole, assign(along(along(whole, 0, 0, x.shape[0]), 1, 0, x.shape[1]), load(x))];
}
