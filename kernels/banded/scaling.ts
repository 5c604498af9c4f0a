/**
 * Equilibration of a band by powers of two. Partial pivoting goes wrong if the rows are badly scaled, but dividing each
 * by its largest element does as much harm if it is the columns that are. So three scalings are tried, which take the
 * rows, the columns or both to be at fault. Each brings the largest element of every row and column near 1, and the best
 * is that which leaves the determinant largest (as in Olschowka and Neumaier, LAA 240, 1996).
 */

import { setAll } from '../dense/copy.js';
import { DTYPES } from '../dtype.js';
import { scale } from '../elementary/exponential.js';
import { clamp } from '../elementary/tools.js';
import {
  constant,
  loop,
  type Matrix,
  nonzero,
  procedure,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { leastNormal } from '../qr/reflector.js';
import type { Staircase } from './staircase.js';

/** The exponent of 0, which is less than any other. */
const NONE = -(2 ** 20);
/** Subnormal numbers are multiplied by this power of two to have their exponents read. */
const SUBNORMAL_SHIFT = 64;
/** The largest element of a column stands out if it is this many bits above the next, */
const OUTSTANDING_BITS = 16;
/** and its row then takes half of the difference, up to this share of the largest exponent. */
const OUTSTANDING_SHARE = 1 / 4;
/** The columns' exponents may spread over this many times the largest exponent. */
const WIDEST_SPREAD = 1.25;
/** A scaling replaces an earlier one if it gains this many bits for each √n, which chance does not give. */
const LEAST_GAIN = 4;

/** The exponents by which rows and columns are divided. Those of the columns go by `Staircase.storedRow`. */
interface Exponents {
  readonly rows: Vector;
  readonly columns: Vector;
}

const largestExponent = (like: Value): number => -Math.log2(leastNormal(like));

function exponentOf(x: Value): Value {
  const size = x.isComplex ? x.re.abs().max(x.im.abs()) : x.abs();
  const isSubnormal = size.lt(leastNormal(x));
  const exponent = select(isSubnormal, size.mul(2 ** SUBNORMAL_SHIFT), size).apply('logb');
  return select(size.gt(0), select(isSubnormal, exponent.sub(SUBNORMAL_SHIFT), exponent), NONE);
}

const isKnown = (exponent: Value): Value => exponent.gt(NONE / 2);

/** `x / 2ᵉ`, where 2ᵉ itself may be out of range. */
function dividedByPower(x: Value, exponent: Value): Value {
  return scale(x, clamp(exponent.neg(), 2 * largestExponent(x)));
}

/** Runs `body` on each row, whose elements' exponents it can ask for. */
function eachRow(a: Staircase, body: (i: Value, exponentAt: (at: Span) => Value, row: Vector) => void): void {
  loop(0, a.matrix.rows, (i) => {
    const row = a.storedRow(i);
    body(i, (at) => exponentOf(row.get(at)), row);
  });
}

/** Gives each row the exponent of its largest element, once the columns are scaled. */
const fitRows = procedure((a: Staircase, { rows, columns }: Exponents): void =>
  eachRow(a, (i, exponentAt, row) => {
    const term = (at: Span): Value => exponentAt(at).sub(columns.slice(i).get(at).re);
    const most = row.reduce(0, row.length, constant(DTYPES[a.matrix.dtype].real, NONE), term, (p, q) => p.max(q));
    rows.set(i, select(isKnown(most), most, 0));
  }),
);

/**
 * The same for each column, once the rows are scaled. If `isShared`, an element that stands out, such as a penalty, is
 * partly left to its row, which would otherwise look fit to be the pivot of other columns.
 */
const fitColumns = procedure((a: Staircase, { rows, columns }: Exponents, seconds: Vector, isShared: Value): void => {
  for (const list of [columns, seconds]) setAll(list, NONE);
  eachRow(a, (i, exponentAt, row) => {
    const [most, second, own] = [columns.slice(i), seconds.slice(i), rows.get(i).re];
    row.sweep(0, row.length, (at) => {
      const [exponent, known] = [exponentAt(at).sub(own), most.get(at).re];
      second.update(at, (value) => value.re.max(known.min(exponent)));
      most.set(at, known.max(exponent));
    });
  });
  columns.sweep(0, columns.length, (at) => {
    const [most, second] = [columns.get(at).re, seconds.get(at).re];
    const gap = most.sub(second);
    const left = gap
      .mul(0.5)
      .min(OUTSTANDING_SHARE * largestExponent(gap))
      .floor();
    const standsOut = isShared.and(isKnown(second)).and(gap.gt(OUTSTANDING_BITS));
    columns.set(at, select(isKnown(most), most.sub(select(standsOut, left, 0)), 0));
  });
});

/** Scales each row to the mean level of the elements just above its own, which no scaling of the columns affects. */
function levelRows(a: Staircase, { rows, columns: levels }: Exponents): void {
  const zero = constant(DTYPES[a.matrix.dtype].real, 0);
  setAll(levels, NONE);
  eachRow(a, (i, exponentAt, row) => {
    const above = levels.slice(i);
    const sumOf = (term: (at: Span) => Value): Value => {
      const counted = (at: Span): Value => select(isKnown(exponentAt(at).min(above.get(at).re)), term(at), 0);
      return row.reduce(0, row.length, zero, counted, (p, q) => p.add(q));
    };
    const count = sumOf(() => zero.like(1));
    const mean = sumOf((at) => exponentAt(at).sub(above.get(at).re)).div(nonzero(count));
    // A row with nothing above it keeps the exponent that it has.
    const own = select(count.gt(0), mean, rows.get(i).re);
    rows.set(i, own.round());
    row.sweep(0, row.length, (at) =>
      above.update(at, (level) => select(isKnown(exponentAt(at)), exponentAt(at).sub(own), level.re)),
    );
  });
}

/** The least and the largest exponent of the columns, and the sum of all exponents. */
function summarise(a: Staircase, { rows, columns }: Exponents): Record<'least' | 'most' | 'sum', Value> {
  const [own, order] = [columns.slice(a.height.sub(1)), a.matrix.rows];
  const start = (value: number): Value => constant(DTYPES[a.matrix.dtype].real, value);
  const column = (at: Span): Value => own.get(at).re;
  const both = (at: Span): Value => column(at).add(rows.get(at).re);
  return {
    least: own.reduce(0, order, start(Infinity), column, (p, q) => p.min(q)),
    most: own.reduce(0, order, start(-Infinity), column, (p, q) => p.max(q)),
    sum: own.reduce(0, order, start(0), both, (p, q) => p.add(q)),
  };
}

/**
 * Scales the band in the lanes where it `isWanted`. The two rows of `exponents` get those of the rows and of the columns,
 * each from the first place on. `spare` has three rows. All are as long as the stored rows reach.
 */
export function equilibrate(a: Staircase, isWanted: Value, exponents: Matrix, spare: Matrix): void {
  const order = a.matrix.rows;
  const [trial, best] = [spare, exponents].map((table) => ({ rows: table.row(0), columns: table.row(1) }));
  for (const list of [best.rows, best.columns, trial.rows, trial.columns]) setAll(list, 0);
  when(isWanted.any(), () => {
    const bar = variable(constant(DTYPES[a.matrix.dtype].real, Infinity).spread(isWanted.lanes));
    const attempt = (isFirst: boolean): void => {
      fitColumns(a, trial, spare.row(2), constant('bool', Number(!isFirst)));
      fitRows(a, trial);
      const { least, most, sum } = summarise(a, trial);
      const fits = most.sub(least).le(isFirst ? Infinity : WIDEST_SPREAD * largestExponent(sum));
      const isBetter = isWanted.and(fits).and(sum.lt(bar.value));
      bar.update((known) => select(isBetter, sum.sub(order.to(sum.type).sqrt().mul(LEAST_GAIN)), known));
      // If the columns are at fault, their exponents are centred on 0, which keeps the scaled unknowns in range.
      const middle = isFirst ? 0 : least.add(most).mul(0.5).floor();
      best.rows.sweep(0, best.rows.length, (at) => {
        best.rows.update(at, (known) => select(isBetter, trial.rows.get(at).add(middle), known));
        best.columns.update(at, (known) => select(isBetter, trial.columns.get(at).sub(middle), known));
      });
    };
    fitRows(a, trial);
    attempt(true);
    setAll(trial.rows, 0);
    attempt(false);
    levelRows(a, trial);
    attempt(false);

    eachRow(a, (i, _, row) => {
      const [own, columns] = [best.rows.get(i).re, best.columns.slice(i)];
      row.sweep(0, row.length, (at) => row.update(at, (x) => dividedByPower(x, own.add(columns.get(at).re))));
    });
    loop(0, order, (j) => best.columns.set(j, best.columns.get(j.add(a.height).sub(1))));
  });
}

/** Divides so many rows of x by 2 to their exponents: those of the matrix's rows before a solve, and its columns after. */
export function scaleSides(x: Matrix, exponents: Vector, rows: Value): void {
  loop(0, rows, (i) => {
    const [row, exponent] = [x.row(i), exponents.get(i).re];
    row.sweep(0, x.cols, (at) => row.update(at, (value) => dividedByPower(value, exponent)));
  });
}
