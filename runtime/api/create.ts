/** Making arrays. */

import * as z from 'zod';
import { DTYPE_NAMES, type DType } from '../../kernels/dtype.js';
import { checkFinite, checkInteger, checkOptions, checkShape } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { rowMajorStrides, type Shape } from '../arrays/geometry.js';
import { checkElement, fromHost } from '../arrays/host.js';
import { checkLayout, type Layout } from '../arrays/layout.js';
import { resolveShape } from '../arrays/section.js';
import { allocate, type View } from '../arrays/view.js';
import { assign, evaluate } from '../expressions/assign.js';
import { withChecks } from '../expressions/finite.js';
import { checkBroadcast, type Node, operate, position, scalar, where } from '../expressions/node.js';
import { assignOperand, CMArray, copyOf } from './array.js';
import { nodeOf, toNode, toNodeFor } from './expression.js';
import type { Description } from './primitive.js';
import type { Operand, TypeOf } from './types.js';

const common = z.strictObject({ dtype: z.enum(DTYPE_NAMES).optional(), layout: z.custom<Layout>().optional() });
export const arrayOptions = common.extend({ shape: z.custom<Shape>().optional() });
const eyeOptions = common.extend({ cols: z.int().min(0).optional(), k: z.int().optional() });
const linspaceOptions = common.extend({ endpoint: z.boolean().optional() });

type Options<S extends z.ZodType, T extends DType> = Omit<z.input<S>, 'dtype'> & { dtype?: T };
export type ArrayOptions<T extends DType = DType> = Options<typeof common, T>;
export type ArrayFromOptions<T extends DType = DType> = Options<typeof arrayOptions, T>;
export type EyeOptions<T extends DType = DType> = Options<typeof eyeOptions, T>;
export type LinspaceOptions<T extends DType = DType> = Options<typeof linspaceOptions, T>;

type Maker = <T extends DType = 'float64'>(shape: Shape | number, options?: ArrayOptions<T>) => CMArray<T>;

/** An array that is yet to be made, here or across a cluster. Without a value, its elements are not set. */
export interface Recipe extends Description {
  readonly value?: Node;
}

function blank(shape: unknown, { dtype = 'float64', layout }: z.output<typeof common>): Description {
  const extents = checkShape(shape);
  return { dtype, shape: extents, layout: checkLayout(layout, extents.length) };
}

function maker<Args extends unknown[]>(
  name: string,
  recipe: (...args: Args) => Recipe,
): (...args: Args) => CMArray<never> {
  return guard(name, (...args: Args) => {
    const { dtype, shape, layout, value } = recipe(...args);
    const view = allocate(dtype, shape, layout);
    view.storage.mayBeUnset = !value;
    return new CMArray<never>(value ? assign(view, value) : view);
  });
}

function checkNatural(value: unknown, argument: string): number {
  if (checkInteger(value, argument) < 0) throw misuse('ARGUMENT', argument, 'at least 0', show(value));
  return value as number;
}

/** The value of `data` in a new array. A plain copy computes nothing, so safety has nothing to check. */
function computed(data: Node): View {
  return data.op === 'load' ? copyOf(data.data) : withChecks(data, 'data', () => evaluate(data));
}

/** A new array with a copy of the data: nested arrays, a typed array, or another array or expression. */
export const array: <X extends Operand, T extends DType = TypeOf<X>>(
  data: X,
  options?: ArrayFromOptions<T>,
) => CMArray<T> = guard('array', (data: unknown, options?: unknown) => {
  const { dtype, layout, shape } = checkOptions(arrayOptions, options);
  const x = nodeOf(data);
  const view = x ? computed(toNodeFor(dtype ?? x.dtype, data, 'data')) : fromHost(data, 'data', dtype);
  const extents = shape === undefined ? view.shape : resolveShape(shape, view.shape);
  return new CMArray<never>(view.recut(extents, rowMajorStrides(extents), checkLayout(layout, extents.length)));
});

export function emptyRecipe(shape: unknown, options?: unknown): Recipe {
  return blank(shape, checkOptions(common, options));
}

/** An array whose elements are not set. With safety on, they are NaN. */
export const empty: Maker = maker('empty', emptyRecipe);

export function constantRecipe(value: number): typeof emptyRecipe {
  return (shape, options) => {
    const form = emptyRecipe(shape, options);
    return { ...form, value: scalar(form.dtype, value) };
  };
}

