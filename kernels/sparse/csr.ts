/** The product of a matrix in compressed rows with vectors that lie side by side. */

import type { FloatType } from '../dtype.js';
import {
  type Arguments,
  constant,
  coverWith,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  type Matrix,
  matrixArgument,
  type Pointer,
  repeatWhile,
  type Strided,
  share,
  type Value,
  type Variable,
  type Vector,
  variable,
  variants,
  when,
} from '../language/index.js';
import {
  type Arithmetic,
  type Entries,
  entriesArgument,
  operandArgument,
  productKernel,
  Sums,
  sweepAbreast,
} from './operands.js';

/** The rows of a band that are multiplied at once, at most. Shorter bands are not worth listing. */
export const BAND_ROWS = 8;
/** A row of this length is summed in several chains side by side, which hides the latency of each. */
const [LONG_ROW, CHAINS] = [32, 4];
/** Entries are requested this far ahead: the processor's own prefetcher falls behind. */
const AHEAD = 512;

export interface CsrJob {
  readonly matrix: {
    readonly starts: Strided;
    readonly columns: Strided;
    readonly values: Strided;
    /** The first row and the end of each band: rows that each have the columns of the one before, plus 1. */
    readonly bands?: Strided;
  };
  readonly x: Strided;
  readonly y: Strided;
  /** A row for each task, for its part of the sum that a later task finishes. */
  readonly carries: Strided;
  readonly tasks: number;
}

/** How far a task has got: the row that it is in, and the entry that is next. */
interface Place {
  readonly row: Value;
  readonly entry: Value;
}

/**
 * The work as one path, with a step for each entry and one for the end of each row, of which every task walks an equal
 * length (Merrill and Garland, "Merge-based parallel sparse matrix-vector multiplication", 2016).
 */
class Path {
  readonly rows: Value;
  readonly tasks: Value;
  readonly starts: Pointer;

  constructor(args: Arguments<CsrJob>) {
    this.rows = args.index((job) => job.y.shape[0]);
    this.tasks = args.index((job) => job.tasks);
    this.starts = args.pointer('the starts of the rows', 'int32', (job) => job.matrix.starts);
  }

  start(row: Value): Value {
    return index(this.starts.at(row).load());
  }

  /** Where a task begins and ends. */
  stretch(task: Value): Place[] {
    return share(this.rows.add(this.start(this.rows)), this.tasks, task).map((steps) => this.#after(steps));
  }

  #after(steps: Value): Place {
    const row = leading(this.rows, (i) => this.start(i.add(1)).add(i).lt(steps));
    return { row, entry: steps.sub(row) };
  }
}

/** How many of `0 ≤ i < count` satisfy a condition that, once false, stays so. */
function leading(count: Value, holds: (i: Value) => Value): Value {
  const [low, high] = [variable(index(0)), variable(count)];
  repeatWhile(
    () => low.value.lt(high.value),
    () => {
      const middle = low.value.add(high.value.sub(low.value).div(2));
      when(
        holds(middle),
        () => low.set(middle.add(1)),
        () => high.set(middle),
      );
    },
  );
  return low.value;
}

class RowProduct {
  readonly #arithmetic: Arithmetic;
  readonly #path: Path;
  readonly #columns: Pointer;
  readonly #values: Entries;
  readonly #x: Matrix;
  readonly #y: Matrix;
  readonly #carries: Matrix;

  constructor(args: Arguments<CsrJob>, arithmetic: Arithmetic) {
    this.#arithmetic = arithmetic;
    this.#path = new Path(args);
    this.#columns = args.pointer('the columns', 'int32', (job) => job.matrix.columns);
    this.#values = entriesArgument(args, arithmetic, (job) => job.matrix.values);
    this.#x = operandArgument(args, 'x', arithmetic);
    this.#y = operandArgument(args, 'y', arithmetic);
    this.#carries = operandArgument(args, 'carries', arithmetic);
  }

