/** The iterative solvers in one call. */

import * as z from 'zod';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { answerAll } from '../../runtime/api/callbacks.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { checkOptions, isRecord } from '../../safety/arguments.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { type Common, workingType } from '../dense/stacks.js';
import { ElementwiseFormat } from '../sparse/elementwise.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import { KINDS, type Kind } from './incomplete.js';
import { TWO_SIDED } from './methods/index.js';
import {
  checkVector,
  functionOperator,
  type LinearOperator,
  matrixOperator,
  type Operator,
  type SquareMatrix,
  toSquareMatrix,
  type VectorFunction,
} from './operator.js';
import type { Factor } from './preconditioned.js';
import { inverseOf, Preconditioner } from './preconditioner.js';
import { checkNoEmptyRow, infinityNorm } from './rows.js';
import { DEFAULT_METHOD, type IterativeResult, type Monitor, Run, type RunOptions, runOptions } from './run.js';

/** M⁻¹, or the name of a way to make it from the matrix. */
type Inverse<T extends FloatType> = Kind | Preconditioner | VectorFunction<T> | LinearOperator<T>;

export type IterativeOptions<T extends FloatType = FloatType> = Omit<RunOptions, 'monitor'> & {
  monitor?: Monitor<T>;
  /** One alone acts on the right. With `{ left, right }` the method sees M₁⁻¹·A·M₂⁻¹. */
  preconditioner?: Inverse<T> | { left?: Inverse<T>; right?: Inverse<T> };
};

export const iterativeSchema = z.strictObject({ ...runOptions, preconditioner: z.unknown().optional() });

/** The preconditioners by side, each with the name that reports give it. */
export function sidesOf(given: unknown): [side: Factor, name: string, value: unknown][] {
  const isSplit = isRecord(given) && Object.keys(given).every((key) => key === 'left' || key === 'right');
  const sides: ReturnType<typeof sidesOf> = isSplit
    ? (['left', 'right'] as const).map((side) => [side, `preconditioner.${side}`, given[side]])
    : [['right', 'preconditioner', given]];
  return sides.filter(([, , value]) => value !== undefined);
}

/** Refuses a preconditioner that does not go with vectors of this shape and type. */
export function checkFits(m: { order: number; dtype: FloatType }, name: string, shape: Shape, dtype: FloatType): void {
  checkVector(shape, m.order, `b, for this ${name},`);
  if (isComplex(m.dtype) && !isComplex(dtype)) throw misuse('DTYPE', name, 'real, as the system is', m.dtype);
}

export function toInverse(
  value: unknown,
  name: string,
  a: SquareMatrix | undefined,
  shape: Shape,
  dtype: FloatType,
): Operator {
  if (KINDS.includes(value as Kind)) {
    if (a) return inverseOf(new Preconditioner(a, value as Kind));
    throw new CmsslError('OPTION', `${name} ${show(value)} needs a matrix, but a is a function`, { argument: name });
  }
  if (value instanceof Preconditioner) {
    checkFits(inverseOf(value), name, shape, dtype);
    return inverseOf(value);
  }
  const operator = functionOperator(value, name);
  if (operator) return operator;
  throw misuse('OPTION', name, "'jacobi', 'ic', 'ilu', a preconditioner, or a function that applies M⁻¹", show(value));
}

/** Refuses an operator that lacks an adjoint which the method needs. */
export function usable(operator: Operator, name: string, { method = DEFAULT_METHOD }: RunOptions): Operator {
  if (operator.hasAdjoint || !TWO_SIDED.includes(method)) return operator;
  throw misuse('ARGUMENT', name, `{ matvec, rmatvec }, since ${method} needs its adjoint`, 'without rmatvec');
}

/** Starts a run, and answers all its requests. */
export function complete(
  run: Run,
  a: Operator,
  inverses: ReadonlyMap<Factor, Operator>,
  normOfA?: () => number,
): IterativeResult {
  return answerAll(run.start([...inverses.keys()], normOfA), ({ operator, out, x, adjoint }) =>
    (inverses.get(operator) ?? a).apply(out, x, adjoint),
  );
}

function plan(left: unknown, right: unknown, given?: unknown): Call<IterativeResult> {
  const { preconditioner, ...options } = checkOptions(iterativeSchema, given);
  const functions = functionOperator(left, 'a');
  const matrix = functions ? undefined : toSquareMatrix(left, 'a');
  const b = toNode(right, 'b');
  if (matrix) checkVector(b.shape, matrix.shape[0], 'b');
  const format = matrix instanceof SparseMatrix ? formatOf(matrix) : undefined;
  if (format instanceof ElementwiseFormat) checkNoEmptyRow(format.csr());
  const dtype = matrix ? workingType(matrix, b) : workingType(b);
  const run = new Run(b, dtype, options);
  const a = usable(functions ?? matrixOperator(matrix as SquareMatrix, dtype, 'a'), 'a', options);

  function execute(): IterativeResult {
    const inverses = sidesOf(preconditioner).map(
      ([side, name, m]) => [side, usable(toInverse(m, name, matrix, b.shape, dtype), name, options)] as const,
    );
    return complete(run, a, new Map(inverses), matrix && (() => infinityNorm(matrix)));
  }
  return { reads: [...(a.reads ?? []), ...run.reads], writes: run.writes, inPlace: run.reads, execute };
}

export interface SolveIterative {
  <A extends SparseMatrix | Operand, B extends Operand>(
    a: A,
    b: B,
    options?: IterativeOptions<Common<A, B>>,
  ): IterativeResult<Common<A, B>>;
  <B extends Operand>(
    a: VectorFunction<Floating<TypeOf<B>>> | LinearOperator<Floating<TypeOf<B>>>,
    b: B,
    options?: IterativeOptions<Floating<TypeOf<B>>>,
  ): IterativeResult<Floating<TypeOf<B>>>;
}

/**
 * Solves `a·x = b` by a Krylov method. All of `b`, whatever its shape, is one vector. A run that does not converge
 * throws nothing: its result says why, and holds the best iterate.
 */
export const solveIterative = routine('solveIterative', plan) as SolveIterative;
