/** Linear programming. */

import * as z from 'zod';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { fromHost } from '../../runtime/arrays/host.js';
import { checkOptions } from '../../safety/arguments.js';
import { DEFAULT_MAX_BYTES } from '../files/bytes/open.js';
import { type Model, modelOf } from './model.js';
import { type LinearProgram, type Problem, toProblem } from './problem.js';
import { type Outcome, solve } from './solve.js';

const schema = z.strictObject({
  /** By default, 10,000 + 50(m + n). */
  maxIterations: z.int().min(0).optional(),
  /** The most iterations after which the tableau is computed anew from the data. */
  reinversionInterval: z.int().min(1).optional(),
  /** The relative error that the data may have: by default 1e-9, or that of rounding if they have few digits. */
  tolerance: z.number().min(1e-14).max(1e-3).optional(),
  /** The most memory that the dense matrices may take. */
  maxBytes: z.int().min(1).optional(),
});

export type LinprogOptions = z.input<typeof schema>;

/** Rows are those of `A_ub`, then of `A_eq`, then of `A`. */
export interface LinprogResult {
  /** `undecided` means that no result passed the check against the data. */
  readonly status: 'optimal' | 'infeasible' | 'unbounded' | 'iteration-limit' | 'undecided';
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

function resultOf(problem: Problem, { n, units, costUnit }: Model, finding: Outcome): LinprogResult {
  const { status, iterations, reinversions, reducedCosts } = finding;
  const [values, prices] = [finding.values, reducedCosts ?? new Float64Array(units.length).fill(NaN)];
  for (let v = 0; v < units.length; v++) {
    // Adding 0 turns −0 into 0.
    values[v] = values[v] * units[v] + 0;
    prices[v] = (prices[v] * costUnit) / units[v] + 0;
  }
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
  const { maxBytes = DEFAULT_MAX_BYTES, ...limits } = checkOptions(schema, options);
  const problem = toProblem(given);
  function execute(): LinprogResult {
    const model = modelOf(problem, maxBytes);
    const size = model.m + model.n;
    const maxIterations = Math.min(limits.maxIterations ?? 10_000 + 50 * size, MOST_ITERATIONS);
    const { tolerance = 1e-9, reinversionInterval = 1000 + size } = limits;
    const settings = { tolerance, maxIterations, reinversionInterval };
    return resultOf(problem, model, solve(model, settings, limits.tolerance !== undefined));
  }
  // The data was checked at every safety level, and infinite bounds are no fault.
  return { reads: [], writes: [], execute };
}

/**
 * Solves a linear program by the simplex method on a dense tableau, in float64. A problem that is infeasible or
 * unbounded is no error: see `status`.
 */
export const linprog: (problem: LinearProgram, options?: LinprogOptions) => LinprogResult = routine('linprog', plan);
