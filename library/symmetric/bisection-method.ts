/** Bisection, in the forms that the instance driver needs. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { index, type Matrix, type Value, variants } from '../../kernels/language/index.js';
import { BATCH, bisect, prepareScaled, SCALED_ROWS, scaledIn, sturmCounts } from '../../kernels/symmetric/bisection.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, type Operands, output, type Port } from '../../runtime/instances/method.js';
import { misuse } from '../../safety/errors.js';
import { instancesOf, sidesOf } from '../dense/cells.js';
import {
  accountTridiagonal,
  oneAtATime,
  phases,
  reading,
  type Spectrum,
  settingsFor,
  type Tridiagonals,
  writing,
} from './plans.js';

/** The manual's two parameters. One that is missing, or is not positive, takes its default. */
export interface Accuracy {
  readonly tolerance?: number;
  readonly group?: number;
}

/** The cells that bisection and inverse iteration both have. The first setting is the tolerance. */
export type Common = 'd' | 'e' | 'settings' | 'table' | 'status';

/** Eigenvalues are counted in their own type. */
const LARGEST_SINGLE_ORDER = 2 ** 24;

export function commonPorts(dtype: FloatType): Record<Common, Port> {
  const given = reading(dtype);
  return { d: given, e: given, settings: given, table: writing(dtype), status: writing('int32') };
}

export function commonOperands({ d, e }: Tridiagonals, status: View, settings: readonly number[]): Operands<Common> {
  const [, order] = sidesOf(d);
  if (d.dtype === 'float32' && order > LARGEST_SINGLE_ORDER) {
    throw misuse('LIMIT', 'd', `of at most ${LARGEST_SINGLE_ORDER} elements for bisection in float32`, `of ${order}`);
  }
  const table = { rows: SCALED_ROWS, cols: order };
  return { d: input(d), e: input(e), settings: settingsFor(d, settings), table, status: output(status) };
}

export function prepare({ d, e, settings, table, status }: Record<Common, Matrix>): void {
  status.set(0, 0, prepareScaled({ d: d.row(0), e: e.row(0) }, settings.get(0, 0), table));
}

export const batchOf = (task: Value, total: Value): [Value, Value] => [
  task.mul(BATCH),
  task.add(1).mul(BATCH).min(total),
];

const countMethod = variants(
  (dtype: FloatType): Method<Common | 'counts'> => ({
    name: 'Sturm counts',
    dtype,
    ports: { ...commonPorts(dtype), counts: writing(dtype) },
    ...oneAtATime((cells: Record<Common | 'counts', Matrix>) => {
      prepare(cells);
      const t = scaledIn(cells.table);
      const points = [1, 2].map((k) => cells.settings.get(0, k).mul(t.scale));
      for (const [k, count] of sturmCounts(t, points).entries()) cells.counts.set(0, k, count);
    }),
  }),
);

/** How many eigenvalues of one matrix are at most each of two numbers. */
export function countUpTo(t: Tridiagonals, ends: readonly [number, number]): [number, number] {
  const [counts, [, order]] = [allocate(t.d.dtype, [1, 2]), sidesOf(t.d)];
  const operands = { ...commonOperands(t, allocate('int32', [1, 1]), [0, ...ends]), counts: output(counts) };
  forEachInstance(countMethod(t.d.dtype as FloatType), operands, { instances: [], side: order, flops: 8 * order });
  return [counts.read([0, 0]) as number, counts.read([0, 1]) as number];
}

const bisectionMethod = variants((dtype: FloatType): Method<Common | 'values'> => {
  type Cells = Record<Common | 'values', Matrix>;
  const ports = { ...commonPorts(dtype), values: writing(dtype) };
  const search = ({ table, settings, values }: Cells, from: Value, to: Value): void =>
    bisect(scaledIn(table), settings.get(0, 1), values.row(0), from, to);
  const stepper = phases('bisection', ports, {
    prepare,
    search: (cells, { task }) => search(cells, ...batchOf(task, cells.values.cols)),
  });
  return {
    name: 'bisection',
    dtype,
    ports,
    ...oneAtATime((cells: Cells) => {
      prepare(cells);
      search(cells, index(0), cells.values.cols);
    }),
    large(cells, work) {
      const step = stepper(cells, work);
      step('prepare');
      step('search', Math.ceil(cells.values.shape[1] / BATCH));
    },
  };
});

/** The eigenvalues from number `first` on, as many as `values` holds. */
export function findValues(
  t: Tridiagonals,
  { values, status }: Spectrum,
  first: number,
  { tolerance = 0 }: Accuracy,
): void {
  const [[, order], [, count], dtype] = [sidesOf(t.d), sidesOf(values), values.dtype as FloatType];
  const flops = 4 * order * count * Math.log2(2 / DTYPES[dtype].epsilon);
  const operands = { ...commonOperands(t, status, [tolerance, first]), values: output(values) };
  accountTridiagonal(t, values, flops);
  forEachInstance(bisectionMethod(dtype), operands, { instances: instancesOf(values), side: order, flops });
}
