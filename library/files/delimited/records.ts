/** The rows of numbers of a table, as fields. They are split a batch at a time. */

import { type CmsslError, show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import { Lines, type Place } from '../text/lines.js';
import { EMPTY, nextRow, skipHeading, skipLines } from './rows.js';
import { splitRows } from './split.js';
import type { Layout } from './table.js';

/** A batch ends with the row that takes it past this many characters. */
const BATCH_LENGTH = 2 ** 14;

export class Records implements Place {
  /** The line of the row that `next` gave last. */
  number = 0;
  readonly #lines: Lines;
  readonly #layout: Layout;
  #rows: string[] = [];
  #numbers: number[] = [];
  #records: string[][] = [];
  #taken = 0;

  constructor(source: Source, layout: Layout) {
    this.#lines = skipLines(new Lines(source), layout.line - 1);
    this.#layout = layout;
  }

  /** The fields of the next row, margin included, which must lie in the same columns as those of the first. */
  next(): string[] | undefined {
    if (this.#taken === this.#rows.length) this.#splitBatch();
    if (this.#rows.length === 0) return undefined;
    const { line, labels, margin, cols } = this.#layout;
    const at = this.#taken++;
    const fields = this.#records[at];
    this.number = this.#numbers[at];
    if (fields.length !== margin + cols) {
      const cause =
        fields.length < margin + cols
          ? 'a value is missing or cut off'
          : `if line ${line} is a heading, ${skipHeading(line)}`;
      const counts = `line ${line} ends at column ${margin + cols}, but ${show(this.#rows[at])} at column ${fields.length}`;
      throw this.fault(`the rows differ in length: ${counts}; ${cause}`);
    }
    for (let k = labels; k < margin; k++) {
      if (fields[k] === '') continue;
      throw this.fault(`column ${k + 1} ${EMPTY}, or for a heading, ${skipHeading(line)}`, line);
    }
    return fields;
  }

  fault(message: string, line = this.number): CmsslError {
    return this.#lines.fault(message, line);
  }

  #splitBatch(): void {
    const rows: string[] = [];
    const numbers: number[] = [];
    for (let length = 0; length < BATCH_LENGTH; ) {
      const row = nextRow(this.#lines);
      if (row === undefined) break;
      rows.push(row);
      numbers.push(this.#lines.number);
      length += row.length;
    }
    const { records, badRow } = splitRows(rows, this.#layout.delimiter);
    if (badRow !== undefined || records.length !== rows.length) {
      const joined = records.findIndex((fields) => fields.some((field) => field.includes('\n')));
      const at = joined < 0 ? (badRow ?? 0) : Math.min(joined, badRow ?? joined);
      throw this.fault(`a quote in ${show(rows[at])} is not closed at the end of a field`, numbers[at]);
    }
    [this.#rows, this.#numbers, this.#records, this.#taken] = [rows, numbers, records, 0];
  }
}
