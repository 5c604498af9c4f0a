/** Reading a dense array or a sparse matrix from a file of any format. */

import * as z from 'zod';
import { floatingOf } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { scope } from '../../runtime/api/scope.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, keep } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { csrOfDense } from '../sparse/convert.js';
import { matrixOfCsr } from '../sparse/elementwise.js';
import type { SparseMatrix } from '../sparse/matrix.js';
import { DEFAULT_MAX_BYTES, withSource } from './bytes/open.js';
import { checkPath, extensionOf } from './bytes/paths.js';
import { ENCODINGS, type Source } from './bytes/source.js';
import { readDelimited } from './delimited/read.js';
import { DELIMITERS } from './delimited/split.js';
import type { Hints } from './delimited/table.js';
import { refuseForeign } from './foreign.js';
import type { Listing } from './listing.js';
import { listMatrixMarket } from './matrix-market/entries.js';
import { isBanner } from './matrix-market/header.js';
import { denseOfListing } from './matrix-market/read.js';
import { csrOfListing } from './matrix-market/read-sparse.js';
import { isNpy } from './npy/header.js';
import { readNpy } from './npy/read.js';
import { listOctave } from './octave/entries.js';
import { Lines } from './text/lines.js';
import { DECIMAL_MARKS } from './text/numbers.js';

const readOptions = z.strictObject({
  /** The size limit: by default, 2 GiB. */
  maxBytes: z.int().min(1).optional(),
  /** That of text: by default, UTF-8. */
  encoding: z.enum(ENCODINGS).optional(),
  /** By default, that of the first row of numbers. A space stands for any run of spaces and tabs. */
  delimiter: z.enum(DELIMITERS).optional(),
  /** The decimal mark: by default, that which the numbers show. */
  decimal: z.enum(DECIMAL_MARKS).optional(),
  /** How many lines to pass over at the top, blank ones included. */
  skipRows: z.int().min(0).optional(),
  /** How many columns to pass over on the left: by default, the row labels that the heading shows. */
  skipColumns: z.int().min(0).optional(),
});

/** @internal */
export const textOptions = z.strictObject({
  maxBytes: readOptions.shape.maxBytes,
  encoding: readOptions.shape.encoding,
});

export type ReadSparseOptions = z.input<typeof readOptions>;

/** The header of a file that has one and is text. */
function listingOf(source: Source): Listing | undefined {
  if (isNpy(source.head())) return undefined;
  // The entries of a Matrix Market file that has lost its banner would pass for a table.
  const isMatrixMarket = isBanner(new Lines(source).nextFilled() ?? '') || extensionOf(source.path).extension === 'mtx';
  return isMatrixMarket ? listMatrixMarket(source) : listOctave(source);
}

function readTable(source: Source, hints: Hints): View {
  return isNpy(source.head()) ? readNpy(source) : readDelimited(source, hints);
}

/** @internal */
export function reader<Options extends ReadSparseOptions, R>(
  name: string,
  schema: z.ZodObject & z.ZodType<Options>,
  read: (source: Source, options: Options) => R,
): (path: string | URL, options?: Options) => R {
  return guard(name, (path: unknown, given?: unknown) => {
    const [file, options] = [checkPath(path), checkOptions(schema, given) as Options];
    const readSource = (source: Source): R => {
      source.encoding = options.encoding ?? source.encoding;
      if (!isNpy(source.head())) refuseForeign(source);
      return read(source, options);
    };
    return scope(() => withSource(file, options.maxBytes ?? DEFAULT_MAX_BYTES, readSource));
  });
}

const matrixOptions = z.strictObject({ ...readOptions.shape, keepSparse: z.boolean().optional() });

export type ReadMatrixOptions = z.input<typeof matrixOptions>;

interface ReadMatrix {
  (path: string | URL, options?: ReadSparseOptions & { keepSparse?: false }): CMArray;
  /** A Matrix Market file in coordinate format, or a sparse matrix of Octave's, gives a sparse matrix. */
  (path: string | URL, options: ReadMatrixOptions): CMArray | SparseMatrix;
}

/**
 * A new row-major array from a Matrix Market, `.npy`, Octave or delimited text file, which may be gzipped. The content
 * tells the format. Text gives a float64 or complex128 matrix; `.npy` gives its own shape and type. An array of more
 * than `maxBytes` (2 GiB) is refused. `delimiter`, `decimal`, `skipRows` and `skipColumns` settle what delimited text
 * leaves ambiguous.
 */
export const readMatrix = reader('readMatrix', matrixOptions, (source, { keepSparse, ...hints }) => {
  const listing = listingOf(source);
  if (!listing) return new CMArray(readTable(source, hints));
  return keepSparse && listing.isSparse ? matrixOfCsr(csrOfListing(listing)) : new CMArray(denseOfListing(listing));
}) as ReadMatrix;

/**
 * A sparse matrix from any file that `readMatrix` reads, with the same options. A Matrix Market or Octave file is never
 * held as a dense array; a file of another format is, and its zeros are then dropped.
 */
export const readSparse = reader('readSparse', readOptions, (source, hints): SparseMatrix => {
  const listing = listingOf(source);
  if (listing) return matrixOfCsr(csrOfListing(listing));
  const table = readTable(source, hints);
  if (table.rank !== 2) throw source.fault(`a matrix is needed, but the array has shape ${showList(table.shape)}`);
  source.checkSize('int32', table.shape.slice(0, 1)); // Each row takes room, even one with no columns.
  return matrixOfCsr(csrOfDense(materialise(cast(keep(table), floatingOf(table.dtype)))));
});
