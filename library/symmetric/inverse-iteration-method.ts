/** Inverse iteration, in the forms that the instance driver needs. It starts from the scaled matrix that bisection does. */

import { copy, fill } from '../../kernels/dense/copy.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  index,
  type Matrix,
  repeatWhile,
  select,
  variable,
  variants,
  when,
  workspace,
} from '../../kernels/language/index.js';
import { BATCH, scaledIn } from '../../kernels/symmetric/bisection.js';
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
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { operate, scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { instancesOf, sidesOf, stretch } from '../dense/cells.js';
import { random } from '../random/random.js';
import { type Accuracy, batchOf, type Common, commonOperands, commonPorts, prepare } from './bisection-method.js';
import { accountTridiagonal, oneAtATime, phases, reading, type Spectrum, type Tridiagonals, writing } from './plans.js';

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
  const stepper = phases('inverse iteration', ports, {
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
    name: 'inverse iteration',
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
