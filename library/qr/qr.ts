/** QR factorisation, as an object that solves again and again. */

import * as z from 'zod';
import { type DType, type FloatType, isComplex } from '../../kernels/dtype.js';
import { apart, CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { scope } from '../../runtime/api/scope.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, evaluate, materialise, zeros } from '../../runtime/expressions/assign.js';
import { cast, checkBroadcast, load, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { normSchema } from '../dense/condition.js';
import { extract, FAULTS, Factorization, factoringOptions, matrixToFactor, partsOf } from '../dense/factorization.js';
import { type Common, matrixAxes, Stack, vectorAxis, workingType } from '../dense/stacks.js';
import {
  type Coefficients,
  checkSquare,
  coefficientsOf,
  orientationOptions,
  planSystem,
  systemSchema,
} from '../dense/system.js';
import { conditionOfR, inverseNormOf } from './condition.js';
import { factorQr, isAnyGraded, type QrFactors, rankOf } from './factors.js';
import { divideByA, divideByR, formQ, multiplyByP, multiplyByQ, type Operation } from './operations.js';
import { judgeInto, rcondOption, roundingLevel } from './rank.js';
import { allowForUnevenRows, repairSolution } from './uneven-rows.js';

const schema = z.strictObject({
  ...factoringOptions,
  pivoting: z.enum(['none', 'column', 'scaled', 'complete']).optional(),
  /** What counts as a dependent column, from 0 up to but not including 1. */
  rcond: rcondOption,
});
const applySchema = z.strictObject({ out: systemSchema.shape.out, ...orientationOptions });
const solveSchema = z.strictObject({
  ...systemSchema.shape,
  ...orientationOptions,
  /** Leaves out the columns from the first dependent one on, and so never fails. */
  truncate: z.boolean().optional(),
});
const modeSchema = z.strictObject({ mode: z.enum(['reduced', 'complete']).optional() });
const inverseNormSchema = z.strictObject({ ...normSchema.shape, factor: z.literal('r').optional() });

export type QrOptions = z.input<typeof schema>;
type ApplyOptions = z.input<typeof applySchema>;
type SolveOptions = z.input<typeof solveSchema>;
type Result<T extends FloatType, B> = CMArray<Common<{ dtype: T }, B>>;

/** A method that takes right-hand sides. `shape` gives the matrix that they must match, if it is not A itself. */
function withSides(
  name: string,
  operation: Operation,
  shape: (a: Coefficients, options: SolveOptions) => Partial<Coefficients>,
): (a: Coefficients, factors: QrFactors, b: unknown, options: unknown) => CMArray {
  const isSolve = operation === divideByA || operation === divideByR;
  return routine(`qr.${name}`, (a: Coefficients, factors: QrFactors, right: unknown, given: unknown) => {
    const options: SolveOptions = checkOptions(isSolve ? solveSchema : applySchema, given);
    const b = toNode(right, 'b');
    const dtype = workingType(factors.cells, b);
    const [cells, taus] = [factors.cells, factors.taus].map((part) => materialise(cast(load(part), dtype)));
    const held = new Stack('the factors', cells, [cells.rank - 2, cells.rank - 1]);
    const call = planSystem({ ...a, ...shape(a, options) }, b, dtype, options, (x, sides) => {
      const kept = factors.original ? apart(sides, x) : sides;
      operation(x, sides, { ...factors, cells: held.view, taus }, options);
      if (factors.original && operation === divideByA && !options.transpose && !options.truncate) {
        const original = cast(load(factors.original), dtype);
        repairSolution(x, materialise(options.conjugate ? operate('conj', original) : original), kept, held.view);
      }
      return isSolve && !options.truncate ? factors.status : zeros('int32', []);
    });
    const status = { name: 'the status', view: factors.status, dataAxes: [] };
    return { ...call, reads: [...call.reads, status], unchecked: [held] };
  });
}

const square = (name: string, order: number): Partial<Coefficients> => ({ name, rows: order, cols: order });

const applyQ = withSides('applyQ', multiplyByQ, ({ rows }) => square('Q', rows));
const applyP = withSides('applyP', multiplyByP, ({ cols }) => square('P', cols));
const solveR = withSides('solveR', divideByR, ({ rows, cols }) => square('R', Math.min(rows, cols)));
const solveA = withSides('solve', divideByA, ({ name, rows, cols }, { transpose }) => {
  if (transpose && rows < cols) {
    throw misuse('SHAPE', name, 'tall or square to solve with its transpose (lstsq takes any)', `${rows} × ${cols}`);
  }
  return transpose ? { rows: cols, cols: rows } : {};
});

/** The diagonal of each R, as a column. */
const diagonalCells = ({ cells }: QrFactors): View => diagonalOf(cells, 0).expand(cells.rank - 1);

const deposit = routine('qr.setDiagonal', (factors: QrFactors, like: Stack, given: unknown, status: View) => {
  const values = checkBroadcast(toNode(given, 'd'), like.view.shape, 'd');
  const { dtype } = factors.cells;
  if (isComplex(values.dtype) && !isComplex(dtype)) {
    throw misuse('DTYPE', 'd', 'real, as R is', values.dtype);
  }
  const d = new Stack('d', assign(like.view, values), like.axes);
  function execute(): void {
    assign(diagonalCells(factors), load(d.cells()));
    judgeInto(factors.status, factors.cells, factors.rcond);
    assign(status, load(factors.status));
  }
  return { reads: [d, { name: 'status', view: status, dataAxes: [] }], writes: [], execute };
});

/** The factors of `A·P = Q·R`, for every instance. They are right even if `status` is not 0. */
export class QR<T extends FloatType = FloatType> extends Factorization {
  readonly kind = 'qr';
  readonly #matrix = partsOf(this)[0];
  readonly #factors = partsOf<QrFactors>(this)[1];

  /**
   * The x that minimises ‖A·x − b‖. For a wide A, that in which the last n − m unknowns of `Pᵀ·x` are 0. With
   * `transpose`, the shortest x for which `Aᵀ·x = b`. It reads `b`, and meets failed instances, as `solve` does.
   */
  solve<B extends Operand>(b: B, options?: SolveOptions): Result<T, B> {
    return solveA(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** `Q·b`, with the whole m × m matrix Q. */
  applyQ<B extends Operand>(b: B, options?: ApplyOptions): Result<T, B> {
    return applyQ(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** `R⁻¹·b`, with the square of order min(m, n) at the left of R. */
  solveR<B extends Operand>(b: B, options?: SolveOptions): Result<T, B> {
    return solveR(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** `P·b`. */
  applyP<B extends Operand>(b: B, options?: ApplyOptions): Result<T, B> {
    return applyP(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** Q: m × min(m, n), or m × m if `complete`. */
  q(options?: z.input<typeof modeSchema>): CMArray<T> {
    const { instances, rows, axes } = this.#matrix;
    const sides = [rows, this.#inner(options)];
    return scope(() => {
      const resolved = matrixAxes(axes, 'the result', [...instances, ...sides]);
      const result = Stack.result(undefined, this.#live.cells.dtype, instances, sides, resolved);
      formQ(result.cells(), this.#factors);
      return new CMArray(result.view);
    });
  }

  /** R: min(m, n) × n, or m × n if `complete`. */
  r(options?: z.input<typeof modeSchema>): CMArray<T> {
    return extract(this, this.#factors.cells, this.#inner(options), this.#matrix.cols, (x, above) =>
      where(operate('ge', above, 0), x, 0),
    );
  }

  /** P, as column numbers: column j of `Q·R` is column `permutation[j]` of A. It has the axes of a right-hand side. */
  permutation(): CMArray<'int32'> {
    const { cols } = this.#matrix;
    return scope(() => {
      const [result, numbers] = (['int32', 'float64'] as const).map((dtype) => this.#vectors(dtype, cols));
      const column = assign(numbers.cells(), position([cols, 1]));
      multiplyByP(column, column, this.#factors, { transpose: true });
      return new CMArray(assign(result.view, load(numbers.view)));
    });
  }

  /** The diagonal of R, with the axes of a right-hand side. */
  diagonal(): CMArray<T> {
    const diagonal = diagonalCells(this.#factors);
    const result = this.#vectors(diagonal.dtype, diagonal.shape[diagonal.rank - 2]);
    assign(result.cells(), load(diagonal));
    return new CMArray(result.view);
  }

  /** Replaces the diagonal of R with `d`, which broadcasts to the shape of `diagonal()`, and judges `status` anew. */
  setDiagonal(d: Operand): void {
    const { rows, cols } = this.#matrix;
    const status = materialise(toNode(this.status, 'status'));
    scope(() => deposit(this.#factors, this.#vectors(this.#factors.cells.dtype, Math.min(rows, cols)), d, status));
  }

  /** How many columns of R come before the first dependent one. With `scaled` pivoting, that is the rank of A. */
  rank(): CMArray<'int32'> {
    return new CMArray(evaluate(rankOf(this.#factors)));
  }

  /**
   * An estimate of ‖A⁻¹‖, by default in the infinity norm; infinity where `status` is not 0. With `factor: 'r'`, that
   * of the inverse of the leading square of R whose order is `rank()`.
   */
  inverseNorm(options?: z.input<typeof inverseNormSchema>): CMArray<RealOf<T>> {
    const { ord = Infinity, factor } = checkOptions(inverseNormSchema, options);
    if (!factor) checkSquare(this.#matrix);
    return scope(() => {
      const estimate = inverseNormOf(factor ? divideByR : divideByA, this.#live, ord);
      if (!factor) assign(estimate, scalar('float64', Infinity), operate('ne', load(this.#factors.status), 0));
      return new CMArray(estimate);
    });
  }

  /** An estimate of the condition number of the leading square of R whose order is `rank()`. */
  cond(options?: z.input<typeof normSchema>): CMArray<RealOf<T>> {
    const { ord = Infinity } = checkOptions(normSchema, options);
    return scope(() => new CMArray(conditionOfR(this.#live, ord)));
  }

  /** The factors, unless they were disposed of. */
  get #live(): QrFactors {
    this.#factors.status.storage.checkLive();
    return this.#factors;
  }

  /** The columns of Q, and the rows of R. */
  #inner(options: unknown): number {
    const { rows, cols } = this.#matrix;
    return checkOptions(modeSchema, options).mode === 'complete' ? rows : Math.min(rows, cols);
  }

  /** A new vector for each instance. */
  #vectors(dtype: DType, length: number): Stack {
    const instances = this.#live.status.shape;
    const axis = vectorAxis(this.#matrix.axes, 'the result', instances.length + 1);
    return Stack.result(undefined, dtype, instances, [length, 1], [axis, undefined]);
  }
}

guardMethods(QR, { prefix: 'qr.' });

function plan(matrix: unknown, given?: unknown): Call<QR> {
  const { axes, overwrite = false, pivoting, rcond } = checkOptions(schema, given);
  const a = matrixToFactor(matrix, { axes, overwrite });

  function execute(): QR {
    const strategy = {
      pivoting,
      rcond: rcond ?? roundingLevel(a.view.dtype, a.rows, a.cols),
      inCombination: rcond !== 0,
    };
    const factors = factorQr(a.cells(), strategy, overwrite ? a.cells() : undefined);
    const mayBeUneven = !overwrite && rcond === undefined && a.rows >= a.cols && isAnyGraded(factors);
    const kept = mayBeUneven ? allowForUnevenRows(a.cells(), factors, strategy) : factors;
    return new QR({ ...coefficientsOf(a, axes), fault: FAULTS.qr }, kept, overwrite);
  }
  return { reads: [a], writes: [], execute };
}

/** Factors every instance as `A·P = Q·R`, by Householder reflections. Dependent columns are no error: see `status`. */
export const qr = routine('qr', plan) as <A extends Operand>(a: A, options?: QrOptions) => QR<Floating<TypeOf<A>>>;
