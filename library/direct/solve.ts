/** The public `solve`, for dense and sparse matrices. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import { planDenseSolve, type SolveOptions } from '../dense/solve.js';
import { type Common, workingType } from '../dense/stacks.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import { factorSchema, settingsFor, squareRows } from './factors.js';
import { planSolution, solutionSchema } from './solution.js';
import { factor } from './strategy.js';

const schema = z.strictObject({ ...factorSchema.shape, ...solutionSchema.shape });

export type SolveSparseOptions = z.input<typeof schema>;

function plan(a: unknown, right: unknown, given?: unknown): Call<CMArray> {
  if (!(a instanceof SparseMatrix)) return planDenseSolve(a, right, given);
  const [options, rows, b] = [checkOptions(schema, given), squareRows(a), toNode(right, 'b')];
  const [settings, dtype] = [settingsFor(rows, options), workingType(a, b)];
  // A real matrix keeps real factors, which take a quarter of the flops.
  const factorType = workingType(a, { dtype: DTYPES[dtype].real });
  return planSolution(formatOf(a).spaces[0], b, dtype, options, () => factor(rows, factorType, settings));
}

export interface Solve {
  /**
   * The x for which `a·x = b`, by sparse Cholesky or LU factorisation and iterative refinement. `b` is a vector, or
   * has the right-hand sides in its columns. A matrix that is singular to working precision is an error.
   */
  <T extends FloatType, B extends Operand>(
    a: SparseMatrix<T>,
    b: B,
    options?: SolveSparseOptions,
  ): CMArray<Common<{ dtype: T }, B>>;
  /**
   * The x for which `a·x = b`, for every instance, by LU factorisation with partial pivoting. A `b` of one rank less
   * than `a` holds one vector for each instance. If any matrix is singular to working precision, it throws an error
   * that names them, or with `onFailure: 'nan'` fills their solutions with NaN.
   */
  <A extends Operand, B extends Operand>(a: A, b: B, options?: SolveOptions): CMArray<Common<A, B>>;
}

export const solve = routine('solve', plan) as Solve;
