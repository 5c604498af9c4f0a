/** Chapters 3 and 5: matrices in files. A unit that holds a matrix is the path of a `.npy` file. */

import { resolve } from 'node:path';
import { DTYPES, type FloatType } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { type Shape, sameList } from '../../../runtime/arrays/geometry.js';
import { CmsslError, showList } from '../../../safety/errors.js';
import { describeExternal } from '../../external/describe.js';
import { GAUSS, HOUSEHOLDER } from '../../external/eliminations.js';
import { factorPath } from '../../external/factor.js';
import { matmulExternal } from '../../external/matmul.js';
import { DEFAULT_MEMORY, type Path } from '../../external/options.js';
import { readFactors } from '../../factors/saved.js';
import { withDraft } from '../../files/bytes/draft.js';
import { checkPath, faultIn, showPath } from '../../files/bytes/paths.js';
import { StoredFile } from '../../files/stored/stored-file.js';
import { checkConstant, integerIn, MOST } from '../arguments.js';
import { classic, fault, numbered, withIer } from '../call.js';
import { checkFiniteResult, underNames } from '../finite.js';
import { columnsIn, head, stackOf, store } from '../matrices.js';
import {
  CMSSL_double_complex,
  CMSSL_double_real,
  CMSSL_no_pivoting,
  CMSSL_no_pivoting_scale,
  CMSSL_single_complex,
  CMSSL_single_real,
} from './constants.js';
import { readStored } from './saved.js';

const TYPES = { CMSSL_single_real, CMSSL_double_real, CMSSL_single_complex, CMSSL_double_complex };
const DTYPE_OF: Readonly<Record<number, FloatType>> = {
  [CMSSL_single_real]: 'float32',
  [CMSSL_double_real]: 'float64',
  [CMSSL_single_complex]: 'complex64',
  [CMSSL_double_complex]: 'complex128',
};

/** The matrix that a call says is in a file. */
interface Matrix {
  readonly shape: Shape;
  readonly dtype: FloatType;
}

/** `sizes` are the rows and the columns, by name; or one for both. Also gives the bytes that the routine may hold. */
function declared(sizes: Record<string, number>, blk: number, type: number, typeCode?: number): [Matrix, number] {
  const [rows, cols = rows] = Object.entries(sizes).map(([name, size]) => integerIn(size, 1, MOST, name));
  integerIn(blk, 1, MOST, 'blk');
  checkConstant(typeCode, 'type', type, TYPES);
  const dtype = DTYPE_OF[type];
  // The manual's estimate. At `blk` 8 it has room for the narrowest panel.
  const memory = (5 * DTYPES[dtype].bytes + 16) * rows * Math.max(blk, 8);
  return [{ shape: [rows, cols], dtype }, Math.max(memory, DEFAULT_MEMORY)];
}

function checkHolds(path: string, found: { shape: Shape; dtype: string }, { shape, dtype }: Matrix): void {
  if (found.dtype === dtype && sameList(found.shape, shape)) return;
  throw faultIn(path, `the matrix is ${found.dtype} ${showList(found.shape)}, not ${dtype} ${showList(shape)}`);
}

/** Runs `body` on the paths of units, from unit number `first` on. A fault in the file of unit k has the number −k. */
function onUnits(first: number, units: Record<string, unknown>, body: (...paths: string[]) => void): undefined {
  const paths = Object.entries(units).map(([name, unit], k) => withIer(-first - k, () => checkPath(unit, name)));
  try {
    body(...paths);
  } catch (error) {
    if (!(error instanceof CmsslError) || (error.code !== 'FILE' && error.code !== 'FORMAT')) throw error;
    const k = paths.findIndex((path) => error.message.includes(showPath(path)));
    throw k < 0 ? error : numbered(-first - k, error);
  }
}

