/**
 * Vectors and matrices in a kernel. The same code runs on one instance, vectorised along its rows or columns, and on
 * a bundle of instances, one in each lane: `sweep` and `fold` hide the difference.
 */

import { DTYPES, type DType } from '../dtype.js';
import { lanesOf } from './builder.js';
import { loop, unroll, variable } from './control.js';
import type { Arguments, Strided } from './kernel.js';
import type { Pointer } from './pointer.js';
import { constant, index, type Operand, select, type Value } from './value.js';

/** Consecutive positions that are handled as one vector. */
export interface Span {
  readonly start: Value;
  readonly count: number;
}

/** So many spans of `count` elements, end to end. */
export function spansFrom(start: Value, count: number, abreast: number): Span[] {
  return Array.from({ length: abreast }, (_, v) => ({ start: start.add(v * count), count }));
}

function spanOf(at: Operand | Span): Span {
  return typeof at === 'object' && 'start' in at ? at : { start: index(at), count: 1 };
}

export class Vector {
  readonly origin: Pointer;
  readonly length: Value;
  /** A JavaScript number stays a constant inside procedures. */
  readonly stride: Operand;

  constructor(origin: Pointer, length: Operand, stride: Operand = 1) {
    this.origin = origin;
    this.length = index(length);
    this.stride = stride;
  }

  get(at: Operand | Span): Value {
    const { start, count } = spanOf(at);
    return this.origin.at(start.mul(this.stride)).load(count, this.stride);
  }

  set(at: Operand | Span, value: Operand): void {
    const { start, count } = spanOf(at);
    this.origin.at(start.mul(this.stride)).store(value, count, this.stride);
  }

  update(at: Operand | Span, f: (value: Value) => Value): void {
    this.set(at, f(this.get(at)));
  }

  slice(from: Operand, to: Operand = this.length): Vector {
    return new Vector(this.origin.at(index(from).mul(this.stride)), index(to).sub(from), this.stride);
  }

  /** How many elements a sweep takes at once. */
  get width(): number {
    return this.origin.bundle === 1 && this.stride === 1 ? lanesOf(this.origin.dtype) : 1;
  }

  /** Visits the positions `from ≤ i < to`: whole vectors first, then the rest one by one. */
  sweep(from: Operand, to: Operand, body: (at: Span) => void): void {
    const split = this.split(from, to);
    if (this.width > 1) loop(from, split, (start) => body({ start, count: this.width }), this.width);
    unroll(split, to, (start) => body({ start, count: 1 }));
  }

  /**
   * A sweep that carries a result: `step` takes in the elements of a span, and `merge` joins the results of lanes
   * that ran side by side. `initial` must be neutral.
   */
  fold(
    from: Operand,
    to: Operand,
    initial: Value,
    step: (result: Value, at: Span) => Value,
    merge: (a: Value, b: Value) => Value,
  ): Value {
    const result = variable(initial.spread(this.origin.bundle));
    const split = this.split(from, to);
    if (this.width > 1) {
      const wide = variable(initial.spread(this.width));
      loop(from, split, (start) => wide.update((value) => step(value, { start, count: this.width })), this.width);
      result.set(wide.value.fold(merge));
    }
    unroll(split, to, (start) => result.update((value) => step(value, { start, count: 1 })));
    return result.value;
  }

  /** A fold that combines one term for each position. */
  reduce(
    from: Operand,
    to: Operand,
    initial: Value,
    term: (at: Span) => Value,
    combine: (a: Value, b: Value) => Value,
  ): Value {
    return this.fold(from, to, initial, (result, at) => combine(result, term(at)), combine);
  }

  /** The largest of some real sizes, one for each position, and of 0. NaN is passed over. */
  largest(from: Operand, to: Operand, size: (at: Span) => Value): Value {
    return this.reduce(from, to, constant(DTYPES[this.origin.dtype].real, 0), size, (a, b) => a.max(b));
  }

