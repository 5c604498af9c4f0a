/**
 * When a pivot counts as lost: when it is no larger than the rounding errors in what was subtracted from it. Along a
 * band, those can gather from every row before, as a random walk does. The test ignores the scale of rows and columns.
 */

import { DTYPES, type DType } from '../dtype.js';
import type { Value } from '../language/index.js';

export const MARGIN = 8;

/** The share of what was subtracted from a pivot that must be left, in a system of this order. */
export function toleranceFor(dtype: DType, order: Value): Value {
  const { real, epsilon } = DTYPES[dtype];
  return order
    .to(real)
    .sqrt()
    .mul(MARGIN * epsilon);
}
