/** Eigenvalues and eigenvectors of general matrices. */

import * as z from 'zod';
import { type ComplexType, complexOf } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, Promote, TypeOf } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import { matrixToFactor } from '../dense/factorization.js';
import { flag } from '../dense/product.js';
import { checkSquare } from '../dense/system.js';
import { repairVectors } from './repair.js';
import { allDone, diagonalFor, iterationOptions, matricesFor, planIteration } from './results.js';
import { eigenpairsInto } from './schur.js';

const schema = z.strictObject({
  ...iterationOptions,
  /** With `false`, only the values are found. */
  vectors: flag,
  /** With `false`, rows and columns are neither permuted nor scaled first. */
  balance: flag,
});

export type EigOptions = z.input<typeof schema>;

/** What `eig` finds, for every instance. */
export interface Eig<T extends ComplexType = ComplexType> {
  /** In no order, but that the conjugate pairs of a real matrix are adjacent, the upper one first. */
  readonly values: CMArray<T>;
  /** Column j belongs to value j. It has length 1, and its largest element is real and positive. */
  readonly vectors: CMArray<T>;
}

function plan(matrix: unknown, given?: unknown): Call<Record<keyof Eig, CMArray>> {
  const { axes, onFailure, vectors: hasVectors = true, balance = true } = checkOptions(schema, given);
  const a = checkSquare(matrixToFactor(matrix, { axes }));
  const dtype = complexOf(a.view.dtype);
  const values = diagonalFor(a, dtype);
  const vectors = hasVectors ? matricesFor(a, dtype, [a.rows, a.cols]) : undefined;
  return planIteration(a, { values, vectors }, onFailure, () => {
    if (a.view.size === 0) return allDone(a);
    const { status, scales } = eigenpairsInto(values.cells(), vectors?.cells(), a.cells(), balance);
    if (vectors && balance) repairVectors(a.cells(), values.cells(), vectors.cells(), scales);
    return status;
  });
}

type ComplexFor<A> = Extract<Promote<Floating<TypeOf<A>>, 'complex64'>, ComplexType>;

export interface EigRoutine {
  <A extends Operand>(a: A, options?: EigOptions & { vectors?: true }): Eig<ComplexFor<A>>;
  <A extends Operand>(a: A, options: EigOptions): Pick<Eig<ComplexFor<A>>, 'values'> & Partial<Eig<ComplexFor<A>>>;
}

/**
 * The eigenvalues and right eigenvectors of every instance: `a·vectors = vectors·diag(values)`. Both are complex,
 * whatever `a` is. If any matrix is not finite, it throws an error that names them, or with `onFailure: 'nan'` fills
 * their results with NaN.
 */
export const eig = routine('eig', plan) as EigRoutine;
