/**
 * The multifrontal factorisation. Each task walks a run of fronts by itself, or all share one front, step by step.
 * The steps are branches of one kernel.
 */

import { factorCholesky, solvePanel, updateColumns } from '../dense/cholesky.js';
import { DTYPES, type FloatType } from '../dtype.js';
import {
  blocks,
  cases,
  index,
  type Kernel,
  kernel,
  loopDown,
  type Matrix,
  repeatWhile,
  type Strided,
  type Value,
  variants,
  when,
} from '../language/index.js';
import { addEntries, close, matrixOf, open, storeFactors, sumUpdates } from './assemble.js';
import { activeRun, Front, type Kind, type Run, type TreeJob, treeArguments } from './front.js';
import { indexAt, STATE } from './records.js';
import { carry, type Elimination, eliminateUpTo, setAside } from './threshold-lu.js';

const STEPS = ['walk', 'open', 'sum', 'enter', 'panel', 'solve', 'update', 'aside', 'store', 'close'] as const;
export type Step = (typeof STEPS)[number];

/** The pivots from `start` up to `end` of a shared front. Columns from `limit` on are not to be tried. */
export interface Panel {
  readonly start: number;
  readonly end: number;
  readonly limit: number;
}

export interface FactorJob extends TreeJob, Panel {
  readonly stack: Strided;
  readonly entries: Strided;
  readonly values: Strided;
  readonly threshold: number;
  readonly step: Step;
  readonly tasks: number;
  /** The rows or columns that a task takes of a shared front. */
  readonly width: number;
}

/** A front that is not shared is updated in blocks of this many columns, each from the diagonal down. */
const UPDATE_COLUMNS = 64;

/** How a front is eliminated: whole, or by panels. A step past a panel takes `count` columns from `first` on. */
interface Method {
  whole(elimination: Elimination): void;
  panel(elimination: Elimination, panel: Record<keyof Panel, Value>): void;
  solve?(elimination: Elimination, panel: Record<keyof Panel, Value>, first: Value, count: Value): void;
  update(elimination: Elimination, panel: Record<keyof Panel, Value>, first: Value, count: Value): void;
}

function factorDiagonal({ front, a }: Elimination, start: Value, end: Value): void {
  factorCholesky(a.block(start, start, end.sub(start), end.sub(start)));
  loopDown(start, end, (k) => when(a.get(k, k).re.gt(0).not(), () => front.set('failure', k.add(1))));
  front.set('eliminated', end);
}

function quartersAt(a: Matrix, { start, end }: Record<keyof Panel, Value>): Matrix[] {
  return a.block(start, start).quarters(end.sub(start));
}

const CHOLESKY: Method = {
  whole(elimination) {
    const { front, a } = elimination;
    const [l00, a01, a10, a11] = a.quarters(front.summed);
    factorDiagonal(elimination, index(0), l00.rows);
    when(l00.rows.min(a11.rows).gt(0).and(front.get('failure').eq(0)), () => {
      solvePanel(l00, a10, a01);
      blocks(0, a11.cols, UPDATE_COLUMNS, (first, count) => updateColumns(a11, a10, a01, first, count));
    });
  },
  // Later diagonal blocks are factored during the update before them.
  panel: (elimination, { start, end }) => when(start.eq(0), () => factorDiagonal(elimination, start, end)),
  solve({ a }, panel, first, count) {
    const [l00, a01, a10] = quartersAt(a, panel);
    solvePanel(l00, a10.block(first, 0, count), a01.block(0, first, a01.rows, count));
  },
  update(elimination, panel, first, count) {
    const [, a01, a10, a11] = quartersAt(elimination.a, panel);
    updateColumns(a11, a10, a01, first, count);
    when(first.eq(0), () => factorDiagonal(elimination, panel.end, panel.end.add(count).min(panel.limit)));
  },
};

const LU: Method = {
  whole(elimination) {
    const { summed, order } = elimination.front;
    eliminateUpTo(elimination, summed);
    carry(elimination, index(0), summed, order);
  },
  panel: (elimination, { end }) => eliminateUpTo(elimination, end),
  update: (elimination, { start, end }, first, count) =>
    carry(elimination, start, end.add(first), end.add(first).add(count)),
};

export const factorKernel = variants((dtype: FloatType, kind: Kind): Kernel<FactorJob> => {
  const method = kind === 'lu' ? LU : CHOLESKY;
  return kernel<FactorJob>('frontal factorisation', (args, task) => {
    const tree = treeArguments(args, dtype);
    const [stack, values] = (['stack', 'values'] as const).map((name) => args.pointer(name, dtype, (job) => job[name]));
    const entries = args.pointer('entries', 'int32', (job) => job.entries);
    const threshold = args.number(DTYPES[dtype].real, (job) => job.threshold);
    const [start, end, limit, tasks, width] = (['start', 'end', 'limit', 'tasks', 'width'] as const).map((name) =>
      args.index((job) => job[name]),
    );
    const [step, panel] = [args.index((job) => STEPS.indexOf(job.step)), { start, end, limit }];
    const nextOf = (run: Run): Front => new Front(tree, indexAt(tree.sequence, run.get('next')));
    const eliminationOf = (front: Front): Elimination => ({ front, a: matrixOf(front, stack), threshold });

    function walk(run: Run): void {
      const isGoing = (): Value => run.get('state').eq(STATE.going);
      repeatWhile(
        () => isGoing().and(run.get('next').lt(run.get('stop'))),
        () => {
          const front = nextOf(run);
          open(kind, front, run);
          when(isGoing(), () => {
            const elimination = eliminationOf(front);
            const { a } = elimination;
            sumUpdates(kind, front, stack, index(0), a.rows, index(UPDATE_COLUMNS));
            addEntries(kind, front, a, { entries, values }, index(0), index(1));
            method.whole(elimination);
            storeFactors(kind, front, a, index(0), a.cols);
            close(kind, front, run);
          });
        },
      );
    }

    function share(run: Run): void {
      const [front, first] = [nextOf(run), task.mul(width)];
      const elimination = eliminationOf(front);
      const { a } = elimination;
      const countFrom = (origin: Value | 0): Value => a.rows.sub(origin).sub(first).min(width);
      const actions: Record<Exclude<Step, 'walk'>, () => void> = {
        open: () => open(kind, front, run),
        sum: () => sumUpdates(kind, front, stack, first, first.add(countFrom(0)), width),
        enter: () => addEntries(kind, front, a, { entries, values }, task, tasks),
        panel: () => method.panel(elimination, panel),
        solve: () => method.solve?.(elimination, panel, first, countFrom(end)),
        update: () => method.update(elimination, panel, first, countFrom(end)),
        aside: () => kind === 'lu' && setAside(elimination, end, limit),
        store: () => storeFactors(kind, front, a, first, countFrom(0)),
        close: () => close(kind, front, run),
      };
      cases(Object.entries(actions).map(([name, action]) => [step.eq(STEPS.indexOf(name as Step)), action]));
    }

    when(
      step.eq(STEPS.indexOf('walk')),
      () => walk(activeRun(tree, task)),
      () => share(activeRun(tree, 0)),
    );
  });
});
