/** Cholesky's factorisation, in the forms that the instance driver needs. */

import { factorCholesky, factorPlainly, solvePanel, updateColumns } from '../../kernels/dense/cholesky.js';
import { reportDependentRow } from '../../kernels/dense/dependence.js';
import { diagonalProduct, isClearlyDefinite } from '../../kernels/dense/hadamard.js';
import { levelOf } from '../../kernels/dense/singularity.js';
import type { FloatType } from '../../kernels/dtype.js';
import { type Kernel, kernel, type Matrix, type Value, variants, when } from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from './blocks.js';

type Name = 'a' | 'status' | 'spare';

/** The panel is the columns `start ≤ j < end`. */
type PanelJob = Record<Name, View> & { start: number; end: number };

export const choleskyMethod = variants((dtype: FloatType): Method<Name> => {
  const own = { dtype, access: 'write' } as const;
  const ports = { a: own, status: { dtype: 'int32', access: 'write' }, spare: own } as const;
  function setStatus({ a, status, spare }: Record<Name, Matrix>): void {
    status.set(0, 0, 0);
    reportDependentRow(a, levelOf(dtype), spare, status, 'product');
  }

  /** Each task takes a block of what lies past the panel, whose diagonal block is the first quarter. */
  const pastPanel = (body: (quarters: Matrix[], first: Value, count: Value) => void): Kernel<PanelJob> =>
    kernel<PanelJob>('Cholesky panel', (args, task) => {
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
  const finish = kernel<Record<Name, View>>('Cholesky status', (args) => setStatus(cellArguments(args, ports)));

  return {
    name: 'Cholesky',
    dtype,
    ports,
    smallSide: 64,
    small(cells) {
      const product = diagonalProduct(cells.a);
      factorPlainly(cells.a);
      cells.status.set(0, 0, 0);
      when(isClearlyDefinite(cells.a, product).not().any(), () => setStatus(cells));
    },
    medium(cells) {
      factorCholesky(cells.a);
      setStatus(cells);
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
      superstep(finish, cells, { tasks: 1, work });
    },
  };
});
