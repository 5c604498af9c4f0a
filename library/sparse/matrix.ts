/** What all sparse matrices can do, whatever their format. */

import { inspect } from 'node:util';
import type { FloatType, Scalar } from '../../kernels/dtype.js';
import { CMArray, copyOf } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkInteger } from '../../safety/arguments.js';
import { refuseBrackets } from '../../safety/brackets.js';
import { CmsslError } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { lazyContents } from '../../safety/opaque.js';
import type { Common } from '../dense/stacks.js';
import { denseOf, diagonalOfCsr } from './convert.js';
import { type Csr, rowsOfEntries, transposeCsr } from './csr.js';
import type { Format } from './format.js';
import { type MatmulOptions, type MatvecOptions, PRODUCTS, type VecmatOptions } from './products.js';

/** The entries of a matrix in new arrays, as `sparse` takes them. */
export type Parts<T extends FloatType, Indices extends string> = {
  shape: [rows: number, columns: number];
  values: CMArray<T>;
} & Record<Indices, CMArray<'int32'>>;

/** The workings of a matrix. */
export let formatOf: (a: SparseMatrix) => Format;

/** Plans to give a matrix its values, whether for the first time or not. */
export function planMatrix(a: SparseMatrix, values: unknown): Call<SparseMatrix> {
  const reads = formatOf(a).readValues(values);
  function execute(): SparseMatrix {
    formatOf(a).replaceValues(reads.map(({ view }) => view));
    return a;
  }
  return { reads, writes: [], execute };
}

const update = routine('sparse.update', planMatrix);

/** A matrix that stores few of its elements. It has its own copy of all that it was made from. */
export class SparseMatrix<T extends FloatType = FloatType> implements Holder {
  /** @internal */
  readonly contents: object = lazyContents<SparseMatrix>(this, (a) => a.toJSON());
  readonly #format: Format;

  static {
    formatOf = (a) => a.#format;
  }

  /** @internal */
  constructor(format: Format) {
    this.#format = format;
  }

  get shape(): readonly [rows: number, columns: number] {
    return this.#format.shape;
  }

  get dtype(): T {
    return this.#format.dtype as T;
  }

  /** How many entries a product multiplies by. Explicit zeros count, and so does each of overlapping blocks. */
  get nnz(): number {
    return this.#format.nnz;
  }

  get [HELD](): readonly View[] {
    return this.#format[HELD];
  }

  /** `A·x`, for each vector along `axis`. */
  matvec<X extends Operand>(x: X, options?: MatvecOptions): CMArray<Common<this, X>> {
    return PRODUCTS.matvec(this.#format, x, options) as CMArray<never>;
  }

  /** `xᴴ·A`, or with `conjugateX: false`, `xᵀ·A`, for each vector along `axis`. */
  vecmat<X extends Operand>(x: X, options?: VecmatOptions): CMArray<Common<this, X>> {
    return PRODUCTS.vecmat(this.#format, x, options) as CMArray<never>;
  }

  /** `A·X`, for a dense matrix or a stack of them. */
  matmul<X extends Operand>(x: X, options?: MatmulOptions): CMArray<Common<this, X>> {
    return PRODUCTS.matmul(this.#format, x, options) as CMArray<never>;
  }

  /** `X·A`, for a dense matrix or a stack of them. */
  rmatmul<X extends Operand>(x: X, options?: MatmulOptions): CMArray<Common<this, X>> {
    return PRODUCTS.rmatmul(this.#format, x, options) as CMArray<never>;
  }

  /** Takes new values, in the form and order of those that it was made from, and keeps its set-up. */
  update(values: Operand | readonly Operand[]): this {
    this.#format.checkLive();
    update(this, values);
    return this;
  }

  toDense(): CMArray<T> {
    return this.#export((a) => new CMArray(denseOf(a)));
  }

  /** The main diagonal, or the one `k` places above it. */
  diagonal(k = 0): CMArray<T> {
    checkInteger(k, 'k');
    return this.#export((a) => new CMArray(diagonalOfCsr(a, k)));
  }

  /** One triplet for each place that has an entry, in row-major order. */
  toTriplets(): Parts<T, 'rows' | 'cols'> {
    return this.#parts((a) => ({ rows: rowsOfEntries(a), cols: copyOf(a.columns), values: copyOf(a.values) }));
  }

  /** Row i has the entries from `indptr[i]` up to `indptr[i + 1]`, by ascending column. */
  toCsr(): Parts<T, 'indptr' | 'cols'> {
    return this.#parts((a) => ({ indptr: copyOf(a.starts), cols: copyOf(a.columns), values: copyOf(a.values) }));
  }

  /** Column j has the entries from `indptr[j]` up to `indptr[j + 1]`, by ascending row. */
  toCsc(): Parts<T, 'indptr' | 'rows'> {
    return this.#parts((a) => {
      const { starts, columns, values } = transposeCsr(a);
      return { indptr: starts, rows: columns, values };
    });
  }

  /** The triplets as plain data, which `sparse` takes. */
  toJSON(): { shape: number[]; dtype: T; rows: number[]; cols: number[]; values: Scalar<T>[] } {
    return scope(() => {
      const { shape, rows, cols, values } = this.toTriplets();
      return {
        shape,
        dtype: this.dtype,
        rows: rows.toArray(),
        cols: cols.toArray(),
        values: values.toArray(),
      } as never;
    });
  }

  /** @internal Without this, `Array.from` and typed arrays would take the matrix for an empty list. */
  get length(): never {
    throw new CmsslError('ARGUMENT', 'a sparse matrix has no length; use toTriplets() or toDense()');
  }

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === 'string') return this[inspect.custom]();
    throw new CmsslError('ARGUMENT', 'a sparse matrix is not a number; use methods such as matvec()');
  }

  /** Frees the matrix now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `${this.#format.name}(${this.shape.join(' × ')}, nnz=${this.nnz}, dtype=${this.dtype})`;
  }

  #export<R>(make: (a: Csr) => R): R {
    return scope(() => unaccounted(() => make(this.#format.csr())));
  }

  #parts<Indices extends string>(make: (a: Csr) => Record<Indices | 'values', View>): Parts<T, Indices> {
    return this.#export((a) => {
      const arrays = Object.entries<View>(make(a)).map(([name, view]) => [name, new CMArray(view)]);
      return { shape: [...this.shape], ...Object.fromEntries(arrays) };
    });
  }
}

guardMethods(SparseMatrix, { prefix: 'sparse.' });
refuseBrackets(SparseMatrix);
