/** A move of bytes between a file and shared memory. It is plain data, so that any thread can carry it out. */

import { createHash } from 'node:crypto';
import { readSync, writeSync } from 'node:fs';
import { DTYPES, type TypedArray } from '../../../kernels/dtype.js';
import type { View } from '../../../runtime/arrays/view.js';
import type { OpenFile } from '../bytes/draft.js';
import { type Access, faultIn, withFileErrors } from '../bytes/paths.js';
import { elementType } from '../npy/elements.js';

export interface Transfer {
  readonly access: Access;
  readonly file: OpenFile;
  readonly position: number;
  readonly memory: TypedArray;
  /** The memory is cut into so many runs, which start `stride` bytes apart in the file. By default it is one. */
  readonly runs?: { readonly count: number; readonly stride: number };
  /** NumPy's name for the type of the file's elements, where they have to be converted. */
  readonly descr?: string;
  /** A write is followed by the SHA-256 of this text and of its bytes. */
  readonly seal?: string;
}

/** No system call is asked for more than this, and no conversion holds more. */
export const PIECE_BYTES = 2 ** 20;

/** The memory of a row-major view. */
export function memoryOf({ storage, dtype, offset, size }: View): TypedArray {
  return storage.window(dtype, offset, size);
}

/** The bytes in pieces. Node 20 has no array of more than 2³² bytes, and hashes only half as many at once. */
export function* bytesOf({ buffer, byteOffset, byteLength }: TypedArray): Generator<Uint8Array> {
  for (let done = 0; done < byteLength; done += PIECE_BYTES) {
    yield new Uint8Array(buffer, byteOffset + done, Math.min(PIECE_BYTES, byteLength - done));
  }
}

/** Reads or writes all of `bytes`. */
export function move(access: Access, { path, descriptor }: OpenFile, position: number, bytes: Uint8Array): void {
  withFileErrors(access, path, () => {
    for (let done = 0; done < bytes.length; ) {
      const wanted = Math.min(bytes.length - done, PIECE_BYTES);
      const args = [descriptor, bytes, done, wanted, position + done] as const;
      const count = access === 'read' ? readSync(...args) : writeSync(...args);
      if (count === 0) throw faultIn(path, `the file is cut off at byte ${position + done}`);
      done += count;
    }
  });
}

function readConverted(file: OpenFile, position: number, memory: TypedArray, descr: string): void {
  const { dtype, bytes, decode } = elementType(descr, file.path);
  const numberBytes = bytes / DTYPES[dtype].parts;
  for (let done = 0; done < memory.length; done += PIECE_BYTES / numberBytes) {
    const raw = Buffer.allocUnsafeSlow(Math.min((memory.length - done) * numberBytes, PIECE_BYTES));
    move('read', file, position + done * numberBytes, raw);
    memory.set(decode(raw), done);
  }
}

/** Doing it twice does no harm. */
export function carryOut({ access, file, position, memory, runs, descr, seal }: Transfer): void {
  const { count, stride } = runs ?? { count: 1, stride: 0 };
  const length = memory.length / count;
  for (let k = 0; k < count; k++) {
    const run = memory.subarray(k * length, (k + 1) * length);
    if (descr) readConverted(file, position + k * stride, run, descr);
    else {
      const origin = position + k * stride - run.byteOffset;
      for (const piece of bytesOf(run)) move(access, file, origin + piece.byteOffset, piece);
    }
  }
  if (seal === undefined) return;
  const hash = createHash('sha256').update(seal);
  for (const piece of bytesOf(memory)) hash.update(piece);
  move('write', file, position + memory.byteLength, hash.digest());
}

/** The state of a transfer that was offered to another thread. */
export const [OFFERED, TAKEN, DONE, FAILED] = [0, 1, 2, 3];

export interface Offer {
  readonly transfer: Transfer;
  readonly state: Int32Array;
}
