/**
 * Condenses a piece of a tridiagonal system to two equations, in one pass that stores nothing. With x₀ and xₗ the
 * piece's first and last unknowns, and x₋ and x₊ those just outside it:
 *
 *     lower·x₋ + diagonal·x₀ + upper·x₊ = b        xₗ = y − left·x₀ − right·x₊
 *
 * It does not pivot, so it also finds out whether every row is strictly dominated by its diagonal.
 */

import { DTYPES } from '../dtype.js';
import { constant, type Matrix, nonzero, select, type Value } from '../language/index.js';
import type { Sweep } from './sweep.js';
import { type Diagonals, isPivotInRange } from './tridiagonal.js';

/** The rows of the summary. `coupling` multiplies x₊ in the last equation; `weak` is 1 if some row is not dominated. */
export const SUMMARY = ['lower', 'diagonal', 'upper', 'b', 'y', 'left', 'right', 'coupling', 'weak'] as const;

/** The two rows of `ends` are 0 where a piece has nothing before it, or nothing after it. */
export function condense(
  sweep: Sweep,
  { lower, diagonal, upper, b, ends, summary }: Diagonals & Record<'b' | 'ends' | 'summary', Matrix>,
): void {
  const { dtype, rows: n } = diagonal;
  const { real, epsilon } = DTYPES[dtype];
  const zero = constant(dtype, 0);
  // The margin keeps every pivot far from negligible. NaN is weak, and so is a row near the ends of the range.
  const weakness = (a: Value, d: Value, c: Value): Value => {
    const others = a.abs1().add(c.abs1());
    const isDominated = others.lt(
      d.re
        .abs()
        .max(d.im.abs())
        .mul(1 - 4 * epsilon ** 0.4),
    );
    return isDominated.and(isPivotInRange(d)).not().to(real);
  };
  // The pull of one end on the other decays, and must not linger among the subnormal numbers, which are slow.
  const flushed = (x: Value): Value => select(x.abs1().lt(real === 'float32' ? 2 ** -90 : 2 ** -900), 0, x);

  sweep({
    reads: [lower, diagonal, upper, b].map((a) => a.block(1, 0)),
    // Before step i, x₁ = offset + own·x₀ + reach·xᵢ.
    start: () => ({
      y: zero,
      left: constant(dtype, -1),
      right: zero,
      offset: zero,
      own: zero,
      reach: constant(dtype, 1),
      weak: constant(real, 0),
    }),
    step({ y, left, right, offset, own, reach, weak }, [a, d, given, side], i, at) {
      const c = select(i.eq(n.sub(2)).and(ends.row(1).get(at).eq(0)), 0, given);
      const reciprocal = d.like(1).div(nonzero(d.subProduct(a, right)));
      const next = {
        y: side.subProduct(a, y).mul(reciprocal),
        left: flushed(a.mul(left).mul(reciprocal).neg()),
        right: c.mul(reciprocal),
      };
      return [
        {
          ...next,
          offset: offset.addProduct(reach, next.y),
          own: own.subProduct(reach, next.left),
          reach: flushed(reach.mul(next.right).neg()),
          weak: weak.max(weakness(a, d, c)),
        },
      ];
    },
    finish({ y, left, right, offset, own, reach, weak }, at) {
      const [given, d, c, side] = [lower, diagonal, upper, b].map((a) => a.row(0).get(at));
      const a = select(ends.row(0).get(at).eq(0), 0, given);
      const results = {
        lower: a,
        diagonal: d.addProduct(c, own),
        upper: c.mul(reach),
        b: side.subProduct(c, offset),
        y,
        left,
        right,
        coupling: select(ends.row(1).get(at).eq(0), 0, upper.row(n.sub(1)).get(at)),
        weak: weak.max(weakness(a, d, c)),
      };
      for (const [k, name] of SUMMARY.entries()) summary.row(k).set(at, results[name]);
    },
  });
}
