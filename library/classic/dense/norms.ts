/** Chapter 3: the 2-norms and the infinity norm. */

import type { CMArray } from '../../../runtime/api/array.js';
import { norm } from '../../dense/norm.js';
import { axisOf, integerIn, matrixAxes } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkFloating, checkRank, checkRealOf, checkShape, named } from '../checks.js';
import { underNames } from '../finite.js';
import { corner } from '../matrices.js';

export const gen_2_norm = classic('gen_2_norm', (z: CMArray, x: CMArray, x_vector_axis: number): undefined => {
  const [norms, vectors] = [named(-1, 'z', z), named(-1, 'x', x)];
  checkRank(-2, vectors, 2, Infinity);
  const axis = withIer(-13, () => axisOf(x, x_vector_axis, 'x_vector_axis'));
  checkRank(-22, norms, x.ndim - 1);
  checkShape(-24, norms, x.shape.toSpliced(axis, 1));
  checkFloating(-42, vectors);
  checkRealOf(z.dtype === 'float32' || z.dtype === 'float64' ? -40 : -41, norms, x.dtype);
  z.assign(underNames({ 'the result': 'z' }, () => norm(x, { axis })));
});

export const gbl_gen_2_norm = classic('gbl_gen_2_norm', (x: CMArray) => {
  checkFloating(-31, named(-1, 'x', x));
  return { alpha: underNames({ 'the result': 'alpha' }, () => norm(x)) };
});

export const gen_infinity_norm = classic(
  'gen_infinity_norm',
  (a: CMArray, A: CMArray, n1: number, n2: number, row_axis: number, col_axis: number): undefined => {
    const [norms, matrices] = [named(undefined, 'a', a), named(undefined, 'A', A)];
    const axes = withIer(-64, () => matrixAxes(A, row_axis, col_axis));
    withIer(-1, () => integerIn(n1, 1, A.shape[axes[0]], 'n1'));
    withIer(-2, () => integerIn(n2, 1, A.shape[axes[1]], 'n2'));
    checkRank(-8, norms, A.ndim);
    checkShape(-8, norms, A.shape.with(axes[0], 1).with(axes[1], 1));
    checkFloating(-32, matrices);
    checkRealOf(-32, norms, A.dtype);
    a.assign(
      underNames({ x: 'A', 'the result': 'a' }, () => norm(corner(A, axes, [n1, n2]), { axes, ord: Infinity })).reshape(
        a.shape,
      ),
    );
  },
);
