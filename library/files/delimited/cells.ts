/** Tells numbers from words. */

import { DECIMAL_MARKS, parseComplex, parseReal } from '../text/numbers.js';

/** Words that stand for a value, good or bad. */
const VALUE_WORDS = /\b(?:(?:nan|inf|infinity)[ij]?|n\/?a|null|none|true|false)\b|#[A-Z/0]+[!?]/gi;
/** A letter that does not continue a number. U+FFFD is what a letter of a legacy code page decodes to. */
const WORD = /(?<![\d\p{L}]|\d\.)[\p{L}\ufffd]/u;
/** How much of a line shows what kind it is. */
const SAMPLE_LENGTH = 2 ** 12;

/** The start of a row, up to the end of a field. */
export function sampleOf(row: string): string {
  if (row.length <= SAMPLE_LENGTH) return row;
  const start = row.slice(0, SAMPLE_LENGTH);
  return /^.+(?=[\s,;|])/.exec(start)?.[0] ?? start;
}

export function hasWords(text: string): boolean {
  return WORD.test(sampleOf(text).replace(VALUE_WORDS, '0'));
}

export function isNumber(field: string): boolean {
  return DECIMAL_MARKS.some((mark) => (parseReal(field, mark) ?? parseComplex(field, mark)) !== undefined);
}

export function isInteger(field: string): boolean {
  return /^-?\d+$/.test(field);
}

/** Whether the fields are consecutive integers. From 0, they are the names that pandas gives to columns by default. */
export function countsFrom(start: number, fields: readonly (string | undefined)[]): boolean {
  return fields.length > 0 && fields.every((field, k) => field === String(start + k));
}

/** The place of the first field from `start` on that is not empty, or else the number of fields. */
export function firstFilled(fields: readonly string[], start = 0): number {
  const at = fields.findIndex((field, k) => k >= start && field !== '');
  return at < 0 ? fields.length : at;
}
