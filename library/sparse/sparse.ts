/** Makes elementwise sparse matrices: from triplets, compressed rows or columns, diagonals, or another matrix. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray, copyOf } from '../../runtime/api/array.js';
import { nodeOf } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkCount, toIndices } from '../../runtime/router/pointers.js';
import { checkInteger, checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import {
  checkMatrixShape,
  checkValues,
  dtypeField,
  listField,
  operandField,
  settleValues,
  shapeField,
  type TypeFrom,
  toPointers,
  toValueList,
  toValues,
} from './arguments.js';
import { csrOfDense, extentOfDiagonal } from './convert.js';
import { rowsOfEntries, viewsOfCsr } from './csr.js';
import { ElementwiseFormat, matrixOfCsr, type Supply, vectorSupply } from './elementwise.js';
import { formatOf, planMatrix, SparseMatrix } from './matrix.js';

export const entriesSchema = z.strictObject({
  shape: shapeField,
  /** Two of these three say where the entries lie. `indptr` stands for the one that is left out. */
  rows: operandField.optional(),
  cols: operandField.optional(),
  indptr: operandField.optional(),
  values: operandField,
  dtype: dtypeField,
});
export const diagonalsSchema = z.strictObject({
  shape: shapeField,
  /** How far above the main diagonal each lies. */
  offsets: z.custom<readonly number[]>(Array.isArray, 'expected a list'),
  diagonals: listField,
  dtype: dtypeField,
});

export type Entries = z.input<typeof entriesSchema>;
export type Diagonals = z.input<typeof diagonalsSchema>;

/** The line, a row or a column, of each entry, given its other index. */
function expandIndptr(indptr: unknown, lines: number, line: string, others: View): View {
  const [given, count] = [toIndices(indptr, 'indptr'), others.size];
  if (given.rank !== 1 || given.size !== lines + 1) {
    const needed = `of shape [${lines + 1}], one more than the ${line}s`;
    throw misuse('SHAPE', 'indptr', needed, `of shape ${showList(given.shape)}`);
  }
  const [first, last] = [given.read([0]), given.read([lines])];
  if (first !== 0 || last !== count) {
    throw misuse('INDEX', 'indptr', `from 0 to ${count}, the number of entries`, `from ${first} to ${last}`);
  }
  const starts = toPointers(new CMArray(given), 'indptr', 1, count + 1).view;
  const start = entriesOf(starts);
  const fall = start.findIndex((value, i) => i > 0 && value < start[i - 1]);
  if (fall < 0) return rowsOfEntries({ rows: lines, starts, columns: others });
  const message = `indptr must not decrease, but holds ${start[fall]} after ${start[fall - 1]} at element [${fall}]`;
  throw new CmsslError('INDEX', message, { argument: 'indptr', element: [fall] });
}

/** The row and the column of each entry. */
export function placesOf(parts: Entries, shape: Shape): View[] {
  const named = (['rows', 'cols', 'indptr'] as const).filter((name) => parts[name] !== undefined);
  if (named.length !== 2) {
    const needed = 'rows and cols, indptr and cols (CSR), or indptr and rows (CSC)';
    throw misuse('ARGUMENT', 'the indices', needed, named.join(' and ') || 'missing');
  }
  const [rows, cols] = (['rows', 'cols'] as const).map((name, axis) =>
    named.includes(name) ? toPointers(parts[name], name, 1, shape[axis]).view : undefined,
  );
  if (!rows) return [expandIndptr(parts.indptr, shape[0], 'row', cols as View), cols as View];
  if (!cols) return [rows, expandIndptr(parts.indptr, shape[1], 'column', rows)];
  if (rows.size === cols.size) return [rows, cols];
  throw misuse('SHAPE', 'cols', `as long as rows, which has ${rows.size}`, `of length ${cols.size}`);
}

function planEntries(parts: Entries): Call<SparseMatrix> {
  const shape = checkMatrixShape(parts.shape);
  const [rows, cols] = placesOf(parts, shape);
  const [[values], dtype] = settleValues([parts.values], 'values', parts.dtype);
  return planMatrix(
    new SparseMatrix(ElementwiseFormat.withPlaces(shape, rows, cols, dtype, vectorSupply(rows.size))),
    values,
  );
}

