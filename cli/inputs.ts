/** The matrices that the commands read from files. */

import { CMArray, CmsslError, max, readMatrix, type SparseMatrix, scope } from 'cmssl';

function checkNumbers(x: CMArray, path: string): CMArray {
  if (x.size === 0) throw new CmsslError('SHAPE', `${path} holds no numbers`);
  if (!Number.isFinite(Number(max(x.abs())))) throw new CmsslError('NON_FINITE', `${path} holds NaN or an infinity`);
  return x;
}

/** A matrix of finite numbers, which is sparse if its file is. */
export function readCoefficients(path: string): CMArray | SparseMatrix {
  const a = readMatrix(path, { keepSparse: true });
  scope(() => void checkNumbers(a instanceof CMArray ? a : a.toCsr().values, path));
  if (a.shape.length !== 2) throw new CmsslError('SHAPE', `${path} must hold a matrix, but is ${showShape(a)}`);
  return a;
}

export function showShape({ shape }: { readonly shape: readonly number[] }): string {
  return shape.length === 0 ? 'a scalar' : shape.join(' × ');
}

/** Right-hand sides are columns; but a file with one row holds one of them too. */
export function readSides(path: string, rows: number): CMArray {
  const b = checkNumbers(readMatrix(path), path);
  if (b.ndim === 2 && b.shape[0] === 1 && b.shape[1] === rows && rows > 1) return b.reshape(rows);
  if (b.ndim <= 2 && b.shape[0] === rows) return b;
  throw new CmsslError('SHAPE', `${path} must have ${rows} rows, as the matrix has, but is ${showShape(b)}`);
}
