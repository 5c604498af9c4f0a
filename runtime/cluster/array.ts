/** Distributed arrays and expressions, as programs hold them. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { DType, Scalar, TypedArray } from '../../kernels/dtype.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { CMArray, checkElementIndex, copyOptions } from '../api/array.js';
import { type assignOptions, runAssignment } from '../api/assignment.js';
import { array } from '../api/create.js';
import { Expression, freshNodeOf, nodeOf, PLACES, refuseDistributed, toAnyNode } from '../api/expression.js';
import type { NestedArray, Operand, TypeOf } from '../api/types.js';
import { willWrite } from '../api/writes.js';
import { rowMajorStrides, type Shape, sameList, sizeOf } from '../arrays/geometry.js';
import { checkNestedLength, toNested, toTyped } from '../arrays/host.js';
import { checkLayout, type Layout } from '../arrays/layout.js';
import { type Subscript, section, transposition } from '../arrays/section.js';
import { View } from '../arrays/view.js';
import { WriteLog } from '../arrays/write-log.js';
import { materialise } from '../expressions/assign.js';
import { elementOf } from '../expressions/element.js';
import { isElement } from '../expressions/indices.js';
import { distributed, load, type Node } from '../expressions/node.js';
import { assignCut, checkFinite, evaluateCut, materialiseCut, operandCut } from './assign.js';
import { collective, collectively } from './collective.js';
import { type Cut, type Distributed, NOTHING, ownRange } from './cut.js';
import { fetchRange, replicate } from './redistribute.js';
import { sectionOf, transpositionOf } from './section.js';
import { world } from './world.js';

const collectOptions = z.strictObject({ root: z.int().min(0).optional() });

/** One element, on every rank. */
function fetchElement(x: Distributed, index: readonly number[]): Node {
  const ranges = index.map((i) => `${i}:${i + 1}`);
  return load(replicate(sectionOf(x, ranges)).with([], []));
}

type Whole = NonNullable<Distributed['whole']>;

/** The place of an array that is no part of another. */
function wholeOf({ shape, slab }: Distributed): Whole {
  const view = new View(slab.storage, slab.dtype, 0, shape, rowMajorStrides(shape), slab.layout);
  return { view, log: new WriteLog(slab.dtype, sizeOf(shape)) };
}

/** A formula with a distributed operand. All ranks build it alike, and evaluate or read it together. */
export class DistributedExpression<T extends DType = DType> extends Expression<T, 'distributed'> {
  /** @internal */
  constructor(node: Node) {
    super(node);
  }

  /** A new distributed array, cut as the first operand is. */
  evaluate(): DistributedArray<T> {
    return collectively('evaluate', [this], () => {
      const x = freshNodeOf(this);
      if (x.op !== 'distributed') checkFinite(x, 'the result');
      return new DistributedArray(evaluateCut(x));
    });
  }

  /** One element, on every rank. */
  get(...index: number[]): Scalar<T> {
    return collectively('get', [this, ...index], () => {
      const [x, at] = [freshNodeOf(this), checkElementIndex(index, this.shape)];
      if (x.args.length > 0 && getSafety() > 0) checkFinite(x, 'the result', isElement(x.shape, at));
      return materialise(elementOf(x, at, ({ data }, own) => fetchElement(data, own))).read([]) as Scalar<T>;
    });
  }

  toArray(): NestedArray<T> {
    checkNestedLength(this.shape);
    return this.#read('toArray', (x) => toNested(replicate(x))) as NestedArray<T>;
  }

  toTypedArray(): TypedArray<T> {
    return this.#read('toTypedArray', (x) => toTyped(replicate(x))) as TypedArray<T>;
  }

  toJSON(): never {
    return refuseDistributed('turned into JSON');
  }

  /** Printing is one rank's affair, so it shows no elements. */
  override toString(): string {
    return `distributed expression(shape=${showList(this.shape)}, dtype=${this.dtype})`;
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }

  #read<R>(name: string, read: (x: Distributed) => R): R {
    let result: R | undefined; // Kept from the scope, which would search all of it for arrays.
    collectively(name, [this], () => {
      result = read(operandCut(freshNodeOf(this), 'the result'));
    });
    return result as R;
  }
}

/** An array that is cut along one axis over the ranks, each of which holds its slab. */
export class DistributedArray<T extends DType = DType> extends DistributedExpression<T> {
  readonly #array: Required<Distributed>;

  /** @internal Programs make arrays with `array`, `zeros`, `fromSlabs` and their kin. */
  constructor(array: Distributed, whole?: Whole) {
    if (!(array?.slab instanceof View)) {
      throw new CmsslError('ARGUMENT', 'DistributedArray: make arrays with array(), zeros() and the like');
    }
    const placed = { ...array, whole: whole ?? wholeOf(array) };
    super(distributed(placed));
    this.#array = placed;
  }

  /** The axis that is cut. */
  get cut(): number {
    return this.#array.cut.axis;
  }

