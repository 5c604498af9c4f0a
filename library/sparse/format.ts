/** How a sparse matrix keeps its entries. A format trusts its arguments, so programs never get hold of one. */

import type { FloatType } from '../../kernels/dtype.js';
import type { Argument } from '../../runtime/api/routine.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { live } from '../../runtime/router/arguments.js';
import type { Csr } from './csr.js';
import { Derived } from './derived.js';

/** Which matrix a product is with: A, Aᵀ, Aᴴ, or the conjugate of A. */
export type Form = 'plain' | 'transposed' | 'adjoint' | 'conjugated';

/** The shapes of `A·x` and of x. */
export type Spaces = readonly [range: Shape, domain: Shape];

/** What a format says of its matrix. */
export interface Description {
  readonly format: string;
  readonly shape: Shape;
  readonly dtype: FloatType;
  readonly nnz: number;
  /** Its own arrays, of which there is one at least. */
  readonly views: readonly View[];
  /** By default, vectors are flat. */
  readonly spaces?: Spaces;
}

export abstract class Format implements Holder {
  readonly name: string;
  readonly shape: readonly [rows: number, columns: number];
  readonly dtype: FloatType;
  readonly nnz: number;
  /** For a grid they are the grid's; a vector may always be flat instead. */
  readonly spaces: Spaces;
  /** What follows from where the entries lie. */
  protected readonly fromPattern = new Derived();
  /** What follows from their values, and goes when they change. */
  protected readonly fromValues = new Derived();
  readonly #views: readonly View[];

  constructor({ format, shape: [rows, cols], dtype, nnz, views, spaces = [[rows], [cols]] }: Description) {
    this.name = format;
    this.shape = Object.freeze([rows, cols] as const);
    this.dtype = dtype;
    this.nnz = nnz;
    this.spaces = spaces;
    this.#views = views;
  }

  get [HELD](): readonly View[] {
    return [...this.#views, ...this.fromPattern.views, ...this.fromValues.views];
  }

  checkLive(): void {
    live(this.#views[0]);
  }

  /**
   * The matrix in compressed rows. The arrays are the matrix's: they are not to be written or freed, and they change
   * or go when it is updated or disposed of, so whatever is to last must be copied.
   */
  csr(): Csr {
    this.checkLive();
    return this.compressed();
  }

  /**
   * `y ← op(A)·x`. Both are contiguous vectors, or row-major matrices whose columns are the vectors. They must be
   * apart, and of one type that holds the matrix's; nothing of this is checked. It tells the ledger its work. For
   * single vectors, only the first product of each form and type allocates.
   */
  multiplyInto(y: View, x: View, form: Form = 'plain'): void {
    this.checkLive();
    if (y.size === 0) return;
    const asColumns = (v: View): View => (v.rank === 1 ? v.expand(1) : v);
    const transpose = form === 'transposed' || form === 'adjoint';
    this.multiplyColumns(asColumns(y), asColumns(x), transpose, form === 'adjoint' || form === 'conjugated');
  }

  /** Checks the argument of `update`, and gives it as arrays of the matrix's type. */
  abstract readValues(given: unknown): Argument[];

  /** Takes what `readValues` gave. */
  replaceValues(values: readonly View[]): void {
    this.checkLive();
    this.fromValues.clear();
    unaccounted(() => this.store(values));
  }

  protected abstract store(values: readonly View[]): void;

  protected abstract compressed(): Csr;

  /** As `multiplyInto`, for matrices, where y is not empty. */
  protected abstract multiplyColumns(y: View, x: View, transpose: boolean, conjugate: boolean): void;
}
