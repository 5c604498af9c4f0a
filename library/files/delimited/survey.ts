/** The first pass over delimited text: finds where the numbers start, how they are separated and how many there are. */

import { show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import { Lines } from '../text/lines.js';
import { firstFilled } from './cells.js';
import { givenDelimiter } from './delimiter.js';
import { Gaps } from './gaps.js';
import { checkHeadings } from './headings.js';
import { checkFirstRow } from './numbered.js';
import { EMPTY, nextRow, skipLines } from './rows.js';
import { splitFields } from './split.js';
import type { Hints, Layout, Row, Table } from './table.js';
import { readTop } from './top.js';

/** One number with a decimal comma, or else two integers. */
const COMMA_NUMBER = /^\s*[+-]?(?:0|[1-9]\d*)(?:,(\d+)(?:[ed][+-]?\d+)?)?\s*$/i;

/**
 * Counts the rows. Rows such as "1,5" are pairs of integers, unless something suggests one column with decimal commas:
 * a single name above them, a row with no comma, or a zero that starts a longer second number.
 */
function countRows(lines: Lines, gaps: Gaps, names: number, isSettled: boolean): number {
  let mayBeOneColumn = !isSettled && names < 2;
  let seemsOneColumn = names === 1;
  let withComma: Row | undefined;
  let rows = 0;
  for (let row = nextRow(lines, gaps.skip); row !== undefined; row = nextRow(lines, gaps.skip)) {
    gaps.check(false);
    rows++;
    if (!mayBeOneColumn) continue;
    const [number, fraction] = COMMA_NUMBER.exec(row) ?? [];
    mayBeOneColumn = number !== undefined;
    seemsOneColumn ||= fraction === undefined || /^0\d/.test(fraction);
    if (fraction !== undefined) withComma ??= { text: row, line: lines.number };
  }
  gaps.check(true);
  if (!mayBeOneColumn || !seemsOneColumn || !withComma) return rows;
  const remedy = "give option decimal: ',' or option delimiter: ','";
  throw lines.fault(`${show(withComma.text)} may be one number or two; ${remedy}`, withComma.line);
}

export function survey(source: Source, hints: Hints): Table {
  const top = readTop(skipLines(new Lines(source), hints.skipRows ?? 0), hints);
  const { headings, delimiter, labels, first } = top;
  const fields = splitFields(first.text, delimiter);
  const margin = firstFilled(fields, labels);
  if (margin === fields.length) throw source.fault(`column ${labels + 1} ${EMPTY}`, first.line);
  const layout: Layout = { delimiter, line: first.line, labels, margin, cols: fields.length - margin };
  const hasNames = checkHeadings(source, top, layout, hints);

  const lines = skipLines(new Lines(source), top.end);
  const names = splitFields(headings.at(-1)?.text ?? '', ',').length;
  const isSettled = (givenDelimiter(headings, hints) ?? hints.decimal) !== undefined || labels > 0;
  const rows = countRows(lines, new Gaps(lines, layout, hasNames), names, isSettled);
  if (!hasNames && hints.skipRows === undefined) checkFirstRow(source, layout);
  return { ...layout, rows };
}
