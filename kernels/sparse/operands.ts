/** What the sparse products share: their variants, and the way that they read entries and vectors. */

import { DTYPES, type FloatType, isComplex } from '../dtype.js';
import {
  type Arguments,
  cases,
  coverWith,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  Matrix,
  type Operand,
  type Pointer,
  type Span,
  type Strided,
  spansFrom,
  type Value,
  type Variable,
  type Vector,
  variable,
  variants,
} from '../language/index.js';

/** What a product is specialised on. */
export interface Arithmetic {
  /** The type of the vectors. */
  readonly dtype: FloatType;
  /** The type of the matrix, which `dtype` holds. */
  readonly entryType: FloatType;
  readonly isConjugated: boolean;
  /** Whether there is more than one vector. */
  readonly isWide: boolean;
}

/** The variants of a product, by its arithmetic and whatever else `body` takes. */
export function productKernel<Job, More extends (number | boolean)[]>(
  name: string,
  body: (args: Arguments<Job>, task: Value, arithmetic: Arithmetic, ...more: More) => void,
): (arithmetic: Arithmetic, ...more: More) => Kernel<Job> {
  const made = variants(
    (dtype: FloatType, entryType: FloatType, isConjugated: boolean, isWide: boolean, ...more: More) =>
      kernel<Job>(name, (args, task) => body(args, task, { dtype, entryType, isConjugated, isWide }, ...more)),
  );
  return ({ dtype, entryType, isConjugated, isWide }, ...more) => made(dtype, entryType, isConjugated, isWide, ...more);
}

/** The entries of a matrix as a product needs them. Real ones stay real, which halves the work on complex vectors. */
export class Entries {
  readonly origin: Pointer;
  readonly #arithmetic: Arithmetic;

  constructor(origin: Pointer, arithmetic: Arithmetic) {
    this.origin = origin;
    this.#arithmetic = arithmetic;
  }

  /** The entries from the k-th on. */
  from(k: Value): Entries {
    return new Entries(this.origin.at(k), this.#arithmetic);
  }

  get row(): Row {
    return { get: ({ start, count }) => this.get(start, count) };
  }

  get(k: Value, count = 1, stride: Operand = 1): Value {
    const { dtype, entryType, isConjugated } = this.#arithmetic;
    const entry = this.origin
      .at(k)
      .load(count, stride)
      .to(isComplex(entryType) ? dtype : DTYPES[dtype].real);
    return isConjugated ? entry.conj() : entry;
  }
}

export function entriesArgument<Job>(
  args: Arguments<Job>,
  arithmetic: Arithmetic,
  read: (job: Job) => Strided,
): Entries {
  return new Entries(args.pointer('the values', arithmetic.entryType, read), arithmetic);
}

/** A row-major matrix whose columns are the vectors. */
export function operandArgument<Name extends string, Job extends Record<Name, Strided>>(
  args: Arguments<Job>,
  name: Name,
  { dtype, isWide }: Arithmetic,
): Matrix {
  const width = isWide ? args.index((job) => job[name].shape[1]) : 1;
  const rows = args.index((job) => job[name].shape[0]);
  return new Matrix(
    args.pointer(name, dtype, (job) => job[name]),
    rows,
    width,
    width,
  );
}

/** Visits the rows of a block a few at a time, to be summed side by side. A short group does its last row again. */
export function inGroups(rows: Value, body: (group: Value[]) => void): void {
  const size = Math.min(rows.constant ?? 4, 4);
  loop(0, rows, (top) => body(Array.from({ length: size }, (_, r) => top.add(r).min(rows.sub(1)))), size);
}

/** Covers a row of two elements or more with groups of spans, which may overlap. Those of a group are summed side by side. */
export function sweepAbreast(row: Vector, body: (spans: Span[]) => void): void {
  const lanes = lanesOf(row.origin.dtype);
  const groups = [4, 2, 1].map((abreast) => [lanes, abreast]);
  for (let count = lanes / 2; count >= 2; count /= 2) groups.push([count, 1]);
  const cover = ([count, abreast]: number[]): void =>
    coverWith(count * abreast, index(0), row.length, (j) => body(spansFrom(j, count, abreast)));
  cases(groups.map((group) => [row.length.ge(group[0] * group[1]), () => cover(group)]));
}

interface Row {
  get(span: Span): Value;
}

/** Some spans of a weighted sum of rows. */
export class Sums {
  readonly #spans: readonly Span[];
  readonly #totals: readonly Variable[];

  constructor(zero: Value, spans: readonly Span[]) {
    this.#spans = spans;
    this.#totals = spans.map(({ count }) => variable(zero.spread(count)));
  }

  /** Adds the product of two rows, of which the first may be a single weight. */
  add(weight: Value | Row, row: Row): void {
    this.#spans.forEach((span, v) => {
      this.#totals[v].update((x) => x.addProduct('get' in weight ? weight.get(span) : weight, row.get(span)));
    });
  }

  store(row: Vector): void {
    for (const [v, total] of this.#totals.entries()) row.set(this.#spans[v], total.value);
  }
}
