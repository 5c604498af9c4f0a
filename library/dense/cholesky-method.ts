/** Cholesky's factorisation, in the forms that the instance driver needs. */

import {
  factorCholesky,
  factorPlainly,
  firstBadPivot,
  solvePanel,
  updateColumns,
} from '../../kernels/dense/cholesky.js';
import type { FloatType } from '../../kernels/dtype.js';
import { type Kernel, kernel, type Matrix, type Value, variants, when } from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from './blocks.js';

type Name = 'a' | 'status';

/** The panel is the columns `start ≤ j < end`. */
type PanelJob = Record<Name, View> & { start: number; end: number };

export const choleskyMethod = variants((dtype: FloatType): Method<Name> => {
  const ports = { a: { dtype, access: 'write' }, status: { dtype: 'int32', access: 'write' } } as const;
  const judge = ({ a, status }: Record<Name, Matrix>): void => status.set(0, 0, firstBadPivot(a));

  /** Each task takes a block of what lies past the panel, whose diagonal block is the first quarter. */
  const pastPanel = (body: (quarters: Matrix[], first: Value, count: Value) => void): Kernel<PanelJob> =>
    kernel<PanelJob>((args, task) => {
      const [start, end, width] = [
        args.index((job) => job.start),
        args.index((job) => job.end),
        args.index(blockWidth),
      ];
      const quarters = cellArguments(args, ports).a.block(start, start).quarters(end.sub(start));
      const first = task.mul(width);
      body(quarters, first, quarters[3].rows.sub(first).min(width));
    });
  const solve = pastPanel(([l00, a01, a10], first, count) =>
    solvePanel(l00, a10.block(first, 0, count), a01.block(0, first, a01.rows, count)),
  );
  // The first task factors the next diagonal block while the others are still at their updates.
  const update = pastPanel(([, a01, a10, a11], first, count) => {
    when(a10.cols.gt(0), () => updateColumns(a11, a10, a01, first, count));
    when(first.eq(0), () => factorCholesky(a11.block(0, 0, count, count)));
  });
  const verdict = kernel<Record<Name, View>>((args) => judge(cellArguments(args, ports)));

  return {
    dtype,
    ports,
    smallSide: 64,
    small(cells) {
      factorPlainly(cells.a);
      judge(cells);
    },
    medium(cells) {
      factorCholesky(cells.a);
      judge(cells);
    },
    large(cells, work) {
      const [order] = cells.a.shape;
      superstep(update, { ...cells, start: 0, end: 0 }, { tasks: 1, work });
      for (let end = blockWidth(); end < order; end += blockWidth()) {
        const [job, schedule] = [
          { ...cells, start: end - blockWidth(), end },
          { tasks: blocksIn(order - end), work },
        ];
        superstep(solve, job, schedule);
        superstep(update, job, schedule);
      }
      superstep(verdict, cells, { tasks: 1, work });
    },
  };
});
