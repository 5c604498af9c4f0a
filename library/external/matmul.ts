/** The matrix product with external storage. A tile of the result stays in memory while strips of the factors pass. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load, scalar } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { blockOf } from '../dense/cells.js';
import { flag, multiplyCells } from '../dense/product.js';
import { Stack, workingType } from '../dense/stacks.js';
import { withDraft } from '../files/bytes/draft.js';
import { checkPath } from '../files/bytes/paths.js';
import { DESCRS } from '../files/npy/elements.js';
import { printNpyHeader } from '../files/npy/header.js';
import { Porter, readingAhead } from '../files/transfers/porter.js';
import { carryOut, memoryOf, move } from '../files/transfers/transfer.js';
import { FileMatrix } from './file-matrix.js';
import { DEFAULT_MEMORY, externalOptions, isPath, type Path, Progress, tooLittleMemory } from './options.js';
import { type Matrix, Term, withMatrices } from './term.js';
import { cut, matrixIn, placeOf, type Tile } from './tiles.js';

const schema = z.strictObject({
  transposeA: flag,
  transposeB: flag,
  conjugateA: flag,
  conjugateB: flag,
  /** Is added to the product, whose shape it must have. */
  add: z.custom<Operand | Path>().optional(),
  out: z.custom<CMArray | Path>().optional(),
  ...externalOptions,
});

export type MatmulExternalOptions = z.input<typeof schema>;

/** The tile of the result gets half the memory. Each operand has two buffers of this share, and each factor room to convert one. */
const BUFFER_SHARE = 1 / 16;

/** The rows and the columns of a tile of the result, and the length of the strips that make it. */
function tileSides(rows: number, cols: number, depth: number, elements: number): [number, number, number] {
  const [tile, buffer] = [elements / 2, elements * BUFFER_SHARE];
  const within = (...limits: number[]): number => Math.max(Math.floor(Math.min(...limits)), 1);
  const width = within(cols, Math.sqrt(tile), buffer);
  // Beside a narrow B, few rows of A are enough to repay reading it again, and they are read in long runs.
  const height = within(rows, Math.sqrt(tile), buffer, Math.max(16 * width, 64));
  const length = within(depth, buffer / Math.max(height, width));
  const wider = within(cols, tile / height, buffer / length);
  return [within(rows, tile / wider, buffer / length), wider, length];
}

/** `op(a)·op(b) + add`, a tile at a time. */
class TiledProduct {
  readonly dtype: FloatType;
  readonly shape: Shape;
  readonly a: Term;
  readonly b: Term;
  readonly progress: Progress;
  readonly #add: Term | undefined;
  readonly #sides: [height: number, width: number, length: number];
  readonly #options: MatmulExternalOptions;

