/** CM arrays and expressions, as programs hold them. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { DType, Scalar, TypedArray } from '../../kernels/dtype.js';
import { checkIndex, checkInteger, checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { isRowMajor, reshapedStrides, rowMajorStrides, type Shape } from '../arrays/geometry.js';
import { checkNestedLength, checkTypedLength, toNested, toTyped } from '../arrays/host.js';
import { checkLayout, gridOf, type Layout, ownerOf, type Subgrid, subgridOf } from '../arrays/layout.js';
import { overlaps } from '../arrays/overlap.js';
import { printFull, printPlain } from '../arrays/print.js';
import { diagonalOf, resolveShape, type Subscript, section, transposition } from '../arrays/section.js';
import { View } from '../arrays/view.js';
import { assign, evaluate } from '../expressions/assign.js';
import { elementOf } from '../expressions/element.js';
import { checkFiniteValue, withChecks } from '../expressions/finite.js';
import { isElement } from '../expressions/indices.js';
import { keep, load, type Node, notLocal } from '../expressions/node.js';
import { config } from '../machine/config.js';
import { type assignOptions, runAssignment } from './assignment.js';
import { Expression, freshNodeOf, nodeOf, PLACES } from './expression.js';
import type { NestedArray, Operand } from './types.js';

export const copyOptions = z.strictObject({ layout: z.custom<Layout>().optional() });

export function checkElementIndex(index: readonly unknown[], shape: Shape): number[] {
  if (index.length !== shape.length) {
    throw misuse('INDEX', 'the index', `${shape.length} integers for shape ${showList(shape)}`, show(index));
  }
  return shape.map((extent, axis) => checkIndex(index[axis], extent, axis));
}

/** Reads from a temporary array, and frees it. */
function consume<R>(view: View, read: (view: View) => R): R {
  try {
    return read(view);
  } finally {
    view.storage.dispose();
  }
}

/** Reads a view's elements in row-major order: in place if they lie so, and otherwise from a copy. */
export function readRowMajor<R>(view: View, read: (view: View) => R): R {
  return isRowMajor(view) ? read(view) : consume(copyOf(view), read);
}

/** Evaluates an expression for a program, under the safety level in force. */
function evaluateChecked(x: Node): View {
  return withChecks(x, 'the result', () => evaluate(x));
}

function evaluateElement(x: Node, index: number[]): Scalar {
  try {
    return consume(evaluateChecked(elementOf(x, index)), (view) => view.read([]));
  } catch (error) {
    // A report on the whole expression can say where the element, and the cause of its fault, lie.
    if (getSafety() > 0) checkFiniteValue(x, 'the result', x.shape, isElement(x.shape, index));
    throw error;
  }
}

/** A row-major copy. Elements that were never set are not at fault for being copied, and stay unset. */
export function copyOf(view: View, layout?: Layout): View {
  const copy = evaluate(keep(view), layout);
  copy.storage.mayBeUnset = view.storage.mayBeUnset;
  return copy;
}

/** The input, or a copy if writing the output could change it. */
export function apart(input: View, output: View): View {
  return overlaps(input, output) ? copyOf(input) : input;
}

/** Stores what a program passed as `operand`, whose tree is x. A NaN or an infinity that it spells out is meant. */
export function assignOperand(destination: View, operand: unknown, x: Node, argument: string, mask?: Node): View {
  if (getSafety() === 0 || !nodeOf(operand)) return assign(destination, x, mask);
  return withChecks(x, argument, () => assign(destination, x, mask), mask, destination);
}

/** An expression that is not just an array. */
export class Formula<T extends DType> extends Expression<T> {
  constructor(node: Node) {
    super(node);
  }

  evaluate(): CMArray<T> {
    return new CMArray(evaluateChecked(freshNodeOf(this)));
  }

  get(...index: number[]): Scalar<T> {
    const at = checkElementIndex(index, this.shape);
    return evaluateElement(freshNodeOf(this), at) as Scalar<T>;
  }

  toArray(): NestedArray<T> {
    checkNestedLength(this.shape);
    return this.#read(toNested) as NestedArray<T>;
  }

  toTypedArray(): TypedArray<T> {
    return this.#read(toTyped) as TypedArray<T>;
  }

  toJSON(): NestedArray<T> {
    return this.toArray();
  }

  override toString(): string {
    return consume(evaluate(freshNodeOf(this)), printPlain);
  }

  /** @internal Looking at a formula computes nothing. */
  [inspect.custom](): string {
    return `expression(shape=${showList(this.shape)}, dtype=${this.dtype})`;
  }

  #read<R>(read: (view: View) => R): R {
    return consume(evaluateChecked(freshNodeOf(this)), read);
  }
}

/** A strided view of shared memory, with a layout that gives each PE its subgrid. */
export class CMArray<T extends DType = DType> extends Expression<T> {
  readonly #view: View;

  /** @internal Programs make arrays with `array`, `zeros` and their kin. */
  constructor(view: View) {
    if (!(view instanceof View))
      throw new CmsslError('ARGUMENT', 'CMArray: make arrays with array(), zeros() and the like');
    super(load(view));
    this.#view = view;
  }

