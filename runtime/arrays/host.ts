/** Moves data between JavaScript's arrays and the arena. */

import { type Complex, DTYPES, type DType, isComplex, type Scalar, type TypedArray } from '../../kernels/dtype.js';
import { checkDense, MAX_RANK } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { rowMajorStrides, type Shape, sizeOf, unravel } from './geometry.js';
import { allocate, type View } from './view.js';

export type NumericTypedArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array;

export type Nested<T> = T | readonly Nested<T>[];

/** Data that JavaScript holds: an element, nested arrays of them, or typed arrays. */
export type HostData = Nested<Scalar | NumericTypedArray>;

export function isComplexScalar(value: unknown): value is Complex {
  return typeof (value as Complex | null)?.re === 'number' && typeof (value as Complex).im === 'number';
}

export function isTypedArray(value: unknown): value is NumericTypedArray {
  return ArrayBuffer.isView(value) && /^(?!Big).*Array$/.test((value as Int8Array)[Symbol.toStringTag]);
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || isTypedArray(value);
}

export function typeOfTyped(data: NumericTypedArray): DType {
  const kind = data[Symbol.toStringTag];
  return kind === 'Float32Array' ? 'float32' : kind === 'Float64Array' || kind === 'Uint32Array' ? 'float64' : 'int32';
}

/** A number as an element of the given type must hold it. Only `astype` may round to an integer. */
export function checkElement(value: number, dtype: DType, argument: string): number {
  if (dtype === 'int32' && value !== (value | 0))
    throw misuse('DTYPE', argument, 'a 32-bit integer for int32', show(value));
  return dtype === 'bool' ? Number(value !== 0) : value;
}

export function shapeOfNested(data: unknown, argument: string): number[] {
  const shape: number[] = [];
  for (let level = data; isList(level); level = level[0]) {
    if (shape.push(level.length) > MAX_RANK) throw misuse('SHAPE', argument, `of rank ${MAX_RANK} or less`, 'deeper');
  }
  return shape;
}

/** Visits the elements in row-major order, making sure that the nesting is even. */
function walk(data: unknown, shape: Shape, argument: string, visit: (element: Scalar, position: number) => void): void {
  let position = 0;
  const where = (depth: number): string =>
    argument + (sizeOf(shape) > 0 ? unravel(position, shape).slice(0, depth) : []).map((i) => `[${i}]`).join('');

  function descend(item: unknown, depth: number): void {
    if (depth < shape.length) {
      if (!isList(item) || item.length !== shape[depth]) {
        throw misuse('SHAPE', where(depth), `a list of ${shape[depth]}, like its neighbours`, show(item));
      }
      for (let i = 0; i < shape[depth]; i++) descend(item[i], depth + 1);
    } else if (typeof item === 'number' || typeof item === 'boolean' || isComplexScalar(item)) {
      visit(item, position);
      position++;
    } else {
      const needed = depth > 0 ? 'a number, a boolean or { re, im }' : 'an array, an expression or numbers';
      throw misuse(isList(item) ? 'SHAPE' : depth > 0 ? 'DTYPE' : 'ARGUMENT', where(depth), needed, show(item));
    }
  }
  descend(data, 0);
}

export function typeOfNested(data: unknown, shape: Shape, argument: string): DType {
  let dtype: DType | undefined;
  walk(data, shape, argument, (element) => {
    if (typeof element === 'object') dtype = 'complex128';
    else if (typeof element === 'boolean') dtype ??= 'bool';
    else if (dtype !== 'complex128') dtype = 'float64';
  });
  return dtype ?? 'float64';
}

function fromTyped(data: NumericTypedArray, dtype: DType, argument: string): View {
  const count = data.length / DTYPES[dtype].parts;
  if (!Number.isInteger(count))
    throw misuse('SHAPE', argument, 'pairs of real and imaginary parts', `${data.length} long`);
  const view = allocate(dtype, [count]);
  const into = view.storage.window(dtype, 0, count);
  if (dtype === 'bool' || (dtype === 'int32' && typeOfTyped(data) !== 'int32')) {
    for (let i = 0; i < count; i++) into[i] = checkElement(data[i], dtype, argument);
  } else {
    into.set(data);
  }
  return view;
}

