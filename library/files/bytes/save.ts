/** Writes a file from start to end, atomically. */

import { gzipSync } from 'node:zlib';
import { move } from '../transfers/transfer.js';
import { withDraft } from './draft.js';

/** How many elements a writer puts in one piece. */
export const PIECE_ELEMENTS = 2 ** 15;

export type Pieces = Iterable<string | Uint8Array>;

/** Each piece becomes a gzip member. The members of a file unpack as one stream (RFC 1952, section 2.2). */
export function* gzipped(pieces: Pieces): Pieces {
  for (const piece of pieces) yield gzipSync(piece);
}

/** So many bytes at the start stay zero until the rest is written. */
const HELD_BYTES = 16;

/** Half a table looks like a whole one. The start is written last, so that no reader takes what a killed process left. */
export function save(path: string, pieces: Pieces): void {
  withDraft(path, (draft) => {
    const start = Buffer.alloc(HELD_BYTES);
    let position = 0;
    for (const piece of pieces) {
      const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
      const held = bytes.subarray(0, Math.max(HELD_BYTES - position, 0));
      if (held.length > 0) start.set(held, position);
      move('write', draft, position + held.length, bytes.subarray(held.length));
      position += bytes.length;
    }
    move('write', draft, 0, start.subarray(0, position));
  });
}
