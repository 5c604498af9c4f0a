/** The weights of `kernels/dense/equilibration.ts`, for a square matrix that is read a panel of columns at a time. */

import { BALANCED_SPREAD, EVEN_SPREAD, weightLimit } from '../../kernels/dense/equilibration.js';
import { DTYPES, type DType, type FloatType } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { blockOf, transposeCells } from '../dense/cells.js';

/** Each sweep reads the file. A dense matrix takes a few. */
const MAX_SWEEPS = 32;

/** Runs `use` on each panel in turn, with the number of its first column. */
export type Sweep = (use: (panel: View, start: number) => void) => void;

const columnOf = (dtype: DType, length: number, value: number): View =>
  assign(allocate(dtype, [length, 1]), scalar('float64', value));

/** The elements of a column that belong to a panel's columns, as a row. */
const partFor = (column: View, panel: View, start: number): View =>
  transposeCells(blockOf(column, start, 0, panel.shape[1]));

const along = (by: 'add' | 'maximum', x: Node, axis: number): Node => load(reduce(by, x, [axis]).expand(axis));

/** The least and the largest element, where zeros do not count. */
function rangeOf(x: Node): [least: number, most: number] {
  const least = reduce('minimum', where(operate('gt', x, 0), x, Infinity), [0, 1]);
  return [least.read([]) as number, reduce('maximum', x, [0, 1]).read([]) as number];
}

export class Weights {
  /** Both are real columns. */
  readonly rows: View;
  readonly columns: View;
  readonly #rowSizes: View;
  readonly #columnSizes: View;

  constructor(dtype: FloatType, order: number) {
    [this.rows, this.columns, this.#rowSizes, this.#columnSizes] = [1, 1, 0, 0].map((value) =>
      columnOf(DTYPES[dtype].real, order, value),
    );
  }

  /** Takes in a panel of the matrix. */
  measure(panel: View, start: number): void {
    const sizes = operate('abs', load(panel));
    assign(this.#rowSizes, operate('maximum', load(this.#rowSizes), along('maximum', sizes, 1)));
    const own = assign(partFor(this.#columnSizes, panel, start), along('maximum', sizes, 0));
    assign(partFor(this.columns, panel, start), this.#reciprocal(load(own)));
  }

  /** Whether what was measured so far needs `balance`. Rows count only once all is measured. */
  isUneven(isWhole: boolean): boolean {
    const [[leastColumn, most], [leastRow]] = [this.#columnSizes, this.#rowSizes].map((sizes) => rangeOf(load(sizes)));
    return most < Infinity && most > EVEN_SPREAD * Math.min(leastColumn, isWhole ? leastRow : Infinity);
  }

  /** Sinkhorn and Knopp's iteration. */
  balance(sweep: Sweep): void {
    const { rows, columns } = this;
    const [totals, limit] = [allocate(rows.dtype, rows.shape), weightLimit(rows.dtype)];
    /** Gives each column the weight that `weightsOf` finds, and then each row the reciprocal of its sum or maximum. */
    const weighRows = (by: 'add' | 'maximum', weightsOf: (sizes: Node, own: View) => Node): void => {
      assign(totals, scalar('float64', 0));
      sweep((panel, start) => {
        const [sizes, own] = [operate('abs', load(panel)), partFor(columns, panel, start)];
        assign(own, weightsOf(sizes, own));
        assign(totals, operate(by, load(totals), along(by, operate('mul', sizes, load(own)), 1)));
      });
      assign(rows, this.#reciprocal(load(totals)));
    };
    weighRows('add', (sizes) => {
      const most = along('maximum', sizes, 0);
      return where(operate('gt', most, 0), this.#reciprocal(operate('sqrt', most)), 1);
    });
    for (let count = 0, spread = Infinity; count < MAX_SWEEPS && spread > BALANCED_SPREAD; count++) {
      spread = scope(() => {
        const before = evaluate(load(columns));
        weighRows('add', (sizes, own) => {
          const sums = along('add', operate('mul', sizes, load(rows)), 0);
          return where(operate('gt', sums, 0), this.#reciprocal(sums, limit), load(own));
        });
        const [least, most] = rangeOf(operate('div', load(columns), load(before)));
        return most / least;
      });
    }
    weighRows('maximum', (_, own) => load(own));
    const [least, most] = rangeOf(load(rows));
    if (most <= EVEN_SPREAD * least) assign(rows, scalar('float64', 2 ** Math.floor(Math.log2(least))));
  }

  /** What `lineOutOfRange` gives for the columns in memory. */
  columnOutOfRange(sweep: Sweep): number {
    const [least, most] = rangeOf(load(this.rows));
    let status = 0;
    if (most / least < this.#range * DTYPES[this.rows.dtype].epsilon) return status;
    sweep((panel, start) => {
      const sizes = operate('abs', load(panel));
      const weighted = operate(
        'mul',
        operate('mul', sizes, load(partFor(this.columns, panel, start))),
        load(this.rows),
      );
      const isOutside = operate('lt', sizes, operate('div', along('maximum', sizes, 0), this.#range));
      const found = findFirst(operate('and', isOutside, operate('gt', weighted, DTYPES[panel.dtype].epsilon)));
      if (found) status ||= start + found[1] + 1;
    });
    return status;
  }

  /** The reciprocal of the least normal number. */
  get #range(): number {
    return this.rows.dtype === 'float32' ? 2 ** 126 : 2 ** 1022;
  }

  #reciprocal(sizes: Node, limit = this.#range): Node {
    return operate('div', 1, operate('minimum', operate('maximum', sizes, 1 / limit), limit));
  }
}
