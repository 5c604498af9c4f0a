/** Chapter 9: Fourier transforms, in place on complex arrays. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { misuse } from '../../../safety/errors.js';
import { fftDetailed } from '../../fft/detailed.js';
import { isPowerOfTwo } from '../../fft/lengths.js';
import type { Form } from '../../fft/recipes.js';
import { checkConstant, checkWord, type Integers } from '../arguments.js';
import { fault, withIer } from '../call.js';
import { checkComplex } from '../checks.js';
import { underNames } from '../finite.js';
import { checkArray, checkList, IER, reconstructed } from '../reconstructed.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import {
  CMSSL_bit_reversed,
  CMSSL_f_xform,
  CMSSL_i_xform,
  CMSSL_nop,
  CMSSL_normal,
  CMSSL_noscale,
  CMSSL_scale_n,
  CMSSL_scale_sqrt,
} from './constants.js';

type FftSetup = Setup<'fft_setup'>;
type Type = 'CTOC' | 'RTOC' | 'CTOR';

/** The operations that each type of transform allows. */
const OPS: Readonly<Record<Type, Record<string, number>>> = {
  CTOC: { CMSSL_nop, CMSSL_f_xform, CMSSL_i_xform },
  RTOC: { CMSSL_nop, CMSSL_f_xform },
  CTOR: { CMSSL_nop, CMSSL_i_xform },
};

/** The library's words, by the values of the constants. */
const DIRECTIONS = ['none', 'forward', 'inverse'] as const;
const ORDERS = ['normal', 'bit-reversed'] as const;
const SCALES = ['none', 'sqrt', 'n'] as const;

/** A set-up owns nothing: the tables are in the library's cache, where all set-ups share them. */
const setups = new Setups<'fft_setup', Form & { readonly isReal: boolean }>('fft_setup');

/** A real set-up serves both directions. */
function checkAgainst(setup: FftSetup, A: CMArray, type: Type): void {
  const { isReal, ...form } = withIer(IER.SETUP, () => setups.open(setup));
  checkArray('A', A, form);
  checkWord(IER.ARGUMENT, 'type', type, isReal ? ['RTOC', 'CTOR'] : ['CTOC']);
}

/** A front-end array with one of the constants for each axis. */
function perAxis(A: CMArray, name: string, list: Integers, constants: Record<string, number>): number[] {
  checkList(list, name, A.ndim);
  return A.shape.map((_, axis) => {
    checkConstant(IER.ARGUMENT, `${name}(${axis + 1})`, list[axis], constants);
    return list[axis];
  });
}

const NAMES = { x: 'A', 'the result': 'A' };

export const fft_setup = reconstructed('fft_setup', (A: CMArray, type: Type) => {
  checkComplex(IER.DTYPE, checkArray('A', A, { ranks: [1, Infinity] }));
  if (A.size === 0) throw misuse('SHAPE', 'A', 'of one element or more', 'empty');
  checkWord(IER.ARGUMENT, 'type', type, Object.keys(OPS));
  return { setup: setups.create({ dtype: A.dtype, shape: A.shape, isReal: type !== 'CTOC' }) };
});

export const fft = reconstructed('fft', (A: CMArray, type: 'CTOC', op: number, setup: FftSetup): undefined => {
  checkWord(IER.ARGUMENT, 'type', type, ['CTOC']);
  checkAgainst(setup, A, type);
  checkConstant(IER.ARGUMENT, 'op', op, { CMSSL_f_xform, CMSSL_i_xform });
  underNames(NAMES, () =>
    fftDetailed(A, { directions: DIRECTIONS[op], scales: op === CMSSL_i_xform ? 'n' : 'none', overwrite: true }),
  );
});

export const fft_detailed = reconstructed(
  'fft_detailed',
  (
    A: CMArray,
    type: Type,
    ops: Integers,
    in_bit_orders: Integers,
    out_bit_orders: Integers,
    scales: Integers,
    setup: FftSetup,
  ): undefined => {
    checkAgainst(setup, A, type);
    const directions = perAxis(A, 'ops', ops, OPS[type]).map((op) => DIRECTIONS[op]);
    const [inputOrders, outputOrders] = Object.entries({ in_bit_orders, out_bit_orders }).map(([name, list]) =>
      perAxis(A, name, list, { CMSSL_normal, CMSSL_bit_reversed }).map((order, axis) => {
        if (order === CMSSL_normal || isPowerOfTwo(A.shape[axis])) return ORDERS[order];
        throw fault(IER.SHAPE, 'SHAPE', 'A', `a power of two long on axis ${axis + 1}`, `${A.shape[axis]} long`);
      }),
    );
    const factors = perAxis(A, 'scales', scales, { CMSSL_noscale, CMSSL_scale_sqrt, CMSSL_scale_n });
    const realAxis = type === 'CTOC' ? undefined : directions.findIndex((direction) => direction !== 'none');
    if (realAxis === -1) throw misuse('ARGUMENT', 'ops', `a transform on some axis for ${type}`, 'all CMSSL_nop');
    const details = { directions, inputOrders, outputOrders, scales: factors.map((scale) => SCALES[scale]) };
    underNames(NAMES, () => fftDetailed(A, { ...details, realAxis, overwrite: true }));
  },
);

export const deallocate_fft_setup = deallocator('deallocate_fft_setup', setups);
