/** The lines of a table that hold something. */

import { isBanner } from '../matrix-market/header.js';
import type { Lines } from '../text/lines.js';
import { hasWords } from './cells.js';

export const EMPTY = 'is empty; write nan for a missing value';

/** The labels below a heading that is skipped can no longer be recognised. */
export function skipHeading(line: number): string {
  return `give option skipRows: ${line}, and option skipColumns if the rows have labels`;
}

/** A spreadsheet saves an empty row as its delimiters. */
const FILLED = /[^\s,;|]/;
/** A spreadsheet's errors, such as #N/A and #DIV/0!, are bad values and not comments. */
const COMMENT = /^\s*%|(?<=^|\s)#(?!N\/?[AV]\b|[A-Z/0]{3,12}[!?])/;
/** What a spreadsheet shows, and may save, for a number that is too wide for its cell. */
const HASHES = /#{4,}|#{2,}(?=\t)|#+(?=[,;])|(?<=[,;\t] ?)#{2,}/g;
/** The types of Octave's whose values would pass for another table. */
const OCTAVE_TYPE = /^# (?:type: .*(?:sparse|diagonal|permutation|int\d+) .*matrix|base, limit, increment)/;
const [ZERO, NINE] = [0x30, 0x39];

/** Where the comment of a line starts, or −1. */
function commentStart(line: string): number {
  const unquoted = line.replace(/"[^"]*"/g, (quoted) => '"'.repeat(quoted.length));
  const start = unquoted.search(COMMENT);
  if (start < 0) return start;
  // In "Item #1" the sign is part of a name.
  if (/^#\S/.test(line.slice(start)) && hasWords(line.slice(0, start))) return -1;
  const cells = line.replace(HASHES, (hashes) => '0'.repeat(hashes.length)).slice(start);
  // A line of hashes alone may well be a comment.
  const isCell = cells[0] === '0' && !hasWords(cells) && /[^\s#]/.test(line);
  return isCell ? -1 : start;
}

function withoutComment(line: string, lines: Lines): string {
  if (isBanner(line)) throw lines.fault('the Matrix Market banner must be the first line');
  if (OCTAVE_TYPE.test(line)) throw lines.fault('the comments that Octave writes must come first in the file');
  const start = commentStart(line);
  return start < 0 ? line : line.slice(0, start);
}

/** Most rows do, and it is the quickest sign that they hold something. */
function endsInDigit(row: string): boolean {
  const last = row.charCodeAt(row.length - 1);
  return last >= ZERO && last <= NINE;
}

/** The next line that is not empty, without its comment. `onSkip` sees the lines before it. */
export function nextRow(lines: Lines, onSkip?: (line: string) => void): string | undefined {
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    if (lines.number === 1) line = line.replace(/^\ufeff/, '');
    const row = line.includes('#') || line.includes('%') ? withoutComment(line, lines) : line;
    if (endsInDigit(row) || FILLED.test(row)) return row;
    onSkip?.(line);
  }
  return undefined;
}

export function skipLines(lines: Lines, count: number): Lines {
  while (lines.number < count && lines.next() !== undefined);
  return lines;
}
