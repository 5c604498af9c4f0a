/** A matrix as delimited text, a row to a line. */

import type { View } from '../../../runtime/arrays/view.js';
import { misuse, showList } from '../../../safety/errors.js';
import { rowMajor } from '../arrange.js';
import type { Pieces } from '../bytes/save.js';
import { printComplex } from '../text/numbers.js';
import { printElements } from '../text/print.js';
import type { Delimiter } from './split.js';

/** A first row that counts from 0 would pass for the heading that pandas writes, so it starts with `0.0`. */
function* unlikeHeading(pieces: Generator<string, void>): Pieces {
  const start = pieces.next().value as string;
  yield /^0(?:\n|[,\t ]1(?:\n|[,\t ]2[,\s]))/.test(start) ? `0.${start}` : start;
  yield* pieces;
}

export function delimitedPieces(matrix: View, delimiter: Delimiter): Pieces {
  if (matrix.size === 0) {
    const needed = 'non-empty for delimited text, which cannot record its shape (.npy and .mtx can)';
    throw misuse('SHAPE', 'a', needed, `of shape ${showList(matrix.shape)}`);
  }
  return unlikeHeading(printElements(rowMajor(matrix), { perLine: matrix.shape[1], delimiter, complex: printComplex }));
}
