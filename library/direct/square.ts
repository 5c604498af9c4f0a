/** A square sparse matrix by rows and by columns, as the direct solvers keep it. */

import type { RowsJob } from '../../kernels/direct/rows.js';
import type { DType } from '../../kernels/dtype.js';
import type { Kernel } from '../../kernels/language/index.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { cast, load } from '../../runtime/expressions/node.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import type { Graph } from '../graphs/graph.js';
import { type Csr, pick, transposePattern } from '../sparse/csr.js';

export interface Square {
  readonly plain: Csr;
  readonly transposed: Csr;
  /** Entry k of the transpose is entry `sources[k]`. */
  readonly sources: View;
}

/** A private copy of a matrix, in some type. */
export function squareOf(a: Csr, dtype: DType): Square {
  const copy = (view: View, type = view.dtype): View => evaluate(cast(load(view), type));
  const plain = { ...a, starts: copy(a.starts), columns: copy(a.columns), values: copy(a.values, dtype) };
  const { sources, ...pattern } = transposePattern(plain);
  return { plain, transposed: { ...pattern, values: pick(plain.values, sources) }, sources };
}

/** Each row's columns, for immediate use. */
export function listsOf({ rows, starts, columns }: Csr): Graph {
  return { size: rows, starts: entriesOf(starts), neighbours: entriesOf(columns) };
}

/** Runs a kernel of `rows.ts`, which does so much work for each entry. */
export function overRows<Job>(kernel: Kernel<Job & RowsJob>, a: Csr, job: NoInfer<Job>, cost = 1): void {
  const tasks = Math.min(4 * config().pes, a.rows);
  superstep(kernel, { ...job, a, tasks }, { tasks, work: cost * (a.values.size + a.rows) });
}
