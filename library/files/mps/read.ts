/** Linear programs from MPS files. */

import { CMArray } from '../../../runtime/api/array.js';
import { fromHost, upload } from '../../../runtime/arrays/host.js';
import { CmsslError, show } from '../../../safety/errors.js';
import { csrOfTriplets } from '../../sparse/compress.js';
import { matrixOfCsr } from '../../sparse/elementwise.js';
import type { SparseMatrix } from '../../sparse/matrix.js';
import type { Source } from '../bytes/source.js';
import { type ReadSparseOptions, reader, textOptions } from '../read-matrix.js';
import { Lines } from '../text/lines.js';
import { type Form, fixedFields, freeFields } from './cards.js';
import { boundsOf, Deck, limitsOf } from './deck.js';

/** A problem for `linprog`: the optimum of `c·x + constant` where `b_l ≤ A·x ≤ b_u`, and x is within its bounds. */
export interface MpsProblem {
  name: string;
  c: CMArray<'float64'>;
  constant: number;
  maximize: boolean;
  A: SparseMatrix<'float64'>;
  b_l: CMArray<'float64'>;
  b_u: CMArray<'float64'>;
  bounds: { lb: CMArray<'float64'>; ub: CMArray<'float64'> };
  rowNames: string[];
  columnNames: string[];
}

/** The sections of larger kinds of problem. */
const NOT_LINEAR =
  /^(QUADOBJ|QMATRIX|QSECTION|QCMATRIX|CSECTION|SOS|SETS|INDICATORS|GENCONS|PWLOBJ|LAZYCONS|USERCUTS)$/;
/** The sections whose heading may have their content after it. */
const ONE_LINERS = /^(NAME|OBJSENSE?|OBJNAME)$/;

function readDeck(source: Source, form: Form): Deck {
  const lines = new Lines(source);
  const deck = new Deck(lines);
  let read: ((fields: string[]) => void) | undefined;
  for (let raw = lines.next()?.replace(/^\ufeff/, ''); raw !== undefined; raw = lines.next()) {
    const line = raw.replaceAll('\u00a0', ' ');
    const text = line.trim();
    if (text === '' || line[0] === '*' || (text[0] === '*' && !/^\*\S/.test(text))) continue;
    const words = freeFields(text, deck);
    if (words.length === 0) continue;
    const [word, ...rest] = words;
    const heading = word.toUpperCase();
    const isAtMargin = line[0] === text[0];
    // In free form, data may start in the first column too, and a heading may be indented.
    const mayBeHeading = rest.length === 0 || (ONE_LINERS.test(heading) && deck.rows.size === 0);
    const next = mayBeHeading ? deck.readerOf(heading) : undefined;
    if (mayBeHeading && heading === 'ENDATA') return deck.finish();
    if (mayBeHeading && heading === 'NAME') deck.name = rest.join(' ');
    else if (next) {
      read = next;
      if (rest.length > 0) read(rest);
    } else if (isAtMargin && rest.length < 2 && NOT_LINEAR.test(heading)) {
      throw lines.fault(`section ${heading} is not part of a linear program that linprog solves`);
    } else if (!read) {
      throw lines.fault(
        `a section of an MPS file, such as NAME or ROWS, must start here, but the line is ${show(text)}`,
      );
    } else {
      const fields = form === 'fixed' ? fixedFields(line) : words;
      if (!fields) throw lines.fault('the line does not keep to the columns of the fixed form');
      if (fields.length > 0) read(fields);
    }
  }
  throw source.fault(
    lines.number === 0 ? 'the file is empty' : 'the file ends before ENDATA',
    lines.number || undefined,
  );
}

/** Nearly every fixed file is a free one too. Where both readings fail, the one that got further has the true fault. */
function readEitherForm(source: Source): Deck {
  const faults: CmsslError[] = [];
  for (const form of ['free', 'fixed'] as const) {
    try {
      return readDeck(source, form);
    } catch (error) {
      if (!(error instanceof CmsslError && error.code === 'FORMAT')) throw error;
      faults.push(error);
    }
  }
  const [free, fixed] = faults;
  throw (fixed.line ?? Infinity) > (free.line ?? Infinity) ? fixed : free;
}

function problemOf({ name, maximize, objective, rows, columns, entries }: Deck): MpsProblem {
  const vector = (numbers: number[]): CMArray<'float64'> =>
    new CMArray(fromHost(Float64Array.from(numbers), 'the data'));
  const sides = (pairs: number[][]): CMArray<'float64'>[] =>
    [0, 1].map((end) => vector(pairs.map((pair) => pair[end])));
  const constraints = [...rows].filter(([, { index }]) => index >= 0);
  const [b_l, b_u] = sides(constraints.map(([, row]) => limitsOf(row)));
  const [lb, ub] = sides(Array.from(columns.values(), boundsOf));
  const values = fromHost(Float64Array.from(entries.values), 'the data');
  const csr = csrOfTriplets([constraints.length, columns.size], upload(entries.rows), upload(entries.cols), values);
  return {
    name,
    c: vector(Array.from(columns.values(), ({ cost }) => cost)),
    constant: 0 - (objective?.rhs ?? 0),
    maximize,
    A: matrixOfCsr(csr),
    b_l,
    b_u,
    bounds: { lb, ub },
    rowNames: constraints.map(([rowName]) => rowName),
    columnNames: [...columns.keys()],
  };
}

/**
 * A linear program from an MPS file in fixed or free form, which may be gzipped. Integer variables are refused, and so
 * is a problem that takes more than `maxBytes` (2 GiB) to read.
 */
export const readMps: (path: string | URL, options?: Pick<ReadSparseOptions, 'maxBytes' | 'encoding'>) => MpsProblem =
  reader('readMps', textOptions, (source) => problemOf(readEitherForm(source)));
