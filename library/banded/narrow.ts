/** Tridiagonal and pentadiagonal systems, of numbers or of blocks. */

import * as z from 'zod';
import type { Complex, DType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Combined, Floating, Operand, Promote, TypeOf } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import { systemSchema } from '../dense/system.js';
import { type BandLU, planFactoring, planSolve } from './band-lu.js';
import { bandSchema, type LuTridiagonalOptions, matrixOf } from './narrow-matrix.js';

const solveSchema = z.strictObject({ ...bandSchema.shape, ...systemSchema.shape });

export type SolveTridiagonalOptions = z.input<typeof solveSchema>;

function planNarrowSolve(diagonals: readonly unknown[], right: unknown, given: unknown): Call<CMArray> {
  const { out, onFailure, ...options } = checkOptions(solveSchema, given);
  const b = toNode(right, 'b');
  return planSolve(matrixOf(diagonals, options, b), b, { out, onFailure });
}

/** `typeOf`, for the type checker. It goes through the arrays first, and then through the lone numbers. */
type TypeOfAll<Operands, T extends DType = 'bool', Lone = never> = Operands extends [infer First, ...infer Rest]
  ? First extends number | Complex
    ? TypeOfAll<Rest, T, Lone | First>
    : TypeOfAll<Rest, Promote<T, TypeOf<First>>, Lone>
  : Floating<[Lone] extends [number] ? T : Combined<T, Complex>>;

/**
 * The x for which `lower[i]·x[i − 1] + diagonal[i]·x[i] + upper[i]·x[i + 1] = b[i]` along `axis`, for every instance.
 * All are of length n; `lower[0]` and `upper[n − 1]` are not used unless the system is `periodic`. If any matrix is
 * singular to working precision, it throws an error that names them, or with `onFailure: 'nan'` gives NaN for those.
 */
export const solveTridiagonal = routine('solveTridiagonal', (...args: unknown[]) =>
  planNarrowSolve([args[0], args[1], args[2]], args[3], args[4]),
) as <A extends Operand, B extends Operand, C extends Operand, D extends Operand>(
  lower: A,
  diagonal: B,
  upper: C,
  b: D,
  options?: SolveTridiagonalOptions,
) => CMArray<TypeOfAll<[A, B, C, D]>>;

/** As `solveTridiagonal`, with the further terms `lower2[i]·x[i − 2]` and `upper2[i]·x[i + 2]`. */
export const solvePentadiagonal = routine('solvePentadiagonal', (...args: unknown[]) =>
  planNarrowSolve([args[0], args[1], args[2], args[3], args[4]], args[5], args[6]),
) as <A extends Operand, B extends Operand, C extends Operand, D extends Operand, E extends Operand, F extends Operand>(
  lower2: A,
  lower: B,
  diagonal: C,
  upper: D,
  upper2: E,
  b: F,
  options?: SolveTridiagonalOptions,
) => CMArray<TypeOfAll<[A, B, C, D, E, F]>>;

/** Factors the matrices of `solveTridiagonal`. A singular one is no error here: see `status`. */
export const luTridiagonal = routine('luTridiagonal', (...args: unknown[]) =>
  planFactoring(matrixOf([args[0], args[1], args[2]], checkOptions(bandSchema, args[3]))),
) as <A extends Operand, B extends Operand, C extends Operand>(
  lower: A,
  diagonal: B,
  upper: C,
  options?: LuTridiagonalOptions,
) => BandLU<TypeOfAll<[A, B, C]>>;

/** Factors the matrices of `solvePentadiagonal`. A singular one is no error here: see `status`. */
export const luPentadiagonal = routine('luPentadiagonal', (...args: unknown[]) =>
  planFactoring(matrixOf([args[0], args[1], args[2], args[3], args[4]], checkOptions(bandSchema, args[5]))),
) as <A extends Operand, B extends Operand, C extends Operand, D extends Operand, E extends Operand>(
  lower2: A,
  lower: B,
  diagonal: C,
  upper: D,
  upper2: E,
  options?: LuTridiagonalOptions,
) => BandLU<TypeOfAll<[A, B, C, D, E]>>;
