/**
 * LU factorisation of a staircase, and its solves, for one instance or a bundle. Each step is a dense elimination of
 * one block of columns. Its row swaps reach its own part of L, but not that of the steps before.
 */

import { fill } from '../dense/copy.js';
import { applyPanel, eliminate, factorTall } from '../dense/lu.js';
import { permuteRows } from '../dense/pivoting.js';
import { multiply, SUBTRACT } from '../dense/product.js';
import { report, singularLevel } from '../dense/singularity.js';
import { substitute, UNIT_LOWER } from '../dense/triangular.js';
import {
  constant,
  loop,
  loopDown,
  Matrix,
  type Span,
  select,
  unroll,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import type { Staircase } from './staircase.js';

/** Where a pivot is looked for: in its whole column, for which U needs room, or within the block on the diagonal. */
export type Search = 'column' | 'block';

export function pivotsOf({ block }: Staircase, pivots: Matrix, step: Value): Vector {
  return pivots.row(step).slice(0, block);
}

/** `c ← c − a·b`, along the rows of `a` if `b` is one column, and else along those of `b`. */
function subtractProduct(a: Matrix, b: Matrix, c: Matrix): void {
  const step = (i: Value): void => {
    const [left, row] = [a.row(i), c.row(i)];
    if (b.cols.constant === 1 && (a.cols.constant ?? Infinity) > 2 * left.width) {
      const term = (sum: Value, k: Span): Value => sum.addProduct(left.get(k), b.column(0).get(k));
      row.update(0, (x) => x.sub(left.fold(0, a.cols, constant(a.dtype, 0), term, (p, q) => p.add(q))));
      return;
    }
    row.sweep(0, c.cols, (at) => {
      // The nearest unknown is the last to be ready.
      const sum = variable(row.get(at));
      loopDown(0, a.cols, (k) => sum.update((x) => x.subProduct(left.get(k), b.row(k).get(at))), unroll);
      row.set(at, sum.value);
    });
  };
  loop(0, c.rows, step);
}

/** With `spare`, which has room for the transpose of a panel, the work goes through the matrix product. */
export function factorStep(a: Staircase, pivots: Matrix, step: Value, search: Search, spare?: Matrix): void {
  const [window, swaps] = [a.window(step), pivotsOf(a, pivots, step)];
  const searched = search === 'column' ? window : window.splitRows(a.block)[0];
  if (spare) {
    const [panel, right] = searched.splitColumns(a.block);
    factorTall(panel, swaps, spare, true);
    when(right.cols.gt(0), () => applyPanel(panel, swaps, right));
  } else eliminate(searched, swaps, true);
  if (search === 'column') return;

  const [u00, u01, l10, a11] = window.quarters(a.block);
  substitute(u00.transposed, l10.transposed, { upper: false });
  if (spare) when(a11.rows.min(a11.cols).gt(0), () => multiply(l10, u01, a11, SUBTRACT));
  else subtractProduct(l10, u01, a11);
}

export function factor(a: Staircase, pivots: Matrix, search: Search, spare?: Matrix): void {
  loop(0, a.steps, (step) => factorStep(a, pivots, step, search, spare));
}

export function forwardStep(a: Staircase, pivots: Matrix, step: Value, x: Matrix): void {
  const [l00, , l10] = a.window(step).quarters(a.block);
  const part = x.block(step.mul(a.block), 0, a.height);
  const [x0, x1] = part.splitRows(a.block);
  permuteRows(part, pivotsOf(a, pivots, step));
  substitute(l00, x0, UNIT_LOWER);
  subtractProduct(l10, x0, x1);
}

/** `x ← L⁻¹·P·x`. Like the band, x has rows beyond the last, as many as a window needs. */
export function forward(a: Staircase, pivots: Matrix, x: Matrix): void {
  loop(0, a.steps, (step) => forwardStep(a, pivots, step, x));
}

/** `x ← U⁻¹·x`, given the unknowns beyond the last. */
export function backward(a: Staircase, x: Matrix): void {
  loopDown(0, a.steps, (step) => {
    const [u00, u01] = a.window(step).quarters(a.block);
    const [x0, x1] = x.block(step.mul(a.block), 0, a.width).splitRows(a.block);
    subtractProduct(u01, x1, x0);
    substitute(u00, x0, { upper: true });
  });
}

/** Σ|lₖⱼ|·|uⱼₖ| for the pivot k of a step, found by taking those sizes through the swaps of the steps that reach it. */
function sizeOfTerms(a: Staircase, pivots: Matrix, last: Value, k: Value, spare: Matrix): Value {
  const first = last.add(1).sub(a.width.div(a.block)).max(0);
  const top = first.mul(a.block);
  const sizes = new Matrix(spare.origin, a.height.add(a.width), 1, 1);
  fill(sizes.transposed, 0);
  loop(first, last.add(1), (step) => {
    const start = step.mul(a.block);
    const [window, part] = [a.window(step), sizes.block(start.sub(top), 0, a.height)];
    permuteRows(part, pivotsOf(a, pivots, step));
    loop(0, k.sub(start).min(a.block), (j) => {
      const u = window.get(j, k.sub(start)).abs1();
      loop(j.add(1), a.height, (i) => part.row(i).update(0, (sum) => sum.addProduct(window.get(i, j).abs1(), u)));
    });
  });
  return sizes.get(k.sub(top), 0).re;
}

/**
 * 0, or one more than the first column whose pivot is no larger than the rounding of what was subtracted from it. That is
 * how elimination without pivoting breaks down. `spare` has a window's height and twice its width.
 */
export function firstNegligiblePivot(a: Staircase, pivots: Matrix, spare: Matrix): Value {
  const { dtype, origin } = a.matrix;
  const tolerance = singularLevel(dtype);
  const status = variable(constant('int32', 0).spread(origin.bundle));
  // The sums of the columns of U from k on. No multiplier is much above 1, so they bound the terms of each pivot, and
  // few pivots need a closer look.
  const sums = spare.row(0).slice(a.height.add(a.width));
  sums.sweep(0, a.width, (at) => sums.set(at, 0));
  loop(0, a.steps, (step) => {
    const start = step.mul(a.block);
    loop(0, a.block, (j) => {
      const k = start.add(j);
      const row = a.matrix.row(k).slice(k);
      const pivot = row.get(0).abs1();
      const isSuspect = pivot.le(sums.get(0).re.mul(tolerance).mul(2)).and(status.value.eq(0));
      sums.sweep(0, a.width.sub(1), (at) => sums.set(at, sums.slice(1).get(at).add(row.slice(1).get(at).abs1())));
      when(isSuspect.any(), () => {
        const isNegligible = pivot.eq(0).or(pivot.le(sizeOfTerms(a, pivots, step, k, spare).mul(tolerance)));
        status.update((value) => report(value, isSuspect.and(isNegligible), k.add(1)));
      });
    });
  });
  return status.value;
}

/**
 * After a search of the whole column, a zero pivot has only zeros below it, so the rest of the factors stand. Says whether
 * there was any.
 */
export function replaceZeroPivots({ matrix }: Staircase, replacement: Value): Value {
  const isReplaced = variable(constant('bool', 0).spread(matrix.origin.bundle));
  loop(0, matrix.rows, (k) => {
    const pivot = matrix.get(k, k);
    isReplaced.update((known) => known.or(pivot.eq(0)));
    matrix.set(k, k, select(pivot.eq(0), replacement, pivot));
  });
  return isReplaced.value;
}
