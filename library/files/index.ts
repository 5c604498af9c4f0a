/** Arrays to and from files. */

export { type MpsProblem, readMps } from './mps/read.js';
export { readMatrix, readSparse } from './read-matrix.js';
export { writeMatrix } from './write-matrix.js';
