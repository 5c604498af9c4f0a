/** The banner and the size line of a Matrix Market file. */

import * as z from 'zod';
import { show } from '../../../safety/errors.js';
import { splitAtBlanks } from '../text/fields.js';
import type { Lines } from '../text/lines.js';

const BANNER = /^\s*%{1,2}\s?MatrixMarket/i;

/** The words of the banner, in order. SciPy and others add `double` and `unsigned-integer` to the standard's fields. */
const banner = z.object({
  object: z.enum(['matrix']),
  format: z.enum(['coordinate', 'array']),
  field: z.enum(['real', 'double', 'complex', 'integer', 'unsigned-integer', 'pattern']),
  symmetry: z.enum(['general', 'symmetric', 'skew-symmetric', 'hermitian']),
});

type Banner = z.output<typeof banner>;

export interface Header extends Banner {
  readonly rows: number;
  readonly cols: number;
  /** How many entries the file stores. Those that follow from the symmetry are not counted. */
  readonly entries: number;
  /** The number of the size line. */
  readonly line: number;
}

export function isBanner(line: string): boolean {
  return BANNER.test(line);
}

/** The fields of the next line that is neither blank nor a comment. */
export function nextRecord(lines: Lines): string[] | undefined {
  for (let line = lines.nextFilled(); line !== undefined; line = lines.nextFilled()) {
    if (line[0] !== '%') return splitAtBlanks(line);
  }
  return undefined;
}

function readBanner(lines: Lines): Banner {
  const line = lines.nextFilled() ?? '';
  if (!isBanner(line)) {
    const message = `a Matrix Market file must start with %%MatrixMarket, but this one starts with ${show(line)}`;
    throw lines.fault(message, Math.max(lines.number, 1));
  }
  const [object, format, field, symmetry, extra] = line.replace(BANNER, '').trim().toLowerCase().split(/\s+/);
  const words = { object, format, field, symmetry };
  const parsed = banner.safeParse(words);
  if (!parsed.success) {
    const name = parsed.error.issues[0].path[0] as keyof Banner;
    const found = words[name] ? show(words[name]) : 'missing';
    throw lines.fault(`the banner's ${name} must be ${banner.shape[name].options.join(' or ')}, but is ${found}`);
  }
  if (extra !== undefined) throw lines.fault(`the banner must end after the symmetry, but has ${show(extra)}`);
  if (field === 'pattern' && format === 'array') throw lines.fault('a pattern must be in coordinate format');
  return parsed.data;
}

/** Reads a file from its start up to its first entry. */
export function readHeader(lines: Lines): Header {
  const words = readBanner(lines);
  const { format, symmetry } = words;
  const fields = nextRecord(lines);
  if (!fields) throw lines.fault('the file is cut off before its size line');
  const names = format === 'array' ? ['rows', 'columns'] : ['rows', 'columns', 'entries'];
  if (fields.length !== names.length || !fields.every((field) => /^\+?\d+$/.test(field))) {
    const needed = `${names.length} whole numbers (${names.join(', ')})`;
    throw lines.fault(`the size line must be ${needed}, but is ${show(fields.join(' '))}`);
  }
  const sizes = fields.map(Number);
  if (!sizes.every(Number.isSafeInteger)) {
    throw lines.source.fault(`the sizes ${show(fields.join(' '))} are past any limit`, lines.number, 'LIMIT');
  }
  const [rows, cols, listed] = sizes;
  if (symmetry !== 'general' && rows !== cols) {
    throw lines.fault(`a ${symmetry} matrix must be square, but is ${rows} by ${cols}`);
  }
  const triangle = (rows * (symmetry === 'skew-symmetric' ? rows - 1 : rows + 1)) / 2;
  const entries = listed ?? (symmetry === 'general' ? rows * cols : triangle);
  return { ...words, rows, cols, entries, line: lines.number };
}
