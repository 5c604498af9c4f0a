import * as cm from 'cmssl';
import { expect } from 'vitest';
import { column, dot } from './problems.ts';

const largest = (numbers) => numbers.reduce((most, value) => Math.max(most, Math.abs(value)), 1);

/** Solves `{ c, A, b_l, b_u, bounds }` of plain lists, and checks the conditions of Karush, Kuhn and Tucker. */
export function solveAndCertify(problem, options = {}, given = problem) {
  const result = cm.linprog(given, options);
  const { c, A, b_l, b_u, bounds, maximize, constant = 0 } = problem;
  const [x, duals] = [result.x.toArray(), result.duals.toArray()];
  const [rowValues, reducedCosts] = [A.map((row) => dot(row, x)), c.map((cost, j) => cost - dot(column(A, j), duals))];
  const [near, small] = [1e-9 * largest(x), 1e-9 * largest([...c, ...duals])];
  const faults = (values, reported, prices, lower, upper) =>
    values.filter((value, k) => {
      const [above, below, price] = [value - lower[k], upper[k] - value, maximize ? -prices[k] : prices[k]];
      const isFeasible = Math.min(above, below) >= -near && Math.abs(reported[k] - value) <= near;
      return !(isFeasible && (price <= small || above <= near) && (price >= -small || below <= near));
    });
  expect(result.status).toBe('optimal');
  expect(faults(rowValues, result.rowValues.toArray(), duals, b_l, b_u)).toEqual([]);
  expect(faults(x, x, reducedCosts, bounds.lb, bounds.ub)).toEqual([]);
  expect(largest(result.reducedCosts.toArray().map((d, j) => (d - reducedCosts[j]) / small))).toBe(1);
  expectOptimum(result, dot(c, x) + constant, 1e-12);
  return result;
}

export function expectOptimum({ status, objective }, optimum, accuracy = 1e-9) {
  expect(status).toBe('optimal');
  expect(Math.abs(objective - optimum)).toBeLessThanOrEqual(accuracy * Math.max(1, Math.abs(optimum)));
}
