/** Writing an array to a file of any format. */

import * as z from 'zod';
import { toNode } from '../../runtime/api/expression.js';
import { scope } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import { asMatrix } from './arrange.js';
import { checkPath, extensionOf, showPath } from './bytes/paths.js';
import { gzipped, type Pieces, save } from './bytes/save.js';
import { delimitedPieces } from './delimited/write.js';
import { coordinatePieces, matrixMarketPieces } from './matrix-market/write.js';
import { npyPieces } from './npy/write.js';

const FORMATS = ['mtx', 'npy', 'csv', 'tsv', 'txt'] as const;

const WRITERS: Readonly<Record<(typeof FORMATS)[number], (view: View) => Pieces>> = {
  mtx: (view) => matrixMarketPieces(asMatrix(view)),
  npy: npyPieces,
  csv: (view) => delimitedPieces(asMatrix(view), ','),
  tsv: (view) => delimitedPieces(asMatrix(view), '\t'),
  txt: (view) => delimitedPieces(asMatrix(view), ' '),
};

function piecesOf(a: unknown, format: (typeof FORMATS)[number]): Pieces {
  if (a instanceof SparseMatrix) {
    if (format === 'mtx') return coordinatePieces(formatOf(a).csr());
    throw misuse('ARGUMENT', 'a', `dense for a .${format} file (use .mtx, or toDense())`, 'sparse');
  }
  const view = materialise(toNode(a, 'a'));
  view.storage.checkLive();
  return WRITERS[format](view);
}

export const writeOptions = z.strictObject({ format: z.enum(FORMATS).optional() });

export type WriteMatrixOptions = z.input<typeof writeOptions>;

/**
 * Writes `a` so that `readMatrix` gives the same values back, and replaces the file only once all is written. The
 * extension chooses the format, unless `format` does; a further `.gz` compresses it. NaN and infinities are written at
 * every safety level. A sparse matrix goes into a Matrix Market file, for `readSparse`.
 */
export const writeMatrix: (path: string | URL, a: Operand | SparseMatrix, options?: WriteMatrixOptions) => void = guard(
  'writeMatrix',
  (path: unknown, a: unknown, options?: unknown) => {
    const file = checkPath(path);
    const { extension, isGzip } = extensionOf(file);
    const { format = FORMATS.find((name) => name === extension) } = checkOptions(writeOptions, options);
    if (!format) {
      const needed = `a name that ends in .${FORMATS.join(', .')}, with or without .gz (or give option format)`;
      throw misuse('ARGUMENT', 'path', needed, showPath(file));
    }
    scope(() => {
      const pieces = piecesOf(a, format);
      save(file, isGzip ? gzipped(pieces) : pieces);
    });
  },
);
