/** The results of routines that iterate on a matrix: their axes, and what becomes of the instances that failed. */

import type { DType } from '../../kernels/dtype.js';
import { STATUS } from '../../kernels/schur/range.js';
import { CMArray } from '../../runtime/api/array.js';
import type { Call } from '../../runtime/api/routine.js';
import { unravel } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, scalar } from '../../runtime/expressions/node.js';
import { CmsslError } from '../../safety/errors.js';
import { failedInstances, showInstances } from '../dense/failures.js';
import { axesOption, remainingAxis, Stack } from '../dense/stacks.js';
import { systemSchema } from '../dense/system.js';

export const iterationOptions = { axes: axesOption, onFailure: systemSchema.shape.onFailure };

/** New numbers for each instance of `a`. They have its axes, less the column axis. */
export function diagonalFor(a: Stack, dtype: DType): Stack {
  const along = remainingAxis(...(a.axes as [number, number]));
  return Stack.result(undefined, dtype, a.instances, [1, Math.min(a.rows, a.cols)], [undefined, along]);
}

/** New matrices for each instance of `a`, on its axes. */
export function matricesFor(a: Stack, dtype: DType, sides: readonly number[]): Stack {
  return Stack.result(undefined, dtype, a.instances, sides, a.axes);
}

function failure(status: View, failed: readonly number[]): CmsslError {
  const instances = failed.map((number) => unravel(number, status.shape));
  const nonFinite = instances.filter((instance) => status.read(instance) === STATUS.nonFinite);
  const [code, fault, named] =
    nonFinite.length > 0
      ? (['NON_FINITE', 'a must be finite, but holds NaN or an infinity', nonFinite] as const)
      : (['NO_CONVERGENCE', 'the iteration on a did not converge', instances] as const);
  const place = status.rank === 0 ? '' : ` ${showInstances(named)}`;
  return new CmsslError(code, `${fault}${place}`, { argument: 'a', instances });
}

/**
 * Plans a routine whose `run` writes the `results` for the matrices `a`, and gives their status. If any instance failed
 * it throws, or with `'nan'` fills that instance's results with NaN. Otherwise it returns them under their names.
 */
export function planIteration<Name extends string>(
  a: Stack,
  results: Partial<Record<Name, Stack>>,
  onFailure: 'throw' | 'nan' | undefined,
  run: () => View,
): Call<Record<Name, CMArray>> {
  const named = Object.entries<Stack | undefined>(results).flatMap(([name, stack]) => (stack ? [{ name, stack }] : []));
  function execute(): Record<Name, CMArray> {
    const status = run();
    const failed = failedInstances(status);
    if (failed.length > 0 && onFailure !== 'nan') throw failure(status, failed);
    for (const { stack } of failed.length > 0 ? named : []) {
      const isFailed = operate('ne', load(stack.align(status)), STATUS.done);
      assign(stack.view, scalar(stack.view.dtype, Number.NaN, Number.NaN), isFailed);
    }
    return Object.fromEntries(named.map(({ name, stack }) => [name, new CMArray(stack.view)])) as Record<Name, CMArray>;
  }
  return { reads: [a], writes: onFailure === 'nan' ? [] : named.map(({ stack }) => stack), execute };
}

/** The status of matrices that have no elements. */
export function allDone({ instances }: Stack): View {
  return assign(allocate('int32', instances), scalar('int32', STATUS.done));
}
