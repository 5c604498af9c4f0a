/** The QR factorisation with pivoting, in the forms that the instance driver needs. */

import { copy } from '../../kernels/dense/copy.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { type Kernel, kernel, loop, type Matrix, share, type Value, variants } from '../../kernels/language/index.js';
import { advanceColumns, type Deferred, takePivot } from '../../kernels/qr/blocked-pivoting.js';
import { byColumns } from '../../kernels/qr/factor.js';
import { factorPivotedPlainly, type Pivoting, weighColumns } from '../../kernels/qr/pivoting.js';
import type { View } from '../../runtime/arrays/view.js';
import { tasksFor } from '../../runtime/instances/driver.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn } from '../dense/blocks.js';
import { SMALL_SIDE } from './blocks.js';

/** `spare` has room for the transpose of `a`, in which the work is done. */
type Name = keyof Deferred | 'spare';

/** The tasks share the columns from `first` on. */
type Job = Record<Name, View> & { first: number; tasks: number };

export const pivotedMethod = variants((dtype: FloatType, pivoting: Pivoting): Method<Name> => {
  const [numbers, swaps] = [{ dtype, access: 'write' } as const, { dtype: 'int32', access: 'write' } as const];
  const ranking = { dtype: DTYPES[dtype].real, access: 'write' } as const;
  const ports = {
    a: numbers,
    taus: numbers,
    pivots: swaps,
    rowPivots: swaps,
    ranking,
    pending: numbers,
    shared: numbers,
    spare: numbers,
  };

  const onColumns = (
    body: (cells: Deferred, part: Matrix[], first: Value, from: Value, to: Value) => void,
  ): Kernel<Job> =>
    kernel<Job>('pivoted QR', (args, task) => {
      const cells = cellArguments(args, ports);
      const [first, tasks] = [args.index((job) => job.first), args.index((job) => job.tasks)];
      const [from, to] = share(cells.a.cols.sub(first), tasks, task).map((j) => j.add(first));
      const part = [cells.a, cells.spare.transposed].map((x) => x.block(0, from, x.rows, to.sub(from)));
      body({ ...cells, a: cells.spare.transposed }, part, first, from, to);
    });
  const begin = onColumns((cells, [given, working], _, from, to) => {
    copy(given, working);
    weighColumns(cells, from, to, pivoting);
  });
  const lead = onColumns((cells, _, first) => takePivot(cells, first, pivoting));
  const follow = onColumns((cells, _, first, from, to) => advanceColumns(cells, first.sub(1), from, to, pivoting));
  const finish = onColumns((_, [given, working]) => copy(working, given));

  return {
    name: 'pivoted QR',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small: (cells) => factorPivotedPlainly(cells, pivoting),
    medium(cells) {
      const working = { ...cells, a: byColumns(cells.a, cells.spare) };
      weighColumns(working, 0, cells.a.cols, pivoting);
      loop(0, cells.taus.cols, (k) => {
        takePivot(working, k, pivoting);
        advanceColumns(working, k, k.add(1), cells.a.cols, pivoting);
      });
      copy(working.a, cells.a);
    },
    large(cells, work) {
      const [cols, order] = [cells.a.shape[1], cells.taus.shape[1]];
      const run = (step: Kernel<Job>, first: number, tasks = tasksFor(blocksIn(cols - first))): void =>
        superstep(step, { ...cells, first, tasks }, { tasks, work });
      run(begin, 0);
      for (let k = 0; k < order; k++) {
        run(lead, k, 1);
        run(follow, k + 1);
      }
      run(finish, 0);
    },
  };
});
