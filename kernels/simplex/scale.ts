/** Scaling by powers of two, which is exact. */

import {
  index,
  kernel,
  loop,
  type Matrix,
  matrixArgument,
  repeatWhile,
  type Span,
  type Strided,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { real, sweep, total } from './lines.js';

export interface Scaling {
  /** The transpose of the matrix, which is overwritten. */
  readonly a: Strided;
  /** Three lines. The first gets the factors of the rows, and the others are scratch. */
  readonly rows: Strided;
  /** One line, for the factors of the columns. */
  readonly columns: Strided;
}

/** A kind of mean of the numbers 2ᵉ: the term that each adds, and the exponent that an average term stands for. */
interface Mean {
  term(exponent: Value): Value;
  exponent(average: Value): Value;
}

const MOST_PASSES = 8;
const MOST_EXPONENT = 960;
/** The root mean square of the exponents that units must bring the entries to, in order to be believed. */
const MOST_SPREAD = 3;

const exponentOf = (x: Value): Value =>
  x
    .abs()
    .max(2 ** -1022)
    .apply('logb');
const whole = (exponent: Value): Value => exponent.round().max(-MOST_EXPONENT).min(MOST_EXPONENT);
const powerOfTwo = (exponent: Value): Value => whole(exponent).apply('pow2');

/** This finds the scaling of least squares (Curtis and Reid, JIMA 10, 1972), however wild the units are, */
const GEOMETRIC: Mean = {
  term: (exponent) => exponent,
  exponent: (average) => average,
};
/** and this takes back what that did for entries too small to matter. */
const ARITHMETIC: Mean = {
  term: powerOfTwo,
  exponent: (average) => exponentOf(average.mul(Math.SQRT2)),
};

/** Brings the mean size of the nonzero entries to 1, in columns and rows by turns, until the rows' factors settle. */
function balance(a: Matrix, rows: Matrix, ofColumns: Vector, mean: Mean, startsWithRows: boolean): void {
  const [ofRows, sums, counts] = [0, 1, 2].map((k) => rows.row(k));
  const [pass, change] = [variable(index(0)), variable(real(Infinity))];
  const shiftFor = (sum: Value, count: Value): Value =>
    select(count.gt(0), mean.exponent(sum.div(count.max(1))).neg(), 0);

  function sweepColumn(j: Value, isIdle: Value): void {
    const column = a.row(j);
    const one = (i: Span): Value => column.get(i).ne(0).to('float64');
    const term = (i: Span, shift: Value): Value => mean.term(exponentOf(column.get(i)).add(shift)).mul(one(i));
    const sum = total(column, (sum, i) => sum.add(term(i, ofRows.get(i))));
    const count = total(column, (sum, i) => sum.add(one(i)));
    const shift = select(isIdle, 0, shiftFor(sum, count));
    ofColumns.set(j, shift);
    sweep(column, (i) => {
      sums.update(i, (old) => old.add(term(i, shift)));
      counts.update(i, (old) => old.add(one(i)));
    });
  }

  repeatWhile(
    () => change.value.gt(1).and(pass.value.lt(MOST_PASSES)),
    () => {
      const isIdle = pass.value.eq(0).and(Number(startsWithRows));
      for (const line of [sums, counts]) sweep(line, (i) => line.set(i, 0));
      loop(0, a.rows, (j) => sweepColumn(j, isIdle));
      const largest = ofRows.largest(0, ofRows.length, (i) => {
        const [old, shift] = [ofRows.get(i), shiftFor(sums.get(i), counts.get(i))];
        ofRows.set(i, shift);
        return shift.sub(old).abs();
      });
      change.set(select(isIdle, Infinity, largest));
      pass.update((count) => count.add(1));
    },
  );
}

/** Whether the entries differ widely in size even in these units, as the powers of a variable do. */
function isUneven(a: Matrix, ofRows: Vector, ofColumns: Vector): Value {
  const excess = variable(real(0));
  loop(0, a.rows, (j) => {
    const [column, shift] = [a.row(j), ofColumns.get(j)];
    const part = total(column, (sum, i) => {
      const exponent = exponentOf(column.get(i)).add(ofRows.get(i)).add(shift);
      return sum.add(select(column.get(i).ne(0), exponent.mul(exponent).sub(MOST_SPREAD ** 2), 0));
    });
    excess.update((sum) => sum.add(part));
  });
  return excess.value.gt(0);
}

export const scale = kernel<Scaling>('simplex scaling', (args) => {
  const [a, rows, columns] = (['a', 'rows', 'columns'] as const).map((name) =>
    matrixArgument(args, name, 'float64', (job) => job[name]),
  );
  const [ofRows, ofColumns] = [rows.row(0), columns.row(0)];
  const forget = (): void => sweep(ofRows, (i) => ofRows.set(i, 0));
  forget();
  balance(a, rows, ofColumns, GEOMETRIC, true);
  // A poor fit was steered by the tiny entries, and is a worse start than the caller's own units.
  when(isUneven(a, ofRows, ofColumns), forget);
  balance(a, rows, ofColumns, ARITHMETIC, false);
  sweep(ofRows, (i) => ofRows.update(i, powerOfTwo));
  loop(0, a.rows, (j) => {
    const [column, factor] = [a.row(j), powerOfTwo(ofColumns.get(j))];
    ofColumns.set(j, factor);
    sweep(column, (i) => column.update(i, (entry) => entry.mul(ofRows.get(i)).mul(factor)));
  });
});
