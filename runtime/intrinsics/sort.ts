/**
 * `sort`, `argsort` and `rank`. Every real type is exact in float64, so one sort of such keys serves them all. Complex
 * numbers, masks and segments add further keys, and one stable sort for each.
 */

import * as z from 'zod';
import { DTYPES, isComplex } from '../../kernels/dtype.js';
import { checkOptions } from '../../safety/arguments.js';
import { CMArray, copyOf } from '../api/array.js';
import { toNode } from '../api/expression.js';
import { elementsOf, primitive } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { isRowMajor, rowMajorStrides } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, materialise } from '../expressions/assign.js';
import { cast, load, type Node, operate, where } from '../expressions/node.js';
import { withTemporaries } from '../memory/storage.js';
import { account, type Ledger, unaccounted } from '../profile/ledger.js';
import { ownerByPosition } from '../profile/owners.js';
import { checkCountable, checkLineAxis, optionalMask, reshaped, rowMajor } from './lines.js';
import { scanValue } from './scan.js';
import { invert, reorder, sortLines } from './sort-lines.js';
import { permutedOwners } from './traffic.js';

const schema = z.strictObject({
  /** By default, the last. */
  axis: z.custom<number>().optional(),
  /** Largest first. Equal elements still keep their order, and NaN is still last. */
  descending: z.boolean().optional(),
  /** True at the first element of each segment. Each is sorted by itself. */
  segments: z.custom<Operand>().optional(),
  /** The elements where this fails follow the others of their segment, in the order that they had. */
  where: z.custom<Operand>().optional(),
});

export type SortOptions = z.input<typeof schema>;

/** One call's problem, with the axis moved to the end and the others joined into one. */
class Sorting {
  readonly source: View;
  /** The array's axes, with the one to sort along last. */
  readonly axes: number[];
  readonly #isDescending: boolean;
  readonly #mask: Node | undefined;
  /** The number of each element's segment. */
  readonly #segment: Node | undefined;
  #order: View | undefined;

  constructor(operand: unknown, given: unknown) {
    const options = checkOptions(schema, given);
    const x = toNode(operand, 'x');
    const axis = checkLineAxis(x, options.axis);
    checkCountable(x.shape[axis], 'x');
    const [segments, mask] = [optionalMask(options.segments, x, 'segments'), optionalMask(options.where, x, 'where')];
    this.source = elementsOf(x, 'x');
    this.axes = [...[...x.shape.keys()].filter((other) => other !== axis), axis];
    this.#isDescending = options.descending === true;
    this.#mask = mask && this.#turned(elementsOf(mask, 'where'));
    this.#segment =
      segments && this.#turned(scanValue('add', segments, allocate('int32', x.shape, this.source.layout), axis));
  }

  get order(): View {
    if (this.#order) return this.#order;
    const [first, ...others] = this.#keys();
    let order = sortLines(this.#lines(first), 'order');
    for (const key of others) {
      const refine = (): View => reorder(order, sortLines(reorder(this.#lines(key), order), 'order'));
      order = withTemporaries(refine, ({ storage }) => new Set([storage]));
    }
    this.#order = order;
    return order;
  }

  /** Where the elements are their own keys, they are sorted without their indices. */
  get values(): View {
    const [key, ...others] = this.#keys();
    if (others.length > 0) return reorder(this.#lines(this.#turned(this.source)), this.order);
    const sorted = sortLines(this.#lines(key), 'keys');
    const value = cast(this.#signed(load(sorted)), this.source.dtype);
    if (value.op === 'load') return sorted;
    return assign(value.dtype === 'float64' ? sorted : allocate(value.dtype, sorted.shape), value);
  }

  /** New lines as a row-major array with the source's axes and layout. */
  restore(lines: View): View {
    const { shape, layout } = this.source;
    const turned = reshaped(lines, this.source.permute(this.axes).shape);
    const view = turned.permute(shape.map((_, axis) => this.axes.indexOf(axis)));
    return isRowMajor(view) ? lines.recut(shape, rowMajorStrides(shape), layout) : copyOf(view, layout);
  }

  #turned(view: View): Node {
    return load(view.broadcast(this.source.shape).permute(this.axes));
  }

  #lines(turned: Node): View {
    const length = turned.shape[turned.shape.length - 1];
    return reshaped(rowMajor(materialise(turned)), [this.source.size / length, length]);
  }

  #signed(key: Node): Node {
    return this.#isDescending ? operate('neg', key) : key;
  }

  /** From the least significant to the most. */
  #keys(): Node[] {
    const [x, mask] = [this.#turned(this.source), this.#mask];
    const parts = isComplex(x.dtype) ? [operate('imag', x), operate('real', x)] : [x];
    const keys = parts
      .map((part) => this.#signed(cast(part, 'float64')))
      .map((key) => (mask ? where(mask, key, 0) : key));
    // NumPy puts a complex number with any NaN after all that have none.
    const classes = isComplex(x.dtype) ? keys.map((key) => operate('isNaN', key)) : [];
    if (mask) classes.push(operate('not', mask));
    if (this.#segment) classes.push(this.#segment);
    if (classes.length === 0) return keys;
    const digits = classes.map((digit) => cast(digit, 'float64'));
    return [...keys, digits.reduceRight((high, low) => operate('add', operate('mul', high, 2), low))];
  }
}

/** Each element goes through the router to the owner of its sorted place: `there` bytes, with `back` in reply. */
function enterSort(ledger: Ledger, sorting: Sorting, result: View, there: number, back: number): void {
  const order = unaccounted(() => sorting.order);
  const [from, to] = [sorting.source, result].map((view) => ownerByPosition(permutedOwners(view, sorting.axes)));
  ledger.uses(sorting.source, result);
  order.storage.window('int32', 0, order.size).forEach((origin, place) => {
    const start = place - (place % order.shape[1]);
    ledger.move('router', from(start + origin), to(place), there);
    ledger.move('router', to(place), to(start + origin), back);
  });
}

type Answer = 'values' | 'order' | 'ranks';

function sorter(name: string, answer: Answer): (x: unknown, options?: unknown) => CMArray<never> {
  function body(operand: unknown, options: unknown): View {
    const sorting = new Sorting(operand, options);
    const { dtype, shape, layout, size } = sorting.source;
    if (size === 0) return allocate(answer === 'values' ? dtype : 'int32', shape, layout);
    const result = unaccounted(() => sorting.restore(answer === 'ranks' ? invert(sorting.order) : sorting[answer]));
    const { bytes } = DTYPES.int32;
    const [there, back] = [DTYPES[dtype].bytes + (answer === 'values' ? 0 : bytes), answer === 'ranks' ? bytes : 0];
    account((ledger) => enterSort(ledger, sorting, result, there, back));
    return result;
  }
  return primitive(name, (x: unknown, options?: unknown) => new CMArray<never>(body(x, options)));
}

/** The elements in ascending order along an axis. The sort is stable, NaN comes last, and −0 equals 0. */
export const sort: <X extends Operand>(x: X, options?: SortOptions) => CMArray<TypeOf<X>> = sorter('sort', 'values');
/** For each place along the axis, the index of the element that `sort` puts there. */
export const argsort: (x: Operand, options?: SortOptions) => CMArray<'int32'> = sorter('argsort', 'order');
/** For each element, the place along the axis where `sort` puts it: the inverse of `argsort`. */
export const rank: (x: Operand, options?: SortOptions) => CMArray<'int32'> = sorter('rank', 'ranks');
