/** The entries of the one variable in a text file from Octave's `save`. */

import { show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import type { Listing, Visitor } from '../listing.js';
import { splitAtBlanks } from '../text/fields.js';
import { Lines } from '../text/lines.js';
import { parseReal } from '../text/numbers.js';
import { type Header, nextValues, readHeader } from './header.js';

/** A range reaches its limit if it misses it by no more than rounding, as 0:0.1:0.3 does. */
const RANGE_TOLERANCE = 3 * Number.EPSILON;

/** The values after the header, one at a time. */
class Values {
  readonly #lines: Lines;
  #fields: string[];
  #taken = 0;

  constructor(lines: Lines, first = '') {
    this.#lines = lines;
    this.#fields = splitAtBlanks(first);
  }

  isAtEnd(): boolean {
    if (this.#taken < this.#fields.length) return false;
    [this.#fields, this.#taken] = [splitAtBlanks(nextValues(this.#lines) ?? ''), 0];
    return this.#fields.length === 0;
  }

  next(): string {
    if (this.isAtEnd()) throw this.#lines.fault('the file is cut off before its last value');
    return this.#fields[this.#taken++];
  }

  /** Octave's NA is a NaN. */
  number(text = this.next()): number {
    const x = text === 'NA' ? NaN : parseReal(text);
    if (x === undefined) throw this.#lines.fault(`${show(text)} is not a number`);
    return x;
  }

  whole(what: string, text: string | undefined, least = 0, most = Number.MAX_SAFE_INTEGER): number {
    const n = parseReal(text ?? '') ?? NaN;
    if (Number.isInteger(n) && n >= least && n <= most) return n;
    throw this.#lines.fault(`the ${what} must be a whole number from ${least} to ${most}, but is ${show(text)}`);
  }
}

/** The sizes of a variable, and the place of its kth entry. */
interface Places extends Pick<Listing, 'rows' | 'cols' | 'entries'> {
  placeOf(k: number): [row: number, col: number];
}

function placesOf(lines: Lines, { layout, sizes }: Header, values: Values): Places {
  if (layout === 'scalar') return { rows: 1, cols: 1, entries: 1, placeOf: () => [0, 0] };
  // Integer matrices have this form, in which the sizes come first and the values go down the columns.
  const rank = sizes.get('ndims');
  if (rank !== undefined && rank !== '2') throw lines.fault(`a matrix is needed, but the array has ${rank} axes`);
  const [rows, cols] = ['rows', 'columns'].map((name) =>
    values.whole(`number of ${name}`, rank ? values.next() : sizes.get(name)),
  );
  if (layout === 'diagonal') return { rows, cols, entries: Math.min(rows, cols), placeOf: (k) => [k, k] };
  if (layout === 'sparse') {
    const index = (name: string, extent: number): number => values.whole(name, values.next(), 1, extent) - 1;
    const entries = values.whole('number of entries', sizes.get('nnz'));
    return { rows, cols, entries, placeOf: () => [index('row', rows), index('column', cols)] };
  }
  const placeOf: Places['placeOf'] = (k) =>
    rank ? [k % rows, Math.floor(k / rows)] : [Math.floor(k / cols), k % cols];
  return { rows, cols, entries: rows * cols, placeOf };
}

/** A range is a row, of which only the base, the limit and the increment are stored. */
function listRange(lines: Lines, values: Values): Pick<Listing, 'rows' | 'cols' | 'entries' | 'read'> {
  const [base, limit, step] = [values.number(), values.number(), values.number()];
  const slack = (RANGE_TOLERANCE * Math.max(Math.abs(base), Math.abs(limit))) / Math.abs(step);
  const steps = Math.floor((limit - base) / step + Math.min(slack, 0.5));
  if (!Number.isSafeInteger(steps)) throw lines.fault('the range has no finite length; save it as a full matrix');
  const cols = Math.max(steps + 1, 0);
  const read = (visit: Visitor): void => {
    for (let k = 0; k < cols; k++) visit(0, k, (step > 0 ? Math.min : Math.max)(base + k * step, limit), 0);
  };
  return { rows: 1, cols, entries: 0, read };
}

function listValues(lines: Lines, header: Header, values: Values): Pick<Listing, 'rows' | 'cols' | 'entries' | 'read'> {
  const { placeOf, ...sizes } = placesOf(lines, header, values);
  const read = (visit: Visitor): void => {
    for (let k = 0; k < sizes.entries; k++) {
      const [row, col] = placeOf(k);
      const text = values.next();
      const parts = header.isComplex ? /^\((.*),(.*)\)$/.exec(text) : null;
      const re = values.number(parts?.[1] ?? text);
      if (header.isInteger && !Number.isSafeInteger(re)) {
        throw lines.fault(`the value must be an integer of magnitude below 2^53, but is ${show(text)}`);
      }
      visit(row, col, re, parts ? values.number(parts[2]) : 0);
    }
  };
  return { ...sizes, read };
}

/** Nothing, if the file is not Octave's. */
export function listOctave(source: Source): Listing | undefined {
  const lines = new Lines(source);
  const header = readHeader(lines);
  if (!header) return undefined;
  const values = new Values(lines, header.first);
  const listed = header.layout === 'range' ? listRange(lines, values) : listValues(lines, header, values);
  const read = (visit: Visitor): void => {
    listed.read(visit);
    if (!values.isAtEnd()) throw lines.fault('there are more values than the comments at the top declare');
  };
  const dtype = header.isComplex ? 'complex128' : 'float64';
  return { ...listed, lines, line: lines.number, dtype, isSparse: header.layout === 'sparse', read };
}
