/** Reads the numbers of one file, all with the same decimal mark, and says why a field is not a number. */

import type { Complex } from '../../../kernels/dtype.js';
import { type CmsslError, show } from '../../../safety/errors.js';
import type { Place } from './lines.js';
import { type DecimalMark, parseComplex, parseReal } from './numbers.js';

/** A number whose one mark may as well separate thousands. */
const DOUBTFUL = /^[+\u2212-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[+\u2212-]?\d{1,3}(?:[.,'’\s]\d{2,3}){0,8}[.,'’\s]\d{3}(?:[.,]\d*)?$/;
const MISSING = /^(?:n\/?a|null|none|[-?.]|#.*)$/i;

export class Notation {
  readonly #place: Place;
  readonly #usual: DecimalMark;
  #mark: DecimalMark | undefined;
  /** The first number with the unusual mark, for as long as none has shown that it is a decimal mark. */
  #doubt: { field: string; line: number } | undefined;

  /** Unless `mark` is given, the first that occurs is the file's. The `usual` one is never taken for thousands. */
  constructor(place: Place, usual: DecimalMark = '.', mark?: DecimalMark) {
    this.#place = place;
    this.#usual = usual;
    this.#mark = mark;
  }

  real(field: string): number | undefined {
    if (this.#mark === undefined || this.#doubt) this.#learn(field);
    return parseReal(field, this.#mark);
  }

  /** For a field that `real` has turned down. */
  complex(field: string): Complex | undefined {
    return parseComplex(field, this.#mark);
  }

  /** Why a field is not a number, in words that follow it. */
  complaint(field: string): string {
    const other = this.#mark === ',' ? '.' : ',';
    if (parseReal(field, other) !== undefined) {
      return `has ${show(other)} where the decimal mark is ${show(this.#mark)}; use one mark and no thousands separators`;
    }
    if (GROUPED.test(field)) return 'has thousands separators; save the numbers without them';
    if (/^[+-]?[\d.,]+[ed]\+?\d{3,}$/i.test(field)) return 'is too large for float64';
    if (/^#+$/.test(field))
      return 'stands for a number that was too wide for its cell; widen the column, and save again';
    if (MISSING.test(field)) return 'is not a number; write nan for a missing value';
    return field.includes('\u00a0') ? 'has a no-break space in it' : 'is not a number';
  }

  /** At the end of the file: the error, if its numbers can be read in two ways. */
  ambiguity(remedy: (mark?: DecimalMark) => string): CmsslError | undefined {
    if (!this.#doubt) return undefined;
    const { field, line } = this.#doubt;
    const message = `the ${show(this.#mark)} in ${show(field)} may be a decimal mark or a thousands separator`;
    return this.#place.fault(`${message}; ${remedy(this.#mark)}`, line);
  }

  #learn(field: string): void {
    const mark = field.includes(',') ? ',' : field.includes('.') ? '.' : undefined;
    if (mark === undefined) return;
    this.#mark ??= mark;
    if (mark === this.#usual || !DOUBTFUL.test(field)) this.#doubt = undefined;
    else this.#doubt ??= { field, line: this.#place.number };
  }
}
