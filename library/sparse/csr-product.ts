/** Runs the product of compressed rows with vectors. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { BAND_ROWS, carryKernel, csrKernel } from '../../kernels/sparse/csr.js';
import { entriesOf, fromHost } from '../../runtime/arrays/host.js';
import { View } from '../../runtime/arrays/view.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { Storage } from '../../runtime/memory/storage.js';
import { account } from '../../runtime/profile/ledger.js';
import type { Csr, Pattern } from './csr.js';
import { arithmeticOf, flopsOf, scheduleFor } from './launch.js';
import { tallyRows } from './traffic.js';

/** Whether row i has the columns of the row before, plus 1. */
function continuesBand(starts: Int32Array, columns: Int32Array, i: number): boolean {
  const length = starts[i] - starts[i - 1];
  if (starts[i + 1] - starts[i] !== length) return false;
  for (let k = starts[i]; k < starts[i + 1]; k++) if (columns[k] !== columns[k - length] + 1) return false;
  return true;
}

/** The bands of a pattern, as the kernel takes them. A matrix from a regular grid consists of little else. */
export function findBands({ rows, starts, columns }: Pattern): View {
  const [start, column] = [entriesOf(starts), entriesOf(columns)];
  const bounds: number[] = [];
  for (let top = 0, i = 1; i <= rows; i++) {
    if (i < rows && continuesBand(start, column, i)) continue;
    if (i - top >= BAND_ROWS) bounds.push(top, i);
    top = i;
  }
  return fromHost(Int32Array.from(bounds), 'the bands').recut([bounds.length / 2, 2], [2, 1]);
}

let carryStorage: Storage | undefined;

/** Room for the carries. It is kept from product to product, so that an iteration allocates nothing. */
function carriesFor(y: View, tasks: number): View {
  const width = y.shape[1];
  const bytes = tasks * width * DTYPES[y.dtype].bytes;
  if (!carryStorage || carryStorage.bytes < bytes) carryStorage = new Storage(bytes, true);
  return new View(carryStorage, y.dtype, 0, [tasks, width], [width, 1], y.layout);
}

/** `y ← A·x`, or `conj(A)·x`, for row-major matrices x and y that are apart and have columns. */
export function multiplyCsr(y: View, matrix: Csr & { readonly bands?: View }, x: View, conjugate: boolean): void {
  const { values, rows, bands } = matrix;
  const arithmetic = arithmeticOf(values, x, conjugate);
  const schedule = scheduleFor(flopsOf(values.size + rows, values, x));
  const { tasks } = schedule;
  const job = { matrix, x, y, tasks, carries: tasks > 1 ? carriesFor(y, tasks) : y };
  superstep(csrKernel(arithmetic, !arithmetic.isWide && bands !== undefined && bands.size > 0), job, schedule);
  if (tasks > 1) superstep(carryKernel(y.dtype as FloatType), job, { tasks: 1, work: job.carries.size });
  account((ledger) => {
    ledger.flops(flopsOf(values.size, values, x));
    tallyRows(ledger, matrix, x.shape[1] * DTYPES[x.dtype].bytes);
  });
}
