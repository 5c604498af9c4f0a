/** The singular value decomposition. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { matrixToFactor } from '../dense/factorization.js';
import { flag } from '../dense/product.js';
import type { Common, Stack } from '../dense/stacks.js';
import { diagonalFor, iterationOptions, matricesFor, planIteration } from '../schur/results.js';
import { decomposeInto } from './decompose.js';

const schema = z.strictObject({
  ...iterationOptions,
  /** With `false`, only `s` is found, in a fraction of the time. */
  vectors: flag,
  /** With `true`, `u` and `vh` are square. */
  fullMatrices: flag,
});

export type SvdOptions = z.input<typeof schema>;

/** `a = u·diag(s)·vh`, for an m × n matrix. Below, k is min(m, n). */
export interface Svd<T extends FloatType = FloatType> {
  /** m × k, with orthonormal columns. */
  readonly u: CMArray<T>;
  /** k values, descending, and none negative. */
  readonly s: CMArray<RealOf<T>>;
  /** k × n, with orthonormal rows. */
  readonly vh: CMArray<T>;
}

function plan(matrix: unknown, given?: unknown): Call<Record<keyof Svd, CMArray>> {
  const { axes, onFailure, vectors = true, fullMatrices } = checkOptions(schema, given);
  const a = matrixToFactor(matrix, { axes });
  const { rows, cols, view } = a;
  const [height, width] = fullMatrices ? [rows, cols] : Array(2).fill(Math.min(rows, cols));
  const s = diagonalFor(a, DTYPES[view.dtype].real);
  const factor = (...sides: number[]): Stack | undefined => (vectors ? matricesFor(a, view.dtype, sides) : undefined);
  const [u, vh] = [factor(rows, height), factor(width, cols)];
  return planIteration(a, { u, s, vh }, onFailure, () => {
    const values = s.cells();
    const { gain, status } = decomposeInto(values, u && vh && { u: u.cells(), vh: vh.cells() }, a.cells());
    assign(values, operate('div', load(values), load(gain)));
    return status;
  });
}

export interface SvdRoutine {
  <A extends Operand>(a: A, options?: SvdOptions & { vectors?: true }): Svd<Common<A, A>>;
  <A extends Operand>(a: A, options: SvdOptions): Pick<Svd<Common<A, A>>, 's'> & Partial<Svd<Common<A, A>>>;
}

/**
 * The singular values and vectors of every instance, whatever its shape and rank. If any matrix is not finite, it throws
 * an error that names them, or with `onFailure: 'nan'` fills their results with NaN.
 */
export const svd = routine('svd', plan) as SvdRoutine;
