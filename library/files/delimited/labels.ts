/** Recognises row labels by the heading above them, as pandas and R write it. */

import { countsFrom, firstFilled, hasWords, isInteger, isNumber } from './cells.js';
import { type Delimiter, splitFields } from './split.js';

export interface Labels {
  readonly delimiter: Delimiter;
  /** How many columns lie to the left of the numbers. */
  readonly count: number;
}

/** A heading whose first cell is empty. It shows the delimiter, which labels could hide. */
const EMPTY_CORNER = /^(?:"")?([,;|\t])/;
/** R's `write.table` quotes names and labels, and leaves the cell above the labels out. */
const QUOTED_LABEL = /^"(?:[^"]|"")*"([,;|\t ])[^"]*$/;

/** Whether columns that have no name, and whose first two rows hold `column`, are labels and not data. */
function areLabels(heading: string, names: string[], unnamed: number, column: (string | undefined)[]): boolean {
  const [first = ''] = column;
  if (countsFrom(0, names) || countsFrom(0, column)) return true;
  const hasNames = names.some(hasWords);
  if (!isNumber(first)) return hasNames || hasWords(first) || /^\d+[-/:]\d/.test(first);
  if (!hasNames || !isInteger(first)) return false;
  return heading.startsWith('""') || (unnamed === 1 && names.length > 1);
}

/** The labels of `row`, if it is a row of numbers that has some. `next` is the row after it. */
export function labelsOf(heading: string, row: string, next: string, given?: Delimiter): Labels | undefined {
  const quoted = heading.startsWith('"') ? QUOTED_LABEL.exec(row) : null;
  const shown = (EMPTY_CORNER.exec(heading) ?? quoted)?.[1] as Delimiter | undefined;
  if (!shown || (given ?? shown) !== shown) return undefined;
  const [names, fields] = [splitFields(heading, shown), splitFields(row, shown)];
  const [unnamed, margin] = [firstFilled(names), firstFilled(fields)];
  const count = quoted && unnamed === 0 && names.length === fields.length - 1 ? 1 : unnamed;
  const values = fields.slice(count);
  if (count <= margin || values.length === 0 || hasWords(values.join(' '))) return undefined;
  if (unnamed > 0) {
    const column = [fields[margin], splitFields(next, shown)[margin]];
    const isWideEnough = names.length >= fields.length;
    const hasFractions = fields.slice(margin + 1, count).some((field) => isNumber(field) && !isInteger(field));
    if (!isWideEnough || hasFractions || !areLabels(heading, names.slice(count), count - margin, column))
      return undefined;
  }
  return { delimiter: shown, count };
}
