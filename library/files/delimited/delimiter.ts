/** Finds what separates the fields of a table. */

import { sampleOf } from './cells.js';
import { DELIMITERS, type Delimiter } from './split.js';
import type { Hints, Row } from './table.js';

/** The delimiter that the caller names, or that the file does in Excel's way: by a first line such as `sep=;`. */
export function givenDelimiter(headings: readonly Row[], hints: Hints): Delimiter | undefined {
  const declared = /^"?sep=(.)/i.exec(headings[0]?.text ?? '')?.[1];
  return hints.delimiter ?? DELIMITERS.find((delimiter) => delimiter === declared);
}

/** The delimiter of a row of numbers, given the line above it. */
export function delimiterOf(row: string, above: string, { decimal }: Hints): Delimiter {
  const text = sampleOf(row)
    .replace(/"[^"]*"/g, 'x')
    .trim();
  if (text.includes(';')) return ';';
  if (text.includes('|')) return '|';
  // Commas that stand only inside blank-separated numbers, one in each, are decimal commas.
  const hasBlanks = /[^\s+-][ \t]+[+-]?[^\s+-]/.test(text);
  const commaSeparates = !hasBlanks || /\s,|,\s|^,|,$|,[^\s,]*,/.test(text);
  // A tab beside a lone number marks an empty cell, if tabs separate the names too.
  if (!hasBlanks && row.includes('\t') && /\S\t+\S/.test(above) && !above.includes(',')) return '\t';
  if (text.includes(',') && decimal !== ',' && commaSeparates) return ',';
  // Among tabs, a space separates too, unless it may be grouping thousands.
  const spaceSeparates = /[^\s+-] +[+-]?[^\s+-]/.test(text) && !/\d \d{3}(?!\d)/.test(text);
  return text.includes('\t') && !spaceSeparates ? '\t' : ' ';
}
