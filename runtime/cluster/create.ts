/** Making distributed arrays. They hold what the local ones would, and no rank makes more than its slab. */

import * as z from 'zod';
import { DTYPES, type DType } from '../../kernels/dtype.js';
import { checkOptions, isRecord } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import {
  type ArrayOptions,
  arangeRecipe,
  arrayOptions,
  constantRecipe,
  emptyRecipe,
  eyeRecipe,
  fullRecipe,
  linspaceRecipe,
  array as localArray,
  type Recipe,
} from '../api/create.js';
import { nodeOf, toAnyNode, toNodeFor } from '../api/expression.js';
import { toSource } from '../api/primitive.js';
import type { Operand, TypeOf } from '../api/types.js';
import { rowMajorStrides, type Shape } from '../arrays/geometry.js';
import { fromHost, isTypedArray, shapeOfNested, typeOfNested, typeOfTyped } from '../arrays/host.js';
import { checkLayout } from '../arrays/layout.js';
import { resolveShape } from '../arrays/section.js';
import { keep, type Node } from '../expressions/node.js';
import { DistributedArray } from './array.js';
import { assignCut, checkFinite, evaluateCut } from './assign.js';
import { collective, collectively, together } from './collective.js';
import {
  allocateCut,
  checkCutAxis,
  consecutive,
  type Distributed,
  evenCut,
  ownRange,
  type Range,
  slabShape,
  totalLength,
} from './cut.js';
import { allGather, broadcastText } from './messages.js';
import { cutOf } from './pieces.js';
import { cutAlong, reshape } from './redistribute.js';

export const cutOptions = z.strictObject({
  /** The axis that is cut over the ranks. By default, the first. */
  cut: z.number().optional(),
});

export type Options<T extends DType, More = unknown> = ArrayOptions<T> & z.input<typeof cutOptions> & More;
type Maker<More = unknown> = <T extends DType = 'float64'>(
  shape: Shape | number,
  options?: Options<T, More>,
) => DistributedArray<T>;

/** The option `cut`, and the others, which are the local routine's to check. */
function takeCut(options: unknown): [cut: unknown, rest: unknown] {
  if (!isRecord(options) || !('cut' in options)) return [undefined, options];
  const { cut, ...rest } = options;
  return [cut, rest];
}

function make({ value, ...form }: Recipe, axis: unknown): DistributedArray<never> {
  const cut = evenCut(form.shape, checkCutAxis(form.shape, axis));
  const x = together(() => allocateCut(form, cut));
  x.slab.storage.mayBeUnset = !value;
  return new DistributedArray(value ? assignCut(x, value) : x);
}

function maker<Args extends unknown[]>(
  name: string,
  recipe: (...args: Args) => Recipe,
): (...args: Args) => DistributedArray<never> {
  return collective(name, (...args: Args) => {
    const last = args.findLastIndex((arg) => arg !== undefined);
    const [cut, rest] = takeCut(args[last]);
    return make(recipe(...(args.map((arg, k) => (k === last ? rest : arg)) as Args)), cut);
  });
}

export const empty: Maker = maker('empty', emptyRecipe);
export const zeros: Maker = maker('zeros', constantRecipe(0));
export const ones: Maker = maker('ones', constantRecipe(1));

export const full: <X extends Operand, T extends DType = TypeOf<X>>(
  shape: Shape | number,
  value: X,
  options?: Options<T>,
) => DistributedArray<T> = maker('full', (shape: unknown, value: unknown, options?: unknown) => {
  const recipe = fullRecipe(shape, value, options, toAnyNode);
  if (nodeOf(value) && recipe.shape.length > 0) checkFinite(recipe.value, 'value', undefined, recipe.shape);
  return recipe;
});

export const eye: <T extends DType = 'float64'>(
  n: number,
  options?: Options<T, { cols?: number; k?: number }>,
) => DistributedArray<T> = maker('eye', eyeRecipe);

export const arange: <T extends DType = 'float64'>(
  ...args:
    | [stop: number, options?: Options<T>]
    | [start: number, stop: number, options?: Options<T>]
    | [start: number, stop: number, step: number, options?: Options<T>]
) => DistributedArray<T> = maker('arange', arangeRecipe);

export const linspace: <T extends DType = 'float64'>(
  start: number,
  stop: number,
  count?: number,
  options?: Options<T, { endpoint?: boolean }>,
) => DistributedArray<T> = maker('linspace', linspaceRecipe);

