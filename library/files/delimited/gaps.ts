/** Watches the lines that are passed over among the rows of a table, and refuses those that may be rows themselves. */

import { type CmsslError, show } from '../../../safety/errors.js';
import type { Lines } from '../text/lines.js';
import { hasWords } from './cells.js';
import { splitFields } from './split.js';
import type { Layout } from './table.js';

export class Gaps {
  readonly #lines: Lines;
  readonly #layout: Layout;
  /** Empty rows from this line on are rows of the table, if numbers follow them. */
  readonly #start: number;
  #emptyRow: number | undefined;
  /** In a single column, hashes are a cell, unless they frame a comment. */
  #hashes: number | undefined;
  #lastComment = -1;

  constructor(lines: Lines, layout: Layout, hasNames: boolean) {
    this.#lines = lines;
    this.#layout = layout;
    this.#start = hasNames ? 0 : layout.line;
  }

  readonly skip = (line: string): void => {
    const { delimiter, labels, margin, cols } = this.#layout;
    const [{ number }, text] = [this.#lines, line.trim()];
    if (!/[#%]/.test(text)) {
      const isRow = delimiter !== ' ' && line.split(delimiter).length >= Math.max(margin + cols, 2);
      if (isRow && number >= this.#start) this.#emptyRow ??= number;
    } else if (/^#{2,}$/.test(text)) {
      if (margin + cols === 1 && this.#lastComment !== number - 1) this.#hashes ??= number;
    } else {
      if (this.#hashes === number - 1) this.#hashes = undefined;
      this.#lastComment = number;
      if (labels > 0 && /^.\S/.test(text)) this.#checkLabel(text);
    }
  };

  /** Call it at each row, and at the end of the file. Empty rows at the end are only the rest of a sheet. */
  check(isAtEnd: boolean): void {
    if (this.#hashes !== undefined) {
      throw this.#fault(
        "the line of #'s may be a number that was too wide for its cell",
        'write the number',
        this.#hashes,
      );
    }
    if (this.#emptyRow !== undefined && !isAtEnd) {
      throw this.#fault('the cells of this row are all empty', 'write nan for a missing value', this.#emptyRow);
    }
  }

  #fault(cause: string, remedy: string, line: number): CmsslError {
    return this.#lines.fault(`${cause}; remove the line, or ${remedy}`, line);
  }

  #checkLabel(text: string): void {
    const { delimiter, margin, cols } = this.#layout;
    const fields = splitFields(text, delimiter);
    if (fields.length !== margin + cols || hasWords(fields.slice(margin).join(' '))) return;
    throw this.#lines.fault(`${show(fields[0])} may be a row label or a comment; quote it, or remove the line`);
  }
}
