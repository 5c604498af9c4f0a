/** How the stages of `eig` and `svd` meet the instance driver's plans. */

import type { DType } from '../../kernels/dtype.js';
import { blocks, cases, index, kernel, loop, loopDown, type Matrix, type Value } from '../../kernels/language/index.js';
import type { Reduction, Stage } from '../../kernels/schur/two-sided.js';
import type { View } from '../../runtime/arrays/view.js';
import { type Extent, tasksFor } from '../../runtime/instances/driver.js';
import { cellArguments, type Method, type Port } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from '../dense/blocks.js';
import { instancesOf, sidesOf } from '../dense/cells.js';
import { sideOf } from '../qr/blocks.js';

type Plans<Name extends string> = Pick<Method<Name>, 'medium' | 'large'>;

type Counter = 'phase' | Exclude<keyof Stage, 'task'>;

/** A task takes this many blocks of rows or columns, since a step does little with each. */
const TASK_BLOCKS = 4;

/** The iterations wait on their square roots and divisions, so bundles pay up to a larger side than elsewhere. */
export const smallSide = 80;

export function extentFor(cells: View, flops: number): Extent {
  const [instances, [rows, cols]] = [instancesOf(cells), sidesOf(cells)];
  return { instances, side: sideOf(rows, cols), flops };
}

export const reads = (dtype: DType): Port => ({ dtype, access: 'read' });
export const writes = (dtype: DType): Port => ({ dtype, access: 'write' });

/** There is one step for each element of `taus`. */
export function reductionPlans<Name extends string>(
  title: string,
  ports: Method<Name | 'a' | 'taus'>['ports'],
  { panel, eachStep, eachPanel, backwards }: Reduction<Record<Name | 'a' | 'taus', Matrix>>,
): Plans<Name | 'a' | 'taus'> {
  type Cell = Name | 'a' | 'taus';
  type Job = Record<Cell, View> & { readonly at: Record<Counter, number> };
  const phases = [...eachStep, ...eachPanel, ...backwards];

  const anyPhase = kernel<Job>(title, (args, task) => {
    const cells = cellArguments<Cell, Job>(args, ports);
    const read = (name: Counter): Value => args.index((job) => job.at[name]);
    const [phase, stage] = [
      read('phase'),
      { start: read('start'), end: read('end'), k: read('k'), task, tasks: read('tasks') },
    ];
    cases(phases.map(({ run }, number) => [phase.eq(number), () => run(cells, stage)]));
  });

  return {
    medium(cells) {
      const [steps, panels] = [cells.taus.cols, cells.taus.cols.ceilDiv(panel)];
      const run = (list: typeof eachStep, start: Value, k = start): void => {
        const stage = { start, end: start.add(panel).min(steps), k, task: index(0), tasks: index(1) };
        for (const phase of list) phase.run(cells, stage);
      };
      blocks(0, steps, panel, (start, count) => {
        loop(start, start.add(count), (k) => run(eachStep, start, k));
        run(eachPanel, start);
      });
      loopDown(0, panels, (number) => run(backwards, number.mul(panel)));
    },
    large(cells, work) {
      const [steps, [rows, cols]] = [cells.taus.shape[1], cells.a.shape];
      const run = (list: typeof eachStep, start: number, k = start): void => {
        const [end, side] = [Math.min(start + panel, steps), Math.sqrt((rows - start) * (cols - start))];
        for (const phase of list) {
          const tasks = phase.isShared && side > blockWidth() ? tasksFor(blocksIn(side / TASK_BLOCKS)) : 1;
          const at = { phase: phases.indexOf(phase), start, end, k, tasks };
          superstep(anyPhase, { ...cells, at }, { tasks, work });
        }
      };
      const starts = Array.from({ length: Math.ceil(steps / panel) }, (_, number) => number * panel);
      for (const start of starts) {
        for (let k = start; k < Math.min(start + panel, steps); k++) run(eachStep, start, k);
        run(eachPanel, start);
      }
      for (const start of starts.toReversed()) run(backwards, start);
    },
  };
}

/** A method whose one text serves a bundle and one instance, and that is not shared even if the instance is large. */
export function serialMethod<Name extends string>(
  base: Pick<Method<Name>, 'name' | 'dtype' | 'ports' | 'smallSide'>,
  body: (cells: Record<Name, Matrix>) => void,
): Method<Name> {
  const alone = kernel<Record<Name, View>>(base.name, (args) => body(cellArguments(args, base.ports)));
  return { ...base, small: body, medium: body, large: (cells, work) => superstep(alone, cells, { tasks: 1, work }) };
}
