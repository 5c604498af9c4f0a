/** Chapter 8: whole eigensystems of dense symmetric and Hermitian matrices. */

import { STATUS } from '../../../kernels/symmetric/spectrum.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { any, max } from '../../../runtime/api/functions.js';
import { misuse, show } from '../../../safety/errors.js';
import { withSafety } from '../../../safety/level.js';
import type { Stack } from '../../dense/stacks.js';
import { eigh, MOST_SWEEPS } from '../../symmetric/eigh.js';
import { integerIn, MOST, matrixAxes } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkRank, checkReal, checkShape, checkType, named } from '../checks.js';
import { checkFiniteCorner, underNames } from '../finite.js';
import { checkRoom, matricesIn, stackOf, store } from '../matrices.js';
import { alongside, type Embedding, hermitianIn, ifPositive, rowsFor, unconverged } from './arguments.js';

/** Where no eigenvectors are wanted, Q is not looked at. */
type Vectors = CMArray | 0;
type Rest = [...Embedding, evects_flag: number, tolerance: number, group: number];

const NAMES = { a: 'A', b: 'B', 'the eigenvalues': 'd', 'the eigenvectors': 'Q' };

const wantsVectors = (evects_flag: number): boolean => integerIn(evects_flag, 0, 1, 'evects_flag') === 1;

function squaresFor(a: Stack, n: number, name: string, array: CMArray, ...codes: [number?, number?]): CMArray {
  const stack = alongside(a, name, array, ...codes);
  checkType(-32, { name, array }, a.view.dtype);
  checkRoom(-1, stack, 'rows', n);
  checkRoom(-2, stack, 'cols', n);
  return matricesIn(stack, n, n);
}

function byReduction(d: CMArray, Q: Vectors, A: CMArray, rest: Rest, pencil?: { B: CMArray }): { ier: number } {
  const [n, row_axis, col_axis, nblock, evects_flag, tolerance, group] = rest;
  const a = hermitianIn(A, n, row_axis, col_axis, nblock);
  const values = rowsFor(a, n, 'd', d, 1);
  const vectors = wantsVectors(evects_flag) ? squaresFor(a, n, 'Q', Q as CMArray, 2, 3) : undefined;
  const options = {
    b: pencil && squaresFor(a, n, 'B', pencil.B),
    vectors: vectors !== undefined,
    tolerance: ifPositive(tolerance, 'tolerance'),
    group: ifPositive(group, 'group'),
    onFailure: 'keep',
  } as const;
  checkFiniteCorner(a, n, n);
  if (pencil) checkFiniteCorner(alongside(a, 'B', pencil.B), n, n);
  const found = underNames(NAMES, () => eigh(matricesIn(a, n, n), options));
  store(values, found.values);
  if (vectors && found.vectors) store(vectors, found.vectors);
  return { ier: any(found.status.eq(STATUS.notDefinite)) ? -10 : unconverged(found) };
}

export const sym_tred_eigensystem = classic(
  'sym_tred_eigensystem',
  (d: CMArray, Q: Vectors, A: CMArray, ...rest: Rest) => byReduction(d, Q, A, rest),
);

export const sym_tred_gen_eigensystem = classic(
  'sym_tred_gen_eigensystem',
  (d: CMArray, Q: Vectors, B: CMArray, A: CMArray, ...rest: Rest) => byReduction(d, Q, A, rest, { B }),
);

export const sym_jacobi_eigensystem = classic(
  'sym_jacobi_eigensystem',
  (
    A: CMArray,
    axis_1: number,
    axis_2: number,
    nsweeps: number,
    tolerance: number,
    d: CMArray,
    Q: Vectors,
    evects_flag: number,
  ) => {
    const [matrices, values] = [named(-1, 'A', A), named(-1, 'd', d)];
    const vectors = wantsVectors(evects_flag) ? named(-1, 'Q', Q) : undefined;
    checkReal(-1, matrices);
    checkRank(-2, matrices, 2, Infinity);
    for (const result of vectors ? [values, vectors] : [values]) {
      checkType(-1, result, A.dtype);
      checkRank(-2, result, A.ndim);
    }
    const axes = withIer(-4, () => matrixAxes(A, axis_1, axis_2, ['axis_1', 'axis_2']));
    const n = A.shape[axes[0]];
    checkShape(-8, matrices, A.shape.with(axes[1], n));
    const [flat, long] = d.shape[axes[0]] === 1 ? axes : axes.toReversed();
    checkShape(-16, values, A.shape.with(flat, 1));
    if (vectors) checkShape(-32, vectors, A.shape);
    if (!ifPositive(tolerance, 'tolerance')) throw misuse('ARGUMENT', 'tolerance', 'positive', show(tolerance));
    const maxSweeps = Math.min(integerIn(nsweeps, 0, MOST, 'nsweeps'), MOST_SWEEPS);
    if (A.size === 0) return { nsweeps: 0, tolerance: 0 };

    const options = { method: 'jacobi', vectors: vectors !== undefined, onFailure: 'keep' } as const;
    const a = stackOf(matrices, axes);
    checkFiniteCorner(a);
    const found = underNames(NAMES, () => eigh(matricesIn(a, n, n), { ...options, tolerance, maxSweeps }));
    store(matricesIn(stackOf(values, [flat, long]), 1, n).slice('...', 0, ':'), found.values);
    if (vectors && found.vectors) store(matricesIn(stackOf(vectors, axes), n, n), found.vectors);
    return withSafety(0, () => ({ nsweeps: max(found.sweeps), tolerance: max(found.offDiagonal) }));
  },
);
