/** A matrix as a Matrix Market file: a dense one in array format, and a sparse one by coordinates. */

import { isComplex, isFloating } from '../../../kernels/dtype.js';
import { entriesOf } from '../../../runtime/arrays/host.js';
import type { View } from '../../../runtime/arrays/view.js';
import type { Csr } from '../../sparse/csr.js';
import { rowMajor } from '../arrange.js';
import { PIECE_ELEMENTS, type Pieces } from '../bytes/save.js';
import { printReal } from '../text/numbers.js';
import { printElements } from '../text/print.js';

function complex(re: number, im: number): string {
  return `${printReal(re)} ${printReal(im)}`;
}

export function* matrixMarketPieces(matrix: View): Pieces {
  const field = isComplex(matrix.dtype) ? 'complex' : isFloating(matrix.dtype) ? 'real' : 'integer';
  yield `%%MatrixMarket matrix array ${field} general\n${matrix.shape.join(' ')}\n`;
  yield* printElements(rowMajor(matrix.permute([1, 0])), { perLine: 1, delimiter: '', complex });
}

export function* coordinatePieces({ rows, cols, starts, columns, values }: Csr): Pieces {
  const { dtype, size, storage, offset } = values;
  const isReal = !isComplex(dtype);
  yield `%%MatrixMarket matrix coordinate ${isReal ? 'real' : 'complex'} general\n${rows} ${cols} ${size}\n`;
  const [start, column, data] = [entriesOf(starts), entriesOf(columns), storage.window(dtype, offset, size)];
  for (let k = 0, i = 0; k < size; ) {
    let text = '';
    for (const end = Math.min(k + PIECE_ELEMENTS, size); k < end; k++) {
      while (start[i + 1] <= k) i++;
      text += `${i + 1} ${column[k] + 1} ${isReal ? printReal(data[k]) : complex(data[2 * k], data[2 * k + 1])}\n`;
    }
    yield text;
  }
}
