/** LU factorisation, as an object that solves again and again. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { scope } from '../../runtime/api/scope.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, scalar, where } from '../../runtime/expressions/node.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { estimateNorm, normSchema } from './condition.js';
import {
  extract,
  Factorization,
  type Factors,
  factoringOptions,
  matrixToFactor,
  partsOf,
  planSubstitution,
  solveSchema,
  unitLower,
} from './factorization.js';
import { factorInto, permutationOf } from './lu-factors.js';
import { LU_STEPS } from './lu-methods.js';
import { type Common, Stack } from './stacks.js';
import { oriented, substituteInto } from './substitution.js';
import { type Coefficients, checkSquare, coefficientsOf, orientationOptions } from './system.js';

const schema = z.strictObject({ ...factoringOptions, pivoting: z.enum(['partial', 'none']).optional() });
const luSolveSchema = z.strictObject({
  ...solveSchema.shape,
  ...orientationOptions,
  /** Solves with one factor alone. The row swaps go with the lower. */
  factor: z.enum(['lower', 'upper']).optional(),
});

export type LuOptions = z.input<typeof schema>;

const solveWith = routine('lu.solve', (a: Coefficients, factors: Factors, b: unknown, given: unknown) => {
  const options = checkOptions(luSolveSchema, given);
  const { rows, cols } = a;
  const steps = rows === cols ? LU_STEPS : LU_STEPS.map((step) => ({ ...step, trapezoid: true }));
  if (options.factor === undefined) return planSubstitution(a, factors, steps, b, options);
  if (options.refine !== undefined) throw misuse('OPTION', 'refine', 'left out with option factor', 'given');
  return options.factor === 'lower'
    ? planSubstitution({ ...a, cols: rows }, factors, steps.slice(0, -1), b, options)
    : planSubstitution({ ...a, rows: Math.min(rows, cols) }, factors, steps.slice(-1), b, options);
});

/** The factors of `P·A = L·U`, for every instance. With pivoting they are right even if `status` is not 0. */
export class LU<T extends FloatType = FloatType> extends Factorization {
  readonly kind = 'lu';
  readonly #matrix = partsOf(this)[0];
  readonly #factors = partsOf(this)[1];

  /** The x for which `a·x = b`. It reads `b`, and meets singular instances, as `solve` does. */
  solve<B extends Operand>(b: B, options?: z.input<typeof luSolveSchema>): CMArray<Common<{ dtype: T }, B>> {
    return solveWith(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** L, with ones on its diagonal: m × min(m, n). */
  lower(): CMArray<T> {
    const { rows, cols } = this.#matrix;
    return extract(this, this.#factors.cells, rows, Math.min(rows, cols), unitLower);
  }

  /** U: min(m, n) × n. */
  upper(): CMArray<T> {
    const { rows, cols } = this.#matrix;
    return extract(this, this.#factors.cells, Math.min(rows, cols), cols, (x, above) =>
      where(operate('ge', above, 0), x, 0),
    );
  }

  /** P, as row numbers: row i of `L·U` is row `permutation[i]` of A. It has the axes of a right-hand side. */
  permutation(): CMArray<'int32'> {
    return permutationOf(this.#matrix, this.#factors.pivots as View);
  }

  /** An estimate of ‖A⁻¹‖, by default in the infinity norm; infinity where A is singular. Times ‖A‖, it is A's condition. */
  inverseNorm(options?: z.input<typeof normSchema>): CMArray<RealOf<T>> {
    const { ord = Infinity } = checkOptions(normSchema, options);
    const [matrix, factors] = [this.#matrix, this.#factors];
    checkSquare(matrix);
    return scope(() => {
      const estimate = estimateNorm(
        factors.cells.dtype as FloatType,
        matrix.instances,
        matrix.rows,
        ord,
        (x, orientation) => substituteInto(x, x, factors, oriented(LU_STEPS, orientation), matrix.instances),
      );
      return new CMArray(assign(estimate, scalar('float64', Infinity), operate('ne', load(factors.status), 0)));
    });
  }
}

guardMethods(LU, { prefix: 'lu.' });

function plan(matrix: unknown, given?: unknown): Call<LU> {
  const { axes, overwrite = false, pivoting } = checkOptions(schema, given);
  const a = matrixToFactor(matrix, { axes, overwrite });
  const cells = overwrite ? a.cells() : allocateCells(a.view.dtype, a.instances, a.rows, a.cols);
  const factors = overwrite ? a : new Stack('the factors', cells, [cells.rank - 2, cells.rank - 1]);
  const execute = (): LU => new LU(coefficientsOf(a, axes), factorInto(cells, a, pivoting !== 'none'), overwrite);
  return { reads: [a], writes: [factors], inPlace: [a], execute };
}

/** Factors every instance as `P·A = L·U`, by Gaussian elimination. A singular matrix is no error here: see `status`. */
export const lu = routine('lu', plan) as <A extends Operand>(a: A, options?: LuOptions) => LU<Floating<TypeOf<A>>>;
