/** What the solvers need to know of a matrix's rows. */

import type { FloatType } from '../../kernels/dtype.js';
import { surveyKernel } from '../../kernels/krylov/incomplete.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, load, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { CmsslError } from '../../safety/errors.js';
import { workingType } from '../dense/stacks.js';
import { csrOfDense } from '../sparse/convert.js';
import type { Csr, Pattern } from '../sparse/csr.js';
import { scheduleFor } from '../sparse/launch.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import type { SquareMatrix } from './operator.js';

/** A dense matrix gives its nonzeros. */
export function rowsOf(a: SquareMatrix): Csr {
  if (a instanceof SparseMatrix) return formatOf(a).csr();
  return csrOfDense(materialise(cast(a, workingType(a))));
}

export function emptyRow(i: number): CmsslError {
  return new CmsslError('SINGULAR', `a is singular: row ${i} is empty`, { argument: 'a' });
}

export function checkNoEmptyRow({ rows, starts }: Pattern): void {
  const start = entriesOf(starts);
  for (let i = 0; i < rows; i++) if (start[i] === start[i + 1]) throw emptyRow(i);
}

/** The diagonal, and the sum of the moduli in each row. */
export function survey(a: Csr): { diagonal: View; sums: View } {
  const dtype = a.values.dtype as FloatType;
  const [diagonal, sums] = [allocate(dtype, [a.rows]), allocate('float64', [a.rows])];
  const schedule = scheduleFor(a.rows + a.values.size);
  superstep(surveyKernel(dtype), { a, diagonal, sums, tasks: schedule.tasks }, schedule);
  return { diagonal, sums };
}

/** ‖A‖∞. */
export function infinityNorm(a: SquareMatrix): number {
  if (a.shape[0] === 0) return 0;
  const sums =
    a instanceof SparseMatrix ? survey(formatOf(a).csr()).sums : reduce('add', cast(operate('abs', a), 'float64'), [1]);
  return reduce('maximum', load(sums), [0]).read([]) as number;
}
