/**
 * Residuals as if computed in twice the working precision, after Ogita, Rump and Oishi (SISC 26, 2005): the rounding
 * error of every product and sum is found exactly, and the errors are summed beside the terms.
 */

import type { DType } from '../dtype.js';
import { halves, twoSum } from '../elementary/double-word.js';
import { constant, loop, type Matrix, type Value, type Variable, variable } from '../language/index.js';

/** A precise multiply-add costs about this many plain ones. */
export const PRECISE_COST = 10;

/** A sum, and the rounding errors that it has made. */
export class LongSum {
  readonly sum: Variable;
  readonly error: Variable;

  constructor(dtype: DType, lanes: number) {
    [this.sum, this.error] = [0, 0].map((zero) => variable(constant(dtype, zero).spread(lanes)));
  }

  /** Adds `term + tail`, where the tail is tiny beside the term. */
  add(term: Value, tail: Value): void {
    const { high, low } = twoSum(this.sum.value, term);
    this.sum.set(high);
    this.error.update((error) => error.add(low.add(tail)));
  }

  addProduct(a: Value, x: Value): void {
    if (a.isComplex) {
      this.addProduct(a.re, x);
      this.addProduct(a.im, x.timesI());
      return;
    }
    const [{ high: a1, low: a0 }, { high: x1, low: x0 }, product] = [halves(a), halves(x), a.mul(x)];
    this.add(product, a1.mul(x1).sub(product).addProduct(a1, x0).addProduct(a0, x1).addProduct(a0, x0));
  }
}

/** `r ← r − a·x`, given the transpose of x, for one instance or a bundle. */
export function subtractPrecisely(a: Matrix, xTransposed: Matrix, r: Matrix, conjugate: boolean): void {
  const { dtype } = r;
  loop(0, r.rows, (i) =>
    loop(0, r.cols, (j) => {
      const [row, x] = [a.row(i), xTransposed.row(j)];
      const [wide, total] = [new LongSum(dtype, row.width), new LongSum(dtype, r.origin.bundle)];
      row.sweep(0, a.cols, (k) =>
        (k.count > 1 ? wide : total).addProduct(conjugate ? row.get(k).conj() : row.get(k), x.get(k)),
      );
      for (let lane = 0; lane < row.width; lane++) total.add(wide.sum.value.lane(lane), wide.error.value.lane(lane));
      total.add(r.get(i, j).neg(), constant(dtype, 0));
      r.set(i, j, total.sum.value.add(total.error.value).neg());
    }),
  );
}