  /** Not `#split`: the copy of a vector that a procedure gets would lack it. */
  private split(from: Operand, to: Operand): Value {
    return this.width === 1 ? index(from) : index(to).sub(from).max(0).div(this.width).mul(this.width).add(from);
  }
}

export class Matrix {
  readonly origin: Pointer;
  readonly rows: Value;
  readonly cols: Value;
  readonly rowStride: Operand;
  readonly colStride: Operand;

  constructor(origin: Pointer, rows: Operand, cols: Operand, rowStride: Operand, colStride: Operand = 1) {
    this.origin = origin;
    this.rows = index(rows);
    this.cols = index(cols);
    this.rowStride = rowStride;
    this.colStride = colStride;
  }

  get dtype(): DType {
    return this.origin.dtype;
  }

  get transposed(): Matrix {
    return new Matrix(this.origin, this.cols, this.rows, this.colStride, this.rowStride);
  }

  /** The matrix or its transpose, as is decided when the kernel runs. */
  transposedIf(condition: Value): Matrix {
    const pair = (a: Operand, b: Operand): [Value, Value] => [
      select(condition, index(b), index(a)),
      select(condition, index(a), index(b)),
    ];
    return new Matrix(this.origin, ...pair(this.rows, this.cols), ...pair(this.rowStride, this.colStride));
  }

  /** The same memory as a real matrix: a complex element becomes two columns. Rows must be contiguous. */
  get parts(): Matrix {
    const { parts } = DTYPES[this.dtype];
    return new Matrix(this.origin.parts, this.rows, this.cols.mul(parts), index(this.rowStride).mul(parts));
  }

  at(i: Operand, j: Operand): Pointer {
    return this.origin.at(index(i).mul(this.rowStride)).at(index(j).mul(this.colStride));
  }

  get(i: Operand, j: Operand): Value {
    return this.at(i, j).load();
  }

  set(i: Operand, j: Operand, value: Operand): void {
    this.at(i, j).store(value);
  }

  row(i: Operand): Vector {
    return new Vector(this.at(i, 0), this.cols, this.colStride);
  }

  column(j: Operand): Vector {
    return this.transposed.row(j);
  }

  get diagonal(): Vector {
    return new Vector(this.origin, this.rows.min(this.cols), index(this.rowStride).add(this.colStride));
  }

  /** The block whose first element is (i, j). By default it reaches the last row and column. */
  block(i: Operand, j: Operand, rows: Operand = this.rows.sub(i), cols: Operand = this.cols.sub(j)): Matrix {
    return new Matrix(this.at(i, j), rows, cols, this.rowStride, this.colStride);
  }

  /** The first `count` rows, and the rest. */
  splitRows(count: Operand): [Matrix, Matrix] {
    return [this.block(0, 0, count), this.block(count, 0)];
  }

  /** The first `count` columns, and the rest. */
  splitColumns(count: Operand): [Matrix, Matrix] {
    return [this.block(0, 0, this.rows, count), this.block(0, count)];
  }

  /** The blocks A00, A01, A10 and A11, where A00 is square and of the given order. */
  quarters(order: Operand): Matrix[] {
    return this.splitRows(order).flatMap((half) => half.splitColumns(order));
  }
}

/** A contiguous vector that the job holds. */
export function vectorArgument<Job>(
  args: Arguments<Job>,
  name: string,
  dtype: DType,
  read: (job: Job) => Strided,
): Vector {
  return new Vector(
    args.pointer(name, dtype, read),
    args.index((job) => read(job).shape[0]),
  );
}

/** The last two axes of an array that the job holds. Unless `strided`, the caller vouches for contiguous rows. */
export function matrixArgument<Job>(
  args: Arguments<Job>,
  name: string,
  dtype: DType,
  read: (job: Job) => Strided,
  strided = false,
): Matrix {
  const extent = (axis: number): Value => args.index((job) => read(job).shape.at(axis) as number);
  const stride = (axis: number): Value => args.index((job) => read(job).strides.at(axis) as number);
  return new Matrix(args.pointer(name, dtype, read), extent(-2), extent(-1), stride(-2), strided ? stride(-1) : 1);
}
