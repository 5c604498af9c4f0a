/** Cholesky's factorisation of Hermitian positive definite matrices. */

import * as z from 'zod';
import { DEPENDENCE_ROWS } from '../../kernels/dense/dependence.js';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { load, type Node, operate, where } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { checkOptions } from '../../safety/arguments.js';
import { guardMethods } from '../../safety/guard.js';
import { asCells, transposeCells } from './cells.js';
import { choleskyMethod } from './cholesky-method.js';
import {
  extract,
  FAULTS,
  Factorization,
  type Factors,
  factoringOptions,
  matrixToFactor,
  partsOf,
  planSubstitution,
  solveSchema,
} from './factorization.js';
import type { Common } from './stacks.js';
import type { Step } from './substitution.js';
import { type Coefficients, checkSquare, coefficientsOf } from './system.js';
import { accountProduct } from './traffic.js';

const schema = z.strictObject(factoringOptions);

export type CholeskyOptions = z.input<typeof schema>;

const STEPS: readonly Step[] = [{ upper: false }, { upper: false, transpose: true, conjugate: true }];

const solveWith = routine('cholesky.solve', (a: Coefficients, factors: Factors, b: unknown, options: unknown) =>
  planSubstitution(a, factors, STEPS, b, checkOptions(solveSchema, options)),
);

/** The factor of `A = L·Lᴴ`, for every instance. One whose `status` is not 0 is not positive definite, and has none. */
export class Cholesky<T extends FloatType = FloatType> extends Factorization {
  readonly kind = 'cholesky';
  readonly #matrix = partsOf(this)[0];
  readonly #factors = partsOf(this)[1];

  /** The x for which `a·x = b`. It reads `b`, and meets failed instances, as `solve` does. */
  solve<B extends Operand>(b: B, options?: z.input<typeof solveSchema>): CMArray<Common<{ dtype: T }, B>> {
    return solveWith(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** L; NaN for an instance that has none. */
  lower(): CMArray<T> {
    return this.#triangle(this.#factors.cells, (x, above) => where(operate('le', above, 0), x, 0));
  }

  /** Lᴴ. */
  upper(): CMArray<T> {
    const mirror = transposeCells(this.#factors.cells);
    return this.#triangle(mirror, (x, above) => where(operate('ge', above, 0), operate('conj', x), 0));
  }

  #triangle(cells: View, f: (x: Node, above: Node) => Node): CMArray<T> {
    const isFactored = operate('eq', load(asCells(this.#factors.status)), 0);
    return extract(this, cells, this.#matrix.rows, this.#matrix.cols, (x, above) =>
      where(isFactored, f(x, above), Number.NaN),
    );
  }
}

guardMethods(Cholesky, { prefix: 'cholesky.' });

function plan(matrix: unknown, given?: unknown): Call<Cholesky> {
  const { axes, overwrite = false } = checkOptions(schema, given);
  const a = checkSquare(matrixToFactor(matrix, { axes, overwrite }));
  const [{ instances, rows }, dtype] = [a, a.view.dtype as FloatType];
  a.structure = isComplex(dtype) ? 'hermitian' : 'symmetric';

  function execute(): Cholesky {
    const cells = overwrite ? a.cells() : allocateCells(dtype, instances, rows, rows);
    const [status, flops] = [allocate('int32', instances), rows ** 3 / 3];
    accountProduct([a.cells(), a.cells(), a.cells()], flops, 1 / 4);
    const operands = {
      a: output(cells, a.cells()),
      status: output(asCells(status)),
      spare: { rows: DEPENDENCE_ROWS, cols: rows },
    };
    forEachInstance(choleskyMethod(dtype), operands, {
      instances,
      side: rows,
      flops,
    });
    return new Cholesky({ ...coefficientsOf(a, axes), fault: FAULTS.cholesky }, { cells, status }, overwrite);
  }
  return { reads: [a], writes: [], execute };
}

/** Factors every instance as `A = L·Lᴴ`, reading its lower triangle. Failure is no error here: see `status`. */
export const cholesky = routine('cholesky', plan) as <A extends Operand>(
  a: A,
  options?: CholeskyOptions,
) => Cholesky<Floating<TypeOf<A>>>;
