/** The matrices that the commands read from files. */

import { CMArray, CmsslError, max, type ReadSparseOptions, readMatrix, type SparseMatrix, scope } from 'cmssl';
import { withFlags } from './advice.js';
import { fileOptionsOf } from './file-options.js';

function checkNumbers(x: CMArray, path: string): CMArray {
  if (x.size === 0) throw new CmsslError('SHAPE', `${path} holds no numbers`);
  if (!Number.isFinite(Number(max(x.abs())))) throw new CmsslError('NON_FINITE', `${path} holds NaN or an infinity`);
  return x;
}

/** A matrix of finite numbers, which is sparse if its file is. */
export function readCoefficients(path: string, options: object): CMArray | SparseMatrix {
  const a = readMatrix(path, { ...fileOptionsOf(options), keepSparse: true });
  scope(() => void checkNumbers(a instanceof CMArray ? a : a.toCsr().values, path));
  if (a.shape.length !== 2) throw new CmsslError('SHAPE', `${path} must hold a matrix, but is ${showShape(a)}`);
  return a;
}

export function showShape({ shape }: { readonly shape: readonly number[] }): string {
  return shape.length === 0 ? 'a scalar' : shape.join(' × ');
}

/** A first row of 0, or of 0, 1, 2, may be a heading to the reader. It is not if the file has just the rows it needs. */
function readRows(path: string, rows: number, options: ReadSparseOptions): CMArray {
  try {
    return readMatrix(path, options);
  } catch (error) {
    if (!(error instanceof CmsslError && error.message.includes('skipRows: 0 for numbers'))) throw error;
    const b = readMatrix(path, { ...options, skipRows: 0 });
    if (b.shape[0] !== rows) throw error;
    return b;
  }
}

/** Right-hand sides are columns; but a file with one row holds one of them too. */
export function readSides(path: string, rows: number, options: object): CMArray {
  const b = withFlags(() => readRows(path, rows, fileOptionsOf(options, 'b-')), 'b-');
  checkNumbers(b, path);
  if (b.ndim === 2 && b.shape[0] === 1 && b.shape[1] === rows && rows > 1) return b.reshape(rows);
  if (b.ndim <= 2 && b.shape[0] === rows) return b;
  throw new CmsslError('SHAPE', `${path} must have ${rows} rows, as the matrix has, but is ${showShape(b)}`);
}
