/** A matrix in a `.npy` file, read a tile at a time. */

import { fstatSync, statSync } from 'node:fs';
import { DTYPES, type DType, type FloatType, isComplex } from '../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { CmsslError, misuse, show, showList, showPlace } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import { Cursor } from '../files/bytes/cursor.js';
import { isGzip } from '../files/bytes/gzip.js';
import { type FileSource, openFile } from '../files/bytes/open.js';
import { checkPath, showPath, withFileErrors } from '../files/bytes/paths.js';
import { DESCRS, elementType } from '../files/npy/elements.js';
import { readNpyHeader } from '../files/npy/header.js';
import { checkNpyLength } from '../files/npy/read.js';
import { type Pending, type Porter, readingAhead } from '../files/transfers/porter.js';
import { memoryOf } from '../files/transfers/transfer.js';
import { cut, matrixIn, mirrored, placeOf, type Tile } from './tiles.js';

export class FileMatrix {
  readonly name: string;
  readonly file: FileSource;
  readonly dtype: DType;
  /** As the file has it. A vector counts as a column. */
  readonly shape: Shape;
  readonly isColumnMajor: boolean;
  readonly #descr: string;
  readonly #bytes: number;
  readonly #origin: number;

  private constructor(name: string, file: FileSource) {
    if (isGzip(file.head())) throw file.fault('a gzipped file cannot be read by panels; unpack it');
    const cursor = new Cursor(file);
    const { descr, isColumnMajor, shape } = readNpyHeader(cursor);
    const { dtype, bytes } = elementType(descr, file.path);
    checkNpyLength(file, shape, cursor.position + sizeOf(shape) * bytes, file.capacity);
    if (shape.length < 1 || shape.length > 2 || !shape.every(Number.isSafeInteger)) {
      throw misuse('SHAPE', name, 'one matrix or vector', `of shape ${showList(shape)} in ${showPath(file.path)}`);
    }
    [this.name, this.file, this.dtype, this.shape] = [name, file, dtype, shape];
    [this.isColumnMajor, this.#descr, this.#bytes, this.#origin] = [isColumnMajor, descr, bytes, cursor.position];
  }

  /** Runs `body` while the file is open. */
  static during<R>(path: unknown, name: string, body: (matrix: FileMatrix) => R): R {
    const file = openFile(checkPath(path, name), Infinity);
    try {
      return body(withFileErrors('read', file.path, () => new FileMatrix(name, file)));
    } finally {
      file.close();
    }
  }

  /** Refuses an output that would replace this file. */
  checkApartFrom(out: string): void {
    const [own, other] = [
      fstatSync(this.file.descriptor),
      withFileErrors('write', out, () => statSync(out, { throwIfNoEntry: false })),
    ];
    if (own.dev === other?.dev && own.ino === other.ino)
      throw misuse('ARGUMENT', 'out', `another file than ${this.name}`, showPath(out));
  }

  /** Two buffers for tiles, in the precision of `dtype`. */
  buffers(dtype: FloatType, size: number): View[] {
    return [0, 1].map(() => allocate(isComplex(this.dtype) ? dtype : DTYPES[dtype].real, [size]));
  }

  /** Starts to read a tile into one of the buffers. */
  fetch(porter: Porter, tile: Tile, buffer: View): Pending<View> {
    const stored = this.isColumnMajor ? mirrored(tile) : tile;
    const length = this.isColumnMajor ? this.shape[0] : (this.shape[1] ?? 1);
    const view = matrixIn(buffer, stored[2], stored[3]);
    const descr = this.#descr === DESCRS[buffer.dtype] ? undefined : this.#descr;
    const place = placeOf(stored, this.#origin, length, this.#bytes);
    const finish = porter.start({ access: 'read', file: this.file, memory: memoryOf(view), descr, ...place });
    return () => {
      finish();
      return this.#checked(this.isColumnMajor ? transposeCells(view) : view, tile);
    };
  }

  /** Fills `to` from the block whose first element is (i, j), through two buffers. */
  copyInto(porter: Porter, to: View, i: number, j: number, buffers: readonly View[]): void {
    const [lines, length] = this.isColumnMajor ? to.shape.toReversed() : to.shape;
    const run = Math.min(length, buffers[0].size);
    const tiles = [...cut(length, run)].flatMap(([across, cols]) =>
      [...cut(lines, Math.floor(buffers[0].size / run))].map(([down, rows]): Tile => [down, across, rows, cols]),
    );
    const fetch = ([down, across, ...sides]: Tile, slot: number): Pending<View> =>
      this.fetch(porter, [i + down, j + across, ...sides], buffers[slot]);
    for (const [tile, values] of readingAhead(this.isColumnMajor ? tiles.map(mirrored) : tiles, fetch)) {
      assign(blockOf(to, ...tile), load(values));
    }
  }

  #checked(values: View, [i, j]: Tile): View {
    const found = getSafety() > 0 && findFirst(operate('not', operate('isFinite', load(values))));
    if (!found) return values;
    const details = { argument: this.name, element: [i + found[0], j + found[1]].slice(0, this.shape.length) };
    const message = `${this.name} must be finite, but holds ${show(values.read(found))} ${showPlace(details)}`;
    throw new CmsslError('NON_FINITE', message, details);
  }
}
