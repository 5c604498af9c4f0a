/** Delimited text as a matrix. A first pass finds its size, so the second parses straight into the array. */

import { checkTypedLength } from '../../../runtime/arrays/host.js';
import { allocate, type View } from '../../../runtime/arrays/view.js';
import { evaluate } from '../../../runtime/expressions/assign.js';
import { cast, keep } from '../../../runtime/expressions/node.js';
import { show } from '../../../safety/errors.js';
import type { Source } from '../bytes/source.js';
import { Notation } from '../text/notation.js';
import { Records } from './records.js';
import { EMPTY, skipHeading } from './rows.js';
import { survey } from './survey.js';
import type { Hints } from './table.js';

export function readDelimited(source: Source, hints: Hints): View {
  const table = survey(source, hints);
  const { delimiter, line, margin, rows, cols } = table;
  const records = new Records(source, table);
  // A file too short for its rows to be full is bound to fail: find the line without allocating.
  if (rows * cols > source.capacity) while (records.next());
  source.checkSize('float64', [rows, cols]);

  const notation = new Notation(records, delimiter === ';' ? ',' : '.', hints.decimal);
  let view = allocate('float64', [rows, cols]);
  checkTypedLength(view);
  let data = view.storage.window('float64', 0, view.size);
  let parts = 1;

  /** The first imaginary part makes the whole matrix complex. */
  function widen(): void {
    source.checkSize('complex128', view.shape, records.number);
    view = evaluate(cast(keep(view), 'complex128'));
    checkTypedLength(view);
    data = view.storage.window('complex128', 0, view.size);
    parts = 2;
  }

  function storeComplex(field: string, at: number): void {
    const z = notation.complex(field);
    if (!z) {
      const column = `column ${margin + (at % cols) + 1}`;
      if (field === '') throw records.fault(`${column} ${EMPTY}`);
      const remedy = at === 0 ? ` (if the line is a heading, ${skipHeading(line)})` : '';
      throw records.fault(`${show(field)} in ${column} ${notation.complaint(field)}${remedy}`);
    }
    if (parts === 1) widen();
    data[2 * at] = z.re;
    data[2 * at + 1] = z.im;
  }

  for (let row = 0, at = 0; row < rows; row++) {
    const fields = records.next();
    if (!fields) throw records.fault('the file changed while it was being read');
    for (let k = margin; k < fields.length; k++, at++) {
      const x = notation.real(fields[k]);
      if (x === undefined) storeComplex(fields[k], at);
      else data[parts * at] = x;
    }
  }
  const ambiguity = notation.ambiguity(
    (mark) => `give option decimal: '${mark}' if it is the first, and otherwise remove it`,
  );
  if (ambiguity) throw ambiguity;
  return view;
}
