/** What a set-up saves of a sparse matrix. Its values, and so its type, come only with each product. */

import type { FloatType } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { HELD, type Holder, viewsIn } from '../../../runtime/api/scope.js';
import { disposeAll, type View } from '../../../runtime/arrays/view.js';
import { outsideScopes } from '../../../runtime/memory/storage.js';
import { live } from '../../../runtime/router/arguments.js';
import type { SparseMatrix } from '../../sparse/matrix.js';

/** The row and the column of the matrix, counted from 0, for each of its entries or of its blocks' lines. */
export interface Indices {
  readonly rows: CMArray;
  readonly cols: CMArray;
}

type Format = (parts: Indices & { shape: number[]; values: CMArray }) => SparseMatrix;

/** A sparsity, and a matrix that has it for each type that has been asked for. */
export class Pattern implements Holder {
  readonly #format: Format;
  readonly #shape: number[];
  readonly #indices: Indices;
  readonly #matrices = new Map<FloatType, SparseMatrix>();

  /** It takes over the indices. */
  constructor(format: Format, shape: number[], indices: Indices) {
    this.#format = format;
    this.#shape = shape;
    this.#indices = indices;
  }

  get [HELD](): readonly View[] {
    return viewsIn([this.#indices, this.#matrices]);
  }

  /** The matrix with these values. It outlives the call, and has them until the next. */
  with(values: CMArray): SparseMatrix {
    viewsIn(this.#indices).forEach(live);
    const known = this.#matrices.get(values.dtype as FloatType);
    if (known) return known.update(values);
    const matrix = outsideScopes(() => this.#format({ ...this.#indices, shape: this.#shape, values }));
    this.#matrices.set(matrix.dtype, matrix);
    return matrix;
  }
}

/** Frees the arrays of a set-up, none of which is the program's. */
export function freeAll(contents: object): void {
  disposeAll(viewsIn(contents));
}