/** A new array of zeros, in float64 by default. */
export const zeros: Maker = maker('zeros', constantRecipe(0));
/** A new array of ones, in float64 by default. */
export const ones: Maker = maker('ones', constantRecipe(1));

export function fullRecipe(shape: unknown, value: unknown, options?: unknown, read = toNode): Required<Recipe> {
  const { dtype, layout } = checkOptions(common, options);
  const x = dtype ? toNodeFor(dtype, value, 'value', read) : read(value, 'value');
  return { ...blank(shape, { dtype: x.dtype, layout }), value: checkBroadcast(x, checkShape(shape), 'value') };
}

/** An array with `value` in every element. Its type is that of the value, unless one is given. */
export const full: <X extends Operand, T extends DType = TypeOf<X>>(
  shape: Shape | number,
  value: X,
  options?: ArrayOptions<T>,
) => CMArray<T> = guard('full', (extents: unknown, given: unknown, options?: unknown) => {
  const { dtype, shape, layout, value } = fullRecipe(extents, given, options);
  return new CMArray<never>(assignOperand(allocate(dtype, shape, layout), given, value, 'value'));
});

export function eyeRecipe(n: number, options?: unknown): Recipe {
  const { cols = n, k = 0, ...rest } = checkOptions(eyeOptions, options);
  const form = blank([checkNatural(n, 'n'), cols], rest);
  return { ...form, value: operate('eq', position(form.shape, [-1, 1]), k) };
}

/** A matrix of n rows and `cols` columns (by default n), with ones on diagonal `k` (by default the main one). */
export const eye: <T extends DType = 'float64'>(n: number, options?: EyeOptions<T>) => CMArray<T> = maker(
  'eye',
  eyeRecipe,
);

function progression(count: number, start: number, step: number): Node {
  return operate('add', operate('mul', position([count]), step), start);
}

interface Arange {
  <T extends DType = 'float64'>(stop: number, options?: ArrayOptions<T>): CMArray<T>;
  <T extends DType = 'float64'>(start: number, stop: number, options?: ArrayOptions<T>): CMArray<T>;
  <T extends DType = 'float64'>(start: number, stop: number, step: number, options?: ArrayOptions<T>): CMArray<T>;
}

export function arangeRecipe(...args: unknown[]): Recipe {
  while (args.length > 1 && args.at(-1) === undefined) args.pop();
  const hasOptions = args.length > 3 || (args.length > 1 && typeof args.at(-1) === 'object');
  const options = checkOptions(common, hasOptions ? args.pop() : undefined);
  const given = args.length <= 1 ? [0, args[0]] : args;
  const [start, stop, step] = ['start', 'stop', 'step'].map((name, k) =>
    checkFinite(k < given.length ? given[k] : 1, name),
  );
  if (step === 0) throw misuse('ARGUMENT', 'step', 'other than 0', '0');
  const count = Math.max(0, Math.ceil((stop - start) / step));
  if (!Number.isSafeInteger(count))
    throw misuse('OUT_OF_MEMORY', '(stop - start) / step', 'small enough to address', show(count));
  if (options.dtype === 'int32' && count > 0) {
    for (const value of [start, start + step * Math.min(1, count - 1), start + step * (count - 1)]) {
      checkElement(value, 'int32', 'every element');
    }
  }
  return { ...blank([count], options), value: progression(count, start, step) };
}

/** The vector start, start + step, … up to but not including `stop`. */
export const arange: Arange = maker('arange', arangeRecipe);

export function linspaceRecipe(start: number, stop: number, count: number = 50, options?: unknown): Recipe {
  const { endpoint = true, ...rest } = checkOptions(linspaceOptions, options);
  checkNatural(count, 'count');
  const steps = Math.max(1, endpoint ? count - 1 : count);
  // Where the distance overflows, half of it does not.
  const scale = Number.isFinite(checkFinite(start, 'start') - checkFinite(stop, 'stop')) ? 1 : 2;
  const values = operate('mul', progression(count, start / scale, (stop / scale - start / scale) / steps), scale);
  return { ...blank([count], rest), value: where(operate('eq', position([count]), steps), stop, values) };
}

/** `count` evenly spaced numbers from `start` to `stop`, which is the last unless `endpoint` is false. */
export const linspace: <T extends DType = 'float64'>(
  start: number,
  stop: number,
  count?: number,
  options?: LinspaceOptions<T>,
) => CMArray<T> = maker('linspace', linspaceRecipe);
