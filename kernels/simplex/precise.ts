/** The exchange on a tableau in double-double, and the products by which results are computed and checked. */

import type { DoubleWord } from '../elementary/double-word.js';
import {
  type Arguments,
  kernel,
  loop,
  type Matrix,
  matrixArgument,
  type Span,
  type Strided,
  select,
  share,
  type Value,
  variants,
  when,
} from '../language/index.js';
import { add, divide, multiply, negate, widen } from './double-double.js';
import { real } from './lines.js';

/** A matrix of pairs, or without `low` one of float64. */
export interface Parts<T = Strided> {
  readonly high: T;
  readonly low?: T;
}

/** A difference that is less than this part of its terms is taken for 0. */
const CANCELLED = 1e-22;

function partsArgument<Job extends Parts>(args: Arguments<Job>, names: readonly (keyof Parts)[]): Matrix[] {
  return names.map((name) => matrixArgument(args, name, 'float64', (job) => job[name] as Strided));
}

const pairAt = ([high, low]: Matrix[], j: Value, i: Span | Value): DoubleWord => ({
  high: high.row(j).get(i),
  low: low?.row(j).get(i) ?? real(0),
});

function setPair([high, low]: Matrix[], j: Value, i: Span | Value, pair: DoubleWord): void {
  high.row(j).set(i, pair.high);
  low.row(j).set(i, pair.low);
}

export interface Combination extends Parts {
  /** Four lines: the weights, and then the sums, their low parts, and the sums of the sizes of their terms. */
  readonly lines: Strided;
}

/** Adds up the lines of a matrix, or of its transpose, each times its weight: in double-double if `isPrecise`. */
export const combine = variants((hasLow: boolean, isPrecise: boolean, isTransposed: boolean) =>
  kernel<Combination>('precise combination', (args) => {
    const stored = partsArgument(args, hasLow ? ['high', 'low'] : ['high']);
    const parts = stored.map((part) => (isTransposed ? part.transposed : part));
    const lines = matrixArgument(args, 'lines', 'float64', (job) => job.lines);
    const [weights, sums, lows, sizes] = [0, 1, 2, 3].map((k) => lines.row(k));
    for (const line of [sums, lows, sizes]) line.sweep(0, parts[0].cols, (i) => line.set(i, 0));
    loop(0, parts[0].rows, (j) => {
      const [weight, line] = [weights.get(j), parts[0].row(j)];
      function addTerm(i: Span): void {
        const term = line.get(i).mul(weight);
        sizes.update(i, (size) => size.add(term.abs()));
        if (isPrecise) {
          const { high, low } = add(
            { high: sums.get(i), low: lows.get(i) },
            multiply(pairAt(parts, j, i), widen(weight)),
          );
          sums.set(i, high);
          lows.set(i, low);
        } else sums.update(i, (sum) => sum.add(term));
      }
      when(weight.ne(0), () => line.sweep(0, line.length, addTerm));
    });
  }),
);

export interface Exchange extends Required<Parts> {
  readonly row: number;
  readonly column: number;
  readonly tasks: number;
}

function exchangeArguments(args: Arguments<Exchange>): { t: Matrix[]; r: Value; q: Value; pivot: DoubleWord } {
  const t = partsArgument(args, ['high', 'low']);
  const [r, q] = [args.index((job) => job.row), args.index((job) => job.column)];
  return { t, r, q, pivot: pairAt(t, q, r) };
}

/** The first half of an exchange: all columns but the pivot's, which the tasks share. */
export const eliminate = kernel<Exchange>('precise elimination', (args, task) => {
  const { t, r, q, pivot } = exchangeArguments(args);
  const tasks = args.index((job) => job.tasks);
  function updateColumn(j: Value): void {
    const factor = negate(divide(pairAt(t, j, r), pivot));
    t[0].row(j).sweep(0, t[0].cols, (i) => {
      const old = pairAt(t, j, i);
      const { high, low } = add(old, multiply(pairAt(t, q, i), factor));
      const isCancelled = high.abs().lt(old.high.abs().mul(CANCELLED));
      setPair(t, j, i, { high: select(isCancelled, 0, high), low: select(isCancelled, 0, low) });
    });
    setPair(t, j, r, factor);
  }
  loop(...share(t[0].rows, tasks, task), (j) => when(j.ne(q).and(t[0].get(j, r).ne(0)), () => updateColumn(j)));
});

/** The second half: the pivot's column. */
export const divideColumn = kernel<Exchange>('precise division', (args) => {
  const { t, r, q, pivot } = exchangeArguments(args);
  setPair(t, q, r, widen(real(1)));
  t[0].row(q).sweep(0, t[0].cols, (i) => setPair(t, q, i, divide(pairAt(t, q, i), pivot)));
});
