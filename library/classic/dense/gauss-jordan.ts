/** Chapter 5: Gauss-Jordan elimination. Every fault has the number 1. */

import type { CMArray } from '../../../runtime/api/array.js';
import { all } from '../../../runtime/api/functions.js';
import { type GaussJordanResult, invGaussJordan, solveGaussJordan } from '../../dense/gauss-jordan.js';
import { checkConstant, integerIn, MOST } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkApart, checkFloating, checkRank, named } from '../checks.js';
import { checkFiniteCorner } from '../finite.js';
import { columnsIn, corner, stackOf } from '../matrices.js';
import { CMSSL_partial_pivoting, CMSSL_total_pivoting } from './constants.js';

const FAILED = { pivot_min: 0, ier: 1 };

function systemIn(A: CMArray, size: number, pivoting_strategy: number) {
  const matrix = named(1, 'A', A);
  checkRank(1, matrix, 2);
  checkFloating(1, matrix);
  withIer(1, () => integerIn(size, 1, Math.min(...A.shape), 'size'));
  withIer(1, () => checkFiniteCorner(stackOf(matrix, [0, 1]), size, size));
  checkConstant(1, 'pivoting_strategy', pivoting_strategy, { CMSSL_partial_pivoting, CMSSL_total_pivoting });
  const pivoting = pivoting_strategy === CMSSL_total_pivoting ? 'complete' : 'partial';
  return [corner(A, [0, 1], [size, size]), { pivoting, onFailure: 'nan' }] as const;
}

/** A result that is not finite stands for the manual's floating-point exception, and is not stored. */
function finish(out: CMArray, { x, smallestPivot }: GaussJordanResult): { pivot_min: number } {
  if (!all(x.isFinite())) return FAILED;
  out.assign(x);
  return { pivot_min: smallestPivot.get() };
}

export const gen_gj_invert = classic(
  'gen_gj_invert',
  (A: CMArray, size: number, pivoting_strategy: number) => {
    const [a, options] = systemIn(A, size, pivoting_strategy);
    return finish(a, invGaussJordan(a, options));
  },
  FAILED,
);

export const gen_gj_solve = classic(
  'gen_gj_solve',
  (A: CMArray, B: CMArray, size: number, nrhs: number, pivoting_strategy: number) => {
    const [a, options] = systemIn(A, size, pivoting_strategy);
    const b = withIer(1, () => columnsIn(1, 'B', B, A.dtype, size, integerIn(nrhs, 1, MOST, 'nrhs')));
    withIer(1, () => checkApart([named(1, 'A', a), named(1, 'B', b)]));
    return finish(b, solveGaussJordan(a, b, options));
  },
  FAILED,
);
