/**
 * The instance driver: the one loop over instances that the whole library shares. Small cells go one per SIMD lane,
 * medium cells one per PE, and a few large cells use all PEs on each.
 */

import { DTYPES, type DType } from '../../kernels/dtype.js';
import { offsetOf, rowMajorStrides, type Shape, sizeOf, unravel } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { load } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { unaccounted } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { type Method, mapPorts, type Operands, paddedStride, placementOf } from './method.js';
import { runStack } from './stack.js';

/** The size of a job. */
export interface Extent {
  readonly instances: Shape;
  /** The longest side of any cell that holds data. */
  readonly side: number;
  /** The floating-point operations for one instance, counted as if it were real. */
  readonly flops: number;
}

/** New matrices, one for each instance, with the row stride that suits the cache. */
export function allocateCells(dtype: DType, instances: Shape, rows: number, cols: number): View {
  const padded = [...instances, rows, paddedStride(cols, dtype)];
  return allocate(dtype, padded).recut([...instances, rows, cols], rowMajorStrides(padded));
}

function runLarge<Name extends string>(
  method: Method<Name>,
  operands: Operands<Name>,
  instances: Shape,
  work: number,
): void {
  const placements = mapPorts(method, (name, port) => placementOf(port, operands[name]));
  const scratch = mapPorts(method, (name, { dtype }) =>
    placements[name].home === 'scratch'
      ? allocateCells(dtype, [], operands[name].rows, operands[name].cols)
      : undefined,
  );
  for (let number = 0; number < sizeOf(instances); number++) {
    const instance = unravel(number, instances);
    const cellOf = (name: Name, side: 'from' | 'to'): View => {
      const view = operands[name][side] as View;
      return view.with(view.shape.slice(-2), view.strides.slice(-2), offsetOf(instance, view.strides));
    };
    const cells = mapPorts(method, (name) => {
      const { home, isLoaded } = placements[name];
      const cell = home === 'scratch' ? (scratch[name] as View) : cellOf(name, home);
      return isLoaded ? assign(cell, load(cellOf(name, 'from'))) : cell;
    });
    method.large?.(cells, work);
    for (const name in cells) if (placements[name].isStored) assign(cellOf(name, 'to'), load(cells[name]));
  }
  for (const name in scratch) scratch[name]?.storage.dispose();
}

/** Whether bundles would waste too much on the lanes that these instances do not fill. */
function leavesLanesIdle(dtype: DType, count: number, side: number): boolean {
  const { bytes } = DTYPES[DTYPES[dtype].real];
  return count * bytes < tuning.fewInstances * DTYPES.float64.bytes && side > tuning.fewInstancesSide;
}

/**
 * Applies a method to every instance. The plan follows from the sizes and the number of PEs, never from the number of
 * threads, so results do not depend on that either.
 */
export function forEachInstance<Name extends string>(
  method: Method<Name>,
  operands: Operands<Name>,
  { instances, side, flops }: Extent,
): void {
  const count = sizeOf(instances);
  if (count === 0) return;
  const { parts, bytes } = DTYPES[method.dtype];
  let elements = 0;
  for (const name in operands) elements = Math.max(elements, operands[name].rows * operands[name].cols);
  const cellWork = (flops * parts ** 2) / 4 + elements;
  const work = count * cellWork;

  if (side <= Math.min(method.smallSide, tuning.smallCellSide) && !leavesLanesIdle(method.dtype, count, side)) {
    const isFixed = cellWork <= tuning.fixedCellWork && work >= tuning.fixedStackWork;
    runStack(method, operands, instances, isFixed ? 'small, fixed' : 'small', work);
    return;
  }
  const areFew = count < config().pes && cellWork >= count * tuning.largeCellWork;
  if (method.large && (areFew || elements * bytes >= tuning.hugeCellBytes)) {
    unaccounted(() => runLarge(method, operands, instances, cellWork));
  } else runStack(method, operands, instances, 'medium', work);
}

/** How many tasks to cut a large cell's step into, where the cut does not change the rounding. */
export function tasksFor(wanted: number): number {
  const threads = Math.min(config().threads, config().pes);
  return Math.ceil(wanted / threads) * threads;
}
