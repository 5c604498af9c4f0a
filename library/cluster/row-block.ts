/** One rank's rows of a sparse matrix, and their products. All ranks make each call together. */

import type { FloatType } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { together } from '../../runtime/cluster/collective.js';
import { type Cut, lengthOf, ownRange } from '../../runtime/cluster/cut.js';
import { deduplicate, Halo } from '../../runtime/cluster/halo.js';
import { allMax, allSum } from '../../runtime/cluster/messages.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { BARE, fetching, frameOf, move, placing } from '../../runtime/router/move.js';
import { emptyRow, survey } from '../krylov/rows.js';
import { ElementwiseFormat, vectorSupply } from '../sparse/elementwise.js';
import type { Form, Format } from '../sparse/format.js';
import { Dealer } from './dealer.js';

/** Counts indices, in place, from the start of this rank's range. */
function fromStart(indices: View, cut: Cut): View {
  return assign(indices, operate('sub', load(indices), ownRange(cut)[0]));
}

/**
 * The rows are two local matrices. The inner one has the columns that this rank holds of a vector, and multiplies the
 * slab in place. The border has the other entries, with a column for each ghost and only the rows that need it.
 */
export class RowBlock implements Holder {
  /** Those of the rows and of the columns. */
  readonly cuts: readonly [Cut, Cut];
  readonly inner: Format;
  /** The entries of all ranks. */
  readonly nnz: number;
  readonly #border: Format;
  /** The row of the block for each of the border. */
  readonly #borderRows: View;
  readonly #halo: Halo;
  readonly #dealer: Dealer;

  /** A rank lists valid places in any rows, as contiguous vectors. The values are yet to be stored. */
  constructor(rowOf: View, colOf: View, cuts: readonly [Cut, Cut], dtype: FloatType) {
    const matrixOf = (shape: number[], i: View, j: View): Format =>
      scope(() => ElementwiseFormat.withPlaces(shape, i, j, dtype, vectorSupply(i.size)));
    this.cuts = cuts;
    this.#dealer = new Dealer(rowOf, colOf, cuts);
    const [rows, cols] = [rowOf, colOf].map((list) => this.#dealer.deal(list));
    const extents = cuts.map((cut) => lengthOf(ownRange(cut)));
    this.inner = matrixOf(extents, fromStart(rows[0], cuts[0]), fromStart(cols[0], cuts[1]));

    const marked = deduplicate(new CMArray(fromStart(rows[1], cuts[0])));
    const [distinct, slots] = marked.map((x) => toDestination(x, 'rows'));
    this.#halo = new Halo(cols[1], cuts[1].ranges);
    this.#borderRows = distinct;
    this.#border = matrixOf([distinct.size, this.#halo.size], slots, this.#halo.slots);
    [this.nnz] = allSum(Float64Array.of(this.inner.nnz + this.#border.nnz));
    disposeAll([...rows, ...cols]);
  }

  get [HELD](): readonly View[] {
    return [this.#borderRows, ...[this.inner, this.#border, this.#halo, this.#dealer].flatMap((part) => part[HELD])];
  }

  /** Takes a contiguous vector with a value for each place that this rank listed. */
  store(values: View): void {
    const [inner, border] = this.#dealer.deal(values);
    this.inner.replaceValues([inner]);
    this.#border.replaceValues([border]);
  }

  /** As for a local matrix, but x and y are slabs. A product with the transpose runs the halo backwards. */
  multiplyInto(y: View, x: View, form: Form = 'plain'): void {
    this.inner.multiplyInto(y, x, form);
    const [halo, rows, frame] = [this.#halo, this.#borderRows, frameOf(x, 0)];
    scope(() => {
      const [ghosts, edge] = [halo.size, rows.size].map((count) => allocate(x.dtype, x.shape.with(0, count)));
      if (form === 'plain' || form === 'conjugated') {
        this.#border.multiplyInto(edge, halo.fetch(x, 0, ghosts), form);
        move(placing(rows, frame), edge, y, frame, 'add');
      } else {
        move(fetching(rows, frame), x, edge, frame);
        this.#border.multiplyInto(ghosts, edge, form);
        const takeFrom = halo.sendBack(ghosts, 0, y, 'add');
        for (const [rank, count] of halo.demand.entries()) if (count > 0) takeFrom(rank);
      }
    });
  }

  checkNoEmptyRow(): void {
    together(() => {
      const [start, others] = [this.inner.csr().starts, this.#borderRows].map(entriesOf);
      for (let i = 0, next = 0; i < start.length - 1; i++) {
        if (next < others.length && others[next] === i) next++;
        else if (start[i] === start[i + 1]) throw emptyRow(ownRange(this.cuts[0])[0] + i);
      }
    });
  }

  /** ‖A‖∞. */
  infinityNorm(): number {
    const [sums, more] = [this.inner, this.#border].map((part) => survey(part.csr()).sums);
    move(placing(this.#borderRows, BARE), more, sums, BARE, 'add');
    const largest = sums.size > 0 ? (reduce('maximum', load(sums), [0]).read([]) as number) : 0;
    return allMax(largest);
  }
}
