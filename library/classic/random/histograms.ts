/** Chapter 13: the full histogram and the range histogram. Both add to `H`. The argument lists are reconstructed. */

import { DTYPES } from '../../../kernels/dtype.js';
import { CMArray, toDestination } from '../../../runtime/api/array.js';
import type { Expression } from '../../../runtime/api/expression.js';
import { View } from '../../../runtime/arrays/view.js';
import { show } from '../../../safety/errors.js';
import { bincount } from '../../histogram/bincount.js';
import { histogram as countBetween } from '../../histogram/histogram.js';
import { integerIn, MOST } from '../arguments.js';
import { fault, withIer } from '../call.js';
import { checkIntegerOrReal } from '../checks.js';
import { checkArray, IER, reconstructed } from '../reconstructed.js';

const OVERFLOW = -70;

const WORD = 32;
/** The number of bins must be an int32. */
const MOST_BITS = 30;

/** Has `count` add to the first so many elements of `H`. */
function accumulate(H: CMArray, bins: number, count: (totals: { add: CMArray; out: CMArray }) => unknown): undefined {
  checkIntegerOrReal(IER.DTYPE, checkArray('H', H));
  if (H.ndim !== 1 || H.size < bins) {
    throw fault(IER.SHAPE, 'SHAPE', 'H', `a vector of ${bins} elements or more`, `of shape ${show(H.shape)}`);
  }
  const totals = H.slice(`:${bins}`);
  withIer({ LIMIT: OVERFLOW }, () => count({ add: totals, out: totals }));
}

/** The integers that so many bits of each element make, from bit `low` up. In a float64 they may lie in two words. */
function bitField(A: CMArray, low: number, bits: number): Expression {
  const here = Math.min(bits, WORD - (low % WORD));
  const { storage, dtype, offset, shape, strides, layout } = toDestination(A, 'A');
  const words = DTYPES[dtype].bytes / 4;
  const steps = strides.map((stride) => stride * words);
  const word = new CMArray<'int32'>(
    new View(storage, 'int32', offset * words + Math.floor(low / WORD), shape, steps, layout),
  );
  const shifted = word.div(2 ** (low % WORD)).floor();
  const field = shifted.astype('int32').and(2 ** here - 1);
  if (here === bits) return field;
  return field.add(bitField(A, low + here, bits - here).mul(2 ** here));
}

export const histogram = reconstructed('histogram', (H: CMArray, A: CMArray, low_bit: number, nbits: number) => {
  checkIntegerOrReal(IER.DTYPE, checkArray('A', A));
  integerIn(nbits, 1, MOST_BITS, 'nbits');
  integerIn(low_bit, 0, 8 * DTYPES[A.dtype].bytes - nbits, 'low_bit');
  return accumulate(H, 2 ** nbits, (totals) => bincount(bitField(A, low_bit, nbits), totals));
});

export const histogram_range = reconstructed(
  'histogram_range',
  (H: CMArray, A: CMArray, min: number, max: number, nbins: number) => {
    checkIntegerOrReal(IER.DTYPE, checkArray('A', A));
    integerIn(nbins, 1, MOST, 'nbins');
    if (![min, max].every(Number.isFinite) || !(min < max) || !Number.isFinite((max - min) * nbins)) {
      throw fault(IER.ARGUMENT, 'ARGUMENT', 'min and max', 'finite, and in increasing order', show([min, max]));
    }
    // The product comes before the quotient, so that an edge which should be a whole number is one.
    const edge = (k: number): number => (k < nbins ? Math.min(min + (k * (max - min)) / nbins, max) : max);
    return accumulate(H, nbins + 2, (totals) => {
      const bins = Float64Array.from({ length: nbins + 3 }, (_, k) => edge(k - 1));
      [bins[0], bins[nbins + 2]] = [-Infinity, Infinity];
      countBetween(A, { bins, ...totals });
    });
  },
);
