/** Puts an array in the form that a file holds it in. */

import { isRowMajor } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { keep } from '../../runtime/expressions/node.js';
import { misuse } from '../../safety/errors.js';

/** The view itself if it is row-major, and otherwise a copy that is. Unlike the intrinsics' copy, a profile counts it. */
export function rowMajor(view: View): View {
  return isRowMajor(view) ? view : evaluate(keep(view));
}

/** A vector is a column, and a scalar is 1 by 1. */
export function asMatrix(view: View): View {
  if (view.rank > 2) throw misuse('SHAPE', 'a', 'of rank 2 or less for text (.npy holds any)', `of rank ${view.rank}`);
  return view.rank === 2 ? view : asMatrix(view.expand(view.rank));
}
