/** The textbook's two-phase simplex method, with Bland's rule, in exact integer arithmetic. */

import { list } from './problems.ts';

/** Whole numbers in the same proportions as these, and the power of two that made them so. */
function toIntegers(numbers) {
  let factor = 1;
  while (!numbers.every((value) => Number.isInteger(value * factor))) factor *= 2;
  return { integers: numbers.map((value) => BigInt(value * factor)), factor };
}

function ratio(above, below) {
  const shift = Math.max(0, below.toString(2).length - above.toString(2).length) + 64;
  return Number((above << BigInt(shift)) / below) / 2 ** shift;
}

/** The rows `[…a, b]` of `a·u ≤ b` for u ≥ 0. A variable that may be negative is the difference of two. */
function standardForm({ c, A, b_l, b_u, bounds: { lb, ub } }) {
  const split = (row) => row.flatMap((entry, j) => (lb[j] < 0 ? [entry, -entry] : [entry]));
  const sides = (row, least, most) => [
    [...split(row), most],
    [...split(row).map((entry) => -entry), -least],
  ];
  const unit = (j) => list(c.length, (k) => Number(k === j));
  const rows = [
    ...A.flatMap((row, i) => sides(row, b_l[i], b_u[i])),
    ...c.flatMap((_, j) => sides(unit(j), lb[j] === 0 ? -Infinity : lb[j], ub[j])),
  ];
  return { cost: split(c), rows: rows.filter((row) => row.at(-1) < Infinity) };
}

/** The status and the least cost of `{ c, A, b_l, b_u, bounds }`, whose numbers are taken to be exact. */
export function solveExactly(problem) {
  const { cost, rows } = standardForm(problem);
  const [m, n, objective] = [rows.length, cost.length, toIntegers(cost)];
  // Column n is an artificial variable that relaxes every row. The last rows are the cost and that variable.
  const t = [
    ...rows.map((row) => toIntegers(row).integers.toSpliced(n, 0, -1n)),
    [...objective.integers, 0n, 0n],
    [...list(n, () => 0n), 1n, 0n],
  ];
  const [ARTIFICIAL, SIDE] = [-1, n + 1];
  const [basic, nonbasic] = [list(m, (i) => n + i), [...list(n, (j) => j), ARTIFICIAL]];
  let denominator = 1n;

  // Edmonds's exchange: each entry stays a determinant, so the divisions are exact.
  function pivot(r, q) {
    const [row, p] = [t[r], t[r][q]];
    const sign = p < 0n ? -1n : 1n;
    t.forEach((other, i) => {
      if (i === r) t[i] = row.map((entry, j) => sign * (j === q ? denominator : entry));
      else t[i] = other.map((entry, j) => sign * (j === q ? -entry : (entry * p - other[q] * row[j]) / denominator));
    });
    denominator = sign * p;
    [basic[r], nonbasic[q]] = [nonbasic[q], basic[r]];
  }

  const inOrder = (variables) => [...variables.keys()].sort((a, b) => variables[a] - variables[b]);
  function isBounded(goal) {
    for (;;) {
      const q = inOrder(nonbasic).find((j) => nonbasic[j] !== ARTIFICIAL && t[goal][j] < 0n);
      if (q === undefined) return true;
      const blocking = inOrder(basic).filter((i) => t[i][q] > 0n);
      if (blocking.length === 0) return false;
      const first = blocking.reduce((r, i) => (t[i][SIDE] * t[r][q] < t[r][SIDE] * t[i][q] ? i : r));
      pivot(first, q);
    }
  }

  const worst = list(m, (i) => i).reduce((r, i) => (t[i][SIDE] < t[r][SIDE] ? i : r), 0);
  if (m > 0 && t[worst][SIDE] < 0n) {
    pivot(worst, n);
    isBounded(m + 1);
    // The artificial variable is the first to leave in a tie, so it is basic only if it is positive.
    if (basic.includes(ARTIFICIAL)) return { status: 'infeasible', objective: NaN };
  }
  if (!isBounded(m)) return { status: 'unbounded', objective: -Infinity };
  return { status: 'optimal', objective: ratio(-t[m][SIDE], denominator) / objective.factor };
}
