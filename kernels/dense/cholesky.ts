/**
 * Cholesky's factorisation, A = L·Lᴴ. L overwrites the lower triangle of A, which is all that is read; the rest is
 * used as scratch. Where a pivot is not positive, L gets a zero on its diagonal, and means nothing from there on.
 */

import { DTYPES } from '../dtype.js';
import {
  blocks,
  loop,
  type Matrix,
  nonzero,
  procedure,
  select,
  unroll,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { copy } from './copy.js';
import { multiply } from './product.js';
import { solveTriangular } from './triangular.js';

/** Recursion stops at this order. */
const LEAF_ORDER = 12;
/** An update goes by blocks of this many columns, each from the diagonal down. */
const UPDATE_COLUMNS = 96;

/** Factors a bundle, or one small instance, a column at a time. */
export function factorPlainly(a: Matrix): void {
  unroll(0, a.rows, (j) => {
    const remainder = (i: Value): Value => {
      const sum = variable(a.get(i, j));
      unroll(0, j, (k) => sum.update((value) => value.subProduct(a.get(i, k), a.get(j, k).conj())));
      return sum.value;
    };
    const pivot = remainder(j).re;
    const root = select(pivot.gt(0), pivot, 0).sqrt();
    a.set(j, j, root);
    const scale = root.like(1).div(nonzero(root));
    loop(j.add(1), a.rows, (i) => a.set(i, j, remainder(i).mul(scale)));
  });
}

/** Turns rows below a factored block into rows of L. Their transpose, which the solve needs, is left in `mirror`. */
export function solvePanel(l00: Matrix, below: Matrix, mirror: Matrix): void {
  copy(below.transposed, mirror);
  solveTriangular(l00, mirror, { upper: false, conjugate: DTYPES[l00.dtype].parts > 1 });
  copy(mirror.transposed, below);
}

/** Subtracts `panel·panelᴴ` from some columns of `a`, from the diagonal down. `mirror` is the panel's transpose. */
export function updateColumns(a: Matrix, panel: Matrix, mirror: Matrix, first: Value, count: Value): void {
  const form = { update: 'subtract', conjugateB: DTYPES[a.dtype].parts > 1 || undefined } as const;
  multiply(
    panel.block(first, 0),
    mirror.block(0, first, mirror.rows, count),
    a.block(first, first, undefined, count),
    form,
  );
}

/** Factors one instance, by halving. */
export const factorCholesky = procedure((a: Matrix): void =>
  when(
    a.rows.le(LEAF_ORDER),
    () => factorPlainly(a),
    () => {
      const [a00, a01, a10, a11] = a.quarters(a.rows.ceilDiv(2 * LEAF_ORDER).mul(LEAF_ORDER));
      factorCholesky(a00);
      solvePanel(a00, a10, a01);
      blocks(0, a11.cols, UPDATE_COLUMNS, (first, count) => updateColumns(a11, a10, a01, first, count));
      factorCholesky(a11);
    },
  ),
);
