/** The implicit QL and QR iterations, in the forms that the instance driver needs. */

import { copy, fill } from '../../kernels/dense/copy.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  index,
  loop,
  Matrix,
  share,
  unroll,
  type Value,
  type Vector,
  variants,
  when,
  workspace,
} from '../../kernels/language/index.js';
import { alignUp } from '../../kernels/language/ir.js';
import { isBadlyScaled } from '../../kernels/symmetric/bad-scaling.js';
import { diagonalise } from '../../kernels/symmetric/implicit-ql.js';
import { formBasis, reducePlainly } from '../../kernels/symmetric/reduction.js';
import { updatePairs } from '../../kernels/symmetric/rotation.js';
import {
  normalise,
  setIdentity,
  sortSpectrum,
  statusOf,
  type Tridiagonal,
  unscale,
} from '../../kernels/symmetric/spectrum.js';
import type { View } from '../../runtime/arrays/view.js';
import { forEachInstance, tasksFor } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { instancesOf, sidesOf } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';
import {
  accountTridiagonal,
  optional,
  phases,
  reading,
  realOf,
  SMALL_ORDER,
  SMALL_ORDER_OF_VALUES,
  type Spectrum,
  type Tridiagonals,
  writing,
} from './plans.js';
import { reductionFlops } from './reduction-method.js';

type Name = 'd' | 'e' | 'values' | 'beside' | 'vectors' | 'spare' | 'status';
type DenseName = 'a' | 'taus' | 'values' | 'beside' | 'vectors' | 'status' | 'flag';

/** Whether there are vectors to rotate, and what they start as. */
type Start = 'none' | 'identity' | 'given';

/** Each task repeats the iteration for itself, and rotates about this many rows of the vectors, which repay that. */
const TASK_ROWS = 256;
/** Columns are padded to a multiple of this, so that their rotations have no ragged end. */
const PADDING = 16;

/** With two sweeps for each eigenvalue. */
const flopsOf = (order: number, rows: number): number => order ** 2 * (20 + 6 * rows);

/** Leaves the sorted eigenvalues in `to.d`, and returns the status. */
function solve(from: Tridiagonal, to: Tridiagonal, z: Matrix | undefined): Value {
  const scale = normalise(from, to);
  const isConverged = diagonalise(to, z);
  sortSpectrum(to.d, z);
  unscale(to.d, scale);
  return statusOf(scale.eq(scale), isConverged);
}

/**
 * Solves for a bundle whose square `vectors` start as `prepare` leaves them. They are rotated as rows: the elements of a
 * column of a tile can all fall in a few sets of the cache.
 */
function solveByRows(from: Tridiagonal, to: Tridiagonal, vectors: Matrix, prepare: (z: Matrix) => void): Value {
  prepare(vectors.transposed);
  const status = solve(from, to, vectors.transposed);
  unroll(1, vectors.rows, (i) => updatePairs(vectors.row(i).slice(0, i), vectors.column(i), (x, y) => [y, x]));
  return status;
}

/** Solves for one instance, rotating the rows of `z`, which start at row `first`, by columns in `spare`. */
function solveByColumns(
  from: Tridiagonal,
  to: Tridiagonal,
  z: Matrix,
  spare: Matrix,
  start: Start,
  first: Value,
): Value {
  if (start === 'none') return solve(from, to, undefined);
  const columns = spare.transposed.block(0, 0, z.rows);
  fill(spare, 0);
  if (start === 'given') copy(z, columns);
  else loop(0, z.rows, (i) => columns.set(i, first.add(i), 1));
  // The rotations are real, so they treat the parts of a complex column alike.
  const status = solve(from, to, spare.parts.transposed);
  copy(columns, z);
  return status;
}

const rowsOf = (d: Matrix, e: Matrix): Record<'d' | 'e', Vector> => ({ d: d.row(0), e: e.row(0) });

