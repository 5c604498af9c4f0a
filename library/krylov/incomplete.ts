/** Works out the factors of the three preconditioners. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { factorKernel } from '../../kernels/krylov/incomplete.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, scalar } from '../../runtime/expressions/node.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError, type ErrorCode, show } from '../../safety/errors.js';
import type { Csr } from '../sparse/csr.js';
import { checkNoEmptyRow, survey } from './rows.js';

export const KINDS = ['jacobi', 'ic', 'ilu'] as const;
export type Kind = (typeof KINDS)[number];

/** M = (I + L)·D·(I + U). Jacobi has only D, and Cholesky leaves out U = Lᴴ. */
export interface Factors {
  readonly lower?: Csr;
  readonly upper?: Csr;
  /** D⁻¹. */
  readonly reciprocals: View;
  /** They are those of A + shift·diag(A). */
  readonly shift: number;
}

/** The first shift that is tried. Each one after it is twice the last. */
const LEAST_SHIFT = 2 ** -10;

/** The pattern of what lies below or above the diagonal, with values that are not set. */
function triangleOf({ rows, cols, starts, columns, values }: Csr, side: -1 | 1): Csr {
  const own = allocate('int32', [rows + 1]);
  const [start, column, ownStart] = [starts, columns, own].map(entriesOf);
  let count = 0;
  for (let i = 0; i < rows; i++) {
    ownStart[i] = count;
    for (let k = start[i]; k < start[i + 1]; k++) if ((column[k] - i) * side > 0) count++;
  }
  ownStart[rows] = count;

  const kept = allocate('int32', [count]);
  const keptColumn = entriesOf(kept);
  for (let i = 0; i < rows; i++) {
    const skip = side < 0 ? start[i] - ownStart[i] : start[i + 1] - ownStart[i + 1];
    for (let k = ownStart[i]; k < ownStart[i + 1]; k++) keptColumn[k] = column[k + skip];
  }
  return { rows, cols, starts: own, columns: kept, values: allocate(values.dtype, [count]) };
}

/** The multiply-adds of a factorisation: each entry of L meets a row of the other triangle, and is scaled. */
function productsOf(lower: Csr, other: Csr): number {
  const start = entriesOf(other.starts);
  return entriesOf(lower.columns).reduce((count, k) => count + 1 + start[k + 1] - start[k], 0);
}

function refusal(code: ErrorCode, message: string, row: number): CmsslError {
  return new CmsslError(code, message, { argument: 'a', element: [row, row] });
}

/** If a pivot fails, the diagonal is made heavier and the work starts again (Manteuffel's remedy). */
function factorShifted(a: Csr, diagonal: View, isCholesky: boolean, top: number): Factors {
  const dtype = diagonal.dtype as FloatType;
  const [lower, upper] = [triangleOf(a, -1), isCholesky ? undefined : triangleOf(a, 1)];
  const [reciprocals, row, done] = [allocate(dtype, [a.rows]), allocate(dtype, [a.rows]), allocate('int32', [])];
  for (let shift = 0; ; shift = Math.max(2 * shift, LEAST_SHIFT)) {
    unaccounted(() => assign(row, scalar(dtype, 0)));
    const job = { a, diagonal, lower, upper, reciprocals, shift, row, done };
    superstep(factorKernel(dtype, isCholesky), job, { tasks: 1, work: 4 * a.values.size });
    account((ledger) => ledger.flops(flopsOf(dtype, productsOf(lower, upper ?? lower)), 1));
    const i = done.read([]) as number;
    if (i === a.rows) return { lower, upper, reciprocals, shift };

    // A definite matrix whose diagonal is scaled to 1 has no element above 1, so by now it would be dominant.
    const isHopeless = shift > a.rows || entryIsZero(diagonal, i);
    if (!isHopeless) continue;
    const at = top + i;
    if (isCholesky) throw refusal('SINGULAR', `a is not positive definite: 'ic' finds no pivot in row ${at}`, at);
    const advice = 'order the equations so that the diagonal has no zeros, or use solve';
    throw refusal('SINGULAR', `'ilu' finds no pivot in row ${at} of a: ${advice}`, at);
  }
}

function entryIsZero(vector: View, i: number): boolean {
  return vector.storage.window(vector.dtype, i, 1).every((part) => part === 0);
}

/** The flops of so many multiply-adds. */
export function flopsOf(dtype: FloatType, products: number): number {
  return 2 * products * DTYPES[dtype].parts ** 2;
}

/** If `a` is a block on the diagonal of a larger matrix, `top` is its first row there, from which errors count. */
export function factor(a: Csr, kind: Kind, top?: number): Factors {
  if (top === undefined) checkNoEmptyRow(a);
  top ??= 0;
  const { diagonal, sums } = survey(a);
  const firstWithout = (property: Node): number | undefined => findFirst(operate('not', property))?.[0];

  const spoilt = firstWithout(operate('isFinite', load(sums)));
  if (spoilt !== undefined) {
    throw new CmsslError('NON_FINITE', `a must be finite, but row ${top + spoilt} is not`, { argument: 'a' });
  }
  if (kind !== 'ilu') {
    const d = load(diagonal);
    const i = firstWithout(kind === 'ic' ? operate('gt', operate('real', d), 0) : operate('ne', d, 0));
    if (i !== undefined) {
      const needed = kind === 'ic' ? 'a positive diagonal' : 'a diagonal without zeros';
      const found = `${show(diagonal.read([i]))} in row ${top + i}`;
      throw refusal('SINGULAR', `'${kind}' needs ${needed}, but a has ${found}`, top + i);
    }
  }
  if (kind === 'jacobi') return { reciprocals: evaluate(operate('div', 1, load(diagonal))), shift: 0 };
  return factorShifted(a, diagonal, kind === 'ic', top);
}
