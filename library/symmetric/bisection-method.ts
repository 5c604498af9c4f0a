/** Bisection and inverse iteration, in the forms that the instance driver needs. */

import { copy, fill } from '../../kernels/dense/copy.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  index,
  type Matrix,
  repeatWhile,
  select,
  type Value,
  variable,
  variants,
  when,
  workspace,
} from '../../kernels/language/index.js';
import { BATCH, bisect, prepareScaled, SCALED_ROWS, scaledIn, sturmCounts } from '../../kernels/symmetric/bisection.js';
import {
  discardFailures,
  ITERATION_LISTS,
  type Iteration,
  isSettled,
  orthogonaliseRound,
  planGroups,
  ROUNDS,
  SCRATCH_BYTES,
  solveRound,
} from '../../kernels/symmetric/inverse-iteration.js';
import { largestIn, STATUS } from '../../kernels/symmetric/spectrum.js';
import { toNode } from '../../runtime/api/expression.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { operate, scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, type Operands, output, type Port } from '../../runtime/instances/method.js';
import { misuse } from '../../safety/errors.js';
import { instancesOf, sidesOf, stretch } from '../dense/stacks.js';
import { random } from '../random/random.js';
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

/** The first setting is the tolerance. */
type Common = 'd' | 'e' | 'settings' | 'table' | 'status';

/** Eigenvalues are counted in their own type. */
const LARGEST_SINGLE_ORDER = 2 ** 24;

function commonPorts(dtype: FloatType): Record<Common, Port> {
  const given = reading(dtype);
  return { d: given, e: given, settings: given, table: writing(dtype), status: writing('int32') };
}

function commonOperands({ d, e }: Tridiagonals, status: View, settings: readonly number[]): Operands<Common> {
  const [, order] = sidesOf(d);
  if (d.dtype === 'float32' && order > LARGEST_SINGLE_ORDER) {
    throw misuse('LIMIT', 'd', `of at most ${LARGEST_SINGLE_ORDER} elements for bisection in float32`, `of ${order}`);
  }
  const table = { rows: SCALED_ROWS, cols: order };
  return { d: input(d), e: input(e), settings: settingsFor(d, settings), table, status: output(status) };
}

function prepare({ d, e, settings, table, status }: Record<Common, Matrix>): void {
  status.set(0, 0, prepareScaled({ d: d.row(0), e: e.row(0) }, settings.get(0, 0), table));
}

const batchOf = (task: Value, total: Value): [Value, Value] => [task.mul(BATCH), task.add(1).mul(BATCH).min(total)];

const countMethod = variants(
  (dtype: FloatType): Method<Common | 'counts'> => ({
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
  const stepper = phases(ports, {
    prepare,
    search: (cells, { task }) => search(cells, ...batchOf(task, cells.values.cols)),
  });
  return {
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

type Name = Common | 'values' | 'vectors' | 'rows' | 'lists' | 'spare' | 'settled';

const iterationMethod = variants((dtype: FloatType): Method<Name> => {
  type Cells = Record<Name, Matrix>;
  const own = writing(dtype);
  const scratch = { rows: own, lists: own, spare: own, settled: writing('int32') };
  const ports = { ...commonPorts(dtype), values: reading(dtype), vectors: own, ...scratch };
  const iterationOf = ({ table, lists, rows }: Cells): Iteration => ({ t: scaledIn(table), lists, vectors: rows });

  function start(cells: Cells): void {
    const { values, settings, status } = cells;
    prepare(cells);
    when(largestIn(values.row(0)).eq(Infinity), () => status.set(0, 0, STATUS.notFinite));
    planGroups(iterationOf(cells), values.row(0), settings.get(0, 1));
  }
  function finish(cells: Cells): void {
    const { rows, vectors, status } = cells;
    status.set(0, 0, select(discardFailures(iterationOf(cells)), status.get(0, 0), STATUS.notConverged));
    copy(rows.transposed, vectors);
  }
  const stepper = phases(ports, {
    start,
    solve: (cells, { at, task }) =>
      solveRound(iterationOf(cells), at, ...batchOf(task, cells.rows.rows), workspace(dtype)),
    orthogonalise: (cells, { task }) => orthogonaliseRound(iterationOf(cells), ...batchOf(task, cells.rows.rows)),
    judge: (cells) => cells.settled.set(0, 0, isSettled(iterationOf(cells))),
    finish,
  });
  function medium(cells: Cells): void {
    start(cells);
    when(
      cells.status.get(0, 0).eq(STATUS.solved),
      () => {
        const [iteration, rounds] = [iterationOf(cells), variable(index(0))];
        const isDone = variable(rounds.value.lt(0));
        repeatWhile(
          () => isDone.value.not().and(rounds.value.lt(ROUNDS.most)),
          () => {
            solveRound(iteration, rounds.value, index(0), cells.rows.rows, cells.spare.origin);
            orthogonaliseRound(iteration, index(0), cells.rows.rows);
            rounds.set(rounds.value.add(1));
            isDone.set(rounds.value.ge(ROUNDS.least).and(isSettled(iteration)));
          },
        );
        finish(cells);
      },
      () => fill(cells.vectors, 0),
    );
  }
  return {
    dtype,
    ports,
    ...oneAtATime(medium),
    large(cells, work) {
      const step = stepper(cells, work, cells.spare.size * DTYPES[dtype].bytes);
      const batches = Math.ceil(cells.rows.shape[0] / BATCH);
      step('start');
      if (cells.status.read([0, 0]) !== STATUS.solved) {
        assign(cells.vectors, scalar(dtype, 0));
        return;
      }
      for (let round = 1; round <= ROUNDS.most; round++) {
        step('solve', batches, round - 1);
        step('orthogonalise', batches);
        step('judge');
        if (round >= ROUNDS.least && cells.settled.read([0, 0])) break;
      }
      step('finish');
    },
  };
});

/** Vectors of separate groups are orthogonal to about ε/group, so a small order needs more than the manual's 10⁻³. */
const defaultGroup = (order: number): number => Math.max(1e-3, 0.5 / order);

/** The real eigenvectors that go with `values`, which are ascending. */
export function findVectors(
  t: Tridiagonals,
  { values, vectors, status }: Required<Spectrum>,
  { tolerance = 0, group = 0 }: Accuracy,
): void {
  const [instances, [order, count], dtype] = [instancesOf(values), sidesOf(vectors), values.dtype as FloatType];
  const uniform = toNode(random([count, order], { seed: 1, dtype }), 'start');
  const flops = 80 * order * count;
  const operands = {
    ...commonOperands(t, status, [tolerance, group > 0 ? group : defaultGroup(order)]),
    values: input(values),
    vectors: output(vectors),
    rows: input(stretch(evaluate(operate('sub', uniform, 0.5)), instances)),
    lists: { rows: ITERATION_LISTS, cols: count },
    spare: { rows: 1, cols: (SCRATCH_BYTES / DTYPES[dtype].bytes) * order },
    settled: { rows: 1, cols: 1 },
  };
  accountTridiagonal(t, vectors, flops);
  forEachInstance(iterationMethod(dtype), operands, { instances, side: order, flops });
}
