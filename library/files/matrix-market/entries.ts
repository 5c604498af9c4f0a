/** The entries of a Matrix Market file, as a stream that serves dense and sparse storage alike. */

import { show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import type { Listing, Visitor } from '../listing.js';
import { Lines } from '../text/lines.js';
import { Notation } from '../text/notation.js';
import { parseReal } from '../text/numbers.js';
import { type Header, nextRecord, readHeader } from './header.js';

/** Checks the stored triangle against the symmetry, and passes on each entry with its mirror image. */
function mirroring(lines: Lines, { symmetry }: Header, visit: Visitor): Visitor {
  if (symmetry === 'general') return visit;
  const isSkew = symmetry === 'skew-symmetric';
  let storedSide = 0;
  return (row, col, re, im) => {
    visit(row, col, re, im);
    if (row === col) {
      if (isSkew && (re !== 0 || im !== 0)) throw lines.fault('the diagonal of a skew-symmetric matrix must be zero');
      if (symmetry === 'hermitian' && im !== 0) throw lines.fault('the diagonal of a hermitian matrix must be real');
      return;
    }
    // Either triangle will do, but a file with both would have its entries doubled.
    storedSide ||= Math.sign(row - col);
    if (Math.sign(row - col) !== storedSide) {
      throw lines.fault(`a ${symmetry} file must store one triangle, but has entries in both; declare it general`);
    }
    visit(col, row, isSkew ? 0 - re : re, symmetry === 'symmetric' ? im : 0 - im);
  };
}

/** The names of the fields of an entry. */
function partsOf({ format, field }: Header): string[] {
  const value = field === 'pattern' ? [] : field === 'complex' ? ['real part', 'imaginary part'] : ['value'];
  return format === 'array' ? value : ['row', 'column', ...value];
}

/** Reads from the header to the end of the file, and visits the entries of the whole matrix, in both triangles. */
function readEntries(lines: Lines, header: Header, visit: Visitor): void {
  const { format, field, symmetry, rows, cols, entries } = header;
  const parts = partsOf(header);
  const isInteger = field.endsWith('integer');
  const notation = new Notation(lines);
  const emit = mirroring(lines, header, visit);

  function index(text: string, extent: number, name: string): number {
    const i = parseReal(text) ?? 0;
    if (i >= 1 && i <= extent && Number.isInteger(i)) return i - 1;
    throw lines.fault(`the ${name} must be from 1 to ${extent}, but is ${show(text)}`);
  }

  function value(text: string): number {
    const x = notation.real(text);
    if (x === undefined) throw lines.fault(`${show(text)} ${notation.complaint(text)}`);
    if (!isInteger || Number.isSafeInteger(x)) return x;
    throw lines.fault(`the value must be an integer of magnitude below 2^53, but is ${show(text)}`);
  }

  // Array format goes down each column in turn, from the top of its stored part.
  const top = (col: number): number => (symmetry === 'general' ? 0 : symmetry === 'skew-symmetric' ? col + 1 : col);
  const first = format === 'array' ? 0 : 2;
  let [row, col] = [top(0) - 1, 0];
  for (let count = 0; count < entries; count++) {
    const fields = nextRecord(lines);
    if (!fields) throw lines.fault(`the file is cut off after ${count} of its ${entries} entries`);
    if (field === 'pattern' && fields.length === parts.length + 1) {
      const given = fields.pop() as string;
      if (parseReal(given) !== 1)
        throw lines.fault(`a pattern's entries are 1, but this is ${show(given)}; declare it real`);
    }
    if (fields.length !== parts.length) {
      throw lines.fault(`an entry must be [${parts.join(', ')}], but is ${show(fields.join(' '))}`);
    }
    if (format === 'coordinate') {
      row = index(fields[0], rows, 'row');
      col = index(fields[1], cols, 'column');
    } else if (++row === rows) {
      row = top(++col);
    }
    emit(row, col, field === 'pattern' ? 1 : value(fields[first]), field === 'complex' ? value(fields[first + 1]) : 0);
  }
  if (nextRecord(lines)) throw lines.fault(`there are more entries than the ${entries} of line ${header.line}`);
  const ambiguity = notation.ambiguity(() => 'write the numbers with decimal points and no separators');
  if (ambiguity) throw ambiguity;
}

export function listMatrixMarket(source: Source): Listing {
  const lines = new Lines(source);
  const header = readHeader(lines);
  const { rows, cols, entries, line, format, field } = header;
  const dtype = field === 'complex' ? 'complex128' : 'float64';
  const read = (visit: Visitor): void => readEntries(lines, header, visit);
  return { lines, rows, cols, entries, line, dtype, isSparse: format === 'coordinate', read };
}
