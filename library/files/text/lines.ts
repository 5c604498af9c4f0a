/** The lines of a text file, decoded a chunk at a time, with any of the three line endings. */

import { StringDecoder } from 'node:string_decoder';
import type { CmsslError } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';

const MAX_LINE_LENGTH = 2 ** 26;
/** What DOS programs end a text file with. */
const END_OF_FILE = '\x1a';
/** Text has no NUL in so many characters at its start. */
const START_LENGTH = 512;

/** Where a reader is in its file. */
export interface Place {
  readonly number: number;
  fault(message: string, line?: number): CmsslError;
}

export class Lines implements Place {
  readonly source: Source;
  /** The number of the line that `next` gave last, counted from 1. */
  number = 0;
  readonly #chunks: Generator<Buffer, void>;
  readonly #decoder: StringDecoder;
  #batch: string[] = [];
  #taken = 0;
  /** The start of a line that goes on in the next chunk. */
  #unfinished = '';
  #endedInReturn = false;
  #isAtEnd = false;

  constructor(source: Source) {
    this.source = source;
    this.#decoder = new StringDecoder(source.encoding);
    this.#chunks = source.chunks(() => this.number + 1);
  }

  /** The next line, without its ending. A byte-order mark stays in it, and is white space to `trim` and `\s`. */
  next(): string | undefined {
    while (this.#taken === this.#batch.length) {
      if (this.#isAtEnd) return undefined;
      this.#batch = this.#nextBatch();
      this.#taken = 0;
    }
    this.number++;
    return this.#batch[this.#taken++];
  }

  /** The next line that is not blank, trimmed. */
  nextFilled(): string | undefined {
    let line = this.next()?.trim();
    while (line === '') line = this.next()?.trim();
    return line;
  }

  fault(message: string, line = this.number): CmsslError {
    return this.source.fault(message, line);
  }

  #nextBatch(): string[] {
    const chunk = this.#chunks.next().value;
    if (!chunk) {
      this.#isAtEnd = true;
      const last = this.#unfinished + this.#decoder.end();
      return last === '' ? [] : [last.endsWith(END_OF_FILE) ? last.slice(0, -1) : last];
    }
    const decoded = this.#decoder.write(chunk);
    if (this.number === 0 && this.#unfinished === '' && decoded.slice(0, START_LENGTH).includes('\0')) {
      const cause = `the file is binary, or text that is not in ${this.source.encoding}`;
      throw this.source.fault(`${cause}; save it as UTF-8, or for UTF-16 give option encoding: 'utf-16le'`);
    }
    const text = this.#endedInReturn && decoded[0] === '\n' ? decoded.slice(1) : decoded;
    if (decoded !== '') this.#endedInReturn = decoded.endsWith('\r');
    const batch = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    batch[0] = this.#unfinished + batch[0];
    if (batch[0].length > MAX_LINE_LENGTH) {
      const message = `the line is longer than the limit of ${MAX_LINE_LENGTH} characters`;
      throw this.source.fault(message, this.number + 1, 'LIMIT');
    }
    this.#unfinished = batch.pop() as string;
    return batch;
  }
}
