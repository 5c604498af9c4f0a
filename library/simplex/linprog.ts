/** Linear programming. */

import * as z from 'zod';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { fromHost } from '../../runtime/arrays/host.js';
import { checkOptions } from '../../safety/arguments.js';
import { DEFAULT_MAX_BYTES } from '../files/bytes/open.js';
import { type Model, modelOf } from './model.js';
import { type LinearProgram, type Problem, toProblem } from './problem.js';
import { type Finding, search } from './search.js';

const schema = z.strictObject({
  /** By default, 10,000 + 50(m + n). */
  maxIterations: z.int().min(0).optional(),
  /** The most iterations after which the tableau is computed anew from the data. */
  reinversionInterval: z.int().min(1).optional(),
  /** For bounds and reduced costs, relative to the small ones among the scaled data. */
  tolerance: z.number().min(1e-14).max(1e-3).optional(),
  /** The most memory that the dense matrices may take. */
  maxBytes: z.int().min(1).optional(),
});

export type LinprogOptions = z.input<typeof schema>;

/** Rows are those of `A_ub`, then of `A_eq`, then of `A`. */
export interface LinprogResult {
  readonly status: 'optimal' | 'infeasible' | 'unbounded' | 'iteration-limit';
  /** NaN if x is not feasible, and infinite if the problem is unbounded. */
  readonly objective: number;
  /** The optimum, or else the last point reached. */
  readonly x: CMArray<'float64'>;
  /** Each row times x. */
  readonly rowValues: CMArray<'float64'>;
  /** The derivative of the objective by the limit that holds each row. NaN unless the status is `optimal`. */
  readonly duals: CMArray<'float64'>;
  /** The same for the bounds of each variable: `c − Aᵀ·duals`. */
  readonly reducedCosts: CMArray<'float64'>;
  readonly iterations: number;
  readonly reinversions: number;
}

/** Iterations are counted in an int32. */
const MOST_ITERATIONS = 2 ** 31 - 1;

function resultOf(problem: Problem, { n, units, costUnit }: Model, finding: Finding): LinprogResult {
  const { status, iterations, reinversions, reducedCosts } = finding;
  // Adding 0 turns −0 into 0.
  const values = units.map((unit, v) => finding.values[v] * unit + 0);
  const prices = units.map((unit, v) => (reducedCosts ? (reducedCosts[v] * costUnit) / unit + 0 : NaN));
  if (finding.isFeasible) {
    for (let j = 0; j < n; j++) values[j] = Math.min(Math.max(values[j], problem.lower[j]), problem.upper[j]);
  }
  const reached = finding.isFeasible ? problem.cost.reduce((sum, c, j) => sum + c * values[j], 0) : NaN;
  const objective = status === 'unbounded' ? -costUnit * Infinity : reached + problem.constant;
  const [x, rowValues, ofColumns, duals] = [values, prices]
    .flatMap((all) => [all.subarray(0, n), all.subarray(n)])
    .map((part) => new CMArray<'float64'>(fromHost(part, 'the result')));
  return { status, objective, x, rowValues, duals, reducedCosts: ofColumns, iterations, reinversions };
}

function plan(given: unknown, options?: unknown): Call<LinprogResult> {
  const { maxBytes = DEFAULT_MAX_BYTES, tolerance = 1e-9, ...limits } = checkOptions(schema, options);
  const problem = toProblem(given);
  function execute(): LinprogResult {
    const model = modelOf(problem, maxBytes);
    const size = model.m + model.n;
    const maxIterations = Math.min(limits.maxIterations ?? 10_000 + 50 * size, MOST_ITERATIONS);
    const { reinversionInterval = 1000 + size } = limits;
    return resultOf(problem, model, search(model, { tolerance, maxIterations, reinversionInterval }));
  }
  // The data was checked at every safety level, and infinite bounds are no fault.
  return { reads: [], writes: [], execute };
}

/**
 * Solves a linear program by the simplex method on a dense tableau, in float64. A problem that is infeasible or
 * unbounded is no error: see `status`.
 */
export const linprog: (problem: LinearProgram, options?: LinprogOptions) => LinprogResult = routine('linprog', plan);