  /** `bands` has a row for each band, if they are to be used. */
  emit(task: Value, bands?: Matrix): void {
    const path = this.#path;
    const [from, to] = path.stretch(task);
    const [row, entry] = [variable(from.row), variable(from.entry)];
    const rowsUpTo = (end: Value): void => {
      loop(row.value, end, (i) => {
        const next = path.start(i.add(1));
        this.#sum(this.#y.row(i), entry.value, next);
        entry.set(next);
      });
      row.set(end);
    };

    if (bands) {
      const bound = (band: Value, side: number): Value => index(bands.get(band, side));
      const [first, end] = [from.row, to.row].map((limit, side) =>
        leading(bands.rows, (band) => bound(band, 1 - side).lt(limit)),
      );
      loop(first, end, (band) => {
        // The task's first row may lack some of its entries.
        const [top, bottom] = [bound(band, 0).max(from.row.add(1)), bound(band, 1).min(to.row)];
        when(bottom.sub(top).ge(BAND_ROWS), () => {
          rowsUpTo(top);
          this.#band(top, bottom);
          row.set(bottom);
          entry.set(path.start(bottom));
        });
      });
    }
    rowsUpTo(to.row);
    when(path.tasks.gt(1), () => this.#sum(this.#carries.row(task), entry.value, to.entry));
  }

  #column(k: Value): Value {
    return index(this.#columns.at(k).load());
  }

  /** Sets a row of the result to the sum of some entries, each times its row of x. */
  #sum(result: Vector, first: Value, end: Value): void {
    const zero = constant(this.#arithmetic.dtype, 0);
    if (this.#arithmetic.isWide) {
      sweepAbreast(result, (spans) => {
        const sums = new Sums(zero, spans);
        loop(first, end, (k) => sums.add(this.#values.get(k), this.#x.row(this.#column(k))));
        sums.store(result);
      });
      return;
    }

    const take = (sum: Variable, k: Value): void =>
      sum.update((total) => total.addProduct(this.#values.get(k), this.#x.get(this.#column(k), 0)));
    const expect = (k: Value): void => {
      for (const list of [this.#values.origin, this.#columns]) list.at(k).at(AHEAD).prefetch();
    };
    const [sum, rest] = [variable(zero), variable(first)];
    expect(first);
    when(end.sub(first).ge(LONG_ROW), () => {
      const sums = Array.from({ length: CHAINS }, () => variable(zero));
      rest.set(end.sub(end.sub(first).and(CHAINS - 1)));
      const step = (k: Value): void => {
        expect(k);
        for (const [j, chain] of sums.entries()) take(chain, k.add(j));
      };
      loop(first, rest.value, step, CHAINS);
      sum.set(sums.map(({ value }) => value).reduce((a, b) => a.add(b)));
    });
    loop(rest.value, end, (k) => take(sum, k));
    result.set(0, sum.value);
  }

  /** Rows of a band go one in each lane. They read x by whole vectors, and only the first row's columns. */
  #band(top: Value, bottom: Value): void {
    const { dtype } = this.#arithmetic;
    const lanes = Math.min(lanesOf(dtype), BAND_ROWS);
    const first = this.#path.start(top);
    const length = this.#path.start(top.add(1)).sub(first);
    // The columns and the starts are skipped up to the band's end, where no prefetcher would expect them to be read.
    for (const line of [0, 16])
      this.#columns
        .at(first.add(bottom.sub(top).mul(length)))
        .at(line)
        .prefetch();
    this.#path.starts.at(bottom).prefetch();
    coverWith(lanes, top, bottom, (i) => {
      const [down, sum] = [i.sub(top), variable(constant(dtype, 0).spread(lanes))];
      const start = first.add(down.mul(length));
      loop(0, length, (k) => {
        this.#values.origin
          .at(start.add(k.mul(lanes)))
          .at(AHEAD)
          .prefetch();
        const x = this.#x.at(this.#column(first.add(k)).add(down), 0).load(lanes);
        sum.update((total) => total.addProduct(this.#values.get(start.add(k), lanes, length), x));
      });
      this.#y.at(i, 0).store(sum.value, lanes);
    });
  }
}

/** `y ← A·x`, less the carries. */
export const csrKernel: (arithmetic: Arithmetic, hasBands: boolean) => Kernel<CsrJob> = productKernel(
  'sparse product',
  (args: Arguments<CsrJob>, task, arithmetic, hasBands: boolean) => {
    const bands = hasBands
      ? matrixArgument(args, 'the bands', 'int32', (job) => job.matrix.bands as Strided)
      : undefined;
    new RowProduct(args, arithmetic).emit(task, bands);
  },
);

/** Adds the carries to their rows, in order. It is one task. */
export const carryKernel: (dtype: FloatType) => Kernel<CsrJob> = variants((dtype: FloatType) =>
  kernel<CsrJob>('sparse product carries', (args) => {
    const path = new Path(args);
    const [y, carries] = (['y', 'carries'] as const).map((name) =>
      matrixArgument(args, name, dtype, (job) => job[name]),
    );
    loop(0, path.tasks, (task) => {
      const { row, entry } = path.stretch(task)[1];
      when(entry.gt(path.start(row)), () =>
        loop(0, y.cols, (j) => y.set(row, j, y.get(row, j).add(carries.get(task, j)))),
      );
    });
  }),
);