/** A new row-major array with a copy of the data. A typed array read as complex holds interleaved parts. */
export function fromHost(data: unknown, argument: string, wanted?: DType): View {
  if (isTypedArray(data)) return fromTyped(data, wanted ?? typeOfTyped(data), argument);
  const shape = shapeOfNested(data, argument);
  if (sizeOf(shape) > 2 ** 24) {
    for (let level = data; Array.isArray(level); level = level[0]) checkDense(level, argument);
    // Rows that are all one list can describe more than any walk could visit: let the allocator refuse that first.
    allocate(wanted ?? 'float64', shape).storage.dispose();
  }
  if (sizeOf(shape) === 0 && countOfNested(shape) > MAX_NESTED) {
    throw misuse('LIMIT', argument, `made of at most ${MAX_NESTED} empty lists`, `of shape ${showList(shape)}`);
  }
  const dtype = wanted ?? typeOfNested(data, shape, argument);
  const view = allocate(dtype, shape);
  const into = view.storage.window(dtype, 0, view.size);
  walk(data, shape, argument, (element, position) => {
    if (isComplex(dtype)) {
      into[2 * position] = typeof element === 'object' ? element.re : Number(element);
      into[2 * position + 1] = typeof element === 'object' ? element.im : 0;
    } else if (typeof element === 'object') {
      throw misuse('DTYPE', argument, `real for ${dtype}`, `${show(element)} at ${showList(unravel(position, shape))}`);
    } else {
      into[position] = checkElement(Number(element), dtype, argument);
    }
  });
  return view;
}

/** JavaScript's own limits: the length of a typed array on Node 20, and what fits its heap as nested arrays. */
const MAX_TYPED = 2 ** 32;
const MAX_NESTED = 2 ** 26;

export function checkTypedLength({ size, dtype }: View): void {
  if (size * DTYPES[dtype].parts > MAX_TYPED) {
    throw new CmsslError('LIMIT', `${size} elements are too many for one typed array; take a section at a time`);
  }
}

/** A private copy of a row-major view's elements. */
export function toTyped(view: View): TypedArray {
  checkTypedLength(view);
  return view.storage.window(view.dtype, view.offset, view.size).slice();
}

/** How many elements, or else empty lists, lie at the deepest level of the nesting. */
function countOfNested(shape: Shape): number {
  const end = shape.indexOf(0);
  return sizeOf(end < 0 ? shape : shape.slice(0, end));
}

export function checkNestedLength(shape: Shape): void {
  if (countOfNested(shape) > MAX_NESTED) {
    throw new CmsslError('LIMIT', `shape ${showList(shape)} is too large for nested arrays; use toTypedArray()`);
  }
}

/** A row-major view's elements as nested arrays. */
export function toNested({ storage, dtype, offset, shape, size }: View): Nested<Scalar> {
  const data = storage.window(dtype, offset, size);
  const strides = rowMajorStrides(shape);
  const element = (at: number): Scalar =>
    isComplex(dtype) ? { re: data[2 * at], im: data[2 * at + 1] } : dtype === 'bool' ? data[at] !== 0 : data[at];
  const build = (axis: number, at: number): Nested<Scalar> =>
    axis === shape.length
      ? element(at)
      : Array.from({ length: shape[axis] }, (_, i) => build(axis + 1, at + i * strides[axis]));
  return build(0, 0);
}

/** The elements of a contiguous float64 array, for immediate use. */
export function numbersOf({ storage, offset, size }: View): Float64Array {
  return storage.window('float64', offset, size);
}

/** The elements of a row-major int32 array, for the front end's immediate use. */
export function entriesOf(view: View): Int32Array {
  return view.storage.window('int32', view.offset, view.size);
}

/** A copy of a list of integers, where kernels can reach it. */
export function upload(list: ArrayLike<number>): View {
  const view = allocate('int32', [list.length]);
  entriesOf(view).set(list);
  return view;
}