export function checkOffsets(offsets: readonly number[], shape: Shape): number[] {
  return Array.from(offsets, (given, k) => {
    const offset = checkInteger(given, `offsets[${k}]`, 'INDEX');
    if (offset >= -shape[0] && offset <= shape[1]) return offset;
    throw misuse('INDEX', `offsets[${k}]`, `from ${-shape[0]} to ${shape[1]}`, String(offset));
  });
}

/** The row and the column of each entry of the diagonals, which start in row `top` and have `length` entries. */
export function placesOnDiagonals(
  offsets: readonly number[],
  extents: readonly (readonly [top: number, length: number])[],
): View[] {
  const count = extents.reduce((sum, [, length]) => sum + length, 0);
  checkCount(count, 'the number of entries');
  const [rows, cols] = [allocate('int32', [count]), allocate('int32', [count])];
  const [row, col] = [entriesOf(rows), entriesOf(cols)];
  let at = 0;
  extents.forEach(([top, length], k) => {
    for (let i = top; i < top + length; i++) {
      row[at] = i;
      col[at++] = i + offsets[k];
    }
  });
  return [rows, cols];
}

function planDiagonals(parts: Diagonals): Call<SparseMatrix> {
  const shape = checkMatrixShape(parts.shape);
  const offsets = checkOffsets(parts.offsets, shape);
  const extents = offsets.map((offset) => extentOfDiagonal(shape[0], shape[1], offset));
  const lengths = extents.map(([, length]) => length);
  const supply: Supply = {
    lengths,
    read: (given, type) =>
      toValueList(given, 'diagonals', offsets.length, type).map((values, k) =>
        checkValues(values, [lengths[k]], `for offset ${offsets[k]}`),
      ),
  };

  const [rows, cols] = placesOnDiagonals(offsets, extents);
  const [diagonals, dtype] = settleValues(parts.diagonals, 'diagonals', parts.dtype);
  return planMatrix(new SparseMatrix(ElementwiseFormat.withPlaces(shape, rows, cols, dtype, supply)), diagonals);
}

function planDense(operand: unknown): Call<SparseMatrix> {
  const [[settled], dtype] = settleValues([operand], 'a');
  const dense = toValues(settled, 'a', dtype);
  if (dense.view.rank !== 2) throw misuse('SHAPE', 'a', 'a matrix', `of shape ${showList(dense.view.shape)}`);
  checkMatrixShape(dense.view.shape);
  return {
    reads: [dense],
    writes: [],
    execute: () => unaccounted(() => matrixOfCsr(csrOfDense(dense.view))),
  };
}

function planCopy(a: SparseMatrix): Call<SparseMatrix> {
  function execute(): SparseMatrix {
    const [starts, columns, values] = viewsOfCsr(formatOf(a).csr()).map((view) => copyOf(view));
    return matrixOfCsr({ rows: a.shape[0], cols: a.shape[1], starts, columns, values });
  }
  return { reads: [], writes: [], execute: () => unaccounted(execute) };
}

function plan(source: unknown, extra?: unknown): Call<SparseMatrix> {
  if (extra !== undefined) throw misuse('ARGUMENT', 'a second argument', 'left out', show(extra));
  if (source instanceof SparseMatrix) return planCopy(source);
  if (nodeOf(source) || Array.isArray(source)) return planDense(source);
  if (typeof source !== 'object' || source === null || ArrayBuffer.isView(source)) {
    throw misuse('ARGUMENT', 'a', 'a matrix, or an object such as { shape, rows, cols, values }', show(source));
  }
  if ('diagonals' in source || 'offsets' in source) return planDiagonals(checkOptions(diagonalsSchema, source));
  return planEntries(checkOptions(entriesSchema, source));
}

interface Sparse {
  <V extends Operand, T extends FloatType = TypeFrom<V>>(entries: Entries & { values: V; dtype?: T }): SparseMatrix<T>;
  <V extends Operand, T extends FloatType = TypeFrom<V>>(
    diagonals: Diagonals & { diagonals: readonly V[]; dtype?: T },
  ): SparseMatrix<T>;
  <A extends Operand | SparseMatrix>(a: A): SparseMatrix<TypeFrom<A>>;
}

/**
 * A matrix whose entries may lie anywhere. They are given as triplets, as compressed rows or columns, as diagonals, or
 * as a dense or sparse matrix. They may come in any order, and those in one place add.
 */
export const sparse = routine('sparse', plan) as Sparse;
