/** Sparse matrices that are sums of dense blocks, as in the finite element method, and are never assembled. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { blockKernel } from '../../kernels/sparse/block.js';
import { copyOf } from '../../runtime/api/array.js';
import { type Argument, type Call, routine } from '../../runtime/api/routine.js';
import { scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { sameList } from '../../runtime/arrays/geometry.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import type { Layout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { keep, scalar } from '../../runtime/expressions/node.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, unaccounted } from '../../runtime/profile/ledger.js';
import { checkCount, type Pointers } from '../../runtime/router/pointers.js';
import { directSchedule, sortedSchedule } from '../../runtime/router/schedules.js';
import { accountExchange } from '../../runtime/router/traffic.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { transposeCells } from '../dense/cells.js';
import {
  checkMatrixShape,
  dtypeField,
  operandField,
  settleValues,
  shapeField,
  type TypeFrom,
  toPointers,
  toValues,
} from './arguments.js';
import { assemble, compress } from './compress.js';
import type { Csr } from './csr.js';
import { Format } from './format.js';
import { arithmeticOf, flopsOf, scheduleFor } from './launch.js';
import { planMatrix, SparseMatrix } from './matrix.js';

/** Each block, and what it multiplies, lies within one PE. */
const LOCAL: Layout = ['news', 'serial', 'serial'];

/** `v ← block·u` for each block, which is given by its columns. */
function multiplyBlocks(v: View, columns: View, u: View, conjugate: boolean): void {
  if (v.size === 0) return;
  const [x, y] = [u, v].map((view) => view.with([view.shape[0] * view.shape[1], view.shape[2]], [view.shape[2], 1]));
  const flops = flopsOf(columns.size, columns, x);
  const schedule = scheduleFor(flops / 2 + y.size);
  superstep(blockKernel(arithmeticOf(columns, x, conjugate)), { columns, x, y, tasks: schedule.tasks }, schedule);
  account((ledger) => ledger.flops(flops));
}

class BlockFormat extends Format {
  /** For each block, the rows of the matrix that it lies in, and then the columns. */
  readonly #pointers: readonly Pointers[];
  /** A view of blocks that lie by columns. */
  readonly #blocks: View;

  constructor(rows: Pointers, cols: Pointers, dtype: FloatType) {
    const blocks = transposeCells(allocate(dtype, [...cols.view.shape, rows.view.shape[1]], LOCAL));
    const views = [blocks, rows.view, cols.view];
    super({ format: 'blockSparse', shape: [rows.size, cols.size], dtype, nnz: blocks.size, views });
    this.#pointers = [rows, cols];
    this.#blocks = blocks;
  }

  readValues(given: unknown): Argument[] {
    const [values, { shape }] = [toValues(given, 'values', this.dtype), this.#blocks];
    if ([shape, shape.slice(1), []].some((fit) => sameList(values.view.shape, fit))) return [values];
    const needed = `of shape ${showList(shape)} to go with rows and cols, or one block for all`;
    throw misuse('SHAPE', 'values', needed, `of shape ${showList(values.view.shape)}`);
  }

  protected store([values]: readonly View[]): void {
    assign(this.#blocks, keep(values));
  }

  protected compressed(): Csr {
    const blocks = this.#blocks;
    checkCount(blocks.size, 'the number of entries');
    const assembly = this.fromPattern.get('assembly', () => {
      const [rows, cols] = this.#pointers.map(({ view }, side) =>
        evaluate(keep(view.expand(2 - side).broadcast(blocks.shape))),
      );
      return compress(this.shape, entriesOf(rows), entriesOf(cols));
    });
    return { ...assembly, values: this.fromValues.get('assembled', () => assemble(assembly, copyOf(blocks))) };
  }

  protected multiplyColumns(y: View, x: View, transpose: boolean, conjugate: boolean): void {
    const [{ dtype }, width] = [x, x.shape[1]];
    const makeItems = (): View[] => this.#pointers.map(({ view }) => allocate(dtype, [...view.shape, width], LOCAL));
    if (width > 1) scope(() => this.#multiply(y, x, makeItems(), transpose, conjugate));
    else this.#multiply(y, x, this.fromPattern.get(`items of ${dtype}`, makeItems), transpose, conjugate);
  }

  /** Gathers, multiplies and scatters. `items` have a row for each pointer. */
  #multiply(y: View, x: View, items: readonly View[], transpose: boolean, conjugate: boolean): void {
    const [from, to] = transpose ? [0, 1] : [1, 0];
    const frame = { layers: 1, width: x.shape[1] };
    const [get, send] = [
      { table: x, items: items[from], frame },
      { table: y, items: items[to], frame },
    ];
    const gathering = directSchedule(this.#pointers[from]);
    const scattering = this.fromPattern.get(`scattering ${to}`, () => sortedSchedule(this.#pointers[to]));
    const columns = transpose
      ? this.fromValues.get('by rows', () => copyOf(this.#blocks))
      : transposeCells(this.#blocks);

    unaccounted(() => gathering.get(get));
    if (get.items.size > 0) accountExchange(get, 'get', gathering.hops);
    multiplyBlocks(send.items, columns, get.items, conjugate);
    unaccounted(() => {
      assign(y, scalar(y.dtype, 0));
      scattering.send(send, 'add');
    });
    if (send.items.size > 0) accountExchange(send, 'add', scattering.hops);
  }
}

const schema = z.strictObject({
  shape: shapeField,
  /** `[count, m]` and `[count, n]`: element (i, j) of block k lies in row `rows[k][i]` and column `cols[k][j]`. */
  rows: operandField,
  cols: operandField,
  /** `[count, m, n]`, or one block for all. */
  values: operandField,
  dtype: dtypeField,
});

function plan(given: unknown = {}): Call<SparseMatrix> {
  const parts = checkOptions(schema, given);
  const shape = checkMatrixShape(parts.shape);
  const [rows, cols] = [toPointers(parts.rows, 'rows', 2, shape[0]), toPointers(parts.cols, 'cols', 2, shape[1])];
  const [count, other] = [rows.view.shape[0], cols.view.shape[0]];
  if (count !== other) throw misuse('SHAPE', 'cols', `for ${count} blocks, as rows is`, `for ${other}`);
  const [[values], dtype] = settleValues([parts.values], 'values', parts.dtype);
  return planMatrix(new SparseMatrix(new BlockFormat(rows, cols, dtype)), values);
}

/** The sum of dense blocks of one size. A block may lie in any rows and columns, and overlap others or itself. */
export const blockSparse = routine('blockSparse', plan) as <V extends Operand, T extends FloatType = TypeFrom<V>>(
  blocks: z.input<typeof schema> & { values: V; dtype?: T },
) => SparseMatrix<T>;
