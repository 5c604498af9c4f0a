/** A Matrix Market file, or another listing of entries, in compressed rows. */

import { DTYPES } from '../../../kernels/dtype.js';
import { fromHost } from '../../../runtime/arrays/host.js';
import { csrOfTriplets } from '../../sparse/compress.js';
import type { Csr } from '../../sparse/csr.js';
import { showBytes } from '../bytes/source.js';
import type { Listing } from '../listing.js';

const FIRST_CAPACITY = 2 ** 12;

/** Triplets in lists that grow, so that the memory taken follows from what a file holds, and not from what it claims. */
class Triplets {
  count = 0;
  rows = new Int32Array(FIRST_CAPACITY);
  cols = new Int32Array(FIRST_CAPACITY);
  values: Float64Array;
  readonly #parts: number;

  constructor(parts: number) {
    this.#parts = parts;
    this.values = new Float64Array(FIRST_CAPACITY * parts);
  }

  add(row: number, col: number, re: number, im: number): void {
    if (this.count === this.rows.length) {
      this.rows = doubled(this.rows, Int32Array);
      this.cols = doubled(this.cols, Int32Array);
      this.values = doubled(this.values, Float64Array);
    }
    const k = this.count++;
    this.rows[k] = row;
    this.cols[k] = col;
    this.values[k * this.#parts] = re;
    if (this.#parts === 2) this.values[2 * k + 1] = im;
  }
}

function doubled<A extends Int32Array | Float64Array>(list: A, kind: new (length: number) => A): A {
  const longer = new kind(2 * list.length);
  longer.set(list);
  return longer;
}

/** Zeros are entries where the file lists them by coordinates, and are dropped from an array. */
export function csrOfListing({ lines, rows, cols, dtype, isSparse, entries, line, read }: Listing): Csr {
  const { source } = lines;
  const { bytes, parts } = DTYPES[dtype];

  /** The matrix has an index for each row, and an index and a value for each entry. */
  function checkRoom(count: number, at: number): void {
    const taken = 4 * (rows + 1) + (4 + bytes) * count;
    if (taken <= source.maxBytes && count < 2 ** 31) return;
    const need = `a sparse matrix of ${rows} rows and ${count} entries takes ${showBytes(taken)}`;
    const limit = count < 2 ** 31 ? `${showBytes(source.maxBytes)} (option maxBytes)` : '2³¹ − 1 entries';
    throw source.fault(`${need}, but the limit is ${limit}`, at, 'LIMIT');
  }
  if (Math.max(rows, cols) >= 2 ** 31) {
    throw source.fault(
      `a sparse matrix must have under 2³¹ rows and columns, but is ${rows} by ${cols}`,
      line,
      'LIMIT',
    );
  }
  checkRoom(isSparse ? entries : 0, line);

  const found = new Triplets(parts);
  read((row, col, re, im) => {
    if (!isSparse && re === 0 && im === 0) return;
    checkRoom(found.count + 1, lines.number);
    found.add(row, col, re, im);
  });
  const [rowOf, colOf] = [found.rows, found.cols].map((list) => fromHost(list.subarray(0, found.count), 'the indices'));
  const values = fromHost(found.values.subarray(0, found.count * parts), 'the values', dtype);
  return csrOfTriplets([rows, cols], rowOf, colOf, values);
}
