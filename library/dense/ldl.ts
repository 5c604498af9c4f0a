/** The factorisation of symmetric and Hermitian matrices that need not be definite. */

import * as z from 'zod';
import { WEIGHT_ROWS } from '../../kernels/dense/equilibration.js';
import { LDL_SPARE_ROWS } from '../../kernels/dense/ldl.js';
import { UNIT_LOWER } from '../../kernels/dense/triangular.js';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { allocate } from '../../runtime/arrays/view.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { checkOptions } from '../../safety/arguments.js';
import { guardMethods } from '../../safety/guard.js';
import { asCells, transposeCells } from './cells.js';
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
import { ldlMethod } from './ldl-method.js';
import { permutationOf } from './lu-factors.js';
import { conjugatedIf } from './product.js';
import type { Common } from './stacks.js';
import type { Step } from './substitution.js';
import { type Coefficients, checkSquare, coefficientsOf } from './system.js';
import { accountProduct } from './traffic.js';

const schema = z.strictObject({
  ...factoringOptions,
  /** Whether a complex matrix equals its adjoint, the default, or its transpose. */
  hermitian: z.boolean().optional(),
});

export type LdlOptions = z.input<typeof schema>;

type SymmetricFactors = Required<Factors> & { readonly isHermitian: boolean };

const solveWith = routine('ldl.solve', (a: Coefficients, factors: SymmetricFactors, b: unknown, options: unknown) => {
  const steps: Step[] = [
    { swaps: true },
    UNIT_LOWER,
    { blocks: factors.isHermitian ? 'hermitian' : 'symmetric' },
    { ...UNIT_LOWER, transpose: true, conjugate: factors.isHermitian },
    { swaps: true, transpose: true },
  ];
  return planSubstitution(a, factors, steps, b, checkOptions(solveSchema, options));
});

/** The factors of `P·A·Pᵀ = L·D·Lᴴ`, for every instance. They are right even if `status` is not 0. */
export class LDL<T extends FloatType = FloatType> extends Factorization {
  readonly kind = 'ldl';
  readonly #matrix = partsOf(this)[0];
  readonly #factors = partsOf<SymmetricFactors>(this)[1];

  /** The x for which `a·x = b`. It reads `b`, and meets singular instances, as `solve` does. */
  solve<B extends Operand>(b: B, options?: z.input<typeof solveSchema>): CMArray<Common<{ dtype: T }, B>> {
    return solveWith(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** L, with ones on its diagonal. */
  lower(): CMArray<T> {
    return extract(this, this.#factors.cells, this.#matrix.rows, this.#matrix.cols, unitLower);
  }

  /** D, whose blocks are of order 1 and 2. */
  blockDiagonal(): CMArray<T> {
    const { cells, isHermitian } = this.#factors;
    const mirror = conjugatedIf(isHermitian, load(transposeCells(cells)));
    return extract(this, cells, this.#matrix.rows, this.#matrix.cols, (x, above) =>
      where(operate('gt', operate('abs', above), 1), 0, where(operate('lt', above, 0), mirror, x)),
    );
  }

  /** P, as numbers: row and column i of `L·D·Lᴴ` are row and column `permutation[i]` of A. */
  permutation(): CMArray<'int32'> {
    return permutationOf(this.#matrix, this.#factors.pivots);
  }
}

guardMethods(LDL, { prefix: 'ldl.' });

function plan(matrix: unknown, given?: unknown): Call<LDL> {
  const options = checkOptions(schema, given);
  const a = checkSquare(matrixToFactor(matrix, options));
  const [{ instances, rows }, dtype] = [a, a.view.dtype as FloatType];
  const isHermitian = isComplex(dtype) && options.hermitian !== false;
  a.structure = isHermitian ? 'hermitian' : 'symmetric';

  function execute(): LDL {
    const cells = options.overwrite ? a.cells() : allocateCells(dtype, instances, rows, rows);
    const [pivots, status] = [allocate('int32', [...instances, 1, rows]), allocate('int32', instances)];
    const [spare, flops] = [{ rows: LDL_SPARE_ROWS, cols: rows + 1 }, rows ** 3 / 3];
    accountProduct([a.cells(), a.cells(), a.cells()], flops, 1 / 4);
    const operands = {
      a: output(cells, a.cells()),
      pivots: output(pivots),
      status: output(asCells(status)),
      weights: { rows: WEIGHT_ROWS, cols: rows },
      spare,
    };
    forEachInstance(ldlMethod(dtype, isHermitian), operands, { instances, side: rows, flops });
    const factors: SymmetricFactors = { cells, pivots, status, isHermitian };
    return new LDL(coefficientsOf(a, options.axes), factors, options.overwrite === true);
  }
  return { reads: [a], writes: [], execute };
}

/** Factors every instance as `P·A·Pᵀ = L·D·Lᴴ`, reading its lower triangle. A singular matrix is no error here. */
export const ldl = routine('ldl', plan) as <A extends Operand>(a: A, options?: LdlOptions) => LDL<Floating<TypeOf<A>>>;