  /** This rank's part, as a view. */
  get slab(): CMArray<T> {
    return new CMArray(this.#array.slab);
  }

  /** The index, on the cut axis, at which this rank's slab starts. */
  get offset(): number {
    return ownRange(this.#array.cut)[0];
  }

  /** How each slab is laid out on its rank's PEs. */
  get layout(): Layout {
    return [...this.#array.slab.layout];
  }

  /** A section, as a view. Its elements stay on the ranks that hold them. */
  slice(...subscripts: Subscript[]): DistributedArray<T> {
    const { view, log } = this.#array.whole;
    return new DistributedArray(sectionOf(this.#array, subscripts), { view: section(view, subscripts), log });
  }

  /** A view with the axes in the given order; by default, reversed. The cut goes along with its axis. */
  transpose(axes?: readonly number[]): DistributedArray<T>;
  transpose(...axes: number[]): DistributedArray<T>;
  transpose(...axes: unknown[]): DistributedArray<T> {
    const [{ view, log }, order] = [this.#array.whole, axes.length > 1 ? axes : axes[0]];
    return new DistributedArray(transpositionOf(this.#array, order), { view: transposition(view, order), log });
  }

  /** A new array with the same elements and the same cut. */
  copy(options?: z.input<typeof copyOptions>): DistributedArray<T> {
    return collectively('copy', [this, options], () => {
      const { layout } = checkOptions(copyOptions, options);
      const checked = layout === undefined ? undefined : checkLayout(layout, this.ndim);
      return new DistributedArray(evaluateCut(distributed(this.#array), this.#array.cut, checked));
    });
  }

  /** Stores `value`, broadcast, where the mask holds. The whole right side is read before anything is stored. */
  assign(value: Operand, options?: z.input<typeof assignOptions>): this {
    collectively('assign', [this, value, options], () => {
      const { shape, cut, whole } = this.#array;
      runAssignment(nodeOf(this) as Node, value, options, (x, mask) => {
        if (nodeOf(value)) checkFinite(x, 'value', mask, shape, cut);
        assignCut(this.#array, x, mask);
        whole.log.record(whole.view);
      });
    });
    return this;
  }

  /** Frees this rank's slab now. */
  dispose(): void {
    this.#array.slab.storage.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  override toString(): string {
    const [start, end] = ownRange(this.#array.cut);
    return `distributed(shape=${showList(this.shape)}, dtype=${this.dtype}, cut=${this.cut}, slab=${start}:${end})`;
  }
}

/** The members of a CM array that a distributed one lacks, and what serves instead. */
const REFUSED = {
  reshape: 'array(x, { shape }), which copies',
  diagonal: 'a section, or a mask made with eye()',
  asTypedArray: 'that of its slab',
  subgrid: 'that of its slab',
  owner: 'that of its slab',
};

for (const [name, instead] of Object.entries(REFUSED)) {
  const value = (): never => {
    throw new CmsslError('DISTRIBUTED', `a distributed array has no such method; use ${instead}`);
  };
  Object.defineProperty(DistributedArray.prototype, name, { value, writable: true, configurable: true });
}

PLACES.distributed = {
  wrap: (x) => new DistributedExpression(x),
  store: (x) => nodeOf(collectively('evaluate', [], () => new DistributedArray(evaluateCut(x)))) as Node,
};
guardMethods(DistributedExpression);
guardMethods(DistributedArray, { isExported: true });

/** The array behind an argument that is to be written to. */
export function toCutDestination(value: unknown, argument: string): Distributed {
  const x = nodeOf(value);
  if (x?.op !== 'distributed' || !(value instanceof DistributedArray)) {
    throw misuse('DISTRIBUTED', argument, 'a distributed array, since another argument is distributed', show(value));
  }
  const { slab, whole } = x.data as Required<Distributed>;
  slab.storage.checkLive();
  willWrite(slab);
  willWrite(whole.view, whole.log);
  return x.data;
}

/** The option `out`, which must have just the type and shape of the result. */
export function toCutResult(out: unknown, dtype: DType, shape: Shape): Distributed {
  const x = toCutDestination(out, 'out');
  if (x.slab.dtype !== dtype) throw misuse('DTYPE', 'out', `of type ${dtype}`, x.slab.dtype);
  if (sameList(x.shape, shape)) return x;
  throw misuse('SHAPE', 'out', `of shape ${showList(shape)}`, `of shape ${showList(x.shape)}`);
}

/** Gives a call's result to the program: in `out`, if that is given, and otherwise as an array with the cut. */
export function deliverCut(value: Node, out: unknown, cut: Cut): DistributedArray {
  if (out === undefined) return new DistributedArray(materialiseCut(value, cut));
  assignCut(toCutResult(out, value.dtype, value.shape), value);
  return out as DistributedArray;
}

interface Collect {
  <X extends Operand>(x: X, options?: { root?: undefined }): CMArray<TypeOf<X>>;
  <X extends Operand>(x: X, options: { root: number }): CMArray<TypeOf<X>> | undefined;
}

/** The whole of x as a new local array: on every rank, or on `root` alone. */
export const collect = collective('collect', (operand: unknown, options?: unknown): CMArray | undefined => {
  const { root } = checkOptions(collectOptions, options);
  const { rank, ranks } = world();
  if (root !== undefined && root >= ranks)
    throw misuse('OPTION', 'root', `a rank from 0 to ${ranks - 1}`, String(root));
  const gets = (peer: number): boolean => root === undefined || peer === root;
  const node = toAnyNode(operand, 'x');
  if (!node.isDistributed) return gets(rank) ? array(operand as Operand) : undefined;
  const x = operandCut(node, 'x');
  const whole = fetchRange(x, x.cut.axis, (peer) => (gets(peer) ? [0, x.shape[x.cut.axis]] : NOTHING));
  return gets(rank) ? new CMArray(whole) : undefined;
}) as Collect;
