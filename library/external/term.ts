/** The operands of a product with external storage, which may lie in files or in memory. */

import type { FloatType } from '../../kernels/dtype.js';
import { toNode } from '../../runtime/api/expression.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { misuse, showList } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import type { Pending, Porter } from '../files/transfers/porter.js';
import { FileMatrix } from './file-matrix.js';
import { isPath } from './options.js';
import { mirrored, type Tile } from './tiles.js';

/** One matrix or vector. */
export type Matrix = FileMatrix | View;

/** Runs `body` on the named operands, with their files open. */
export function withMatrices<R>(operands: readonly [string, unknown][], body: (matrices: Matrix[]) => R): R {
  if (operands.length === 0) return body([]);
  const [name, value] = operands[0];
  const rest = (first: Matrix): R => withMatrices(operands.slice(1), (others) => body([first, ...others]));
  if (isPath(value)) return FileMatrix.during(value, name, rest);
  const view = materialise(toNode(value, name));
  if (view.rank < 1 || view.rank > 2)
    throw misuse('SHAPE', name, 'one matrix or vector', `of shape ${showList(view.shape)}`);
  if (getSafety() > 0) checkFiniteArray(view, name, [...view.shape.keys()]);
  return rest(view);
}

/** A matrix as it enters the product. A vector is a column unless it is transposed. */
export class Term {
  readonly rows: number;
  readonly cols: number;
  readonly #matrix: Matrix;
  readonly #isTransposed: boolean;

  constructor(matrix: Matrix, isTransposed: boolean) {
    const sides = [matrix.shape[0], matrix.shape[1] ?? 1];
    [this.rows, this.cols] = isTransposed ? sides.reverse() : sides;
    [this.#matrix, this.#isTransposed] = [matrix, isTransposed];
  }

  /** A function for `readingAhead` that brings tiles of at most `size` elements. */
  reader(porter: Porter, dtype: FloatType, size: number): (tile: Tile, slot: number) => Pending<View> {
    const matrix = this.#matrix;
    const buffers = matrix instanceof FileMatrix ? matrix.buffers(dtype, size) : [];
    return (wanted, slot) => {
      const tile = this.#isTransposed ? mirrored(wanted) : wanted;
      const pending =
        matrix instanceof FileMatrix
          ? matrix.fetch(porter, tile, buffers[slot])
          : (): View => blockOf(matrix.rank === 1 ? matrix.expand(1) : matrix, ...tile);
      return () => (this.#isTransposed ? transposeCells(pending()) : pending());
    };
  }
}