  /** How each axis is laid out, in the form that the `layout` option takes. */
  get layout(): Layout {
    return [...this.#view.layout];
  }

  /** How many blocks each axis is cut into on the present machine. */
  get grid(): Shape {
    return gridOf(this.#view.shape, this.#view.layout);
  }

  /** The elements that a PE owns; nothing, if it owns none. */
  subgrid(pe: number): Subgrid | undefined {
    const { pes } = config();
    if (checkInteger(pe, 'pe', 'INDEX') < 0 || pe >= pes) throw misuse('INDEX', 'pe', `from 0 to ${pes - 1}`, show(pe));
    return subgridOf(this.#view.shape, this.#view.layout, pe);
  }

  /** The PE that owns an element. */
  owner(...index: number[]): number {
    const { shape, layout } = this.#view;
    return ownerOf(shape, layout, checkElementIndex(index, shape));
  }

  get(...index: number[]): Scalar<T> {
    return this.#view.read(checkElementIndex(index, this.#view.shape)) as Scalar<T>;
  }

  toArray(): NestedArray<T> {
    checkNestedLength(this.#view.shape);
    return readRowMajor(this.#view, toNested) as NestedArray<T>;
  }

  toTypedArray(): TypedArray<T> {
    return readRowMajor(this.#view, toTyped) as TypedArray<T>;
  }

  /** The array's own memory as a typed array, without a copy. The array must be row-major and contiguous. */
  asTypedArray(): TypedArray<T> {
    const view = this.#view;
    if (!isRowMajor(view)) throw misuse('LAYOUT', 'the array', 'contiguous and row-major (see copy)', 'a strided view');
    checkTypedLength(view);
    return view.storage.alias(view.dtype as T, view.offset, view.size);
  }

  /** A section, as a view: `slice('1:-1', ':', 3)`. Axes without a subscript are taken whole. */
  slice(...subscripts: Subscript[]): CMArray<T> {
    return new CMArray(section(this.#view, subscripts));
  }

  /** A view with the axes in the given order; by default, reversed. */
  transpose(axes?: readonly number[]): CMArray<T>;
  transpose(...axes: number[]): CMArray<T>;
  transpose(...axes: unknown[]): CMArray<T> {
    return new CMArray(transposition(this.#view, axes.length > 1 ? axes : axes[0]));
  }

  /** The same elements in another shape, of which one extent may be -1. A view if the strides allow, else a copy. */
  reshape(shape: Shape): CMArray<T>;
  reshape(...shape: number[]): CMArray<T>;
  reshape(...extents: unknown[]): CMArray<T> {
    const shape = resolveShape(extents.length === 1 ? extents[0] : extents, this.#view.shape);
    const strides = reshapedStrides(this.#view, shape);
    return new CMArray(
      strides ? this.#view.recut(shape, strides) : copyOf(this.#view).recut(shape, rowMajorStrides(shape)),
    );
  }

  /** The elements [..., i, i + k] of the last two axes, as a view. */
  diagonal(k = 0): CMArray<T> {
    return new CMArray(diagonalOf(this.#view, checkInteger(k, 'k')));
  }

  /** A new row-major array with the same elements. */
  copy(options?: z.input<typeof copyOptions>): CMArray<T> {
    const { layout = this.#view.layout } = checkOptions(copyOptions, options);
    return new CMArray(copyOf(this.#view, layout === this.#view.layout ? layout : checkLayout(layout, this.ndim)));
  }

  evaluate(): CMArray<T> {
    return this.copy();
  }

  /**
   * Stores `value`, broadcast to the shape, in the elements where the mask holds. As in Fortran, the whole right side
   * is read before anything is stored. An expression whose last result the array still holds is run once more.
   */
  assign(value: Operand, options?: z.input<typeof assignOptions>): this {
    runAssignment(nodeOf(this) as Node, value, options, (x, mask) =>
      assignOperand(this.#view, value, x, 'value', mask),
    );
    return this;
  }

  /** Frees the memory now, for this array and all views of it. Dropped arrays are freed without this, but later. */
  dispose(): void {
    this.#view.storage.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  toJSON(): NestedArray<T> {
    return this.toArray();
  }

  override toString(): string {
    return printPlain(this.#view);
  }

  /** @internal */
  [inspect.custom](): string {
    const view = this.#view;
    return view.storage.isDisposed ? `array(<disposed>, shape=${showList(view.shape)})` : printFull(view);
  }
}

PLACES.local = { wrap: (x) => new Formula(x), store: (x) => load(evaluate(x)) };
guardMethods(Formula);
guardMethods(CMArray, { isExported: true });

/** The view behind an argument that must be an array. A caller that writes to it says so with `willWrite`. */
export function toDestination(value: unknown, argument: string): View {
  const x = nodeOf(value);
  if (x?.isDistributed) throw notLocal(argument);
  if (x?.op !== 'load' || !(value instanceof CMArray)) throw misuse('ARGUMENT', argument, 'a CM array', show(value));
  return x.data;
}
