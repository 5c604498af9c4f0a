/**
 * The library's own file format, for whatever a program stores to go on with later: a JSON header and then parts, each
 * followed by a checksum. The header says what is stored, and so how long the parts are. `docs/files.md` has the layout.
 */

import { createHash } from 'node:crypto';
import type * as z from 'zod';
import { digestOf } from '../../../kernels/digest.js';
import { DTYPES, type DType } from '../../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../../runtime/arrays/view.js';
import type { CmsslError } from '../../../safety/errors.js';
import { rowMajor } from '../arrange.js';
import type { OpenFile } from '../bytes/draft.js';
import { isGzip } from '../bytes/gzip.js';
import type { FileSource } from '../bytes/open.js';
import { faultIn } from '../bytes/paths.js';
import { isNpy } from '../npy/header.js';
import { bytesOf, move, PIECE_BYTES } from '../transfers/transfer.js';

/** The first byte is not text, and the line break shows a transfer that has rewritten line ends. */
const MAGIC = Buffer.from('\x89CMSSL\r\n', 'latin1');
const VERSION = 1;
const PREFIX_BYTES = MAGIC.length + 8;
const MAX_HEADER_BYTES = 2 ** 16;
const DIGEST_BYTES = 32;

export interface Part {
  readonly position: number;
  readonly bytes: number;
  /** Its checksum starts from this, which ties it to the header and to its place. */
  readonly seal: string;
}

/** The memory of a row-major view, in pieces. */
function* piecesOf({ storage, dtype, offset, size }: View): Generator<Uint8Array> {
  const step = PIECE_BYTES / DTYPES[dtype].bytes;
  for (let done = 0; done < size; done += step)
    yield* bytesOf(storage.window(dtype, offset + done, Math.min(step, size - done)));
}

/** Parts are written, and read, in order. */
export class StoredFile {
  readonly file: OpenFile;
  readonly #headerDigest: string;
  readonly #size: number;
  #end: number;

  private constructor(file: OpenFile, head: Buffer, size: number) {
    this.file = file;
    this.#headerDigest = digestOf(head).toString('hex');
    this.#size = size;
    this.#end = head.length + DIGEST_BYTES;
  }

  static create(file: OpenFile, header: { readonly kind: string }): StoredFile {
    const head = Buffer.concat([MAGIC, Buffer.alloc(8), Buffer.from(JSON.stringify(header))]);
    head.writeUInt32LE(VERSION, MAGIC.length);
    head.writeUInt32LE(head.length - PREFIX_BYTES, MAGIC.length + 4);
    move('write', file, 0, Buffer.concat([head, digestOf(head)]));
    return new StoredFile(file, head, Infinity);
  }

  /** `content` says in words what the schema asks for. */
  static open<S extends z.ZodType>(source: FileSource, schema: S, content: string): [StoredFile, z.output<S>] {
    function take(position: number, count: number): Buffer {
      const bytes = Buffer.alloc(count);
      move('read', source, position, bytes);
      return bytes;
    }
    const start = take(0, Math.min(MAGIC.length, source.capacity));
    if (!start.equals(MAGIC)) {
      const hint = isNpy(start) ? '; it is a .npy file' : isGzip(start) ? '; it is gzipped' : '';
      throw source.fault(`the file does not hold ${content} saved by cmssl${hint}`);
    }
    const prefix = take(0, PREFIX_BYTES);
    const [version, length] = [0, 4].map((skip) => prefix.readUInt32LE(MAGIC.length + skip));
    if (version !== VERSION)
      throw source.fault(`the file has format version ${version}, but this release reads version ${VERSION}`);
    const head = take(0, PREFIX_BYTES + Math.min(length, MAX_HEADER_BYTES));
    if (!digestOf(head).equals(take(head.length, DIGEST_BYTES)))
      throw source.fault('the file is damaged: its header fails its checksum');
    try {
      return [
        new StoredFile(source, head, source.capacity),
        schema.parse(JSON.parse(head.toString('utf8', PREFIX_BYTES))),
      ];
    } catch {
      throw source.fault(`the file was saved by cmssl, but does not hold ${content} that this release knows`);
    }
  }

  /** Refuses a file whose rest is too short for a part with so many elements. */
  checkRoomFor(dtype: DType, shape: Shape): void {
    // Even an empty part must have axes that can be indexed.
    if (shape.includes(0) && !Number.isSafeInteger(sizeOf(shape.filter((extent) => extent > 0))))
      throw this.damage('its sizes are past any limit');
    const end = this.#end + sizeOf(shape) * DTYPES[dtype].bytes + DIGEST_BYTES;
    if (!(end <= this.#size)) throw this.damage(`it is cut off at byte ${this.#size}`);
  }

  /** The place of the next part. */
  next(dtype: DType, shape: Shape): Part {
    const [position, bytes] = [this.#end, sizeOf(shape) * DTYPES[dtype].bytes];
    this.checkRoomFor(dtype, shape);
    this.#end += bytes + DIGEST_BYTES;
    return { position, bytes, seal: `${this.#headerDigest} ${position}` };
  }

  write(view: View): void {
    const part = this.next(view.dtype, view.shape);
    move('write', this.file, part.position + part.bytes, this.#pass('write', part, piecesOf(rowMajor(view))));
  }

  read(dtype: DType, shape: Shape): View {
    const [part, view] = [this.next(dtype, shape), allocate(dtype, shape)];
    this.#check(part, piecesOf(view));
    return view;
  }

  /** Reads a part only to see that it is whole. */
  verify(part: Part): void {
    const buffer = Buffer.allocUnsafe(Math.min(part.bytes, PIECE_BYTES));
    const count = Math.ceil(part.bytes / PIECE_BYTES);
    this.#check(
      part,
      Array.from({ length: count }, (_, k) => buffer.subarray(0, part.bytes - k * PIECE_BYTES)),
    );
  }

  /** Refuses a file that goes on past the parts that were asked for. */
  checkEnd(): void {
    if (this.#end < this.#size) throw this.damage(`it goes on past byte ${this.#end}, where it should end`);
  }

  damage(how: string): CmsslError {
    return faultIn(this.file.path, `the file is damaged: ${how}`);
  }

  #check(part: Part, pieces: Iterable<Uint8Array>): void {
    const [end, stored] = [part.position + part.bytes, Buffer.alloc(DIGEST_BYTES)];
    move('read', this.file, end, stored);
    if (!this.#pass('read', part, pieces).equals(stored))
      throw this.damage(`bytes ${part.position} to ${end} fail their checksum`);
  }

  /** Moves the pieces of a part, and gives their checksum. */
  #pass(access: 'read' | 'write', { position, seal }: Part, pieces: Iterable<Uint8Array>): Buffer {
    const hash = createHash('sha256').update(seal);
    let done = 0;
    for (const piece of pieces) {
      move(access, this.file, position + done, piece);
      hash.update(piece);
      done += piece.length;
    }
    return hash.digest();
  }
}
