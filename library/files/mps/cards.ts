/** The lines of an MPS file, cut into fields. */

import { splitAtBlanks } from '../text/fields.js';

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

/** A `$` that opens the third or the fifth field makes a comment of the rest. Old decks are numbered from column 73. */
function fixedFields(line: string): string[] | undefined {
  const comment = [14, 39].find((start) => line[start] === '$');
  const text = line.slice(0, comment ?? 72);
  const gaps = COLUMNS.map(([, end], k) => text.slice(end, COLUMNS[k + 1]?.[0]));
  if (gaps.join('').trim() !== '') return undefined;
  return COLUMNS.map(([start, end]) => text.slice(start, end).trim()).filter((field) => field !== '');
}

/** The fields that are not empty. Nothing, if the line does not keep to the columns of the fixed form. */
export function fieldsOf(line: string, form: Form): string[] | undefined {
  if (form === 'fixed') return fixedFields(line);
  const fields = splitAtBlanks(line.trim());
  const comment = fields.indexOf('$');
  return comment < 0 ? fields : fields.slice(0, comment);
}
