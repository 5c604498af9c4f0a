/** Finds how a text file is encoded, and refuses one that is not text. */

import { StringDecoder } from 'node:string_decoder';
import type { Source } from '../bytes/source.js';

/** Turns successive chunks into text. Called with none, it gives what it has held back. */
export type Decoder = (chunk?: Buffer) => string;

/** What people mistake for a matrix file: the bytes that mark each, where they lie, and what to do. */
const FOREIGN: readonly (readonly [mark: string, offset: number, advice: string])[] = [
  ['PK\x03\x04', 0, 'a zip archive, such as .npz or .xlsx; unpack it, or save the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 0, 'an .xls workbook; save the sheet as CSV'],
  ['ustar', 257, 'a tar archive; unpack it'],
  ['1AY&SY', 4, 'compressed with bzip2; unpack it'],
  ['\xfd7zXZ', 0, 'compressed with xz; unpack it'],
  ['\x28\xb5\x2f\xfd', 0, 'compressed with zstd; unpack it'],
  ['\x1f\x8b', 0, 'compressed with gzip twice; unpack it'],
  ['\x89HDF', 0, 'HDF5; save the array as .npy'],
  [' MAT-file', 10, 'a MAT-file; save the matrix as CSV'],
  ['\xff\xfe\0\0', 0, 'UTF-32 text; save it as UTF-8'],
  ['\0\0\xfe\xff', 0, 'UTF-32 text; save it as UTF-8'],
];

/** Without a byte-order mark, UTF-16 shows in the zero byte that goes with each ASCII character. */
function encodingOf(start: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  const isMostlyZero = (parity: number): boolean =>
    start.filter((byte, at) => byte === 0 && at % 2 === parity).length > start.length / 4;
  return isMostlyZero(1) ? 'utf-16le' : isMostlyZero(0) ? 'utf-16be' : 'utf-8';
}

function newDecoder(encoding: string): Decoder {
  if (encoding === 'utf-8') {
    const decoder = new StringDecoder(); // On ASCII it is much the faster of the two.
    return (chunk) => (chunk ? decoder.write(chunk) : decoder.end());
  }
  const decoder = new TextDecoder(encoding);
  return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
}

/** A legacy code page passes as UTF-8: the two agree on every character of a number. */
export function decoderFor(source: Source): Decoder {
  const start = source.head().subarray(0, 512);
  const encoding = encodingOf(start);
  const text = newDecoder(encoding)(start);
  if (!text.includes('\0') && !text.includes('\ufffd')) return newDecoder(encoding);
  for (const [mark, offset, advice] of FOREIGN) {
    if (start.toString('latin1', offset, offset + mark.length) === mark) throw source.fault(`the file is ${advice}`);
  }
  if (text.includes('\0')) throw source.fault('the file is binary, and of no format that is read here');
  return newDecoder(encoding);
}
