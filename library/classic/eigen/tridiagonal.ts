/** Chapter 8: bisection and inverse iteration, for real symmetric tridiagonal matrices. */

import type { CMArray } from '../../../runtime/api/array.js';
import { misuse } from '../../../safety/errors.js';
import { eighTridiagonal } from '../../symmetric/eigh-tridiagonal.js';
import { axisOf } from '../arguments.js';
import { classic } from '../call.js';
import { checkRank, checkReal, checkShape, checkType, named } from '../checks.js';
import { underNames } from '../finite.js';
import { matricesIn, stackOf, store } from '../matrices.js';
import { ifPositive, unconverged } from './arguments.js';

const axisLast = (x: CMArray, axis: number): CMArray => x.transpose([...[...x.shape.keys()].toSpliced(axis, 1), axis]);

/** The matrices, with their elements on the last axis. `unused` is the first element of each e. */
function tridiagonalsIn(d: CMArray, e: CMArray, axis: number) {
  checkReal(undefined, named(undefined, 'd', d));
  checkType(undefined, named(undefined, 'e', e), d.dtype);
  checkShape(undefined, { name: 'e', array: e }, d.shape);
  const along = axisOf(d, axis, 'axis');
  if (d.shape[along] === 0) throw misuse('SHAPE', 'd', 'of extent 1 or more along axis', 'empty');
  const [diagonal, whole] = [d, e].map((x) => axisLast(x, along));
  return { along, diagonal, unused: whole.slice('...', 0), beside: whole.slice('...', '1:') };
}

export const sym_tridiag_eigenvalues = classic(
  'sym_tridiag_eigenvalues',
  (d: CMArray, e: CMArray, axis: number, tolerance: number): undefined => {
    const { diagonal, unused, beside } = tridiagonalsIn(d, e, axis);
    const options = { tolerance: ifPositive(tolerance, 'tolerance'), vectors: false, onFailure: 'nan' } as const;
    store(diagonal, eighTridiagonal(diagonal, beside, { ...options, method: 'bisection' }).values);
    store(beside, beside.mul(beside));
    unused.assign(0);
  },
);

export const sym_tridiag_eigenvectors = classic(
  'sym_tridiag_eigenvectors',
  (d: CMArray, e: CMArray, axis: number, f: CMArray, Q: CMArray, eigenvector_axis: number, group: number) => {
    const { along, diagonal, unused, beside } = tridiagonalsIn(d, e, axis);
    const [values, vectors] = [named(undefined, 'f', f), named(undefined, 'Q', Q)];
    checkRank(1, values, d.ndim);
    checkRank(2, vectors, d.ndim + 1);
    for (const given of [values, vectors]) checkType(undefined, given, d.dtype);
    const [rows, order, count] = [axisOf(Q, eigenvector_axis, 'eigenvector_axis'), d.shape[along], f.shape[along]];
    checkShape(undefined, values, d.shape.with(along, count));
    checkShape(3, vectors, f.shape.toSpliced(rows, 0, order));

    const options = { values: axisLast(f, along), group: ifPositive(group, 'group'), onFailure: 'keep' } as const;
    const found = underNames({ values: 'f' }, () => eighTridiagonal(diagonal, beside, options));
    store(matricesIn(stackOf(vectors, [rows, along < rows ? along : along + 1]), order, count), found.vectors);
    unused.assign(0);
    return { ier: unconverged(found) };
  },
);
