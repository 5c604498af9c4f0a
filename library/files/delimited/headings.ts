/** Checks that the lines above a table are no part of it, and that they fit its columns. */

import { show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import { countsFrom, firstFilled, isNumber } from './cells.js';
import { EMPTY, skipHeading } from './rows.js';
import { splitFields } from './split.js';
import type { Hints, Layout, Row } from './table.js';
import type { Top } from './top.js';

interface Heading extends Row {
  readonly fields: string[];
}

/** Whether the fields have too many numbers for a title such as "Results of run 3". */
function mayBeData(fields: readonly string[], width: number): boolean {
  const filled = fields.filter((field) => field !== '');
  const numbers = filled.filter(isNumber).length;
  const words = filled.length - numbers;
  return numbers > 0 && (isNumber(filled[0]) || numbers > words || (numbers === words && fields.length >= width));
}

function labelsOrNumbers(count: number): string {
  return `give option skipColumns: ${count} for labels, or option skipColumns: 0 for numbers`;
}

/** Whether the first column is quoted, unlike the others, or else numbers the rows. */
function seemsLabelled({ first, second, delimiter }: Top, isNamedButOne: boolean): boolean {
  if (/^"\d+"[^"]+$/.test(first.text)) return true;
  const column = [first, second].map((row) => row && splitFields(row.text, delimiter)[0]);
  return isNamedButOne && (countsFrom(0, column) || countsFrom(1, column));
}

/** Refuses a name above an empty column, and a first column that has none. */
function checkNames(source: Source, { fields, line }: Heading, layout: Layout, hints: Hints): void {
  const { labels, margin } = layout;
  const named = firstFilled(fields, labels);
  if (named < margin) {
    const remedy = `or give option skipColumns: ${margin}`;
    throw source.fault(`column ${named + 1}, ${show(fields[named])}, ${EMPTY}, ${remedy}`, layout.line);
  }
  if (named > margin && hints.skipColumns === undefined) {
    throw source.fault(`column ${margin + 1} has no name, so it may be row labels; ${labelsOrNumbers(named)}`, line);
  }
}

/**
 * Refuses to drop a line that may be data, or to take row labels for data. Gives whether the last heading names the
 * columns.
 */
export function checkHeadings(source: Source, top: Top, layout: Layout, hints: Hints): boolean {
  const { delimiter, labels, margin, cols } = layout;
  const width = margin + cols;
  const headings = top.headings.map((row): Heading => ({ ...row, fields: splitFields(row.text, delimiter) }));
  const last = headings.at(-1);
  for (const heading of headings) {
    const { fields, line } = heading;
    // Names may be numbers where the cell above the labels shows that they are names.
    const isAboveLabels = fields[0] === '' || (heading === last && labels > 0 && fields.length === cols);
    const arePlainNames = isAboveLabels && (labels > 0 || (heading === last && hints.skipColumns === 0));
    if (arePlainNames || !mayBeData(fields.slice(labels), width - labels)) continue;
    const word = fields.slice(labels).find((field) => field !== '' && !isNumber(field));
    const cause =
      word === undefined ? 'the line may be data' : `${show(word)} is not a number, but stands among numbers`;
    throw source.fault(`${cause}; for a heading, ${skipHeading(line)}`, line);
  }
  const names = headings.findLast(({ fields }) => fields.length === width);
  if (names) checkNames(source, names, layout, hints);

  const count = last?.fields.length ?? 0;
  const isNamedButOne = count === width - 1 && count > 0;
  if (!names && labels === 0 && hints.skipColumns === undefined && seemsLabelled(top, isNamedButOne && count > 1)) {
    throw source.fault(`column 1 has no name, and may be row labels; ${labelsOrNumbers(1)}`, layout.line);
  }
  if (!last) return false;
  if (count === width || (isNamedButOne && (labels > 0 || hints.skipColumns === 0))) return true;
  // Words between blanks are as likely a title as names, unless they are quoted.
  const isList = delimiter !== ' ' || last.text.includes('" "');
  if (!isList || (labels === 0 && last.fields.filter((field) => field !== '').length < 2)) return false;
  if (count < 2) return false;
  const cause =
    count > width
      ? 'values may be missing'
      : `they may have decimal commas, or row labels (give option skipColumns: ${width - count})`;
  const counts = `the heading names ${count} columns, but the rows have ${width}`;
  throw source.fault(`${counts}, so ${cause}; for a title, give option skipRows: ${last.line}`, last.line);
}
