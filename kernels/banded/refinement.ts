/** Iterative refinement of a solve with a band, which mends what pivots that suit a row badly have cost it. */

import { copyRow, setAll } from '../dense/copy.js';
import { DTYPES } from '../dtype.js';
import {
  constant,
  index,
  loop,
  type Matrix,
  nonzero,
  repeatWhile,
  select,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { range } from '../lists.js';
import { backward, forward } from './elimination.js';
import type { Staircase } from './staircase.js';

/** Refinement stops at a backward error of this many ε, which computing the residual may commit. */
const GOAL = 8;
const MAX_ROUNDS = 8;

/** The rows of work: x, b and the residual. */
export const REFINEMENT_ROWS = 3;

/** `r ← b − A·x`. Gives the largest `|r| / (|b| + |A|·|x|)`. */
function residual({ matrix, height, width }: Staircase, b: Matrix, x: Matrix, r: Matrix): Value {
  const error = variable(constant(DTYPES[x.dtype].real, 0).spread(x.origin.bundle));
  loop(0, matrix.rows, (i) =>
    loop(0, x.cols, (column) => {
      const [sum, bound] = [variable(b.get(i, column)), variable(b.get(i, column).abs1())];
      loop(i.sub(height).add(1).max(0), i.add(width).min(matrix.rows), (j) => {
        const term = matrix.get(i, j).mul(x.get(j, column));
        sum.update((known) => known.sub(term));
        bound.update((known) => known.add(term.abs1()));
      });
      r.set(i, column, sum.value);
      error.update((known) => known.max(sum.value.abs1().div(nonzero(bound.value))));
    }),
  );
  return error.value;
}

/**
 * Solves `original·x = b` with the `factors`, and refines x in the lanes where it `isWanted`. Row 0 of `work` holds b
 * and gets x. `sidesIn` reads a row of it as right-hand sides.
 */
export function solveRefined(
  { factors, original }: Record<'factors' | 'original', Staircase>,
  pivots: Matrix,
  isWanted: Value,
  work: Matrix,
  sidesIn: (row: Matrix) => Matrix,
): void {
  const [x, b, r] = range(REFINEMENT_ROWS).map((k) => work.row(k));
  const [solution, sides, correction] = range(REFINEMENT_ROWS).map((k) => sidesIn(work.block(k, 0, 1)));
  const [isGoing, round] = [variable(constant('bool', 1).spread(isWanted.lanes)), variable(index(0))];
  for (const to of [b, r]) copyRow(x, to);
  setAll(x, 0);
  repeatWhile(
    () => isGoing.value.any(),
    () => {
      forward(factors, pivots, correction);
      backward(factors, correction);
      x.sweep(0, x.length, (at) => x.update(at, (known) => select(isGoing.value, known.add(r.get(at)), known)));
      round.update((known) => known.add(1));
      isGoing.update((known) => known.and(isWanted).and(round.value.le(MAX_ROUNDS)));
      when(isGoing.value.any(), () => {
        const error = residual(original, sides, solution, correction);
        isGoing.update((known) => known.and(error.gt(GOAL * DTYPES[work.dtype].epsilon)));
      });
    },
  );
}
