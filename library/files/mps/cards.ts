/** The lines of an MPS file, cut into fields. */

import { splitAtBlanks } from '../text/fields.js';
import type { Deck } from './deck.js';

/** In free form blanks part the fields. In fixed form they have their columns, and so names may hold blanks. */
export type Form = 'free' | 'fixed';

/** Where the six fields of the fixed form start and end, counted from 0. */
const COLUMNS = [
  [1, 3],
  [4, 12],
  [14, 22],
  [24, 36],
  [39, 47],
  [49, 61],
];

/**
 * The fields that are not empty, or nothing if the line does not keep to the columns. A `$` that opens the third or the
 * fifth field makes a comment of the rest. Old decks are numbered from column 73.
 */
export function fixedFields(line: string): string[] | undefined {
  const comment = [14, 39].find((start) => line[start] === '$');
  const text = line.slice(0, comment ?? 72);
  const gaps = COLUMNS.map(([, end], k) => text.slice(end, COLUMNS[k + 1]?.[0]));
  if (gaps.join('').trim() !== '') return undefined;
  return COLUMNS.map(([start, end]) => text.slice(start, end).trim()).filter((field) => field !== '');
}

/**
 * A field that starts with `$` makes a comment of the rest, unless it is a name: one that is declared, or one in the
 * place where the name of a row, a column or a set first appears.
 */
export function freeFields(text: string, { rows, columns }: Deck): string[] {
  const fields = splitAtBlanks(text);
  if (!text.includes('$')) return fields;
  const isName = (field: string, k: number): boolean =>
    rows.has(field) || columns.has(field) || (k === 0 ? rows.has(fields[1]) : k === 1 && fields[0].length <= 2);
  const comment = fields.findIndex((field, k) => field === '$' || (field[0] === '$' && !isName(field, k)));
  return comment < 0 ? fields : fields.slice(0, comment);
}