/** The part of nested lists that lies in a range of one axis. What is no list is left for the reader to refuse. */
function partOf(data: unknown, axis: number, range: Range): unknown {
  if (!Array.isArray(data) && !isTypedArray(data)) return data;
  return axis === 0 ? data.slice(...range) : Array.from(data as unknown[], (item) => partOf(item, axis - 1, range));
}

/** Every rank has all the data, and converts its own part. A typed array read as complex holds interleaved parts. */
function fromData(data: unknown, wanted: DType | undefined, cutAxis: unknown): Distributed {
  const nesting = shapeOfNested(data, 'data');
  const found = isTypedArray(data) ? typeOfTyped(data) : typeOfNested(data, nesting, 'data');
  const dtype = wanted ?? found;
  const parts = isTypedArray(data) ? DTYPES[dtype].parts : 1;
  const shape = nesting.map((extent) => Math.ceil(extent / parts));
  const cut = evenCut(shape, checkCutAxis(shape, cutAxis));
  const [[start, end], own] = [ownRange(cut), slabShape(shape, cut)];
  const part = together(() => fromHost(partOf(data, cut.axis, [start * parts, end * parts]), 'data', dtype));
  return { shape, cut, slab: part.recut(own, rowMajorStrides(own)) };
}

/** A new array with the value of a tree, cut evenly along `axis` if that is given. */
export function fromTree(x: Node, axis: unknown): Distributed {
  const cut = axis === undefined && x.isDistributed ? cutOf(x) : evenCut(x.shape, checkCutAxis(x.shape, axis));
  if (x.args.length > 0) checkFinite(x, 'data', undefined, x.shape, cut);
  return evaluateCut(x.op === 'load' ? keep(x.data) : x, cut);
}

/** A copy of data that is distributed already, or that every rank has. */
export const array: <X extends Operand, T extends DType = TypeOf<X>>(
  data: X,
  options?: Options<T, { shape?: Shape }>,
) => DistributedArray<T> = collective('array', (given: unknown, options?: unknown) => {
  const [axis, rest] = takeCut(options);
  const { dtype, layout, shape: wanted } = checkOptions(arrayOptions, rest);
  // A lone element has no axis to cut until it is reshaped.
  const isLone = wanted !== undefined && (nodeOf(given)?.shape ?? shapeOfNested(given, 'data')).length === 0;
  const data = isLone ? localArray(given as Operand, { dtype, shape: [1] }) : given;
  const [tree, first] = [nodeOf(data), wanted === undefined ? axis : 0];
  let x = tree
    ? fromTree(toNodeFor(dtype ?? tree.dtype, data, 'data', toAnyNode), first)
    : fromData(data, dtype, first);
  if (wanted !== undefined) {
    const shape = resolveShape(wanted, x.shape);
    const along = checkCutAxis(shape, axis);
    x = cutAlong(reshape(x, shape), along);
  }
  const slab = x.slab.recut(x.slab.shape, x.slab.strides, checkLayout(layout, x.shape.length));
  return new DistributedArray<never>({ ...x, slab });
});

/** The array whose slabs, in the order of the ranks, are those given. A CM array is not copied, but shared. */
export const fromSlabs: <X extends Operand>(
  slab: X,
  options?: z.input<typeof cutOptions>,
) => DistributedArray<TypeOf<X>> = guard('fromSlabs', (given: unknown, options?: unknown) =>
  collectively('fromSlabs', [options], () => {
    const { cut } = checkOptions(cutOptions, options);
    const slab = together(() => toSource(given, 'slab'));
    const axis = together(() => checkCutAxis(slab.shape, cut));
    const form = `${slab.dtype}${showList(slab.shape.with(axis, Number.NaN)).replace('NaN', 'any')}`;
    const needed = broadcastText(form, 0);
    together(() => {
      if (form !== needed)
        throw misuse('SHAPE', 'slab', `${needed}, like that of rank 0`, `${slab.dtype}${showList(slab.shape)}`);
    });
    const ranges = consecutive(allGather(slab.shape[axis]).flat());
    return new DistributedArray<never>({
      shape: slab.shape.with(axis, totalLength(ranges)),
      cut: { axis, ranges },
      slab,
    });
  }),
);
