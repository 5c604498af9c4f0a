/**
 * Band matrices in a kernel. A band is stored by rows, each shifted so that the diagonal is one column. Read with a row
 * stride that is one less, that storage is an ordinary matrix, of which the dense kernels can take any block within
 * the band. The band is a staircase of square blocks; blocks of order 1 make it a plain one.
 */

import { index, Matrix, type Value, Vector } from '../language/index.js';

/** The order of the blocks, and how many lie on each side of one on the diagonal. */
export interface Profile {
  readonly block: number;
  readonly lower: number;
  readonly upper: number;
}

export class Staircase {
  /** It has `lower` blocks of rows beyond the last, so that every step of an elimination is of one size. */
  readonly matrix: Matrix;
  /** The order of the blocks, and their number along the diagonal. */
  readonly block: Value;
  readonly steps: Value;
  /** The size of what one step works on. */
  readonly height: Value;
  readonly width: Value;

  /** `pivots` has a row for each step. What is `known` of the profile becomes constants; the shapes tell the rest. */
  constructor(band: Matrix, pivots: Matrix, known: Partial<Profile>) {
    const sideOf = (blocks: number | undefined, otherwise: Value): Value =>
      blocks === undefined ? otherwise : this.block.mul(blocks + 1);
    this.steps = pivots.rows;
    this.block = index(known.block ?? pivots.cols);
    const order = this.steps.mul(this.block);
    this.height = sideOf(known.lower, band.rows.sub(order).add(this.block));
    this.width = sideOf(known.upper, band.cols.add(1).sub(this.height));
    // The rows of a known profile are too short to be padded.
    const stride = index(this.height.add(this.width).sub(1).constant ?? band.rowStride);
    this.matrix = new Matrix(band.at(0, this.height.sub(1)), order, order, stride.sub(1));
  }

  /** All that is stored of row i. Its first element is in column `i − height + 1`, and is 0 if that does not exist. */
  storedRow(i: Value): Vector {
    return new Vector(this.matrix.at(i, i.sub(this.height).add(1)), this.height.add(this.width).sub(1));
  }

  /** What a step works on: its block on the diagonal, and all that lie below it and on its right. */
  window(step: Value): Matrix {
    const start = step.mul(this.block);
    return this.matrix.block(start, start, this.height, this.width);
  }
}
