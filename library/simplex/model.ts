/** A problem in the form that the method works on: scaled, to be minimised, with a variable for each row. */

import { alignUp } from '../../kernels/language/ir.js';
import { GRAIN } from '../../kernels/simplex/lines.js';
import { scale } from '../../kernels/simplex/scale.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, scalar } from '../../runtime/expressions/node.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { CmsslError } from '../../safety/errors.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import { showBytes } from '../files/bytes/source.js';
import type { Csr } from '../sparse/csr.js';
import type { Limits, Problem } from './problem.js';

/** Variables 0 to n − 1 are those of x, and the next m are the values of the rows. */
export interface Model {
  readonly m: number;
  readonly n: number;
  /** The transpose of the matrix, whose lines are padded with zeros. */
  readonly a: View;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** None is larger than 2. */
  readonly cost: Float64Array;
  /** What a unit of each variable, and of the objective, is in the caller's terms. */
  readonly units: Float64Array;
  readonly costUnit: number;
  /** The size of the whole job. */
  readonly work: number;
  readonly maxBytes: number;
  /** The limits in the caller's units. Scaling may have made a finite one infinite. */
  readonly given: Limits;
}

/** A length in whole grains, of which there is one at least. */
export const padded = (length: number): number => alignUp(Math.max(length, 1), GRAIN);

/** Row k of a matrix whose rows are contiguous. */
export function lineOf({ storage, offset, shape, strides }: View, k = 0): Float64Array {
  return storage.window('float64', offset + k * strides[0], shape[1]);
}

export function zeros(rows: number, cols: number): View {
  return assign(allocateCells('float64', [], rows, cols), scalar('float64', 0));
}

export function overflow(): CmsslError {
  return new CmsslError('NON_FINITE', 'the numbers of the problem span more than float64 can hold');
}

/** So many matrices of the tableau's size are held in full, and the columns of a basis. */
export function checkRoom({ m, n, maxBytes }: Pick<Model, 'm' | 'n' | 'maxBytes'>, copies: number): void {
  const bytes = 8 * padded(m) * (copies * n + Math.min(m, n));
  if (bytes <= maxBytes) return;
  const need = `a dense tableau of ${m} rows and ${n} columns takes ${showBytes(bytes)}`;
  throw new CmsslError('LIMIT', `${need}, but the limit is ${showBytes(maxBytes)} (option maxBytes)`);
}

/** Puts the transpose of a sparse matrix into zeros. */
function spreadOut({ rows, starts, columns, values }: Csr, into: View): void {
  const [start, column] = [entriesOf(starts), entriesOf(columns)];
  const from = values.storage.window(values.dtype, values.offset, values.size);
  const [stride, to] = [into.strides[0], into.storage.window('float64', 0, into.storage.bytes / 8)];
  for (let i = 0; i < rows; i++) {
    for (let k = start[i]; k < start[i + 1]; k++) to[into.offset + column[k] * stride + i] = from[k];
  }
}

export function modelOf(problem: Problem, maxBytes: number): Model {
  const [n, m] = [problem.cost.length, problem.blocks.reduce((rows, block) => rows + block.lower.length, 0)];
  checkRoom({ m, n, maxBytes }, 2);
  const a = zeros(n, padded(m));
  const [lower, upper, cost, units] = Array.from({ length: 4 }, () => new Float64Array(n + m));
  lower.set(problem.lower);
  upper.set(problem.upper);
  let top = 0;
  for (const block of problem.blocks) {
    const part = blockOf(a, 0, top, n, block.lower.length);
    if (block.matrix instanceof View) assign(part, load(transposeCells(block.matrix)));
    else spreadOut(block.matrix, part);
    lower.set(block.lower, n + top);
    upper.set(block.upper, n + top);
    top += block.lower.length;
  }

  const given = { lower: lower.slice(), upper: upper.slice() };
  const work = m * n * Math.min(m, n);
  const [rows, columns] = [allocate('float64', [3, padded(m)]), allocate('float64', [1, n])];
  superstep(scale, { a, rows, columns }, { tasks: 1, work });
  const [ofRows, ofColumns] = [lineOf(rows), lineOf(columns)];
  let largestCost = 0;
  for (let v = 0; v < n + m; v++) {
    units[v] = v < n ? ofColumns[v] : 1 / ofRows[v - n];
    lower[v] /= units[v];
    upper[v] /= units[v];
    if (v < n) cost[v] = problem.cost[v] * units[v];
    largestCost = Math.max(largestCost, Math.abs(cost[v]));
  }
  if (largestCost === Infinity) throw overflow();
  const costUnit = (problem.maximize ? -1 : 1) * 2 ** Math.min(Math.floor(Math.log2(largestCost || 1)), 1023);
  return { m, n, a, lower, upper, cost: cost.map((c) => c / costUnit), units, costUnit, work, maxBytes, given };
}
