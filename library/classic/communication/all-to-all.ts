/** Chapter 14: all-to-all rotation, broadcast and reduction. The argument lists are reconstructed. */

import { isComplex } from '../../../kernels/dtype.js';
import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { allToAllBroadcast, allToAllReduce, turn } from '../../../runtime/news/all-to-all.js';
import { misuse } from '../../../safety/errors.js';
import { axisOf, checkConstant } from '../arguments.js';
import { withIer } from '../call.js';
import { underNames } from '../finite.js';
import { checkArray, IER, reconstructed } from '../reconstructed.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import { CMSSL_reduce_add, CMSSL_reduce_max, CMSSL_reduce_min } from './constants.js';

const setups = new Setups<'all_to_all_setup', { shape: Shape; axis: number }>('all_to_all_setup');

export const all_to_all_setup = reconstructed('all_to_all_setup', (A: CMArray, axis: number) => {
  checkArray('A', A);
  return { setup: setups.create({ shape: A.shape, axis: axisOf(A, axis, 'axis') }) };
});

export const all_to_all = reconstructed('all_to_all', (A: CMArray, setup: Setup<'all_to_all_setup'>): undefined => {
  const { shape, axis } = withIer(IER.SETUP, () => setups.open(setup));
  checkArray('A', A, { shape });
  turn([[toDestination(A, 'A'), axis]], 1);
});

export const deallocate_all_to_all_setup = deallocator('deallocate_all_to_all_setup', setups);

/** The axis that counts the copies, and one for the vectors. Which that is decides only the layout of a new array. */
function axesOf(copies: CMArray, number: number): [number, number] {
  const axis = axisOf(copies, number, 'axis');
  return [axis, axis === 0 ? 1 : 0];
}

export const all_to_all_broadcast = reconstructed(
  'all_to_all_broadcast',
  (dest: CMArray, source: CMArray, axis: number): undefined => {
    checkArray('dest', dest, { ranks: [2, Infinity] });
    const axes = axesOf(dest, axis);
    checkArray('source', source, { dtype: dest.dtype, shape: dest.shape.toSpliced(axes[0], 1) });
    allToAllBroadcast(source, { axes, copies: dest.shape[axes[0]], out: dest });
  },
);

const OPS = { [CMSSL_reduce_add]: 'add', [CMSSL_reduce_max]: 'max', [CMSSL_reduce_min]: 'min' } as const;

export const all_to_all_reduce = reconstructed(
  'all_to_all_reduce',
  (dest: CMArray, source: CMArray, axis: number, operation: number): undefined => {
    checkArray('source', source, { ranks: [2, Infinity] });
    const axes = axesOf(source, axis);
    checkArray('dest', dest, { dtype: source.dtype, shape: source.shape.toSpliced(axes[0], 1) });
    checkConstant(IER.ARGUMENT, 'operation', operation, { CMSSL_reduce_add, CMSSL_reduce_max, CMSSL_reduce_min });
    const op = OPS[operation as keyof typeof OPS];
    if (op === 'add' ? source.dtype === 'bool' : isComplex(source.dtype)) {
      throw misuse('DTYPE', 'source', `${op === 'add' ? 'numeric' : 'real'} for CMSSL_reduce_${op}`, source.dtype);
    }
    underNames({ x: 'source', out: 'dest' }, () => allToAllReduce(source, { axes, op, out: dest }));
  },
);
