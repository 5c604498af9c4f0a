/** Products of one matrix and one vector. Each element of the matrix is used once, so it is read where it lies. */

import { blocks, cases, constant, index, Matrix, procedure, scratch, type Value, Vector } from '../language/index.js';
import type { ProductForm } from './product.js';
import { columnGroups, sumsAlong } from './sums.js';

/** Vectors are worked on in pieces of this many elements, which stay in the nearest cache. */
export const PIECE = 2048;

/** `y ← a·x`, or `a·x̄`. It is fastest if the rows of `a`, and `x`, are contiguous. */
export const multiplyRows = procedure((a: Matrix, x: Vector, y: Vector, isConjugated: boolean): void =>
  columnGroups(a.transposed, (rows, first) => {
    const zeros = rows.map(() => constant(a.dtype, 0));
    const sums = sumsAlong(x, 0, zeros, (sum, at, k) =>
      sum.addProduct(rows[k].get(at), isConjugated ? x.get(at).conj() : x.get(at)),
    );
    for (const [k, sum] of sums.entries()) y.set(first.add(k), sum);
  }),
);

/** `y ← y − aᵀ·w`, or `y − aᵀ·w̄`. It is fastest if the rows of `a`, and `y`, are contiguous. */
export const subtractRows = procedure((a: Matrix, w: Vector, y: Vector, isConjugated: boolean): void =>
  columnGroups(a.transposed, (rows, first) => {
    const weights = rows.map((_, k) => w.get(first.add(k))).map((x) => (isConjugated ? x.conj() : x).neg());
    y.sweep(0, y.length, (at) =>
      y.update(at, (value) => rows.reduce((sum, row, k) => sum.addProduct(weights[k], row.get(at)), value)),
    );
  }),
);

/** `y ← y − a·x` for contiguous vectors, along whichever lines of `a` have their elements closer together. */
function subtractAlongLines(a: Matrix, x: Vector, y: Vector): void {
  const byRows = (rows: Matrix): void => {
    const sums = new Vector(scratch(a.dtype, PIECE), y.length);
    multiplyRows(rows, x, sums, false);
    y.sweep(0, y.length, (at) => y.update(at, (value) => value.sub(sums.get(at))));
  };
  const byColumns = (columns: Matrix): void => subtractRows(columns, x, y, false);
  const contiguous = (lines: Matrix): Matrix => new Matrix(lines.origin, lines.rows, lines.cols, lines.rowStride);
  if (a.colStride === 1) byRows(a);
  else if (a.rowStride === 1) byColumns(a.transposed);
  else {
    const [down, across] = [index(a.rowStride), index(a.colStride)];
    cases(
      [
        [across.eq(1), () => byRows(contiguous(a))],
        [down.eq(1), () => byColumns(contiguous(a.transposed))],
        [across.abs().le(down.abs()), () => byRows(a)],
      ],
      () => byColumns(a.transposed),
    );
  }
}

/**
 * `multiply`, where `b` and `c` are one column each, with any strides. An element's rounding does not depend on the
 * other rows, so callers may split them among tasks as they like.
 */
export const multiplyVector = procedure((a: Matrix, b: Matrix, c: Matrix, form: ProductForm): void => {
  // conj(A)·x is conj(A·conj(x)), so signs and conjugates all fall on the vectors.
  const conjugatedIf = (isWanted: boolean | undefined, x: Value): Value => (isWanted ? x.conj() : x);
  blocks(0, c.rows, PIECE, (i, rows) => {
    const [result, y] = [c.column(0).slice(i), new Vector(scratch(c.dtype, PIECE), rows)];
    y.sweep(0, rows, (at) => y.set(at, form.update === 'assign' ? 0 : conjugatedIf(form.conjugateA, result.get(at))));
    blocks(0, a.cols, PIECE, (k, count) => {
      const [factor, x] = [b.column(0).slice(k), new Vector(scratch(c.dtype, PIECE), count)];
      x.sweep(0, count, (at) => {
        const value = conjugatedIf(Boolean(form.conjugateA) !== Boolean(form.conjugateB), factor.get(at));
        x.set(at, form.update === 'subtract' ? value : value.neg());
      });
      subtractAlongLines(a.block(i, k, rows, count), x, y);
    });
    y.sweep(0, rows, (at) => result.set(at, conjugatedIf(form.conjugateA, y.get(at))));
  });
});