  constructor([left, right, add]: readonly Matrix[], options: MatmulExternalOptions) {
    const [isRow, isColumn] = [left.shape.length === 1, right.shape.length === 1];
    const a = new Term(left, isRow || options.transposeA === true);
    const b = new Term(right, !isColumn && options.transposeB === true);
    if (a.cols !== b.rows) {
      const message = `a and b must agree along the summed axis, but have ${a.cols} and ${b.rows}`;
      throw new CmsslError('SHAPE', message, { argument: 'b' });
    }
    this.shape = [...(isRow ? [] : [a.rows]), ...(isColumn ? [] : [b.cols])];
    if (add && !sameList(add.shape, this.shape)) {
      throw misuse('SHAPE', 'add', `of shape ${showList(this.shape)}`, `of shape ${showList(add.shape)}`);
    }
    this.dtype = workingType(left, right, add ?? left);
    const [{ memory = DEFAULT_MEMORY }, { bytes }] = [options, DTYPES[this.dtype]];
    if (memory < bytes / BUFFER_SHARE) throw tooLittleMemory(memory, bytes / BUFFER_SHARE);
    [this.a, this.b, this.#add, this.#options] = [a, b, add && new Term(add, isRow), options];
    this.#sides = tileSides(a.rows, b.cols, a.cols, memory / bytes);
    this.progress = new Progress(a.rows * a.cols * b.cols, options.onProgress);
  }

  /** Hands each tile of the result to `keep`. */
  run(keep: (tile: Tile, values: View) => void): void {
    const [{ a, b, dtype }, [height, width, length]] = [this, this.#sides];
    if (a.rows * b.cols === 0) return;
    const memory = allocate(dtype, [height * width]);
    const [conjugateA, conjugateB] = [this.#options.conjugateA, this.#options.conjugateB];
    Porter.during((porter) => {
      const [fetchA, fetchB] = [a.reader(porter, dtype, height * length), b.reader(porter, dtype, length * width)];
      const fetchAdd = this.#add?.reader(porter, dtype, length * width);
      for (const [i, rows] of cut(a.rows, height)) {
        for (const [j, cols] of cut(b.cols, width)) {
          const c = matrixIn(memory, rows, cols);
          if (!fetchAdd) assign(c, scalar(dtype, 0));
          else {
            const strips = readingAhead(cut(rows, length), ([k, count], slot) =>
              fetchAdd([i + k, j, count, cols], slot),
            );
            for (const [[k, count], values] of strips) assign(blockOf(c, k, 0, count), load(values));
          }
          const pairs = readingAhead(cut(a.cols, length), ([k, count], slot) => {
            const pending = [fetchA([i, k, rows, count], slot), fetchB([k, j, count, cols], slot)];
            return () => pending.map((arrival) => arrival());
          });
          for (const [[, count], pair] of pairs) {
            scope(() => {
              const [x, y] = pair.map((strip) => materialise(cast(load(strip), dtype)));
              multiplyCells(x, y, c, { update: 'add', conjugateA, conjugateB });
            });
            this.progress.add(rows * count * cols);
          }
          keep([i, j, rows, cols], c);
        }
      }
    });
  }
}

/** `out` is written last, so that a failure leaves it as it was. */
function toArray(product: TiledProduct, out: CMArray | undefined): CMArray {
  const { dtype, shape, a, b } = product;
  const result = Stack.result(out, dtype, shape, [], [undefined, undefined]).view;
  const values = out ? allocate(dtype, shape) : result;
  product.run((tile, c) => assign(blockOf(matrixIn(values, a.rows, b.cols), ...tile), load(c)));
  if (out) assign(result, load(values));
  return out ?? new CMArray(result);
}

/** The header is written last, so that what a killed process leaves is no `.npy` file. */
function toFile(product: TiledProduct, path: string): undefined {
  const header = printNpyHeader({ descr: DESCRS[product.dtype], isColumnMajor: false, shape: product.shape });
  withDraft(path, (file) => {
    product.run((tile, c) => {
      const place = placeOf(tile, header.length, product.b.cols, DTYPES[c.dtype].bytes);
      carryOut({ access: 'write', file, memory: memoryOf(c), ...place });
    });
    move('write', file, 0, header);
  });
}

function multiply(a: unknown, b: unknown, given?: unknown): CMArray | undefined {
  const options = checkOptions(schema, given);
  const { add, out } = options;
  return withMatrices(Object.entries(add === undefined ? { a, b } : { a, b, add }), (matrices) => {
    const path = isPath(out) ? checkPath(out, 'out') : undefined;
    for (const factor of matrices.slice(0, 2)) if (path && factor instanceof FileMatrix) factor.checkApartFrom(path);
    const product = new TiledProduct(matrices, options);
    const result = path ? toFile(product, path) : toArray(product, out as CMArray | undefined);
    product.progress.finish();
    return result;
  });
}

interface MatmulExternal {
  (a: Operand | Path, b: Operand | Path, options: MatmulExternalOptions & { out: Path }): undefined;
  (a: Operand | Path, b: Operand | Path, options?: MatmulExternalOptions): CMArray<FloatType>;
}

/** `op(a)·op(b) + add`, where each operand, and `out`, is one matrix or vector: in memory, or in a `.npy` file of any size. */
export const matmulExternal = guard('matmulExternal', (a: unknown, b: unknown, options?: unknown) =>
  scope(() => multiply(a, b, options)),
) as MatmulExternal;
