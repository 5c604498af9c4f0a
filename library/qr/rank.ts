/** Decisions on rank, from R. */

import * as z from 'zod';
import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { kernel, type Matrix, variants } from '../../kernels/language/index.js';
import { firstDependentColumn, leastSingularValue } from '../../kernels/qr/rank.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { cellArguments, input, type Method, type Operands, output } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { asCells, blockOf, instancesOf, sidesOf, stretch } from '../dense/cells.js';
import { SMALL_SIDE } from './blocks.js';

/** A column is dependent if all but this fraction of its length lies in the span of those before it. */
export const rcondOption = z.number().min(0).lt(1).optional();

/** A bound on what rounding leaves of a dependent column. The errors of long sums mostly cancel, hence the root. */
export function roundingLevel(dtype: DType, rows: number, cols: number): number {
  return 16 * Math.sqrt(Math.max(rows, cols, 1)) * DTYPES[dtype].epsilon;
}

type Name = 'a' | 'rcond' | 'status';

export const verdictMethod = variants((dtype: FloatType): Method<Name> => {
  const ports = {
    a: { dtype, access: 'read' },
    rcond: { dtype: DTYPES[dtype].real, access: 'read' },
    status: { dtype: 'int32', access: 'write' },
  } as const;
  const judge = ({ a, rcond, status }: Record<Name, Matrix>): void =>
    status.set(0, 0, firstDependentColumn(a, rcond.get(0, 0)));
  const alone = kernel<Record<Name, View>>((args) => judge(cellArguments(args, ports)));
  return {
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small: judge,
    medium: judge,
    large: (cells, work) => superstep(alone, cells, { tasks: 1, work }),
  };
});

/** What `verdictMethod` needs, beside the cells. */
export function verdictOperands(dtype: DType, status: View, rcond: number): Operands<'rcond' | 'status'> {
  const bar = assign(allocate(DTYPES[dtype].real, [1, 1]), scalar('float64', rcond));
  return { rcond: input(stretch(bar, status.shape)), status: output(asCells(status)) };
}

/** Judges R anew. */
export function judgeInto(status: View, cells: View, rcond: number): void {
  const order = Math.min(...sidesOf(cells));
  forEachInstance(
    verdictMethod(cells.dtype as FloatType),
    { a: input(blockOf(cells, 0, 0, order, order)), ...verdictOperands(cells.dtype, status, rcond) },
    { instances: status.shape, side: order, flops: order ** 2 },
  );
}

const estimateMethod = variants((dtype: FloatType, byColumn: boolean): Method<'r' | 'x' | 'lengths' | 'least'> => {
  const real = { dtype: DTYPES[dtype].real, access: 'write' } as const;
  const estimate = ({ r, x, lengths, least }: Record<string, Matrix>): void =>
    least.set(0, 0, leastSingularValue(r, x.row(0), lengths.row(0), byColumn));
  const ports = { r: { dtype, access: 'read' }, x: { dtype, access: 'write' }, lengths: real, least: real } as const;
  return { dtype, ports, smallSide: SMALL_SIDE, small: estimate, medium: estimate };
});

/** For each square R, what `leastSingularValue` gives. */
export function estimateLeast(r: View, byColumn: boolean): View {
  const [instances, [order]] = [instancesOf(r), sidesOf(r)];
  const [least, row] = [allocate(DTYPES[r.dtype].real, instances), { rows: 1, cols: order }];
  forEachInstance(
    estimateMethod(r.dtype as FloatType, byColumn),
    { r: input(r), x: row, lengths: row, least: output(asCells(least)) },
    { instances, side: order, flops: 6 * order ** 2 },
  );
  return least;
}
