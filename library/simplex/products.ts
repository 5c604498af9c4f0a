/** Products of a matrix with vectors, together with the sizes that their errors are measured against. */

import { combine, type Parts } from '../../kernels/simplex/precise.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blockOf } from '../dense/cells.js';
import { lineOf, type Model } from './model.js';

export interface Product {
  readonly sums: Float64Array;
  /** What rounding the sums to float64 left out, if they were made in double-double. */
  readonly lows: Float64Array;
  /** The sum of the absolute values of the terms. */
  readonly sizes: Float64Array;
}

/** An m × n matrix M, whose transpose is stored. A product is valid until the next. */
export class Multiplier {
  readonly #parts: Parts<View>;
  readonly #work: number;
  readonly #isPrecise: boolean;
  readonly #lines: View;

  constructor(parts: Parts<View>, work: number, isPrecise: boolean) {
    this.#parts = parts;
    this.#work = work;
    this.#isPrecise = isPrecise;
    this.#lines = allocate('float64', [4, Math.max(1, ...parts.high.shape)]);
  }

  /** For the matrix of the constraints. */
  static of({ a, m, n, work }: Model, isPrecise = false): Multiplier {
    return new Multiplier({ high: blockOf(a, 0, 0, n, m) }, work, isPrecise);
  }

  /** `M·x`. */
  times(x: ArrayLike<number>): Product {
    return this.#combine(x, false);
  }

  /** `Mᵀ·y`. */
  transposeTimes(y: ArrayLike<number>): Product {
    return this.#combine(y, true);
  }

  #combine(weights: ArrayLike<number>, isTransposed: boolean): Product {
    const [{ high, low }, lines] = [this.#parts, this.#lines];
    lineOf(lines).set(weights);
    superstep(
      combine(low !== undefined, this.#isPrecise, isTransposed),
      { high, low, lines },
      { tasks: 1, work: this.#work },
    );
    const [sums, lows, sizes] = [1, 2, 3].map((k) => lineOf(lines, k).subarray(0, high.shape[isTransposed ? 0 : 1]));
    return { sums, lows, sizes };
  }
}
