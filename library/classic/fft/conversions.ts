/** Chapter 9: between real arrays and the pairs that the real transforms take. The argument lists are reconstructed. */

import { DTYPES } from '../../../kernels/dtype.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { complexFromReal, realFromComplex } from '../../fft/helpers.js';
import { axisOf } from '../arguments.js';
import { checkComplex } from '../checks.js';
import { checkArray, IER, reconstructed } from '../reconstructed.js';

/** The axis, from 0, along which R is twice as long as C. */
function pairedAxis(C: CMArray, R: CMArray, number: number): number {
  checkComplex(IER.DTYPE, checkArray('C', C));
  const axis = axisOf(C, number, 'axis');
  checkArray('R', R, { dtype: DTYPES[C.dtype].real, shape: C.shape.with(axis, 2 * C.shape[axis]) });
  return axis;
}

export const complex_from_real = reconstructed(
  'complex_from_real',
  (C: CMArray, R: CMArray, axis: number): undefined => {
    complexFromReal(R, { axis: pairedAxis(C, R, axis), out: C });
  },
);

export const real_from_complex = reconstructed(
  'real_from_complex',
  (R: CMArray, C: CMArray, axis: number): undefined => {
    realFromComplex(C, { axis: pairedAxis(C, R, axis), out: R });
  },
);
