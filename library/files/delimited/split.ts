/** Cuts rows of delimited text into fields. */

import type { ParseConfig, ParseResult } from 'papaparse';
import { splitAtBlanks } from '../text/fields.js';
import papa from './papa.cjs';

/** A space stands for any run of spaces and tabs. */
export const DELIMITERS = [',', ';', '\t', '|', ' '] as const;
export type Delimiter = (typeof DELIMITERS)[number];

const LONG_ROW = 500;

export interface Split {
  /** The fields of each row, trimmed and out of their quotes, up to the last that is not empty. */
  readonly records: string[][];
  /** The first row whose quotes are malformed. */
  readonly badRow?: number;
}

function tidy(fields: string[]): string[] {
  for (let k = 0; k < fields.length; k++) fields[k] = fields[k].trim();
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

function parse(text: string, delimiter: Delimiter): Split {
  // Whatever the parser can still reach outlives the collection of young objects, which doubles the time of a read. So
  // the rows are moved out of its lists, and out of this one.
  const splits: Split[] = [];
  const chunk = ({ data, errors }: ParseResult<string[]>): void => {
    splits.push({ records: data.splice(0).map(tidy), badRow: errors[0]?.row });
  };
  // Its mode for text without quotes is the faster one only on long rows.
  const fastMode = text.lastIndexOf('\n', LONG_ROW) >= 0 ? false : undefined;
  papa().parse(text, { delimiter, newline: '\n', fastMode, chunk } as ParseConfig);
  return splits.pop() ?? { records: [] };
}

export function splitRows(rows: readonly string[], delimiter: Delimiter): Split {
  if (delimiter !== ' ') {
    const text = rows.join('\n').trimEnd();
    // People type a space after a delimiter, but a quote counts only at the very start of a field.
    return parse(text.includes('"') && text.includes(' "') ? text.replace(/(^|[,;|\t]) +"/gm, '$1"') : text, delimiter);
  }
  const records = rows.map((row) => splitAtBlanks(row.trim()));
  if (!rows.some((row) => row.includes('"'))) return { records };
  return parse(records.map((words) => words.join(' ')).join('\n'), delimiter);
}

export function splitFields(row: string, delimiter: Delimiter): string[] {
  return splitRows([row], delimiter).records[0] ?? [];
}