export const gen_matrix_mult_ext = classic(
  'gen_matrix_mult_ext',
  (Y: CMArray, X: CMArray, m: number, n1: number, n2: number, blk: number, type: number, unit: Path) => {
    const [a, memory] = declared({ n1, n2 }, blk, type);
    integerIn(m, 1, MOST, 'm');
    const [y, x] = [columnsIn(undefined, 'Y', Y, a.dtype, n1, m), columnsIn(undefined, 'X', X, a.dtype, n2, m)];
    return onUnits(1, { unit }, (path) => {
      checkHolds(path, describeExternal(path), a);
      underNames({ out: 'Y' }, () => matmulExternal(path, x, { add: y, out: y, memory }));
    });
  },
);

/** `unit2` gets all that a solve needs, and `unit3` a record of what was factored. */
function factor(method: 'lu' | 'qr', [a, memory]: [Matrix, number], units: Record<string, Path>): undefined {
  return onUnits(1, units, (source, out, record) => {
    if ([source, out].some((path) => resolve(path) === resolve(record))) {
      throw fault(-3, 'ARGUMENT', 'unit3', 'a file of its own', showPath(record));
    }
    checkHolds(source, describeExternal(source), a);
    withDraft(record, (draft) => {
      StoredFile.create(draft, { kind: `gen_${method}_factor_ext`, ...a });
      factorPath(method === 'lu' ? GAUSS : HOUSEHOLDER, source, { out, memory }, true).dispose();
    });
  });
}

function solve(
  method: 'lu' | 'qr',
  [a]: [Matrix, number],
  B: CMArray,
  nrhs: number,
  units: Record<string, Path>,
): undefined {
  const b = columnsIn(undefined, 'B', B, a.dtype, a.shape[0], integerIn(nrhs, 1, MOST, 'nrhs'));
  return onUnits(2, units, (path, record) => {
    readStored(record, { kind: `gen_${method}_factor_ext`, ...a }, {}, () => undefined);
    const factors = readFactors(path, { kind: `${method}External` });
    try {
      checkHolds(path, factors, a);
      store(
        head(b, a.shape[1]),
        underNames({ 'the result': 'B' }, () => factors.solve(b, { onFailure: 'nan' })),
      );
      checkFiniteResult(stackOf({ name: 'B', array: B }, [0, B.ndim === 2 ? 1 : undefined]), a.shape[1], nrhs);
    } finally {
      factors.dispose();
    }
  });
}

function declaredTall(m: number, n: number, blk: number, type: number, pivoting_strategy: number): [Matrix, number] {
  const matrix = declared({ m, n }, blk, type, -4);
  integerIn(n, 1, m, 'n');
  checkConstant(undefined, 'pivoting_strategy', pivoting_strategy, { CMSSL_no_pivoting, CMSSL_no_pivoting_scale });
  return matrix;
}

export const gen_lu_factor_ext = classic(
  'gen_lu_factor_ext',
  (n: number, blk: number, type: number, unit1: Path, unit2: Path, unit3: Path) =>
    factor('lu', declared({ n }, blk, type, -4), { unit1, unit2, unit3 }),
);

export const gen_lu_solve_ext = classic(
  'gen_lu_solve_ext',
  (B: CMArray, nrhs: number, n: number, blk: number, type: number, unit2: Path, unit3: Path) =>
    solve('lu', declared({ n }, blk, type, -4), B, nrhs, { unit2, unit3 }),
);

export const gen_qr_factor_ext = classic(
  'gen_qr_factor_ext',
  (m: number, n: number, blk: number, type: number, pivoting_strategy: number, unit1: Path, unit2: Path, unit3: Path) =>
    factor('qr', declaredTall(m, n, blk, type, pivoting_strategy), { unit1, unit2, unit3 }),
);

export const gen_qr_solve_ext = classic(
  'gen_qr_solve_ext',
  (
    B: CMArray,
    nrhs: number,
    m: number,
    n: number,
    blk: number,
    type: number,
    pivoting_strategy: number,
    unit2: Path,
    unit3: Path,
  ) => solve('qr', declaredTall(m, n, blk, type, pivoting_strategy), B, nrhs, { unit2, unit3 }),
);
