/** What the commands need to know of a matrix, dense or sparse. */

import {
  all,
  CMArray,
  CmsslError,
  concatenate,
  matmul,
  max,
  norm,
  ones,
  type SparseMatrix,
  scope,
  sparse,
} from 'cmssl';

export type Matrix = CMArray | SparseMatrix;

export interface Operator {
  /** The infinity norm. */
  readonly norm: number;
  /** The product with a vector, or with columns. */
  times(x: CMArray, isAdjoint: boolean): CMArray;
}

export function operatorOf(a: Matrix): Operator {
  if (a instanceof CMArray) {
    return { norm: norm(a, { ord: Infinity }), times: (x, is) => matmul(a, x, { transposeA: is, conjugateA: is }) };
  }
  const rowSums = scope(() => {
    const entries = a.toCsr();
    return sparse({ ...entries, values: entries.values.abs() }).matvec(ones([a.shape[1]]));
  });
  return {
    norm: max(rowSums) as number,
    times: (x, is) => a[x.ndim === 1 ? 'matvec' : 'matmul'](x, { transpose: is, conjugate: is }),
  };
}

/** Whether a square matrix equals its adjoint in every element. */
export function isHermitian(a: Matrix): boolean {
  return scope(() => {
    if (a instanceof CMArray) return all(a.eq(a.transpose().conj()));
    const { shape, rows, cols, values } = a.toTriplets();
    const gap = {
      rows: concatenate([rows, cols]),
      cols: concatenate([cols, rows]),
      values: concatenate([values, values.conj().neg()]),
    };
    return all(
      sparse({ shape, ...gap })
        .toCsr()
        .values.eq(0),
    );
  });
}

/** Whether a routine failed because its matrix is singular. */
export function isSingular(error: unknown): error is CmsslError {
  return error instanceof CmsslError && error.code === 'SINGULAR';
}
