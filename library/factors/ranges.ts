/** Checks of the pivots and statuses that a file holds. */

import type { View } from '../../runtime/arrays/view.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { type Input, load, operate, position } from '../../runtime/expressions/node.js';
import type { StoredFile } from '../files/stored/stored-file.js';

/** A checksum does not stop a file that was made to deceive, and kernels take these numbers for row numbers. */
export function within(file: StoredFile, numbers: View, most: Input): View {
  const isWrong = operate('or', operate('lt', load(numbers), 0), operate('gt', load(numbers), most));
  if (findFirst(isWrong)) throw file.damage('a pivot or a status is out of range');
  return numbers;
}

/** Each swap is a distance, which must stay within `length` rows. */
export const swapsWithin = (file: StoredFile, swaps: View, length: number): View =>
  within(file, swaps, operate('sub', length - 1, position(swaps.shape.slice(-1))));
