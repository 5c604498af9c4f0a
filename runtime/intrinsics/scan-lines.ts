/** Runs a scan on the PEs. */

import { isFloating } from '../../kernels/dtype.js';
import { NARROW, runningType, type ScanOperator, STRIP, scanKernel } from '../../kernels/intrinsics/scan.js';
import { gridOf } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { findFirst } from '../expressions/finite.js';
import { load, operate } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { superstep } from '../machine/superstep.js';
import { tuning } from '../tuning.js';
import { around, cutLines } from './lines.js';

/** Cutting lines costs a second pass, so they stay whole if there is one for every so many PEs. */
const PES_PER_WHOLE_LINE = 4;

export interface ScanMode {
  /** True where the scan starts afresh, in the direction that it runs. */
  readonly heads?: View;
  readonly isExclusive?: boolean;
  readonly isReversed?: boolean;
}

/** Whether a part's own product has overflowed or underflowed, which that of the whole line need not have. */
function leavesRange(products: View): boolean {
  const size = operate('abs', load(products));
  const isOutside = operate('or', operate('lt', size, 2 ** -1022), operate('not', operate('isFinite', size)));
  return findFirst(isOutside) !== undefined;
}

/** Scans x into `result`, which may be x itself. All the arrays are row-major and of one shape. */
export function scanLines(op: ScanOperator, x: View, result: View, axis: number, mode: ScanMode = {}): View {
  const { heads, isExclusive = false, isReversed = false } = mode;
  const { dtype, shape, layout, size: work } = result;
  if (work === 0) return result;
  const [outer, length, inner] = around(shape, axis);
  const lines = outer * Math.ceil(inner / STRIP);
  const areFew = lines * PES_PER_WHOLE_LINE < config().pes && work >= tuning.parallelWork;
  const cut = cutLines(lines, length, work, areFew ? gridOf(shape, layout)[axis] : 1);

  const kernel = scanKernel(op, dtype, heads !== undefined, inner <= NARROW ? inner : 0);
  const job = { cut, inner, x, heads, result, isExclusive, isReversed, isTotalling: false, totals: x, broken: heads };
  if (cut.parts > 1) {
    job.totals = allocate(runningType(op, dtype), [outer, cut.parts, inner], ['news', 'serial', 'news']);
    job.broken = heads && allocate('bool', job.totals.shape);
    superstep(kernel, { ...job, isTotalling: true }, { tasks: cut.tasks, work });
    if (op === 'mul' && isFloating(dtype) && leavesRange(job.totals)) job.cut = cutLines(lines, length, work, 1);
    else scanLines(op, job.totals, job.totals, 1, { heads: job.broken });
  }
  superstep(kernel, job, { tasks: job.cut.tasks, work });
  return result;
}
