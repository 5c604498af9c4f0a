/** Decisions on rank, from R. */

import * as z from 'zod';
import { DEPENDENCE_ROWS, reportDependentRow } from '../../kernels/dense/dependence.js';
import { isClearlyIndependent } from '../../kernels/dense/hadamard.js';
import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { kernel, type Matrix, select, variants, when } from '../../kernels/language/index.js';
import { firstDependentColumn, isGraded, leastSingularValue } from '../../kernels/qr/rank.js';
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

/** No default level is above this many ε, so that a matrix whose condition number is under 1/(450·ε) has full rank. */
const HIGHEST_LEVEL = 256;

/** A bound on what rounding leaves of a dependent column. The errors of long sums mostly cancel, hence the root. */
export function roundingLevel(dtype: DType, rows: number, cols: number): number {
  return Math.min(16 * Math.sqrt(Math.max(rows, cols, 1)), HIGHEST_LEVEL) * DTYPES[dtype].epsilon;
}

export type StatusName = 'a' | 'rcond' | 'status' | 'graded' | 'combination';

/** Finds the first column that is dependent by `rcond`, or with `inCombination` also by the rule for singular matrices. */
export const statusMethod = variants((dtype: FloatType, inCombination: boolean): Method<StatusName> => {
  const ports = {
    a: { dtype, access: 'read' },
    rcond: { dtype: DTYPES[dtype].real, access: 'read' },
    status: { dtype: 'int32', access: 'write' },
    graded: { dtype: 'int32', access: 'write' },
    combination: { dtype, access: 'write' },
  } as const;
  function setStatus({ a, rcond, status, graded, combination }: Record<StatusName, Matrix>): void {
    graded.set(0, 0, isGraded(a));
    const [alone, order] = [firstDependentColumn(a, rcond.get(0, 0)), a.rows.min(a.cols)];
    status.set(0, 0, 0);
    if (inCombination) {
      const level = rcond.get(0, 0).min(HIGHEST_LEVEL * DTYPES[dtype].epsilon);
      reportDependentRow(a.block(0, 0, order, order).transposed, level, combination, status, 'factor');
    }
    const combined = status.get(0, 0);
    status.set(0, 0, select(alone.eq(0).or(combined.eq(0)), alone.max(combined), alone.min(combined)));
  }
  const whole = kernel<Record<StatusName, View>>('QR status', (args) => setStatus(cellArguments(args, ports)));
  return {
    name: 'QR status',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small(cells) {
      const { a, rcond, status, graded } = cells;
      const order = a.rows.min(a.cols);
      status.set(0, 0, 0);
      graded.set(0, 0, isGraded(a));
      when(
        isClearlyIndependent(a.block(0, 0, order, order), rcond.get(0, 0))
          .not()
          .any(),
        () => setStatus(cells),
      );
    },
    medium: setStatus,
    large: (cells, work) => superstep(whole, cells, { tasks: 1, work }),
  };
});

/** What `statusMethod` needs, beside the cells. */
export function statusOperands(
  cells: View,
  status: View,
  rcond: number,
  graded?: View,
): Operands<Exclude<StatusName, 'a'>> {
  const level = assign(allocate(DTYPES[cells.dtype].real, [1, 1]), scalar('float64', rcond));
  return {
    rcond: input(stretch(level, status.shape)),
    status: output(asCells(status)),
    graded: graded ? output(asCells(graded)) : { rows: 1, cols: 1 },
    combination: { rows: DEPENDENCE_ROWS, cols: Math.min(...sidesOf(cells)) },
  };
}

/** Finds the status of R anew. */
export function judgeInto(status: View, cells: View, rcond: number): void {
  const order = Math.min(...sidesOf(cells));
  forEachInstance(
    statusMethod(cells.dtype as FloatType, rcond > 0),
    { a: input(blockOf(cells, 0, 0, order, order)), ...statusOperands(cells, status, rcond) },
    { instances: status.shape, side: order, flops: order ** 2 },
  );
}

const estimateMethod = variants((dtype: FloatType, byColumn: boolean): Method<'r' | 'x' | 'lengths' | 'least'> => {
  const real = { dtype: DTYPES[dtype].real, access: 'write' } as const;
  const estimate = ({ r, x, lengths, least }: Record<string, Matrix>): void =>
    least.set(0, 0, leastSingularValue(r, x.row(0), lengths.row(0), byColumn));
  const ports = { r: { dtype, access: 'read' }, x: { dtype, access: 'write' }, lengths: real, least: real } as const;
  return { name: 'QR condition', dtype, ports, smallSide: SMALL_SIDE, small: estimate, medium: estimate };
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
