/** What is known of a table of delimited text before its numbers are read. */

import type { DecimalMark } from '../text/numbers.js';
import type { Delimiter } from './split.js';

/** What the caller knows of the file. */
export interface Hints {
  readonly delimiter?: Delimiter;
  readonly decimal?: DecimalMark;
  readonly skipRows?: number;
  readonly skipColumns?: number;
}

/** A line that holds something, without its comment. */
export interface Row {
  readonly text: string;
  readonly line: number;
}

/** Where the numbers lie. */
export interface Layout {
  readonly delimiter: Delimiter;
  /** The line of the first row of numbers. */
  readonly line: number;
  /** How many columns on the left are passed over, whatever they hold. */
  readonly labels: number;
  /** How many columns lie to the left of the numbers: the labels, and then any that are empty. */
  readonly margin: number;
  readonly cols: number;
}

export interface Table extends Layout {
  readonly rows: number;
}
