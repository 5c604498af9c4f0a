/** pandas names columns 0, 1, 2 and so on, and without row labels nothing marks that line as a heading. */

import type { Source } from '../bytes/source.js';
import { countsFrom, isInteger } from './cells.js';
import { Records } from './records.js';
import type { Layout } from './table.js';

/** Narrower tables of integers, such as `0,1` over `1,0`, are too often data. */
const MIN_INTEGER_COLUMNS = 3;

/**
 * Refuses a first row that counts from 0, unless the rest shows that it is data. pandas gives a decimal point or an
 * exponent to every number of a column, or to none.
 */
export function checkFirstRow(source: Source, layout: Layout): void {
  const { delimiter, line, margin, cols } = layout;
  const records = new Records(source, layout);
  const next = (): string[] | undefined => records.next()?.slice(margin);
  const first = next() ?? [];
  const second = countsFrom(0, first) && next();
  if (!second) return;
  const kinds = second.map(isInteger);
  if (!kinds.includes(false) && (cols < MIN_INTEGER_COLUMNS || delimiter === ' ' || countsFrom(cols, second))) return;
  for (let fields = next(); fields; fields = next()) {
    if (fields.some((field, k) => isInteger(field) !== kinds[k])) return;
  }
  const shown = `${first.slice(0, 3).join(', ')}${cols > 3 ? ', …' : ''}`;
  const remedy = `give option skipRows: ${line} for a heading, or option skipRows: ${line - 1} for numbers`;
  throw source.fault(`the first row (${shown}) may be the heading that pandas writes; ${remedy}`, line);
}
