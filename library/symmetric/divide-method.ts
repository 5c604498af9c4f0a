/** Divide and conquer, in the forms that the instance driver needs. */

import type { FloatType } from '../../kernels/dtype.js';
import { variants } from '../../kernels/language/index.js';
import {
  type Division,
  divideAndConquer,
  gatherInOrder,
  LIST_ROWS,
  leavesFor,
  MERGE_STEPS,
  type Place,
  solveLeaf,
  storeColumns,
  tear,
} from '../../kernels/symmetric/divide.js';
import { forEachInstance, tasksFor } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { instancesOf, sidesOf } from '../dense/cells.js';
import {
  accountTridiagonal,
  oneAtATime,
  phases,
  reading,
  type Spectrum,
  type Tridiagonals,
  type Turn,
  writing,
} from './plans.js';

/** Each part of a merge packs the gathered rows for itself, which this many rows of the result repay. */
const PART_ROWS = 256;

/** The tasks are the parts of each of `count` blocks. */
function inParts(step: (division: Division, place: Place) => void): (division: Division, turn: Turn) => void {
  return (division, { count: blocks, task, tasks }) => {
    const parts = tasks.div(blocks);
    step(division, { blocks, block: task.div(parts), part: task.mod(parts), parts });
  };
}

const divideMethod = variants((dtype: FloatType): Method<keyof Division> => {
  const [given, own, whole] = [reading(dtype), writing(dtype), writing('int32')];
  const scratch = { gathered: own, mixing: own, reals: own, indices: whole };
  const ports = { d: given, e: given, values: own, vectors: own, status: whole, ...scratch };
  const stepper = phases('divide and conquer', ports, {
    tear: (cells, { count }) => tear(cells, count),
    leaf: inParts(solveLeaf),
    deflate: inParts(MERGE_STEPS.deflate),
    solve: inParts(MERGE_STEPS.solve),
    reweigh: inParts(MERGE_STEPS.reweigh),
    combine: inParts(MERGE_STEPS.combine),
    gather: inParts(gatherInOrder),
    store: inParts(storeColumns),
  });
  return {
    name: 'divide and conquer',
    dtype,
    ports,
    ...oneAtATime(divideAndConquer),
    large(cells, work) {
      const [step, [order]] = [stepper(cells, work), cells.vectors.shape];
      const [leaves, tasks] = [leavesFor(order), tasksFor(Math.ceil(order / PART_ROWS))];
      step('tear', 1, 0, leaves);
      step('leaf', leaves, 0, leaves);
      for (let blocks = leaves / 2; blocks >= 1; blocks /= 2) {
        step('deflate', blocks, 0, blocks);
        for (const phase of ['solve', 'reweigh', 'combine'] as const)
          step(phase, blocks * Math.ceil(tasks / blocks), 0, blocks);
      }
      for (const phase of ['gather', 'store'] as const) step(phase, tasks, 0, 1);
    },
  };
});

/** The whole spectrum, with real vectors. */
export function solveByDivision(t: Tridiagonals, { values, vectors, status }: Required<Spectrum>): void {
  const [order] = sidesOf(vectors);
  // What it takes if nothing deflates.
  const flops = (4 / 3) * order ** 3 + 80 * order ** 2;
  const operands = {
    d: input(t.d),
    e: input(t.e),
    values: output(values),
    vectors: output(vectors),
    status: output(status),
    gathered: { rows: order, cols: order },
    mixing: { rows: order, cols: order },
    reals: { rows: LIST_ROWS.reals, cols: order },
    indices: { rows: LIST_ROWS.indices, cols: order },
  };
  accountTridiagonal(t, vectors, flops);
  forEachInstance(divideMethod(values.dtype as FloatType), operands, {
    instances: instancesOf(values),
    side: order,
    flops,
  });
}
