/** The content of a file, in chunks, however it is stored. A reader may go over it more than once. */

import { DTYPES, type DType } from '../../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../../runtime/arrays/geometry.js';
import { type CmsslError, type ErrorCode, showList } from '../../../safety/errors.js';
import { faultIn } from './paths.js';

export const CHUNK_BYTES = 2 ** 16;

export const ENCODINGS = ['utf-8', 'utf-16le', 'latin1'] as const;
export type Encoding = (typeof ENCODINGS)[number];

export function showBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${Number((bytes / 1024 ** power).toPrecision(4))} ${['bytes', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export abstract class Source {
  readonly path: string;
  /** The most memory that the file may ask for. */
  readonly maxBytes: number;
  /** The content is no longer than this, whatever its header says. */
  readonly capacity: number;
  /** That of the content, if it is text. */
  encoding: Encoding = 'utf-8';

  constructor(path: string, maxBytes: number, capacity: number) {
    this.path = path;
    this.maxBytes = maxBytes;
    this.capacity = capacity;
  }

  /** The content from its start. A reader of text gives `line`, to tell where it is should the content break off. */
  abstract chunks(line?: () => number): Generator<Buffer, void>;

  /** The first chunk, by which the format is known. */
  head(): Buffer {
    return this.chunks().next().value ?? Buffer.alloc(0);
  }

  fault(message: string, line?: number, code?: ErrorCode): CmsslError {
    return faultIn(this.path, message, line, code);
  }

  /** Refuses an array that is past the limit. */
  checkSize(dtype: DType, shape: Shape, line?: number): void {
    const bytes = sizeOf(shape) * DTYPES[dtype].bytes;
    if (bytes <= this.maxBytes) return;
    const need = `a ${dtype} array of shape ${showList(shape)} takes ${showBytes(bytes)}`;
    throw this.fault(`${need}, but the limit is ${showBytes(this.maxBytes)} (option maxBytes)`, line, 'LIMIT');
  }
}
