/** Names the kinds of file that people mistake for a matrix file. */

import type { Source } from './bytes/source.js';

/** The bytes that mark each kind, where they lie, and what to do. */
const FOREIGN: readonly (readonly [mark: string, offset: number, advice: string])[] = [
  ['PK\x03\x04', 0, 'a zip archive, such as .npz or .xlsx; unpack it, or save the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 0, 'an .xls workbook; save the sheet as CSV'],
  ['ustar\0', 257, 'a tar archive; unpack it'],
  ['ustar  \0', 257, 'a tar archive; unpack it'],
  ['1AY&SY', 4, 'compressed with bzip2; unpack it'],
  ['\xfd7zXZ', 0, 'compressed with xz; unpack it'],
  ['\x28\xb5\x2f\xfd', 0, 'compressed with zstd; unpack it'],
  ['\x1f\x8b', 0, 'compressed with gzip twice; unpack it'],
  ['\x89HDF', 0, 'HDF5; save the array as .npy'],
  ['MATLAB 5.0 MAT-file', 0, 'a MAT-file; save the matrix as CSV'],
  ['MATLAB 7.3 MAT-file', 0, 'a MAT-file; save the matrix as CSV'],
];

export function refuseForeign(source: Source): void {
  const head = source.head();
  for (const [mark, offset, advice] of FOREIGN) {
    if (head.toString('latin1', offset, offset + mark.length) === mark) throw source.fault(`the file is ${advice}`);
  }
}
