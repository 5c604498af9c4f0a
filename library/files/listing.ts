/** A matrix whose file lists its entries after a header, as Matrix Market and Octave do. */

import type { Lines } from './text/lines.js';

/** Indices count from 0. A place may come more than once, and then the values add. */
export type Visitor = (row: number, col: number, re: number, im: number) => void;

export interface Listing {
  readonly lines: Lines;
  readonly rows: number;
  readonly cols: number;
  readonly dtype: 'float64' | 'complex128';
  /** Whether the file lists only some places. */
  readonly isSparse: boolean;
  /** How many entries the file stores. Each takes at least two characters. */
  readonly entries: number;
  /** The line that gives the sizes. */
  readonly line: number;
  /** Reads to the end of the file, and visits the entries of the whole matrix. */
  read(visit: Visitor): void;
}
