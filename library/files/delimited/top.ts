/** Reads the titles and column names above a table, up to its first row of numbers. */

import { type CmsslError, show } from '../../../safety/errors.js';
import type { Lines } from '../text/lines.js';
import { hasWords, isNumber, sampleOf } from './cells.js';
import { delimiterOf, givenDelimiter } from './delimiter.js';
import { labelsOf } from './labels.js';
import { EMPTY, nextRow } from './rows.js';
import { type Delimiter, splitFields } from './split.js';
import type { Hints, Row } from './table.js';

/** The search for the first row of numbers ends after this many lines, or characters, of other text. */
const MAX_HEADINGS = 10_000;
const MAX_HEADING_LENGTH = 2 ** 22;
const RULE = /^[\s,;|+]*[-=_~:]{3}[-=_~\s,;|+:]*$/;
/** A quote that opens a field, and is still open at the end of the line. */
const OPEN_QUOTE = /(?:^|[,;|\t] *)"(?:[^"]|"")*$/;
/** What pandas calls a column of row labels that it has read as data. */
const PANDAS_UNNAMED = /\bUnnamed: 0(?:\.\d+)?/g;

export interface Top {
  /** Rules such as `-----` are left out. */
  readonly headings: readonly Row[];
  /** The last line of the headings and rules, or else of those that are skipped. */
  readonly end: number;
  readonly first: Row;
  readonly second?: Row;
  readonly delimiter: Delimiter;
  /** How many columns on the left hold labels. */
  readonly labels: number;
}

function hasOpenQuote(text: string): boolean {
  return text.split('"').length % 2 === 0 && OPEN_QUOTE.test(sampleOf(text));
}

/** The next row, with the lines over which a quoted name goes on. Its `line` is the last of them. */
function nextWholeRow(lines: Lines): Row | undefined {
  let text = nextRow(lines);
  if (text === undefined) return undefined;
  for (let rest: string | undefined = text; hasWords(text) && hasOpenQuote(text); text += ` ${rest}`) {
    const line = lines.number;
    rest = nextRow(lines);
    if (rest === undefined || !(rest.includes('"') || hasWords(rest))) {
      throw lines.fault(`a quote in ${show(text)} is not closed; for a title, give option skipRows: ${line}`, line);
    }
  }
  return { text: text.replace(PANDAS_UNNAMED, ''), line: lines.number };
}

/** Why a file with these lines has no row of numbers. The usual cause is a column of text. */
function noNumbers(lines: Lines, headings: readonly Row[], hints: Hints): CmsslError {
  for (const { text, line } of headings) {
    const fields = splitFields(sampleOf(text), hints.delimiter ?? delimiterOf(text, '', hints));
    const start = hints.skipColumns ?? 0;
    const column = fields.findIndex((field, k) => k >= start && !isNumber(field));
    if (column < 0 || !fields.slice(start).some(isNumber)) continue;
    const labels = fields.findLastIndex((field) => hasWords(field)) + 1;
    const remedy = labels < fields.length ? `for row labels, give option skipColumns: ${labels}` : 'remove the column';
    const cause = `${show(fields[column])} in column ${column + 1} is text, and no row holds only numbers`;
    return lines.fault(`${cause}; ${remedy}`, line);
  }
  const last = headings.at(-1);
  if (!last) return lines.fault('the file holds no numbers', Math.max(lines.number, 1));
  return lines.fault(`no row holds numbers; this one is ${show(last.text)}`, last.line);
}

/** How `row` is split, if it is the first row of numbers. */
function asFirst(
  headings: readonly Row[],
  [row, next, afterNext]: readonly (Row | undefined)[],
  hints: Hints,
): Pick<Top, 'delimiter' | 'labels'> | undefined {
  const { skipColumns } = hints;
  const [above = '', text = '', below = '', further = ''] = [headings.at(-1), row, next, afterNext].map((r) => r?.text);
  const given = givenDelimiter(headings, hints);
  const found = labelsOf(above, text, below, given);
  if (found && skipColumns === undefined) return { delimiter: found.delimiter, labels: found.count };
  // The names above labels may be numbers.
  if (!found && labelsOf(text, below, further, given)) return undefined;
  const delimiter = found?.delimiter ?? given ?? delimiterOf(text, above, hints);
  if (!skipColumns) return hasWords(text) ? undefined : { delimiter, labels: 0 };
  const values = splitFields(text, delimiter).slice(skipColumns).join(' ');
  return values === '' || hasWords(values) ? undefined : { delimiter, labels: skipColumns };
}

export function readTop(lines: Lines, hints: Hints): Top {
  const headings: Row[] = [];
  let [end, room] = [lines.number, MAX_HEADING_LENGTH];
  // One empty cell is a blank line if a heading follows it, and otherwise a missing value.
  let emptyCell: number | undefined;
  const ahead = [nextWholeRow(lines), nextWholeRow(lines), nextWholeRow(lines)];
  for (let row = ahead[0]; row && room >= 0 && headings.length <= MAX_HEADINGS; row = ahead[0]) {
    room -= row.text.length;
    if (row.text.trim() === '""') emptyCell ??= row.line;
    else {
      const isRule = RULE.test(sampleOf(row.text));
      const split = isRule ? undefined : asFirst(headings, ahead, hints);
      if (split && emptyCell !== undefined) throw lines.fault(`column 1 ${EMPTY}`, emptyCell);
      if (split) return { headings, end, first: row, second: ahead[1], ...split };
      if (!isRule) headings.push(row);
      [end, emptyCell] = [row.line, undefined];
    }
    ahead.shift();
    ahead.push(nextWholeRow(lines));
  }
  throw noNumbers(lines, headings, hints);
}