const qlMethod = variants((dtype: FloatType, start: Start): Method<Name> => {
  const real = realOf(dtype);
  const lists = { d: reading(real), e: reading(real), values: writing(real), beside: writing(real) };
  const ports = { ...lists, vectors: writing(dtype), spare: writing(dtype), status: writing('int32') };
  const stepper = phases('implicit QL', ports, {
    strip({ d, e, values, vectors, status }, { count: height, task, tasks }) {
      const [first, end] = share(vectors.rows, tasks, task);
      const spare = new Matrix(workspace(dtype), d.cols, height, height);
      const own = new Matrix(spare.at(d.cols, 0).parts, 2, d.cols, d.cols);
      const strip = vectors.block(first, 0, end.sub(first));
      const verdict = solveByColumns(rowsOf(d, e), rowsOf(own, own.block(1, 0)), strip, spare, start, first);
      when(task.eq(0), () => {
        copy(own.block(0, 0, 1), values);
        status.set(0, 0, verdict);
      });
    },
  });
  const large: Method<Name>['large'] = (cells, work) => {
    const [rows, order] = cells.vectors.shape;
    const tasks = tasksFor(Math.max(1, Math.floor(rows / TASK_ROWS)));
    const height = alignUp(Math.ceil(rows / tasks), PADDING);
    stepper(cells, work, (height + 2) * order * DTYPES[dtype].bytes)('strip', tasks, 0, height);
  };
  return {
    name: 'implicit QL',
    dtype,
    ports,
    smallSide: start === 'none' ? SMALL_ORDER_OF_VALUES : SMALL_ORDER,
    small({ d, e, values, beside, vectors, status }) {
      const [from, to] = [rowsOf(d, e), rowsOf(values, beside)];
      if (start === 'identity') status.set(0, 0, solveByRows(from, to, vectors, setIdentity));
      else status.set(0, 0, solve(from, to, start === 'given' ? vectors : undefined));
    },
    medium: ({ d, e, values, beside, vectors, spare, status }) =>
      status.set(0, 0, solveByColumns(rowsOf(d, e), rowsOf(values, beside), vectors, spare, start, index(0))),
    large: start === 'none' ? undefined : large,
  };
});

/** The whole spectrum. With a `basis`, the vectors are its product with the eigenvectors. */
export function solveByQl(t: Tridiagonals, { values, vectors, status }: Spectrum, basis?: View): void {
  const [order, rows] = [sidesOf(values)[1], vectors ? sidesOf(vectors)[0] : 0];
  const flops = flopsOf(order, rows);
  const operands = {
    d: input(t.d),
    e: input(t.e),
    values: output(values),
    beside: { rows: 1, cols: order },
    vectors: optional(vectors, basis),
    spare: { rows: order, cols: alignUp(rows, PADDING) },
    status: output(status),
  };
  accountTridiagonal(t, vectors ?? values, flops);
  const method = qlMethod((vectors ?? values).dtype as FloatType, vectors ? (basis ? 'given' : 'identity') : 'none');
  forEachInstance(method, operands, { instances: instancesOf(values), side: Math.max(order, rows), flops });
}

const denseMethod = variants((dtype: FloatType, hasVectors: boolean): Method<DenseName> => {
  const [own, real] = [writing(dtype), writing(realOf(dtype))];
  function run({ a, taus, values, beside, vectors, status, flag }: Record<DenseName, Matrix>): void {
    flag.set(0, 0, isBadlyScaled(a, beside.row(0)));
    const t = rowsOf(values, beside);
    reducePlainly(a, t, taus.row(0));
    const prepare = (q: Matrix): void => formBasis(a, taus.row(0), q);
    status.set(0, 0, hasVectors ? solveByRows(t, t, vectors, prepare) : solve(t, t, undefined));
  }
  const whole = writing('int32');
  const ports = { a: own, taus: own, values: real, beside: real, vectors: own, status: whole, flag: whole };
  return { name: 'reduction and QL', dtype, ports, smallSide: SMALL_ORDER, small: run, medium: run };
});

/**
 * The whole spectrum of small Hermitian matrices, each reduced and solved while it is in its lane. `flags` gets 1 for
 * those that are badly scaled, which saves a pass over the stack.
 */
export function solveSmallByQl(a: View, { values, vectors, status }: Spectrum, flags: View): void {
  const [order] = sidesOf(a);
  const flops = reductionFlops(order) * (vectors ? 2 : 1) + flopsOf(order, vectors ? order : 0);
  const operands = {
    a: input(a),
    taus: { rows: 1, cols: order - 1 },
    values: output(values),
    beside: { rows: 1, cols: order },
    vectors: optional(vectors),
    flag: output(flags),
    status: output(status),
  };
  accountProduct([a, a, vectors ?? a], flops);
  forEachInstance(denseMethod(a.dtype as FloatType, Boolean(vectors)), operands, {
    instances: instancesOf(a),
    side: order,
    flops,
  });
}
