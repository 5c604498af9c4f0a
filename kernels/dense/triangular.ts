/** Triangular solves: `b ← t⁻¹·b`. Only the triangle of `t` is read. A zero on its diagonal is taken for 1. */

import {
  type Loop,
  loopDown,
  type Matrix,
  nonzero,
  procedure,
  unroll,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { multiplyVector } from './matrix-vector.js';
import { multiply } from './product.js';

export interface Triangle {
  readonly upper: boolean;
  /** The diagonal is all ones, and is not stored. */
  readonly unit?: boolean;
  /** The elements are read as their conjugates. */
  readonly conjugate?: boolean;
}

export const UNIT_LOWER: Triangle = { upper: false, unit: true };

/** Recursion stops at triangles of this order. */
const LEAF_ORDER = 12;

/** By forward or back substitution, for one instance or a bundle. */
export function substitute(t: Matrix, b: Matrix, { upper, unit, conjugate }: Triangle): void {
  const sweepRows: Loop = upper ? (from, to, body) => loopDown(from, to, body, unroll) : unroll;
  const element = (i: Value, j: Value): Value => (conjugate ? t.get(i, j).conj() : t.get(i, j));
  sweepRows(0, t.rows, (i) => {
    const row = b.row(i);
    row.sweep(0, b.cols, (at) => {
      const x = variable(row.get(at));
      sweepRows(upper ? i.add(1) : 0, upper ? t.rows : i, (j) =>
        x.update((value) => value.subProduct(element(i, j), b.row(j).get(at))),
      );
      row.set(at, unit ? x.value : x.value.div(nonzero(element(i, i))));
    });
  });
}

type Solve = (t: Matrix, b: Matrix, triangle: Triangle) => void;

/** Halving leaves nearly all the work to a product. */
function byHalves(product: typeof multiply, leaf: Solve): Solve {
  const solve: Solve = procedure((t: Matrix, b: Matrix, triangle: Triangle): void =>
    when(
      t.rows.le(LEAF_ORDER),
      () => leaf(t, b, triangle),
      () => {
        const half = t.rows.ceilDiv(2 * LEAF_ORDER).mul(LEAF_ORDER);
        const [t00, t01, t10, t11] = t.quarters(half);
        const [b0, b1] = b.splitRows(half);
        const subtract = { update: 'subtract', conjugateA: triangle.conjugate || undefined } as const;
        if (triangle.upper) {
          solve(t11, b1, triangle);
          product(t01, b1, b0, subtract);
          solve(t00, b0, triangle);
        } else {
          solve(t00, b0, triangle);
          product(t10, b0, b1, subtract);
          solve(t11, b1, triangle);
        }
      },
    ),
  );
  return solve;
}

/** For one instance. */
export const solveTriangular: Solve = byHalves(multiply, substitute);

/** For one instance, and a `b` of one column. */
export const solveForVector: Solve = byHalves(multiplyVector, (t, b, triangle) =>
  substitute(t, b.block(0, 0, b.rows, 1), triangle),
);
