/** What the public transforms share: their options, and the running of recipes along one axis after another. */

import * as z from 'zod';
import { complexOf, DTYPES, type DType, floatingOf, isComplex } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Description, toResult } from '../../runtime/api/primitive.js';
import type { Argument, Call } from '../../runtime/api/routine.js';
import { type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkAxes } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import type { Direction } from './fourier-steps.js';
import type { Transform } from './prepare.js';
import { type Order, type Recipe, withCached } from './recipes.js';
import { accountTransform } from './traffic.js';

export const placementSchema = z.strictObject({
  /** Where the result goes. It may be x itself. */
  out: z.custom<CMArray>().optional(),
  /** Lets the routine use x for its result, where that has the same shape and type, and otherwise for work. */
  overwrite: z.boolean().optional(),
});

export const axesOption = z.custom<number | readonly number[]>().optional();
export const normOption = z.enum(['backward', 'ortho', 'forward']).optional();
const length = z.int().min(1);

export const transformSchema = placementSchema.extend({
  /** The axes to transform; by default, the last. */
  axes: axesOption,
  /** The length of the transform along each of them. x is cut short, or padded with zeros. */
  lengths: z.union([length, z.array(length).readonly()], 'expected a positive integer, or a list of them').optional(),
  /** Which direction is scaled by 1/N: by default the backward one. `ortho` scales both by 1/√N. */
  norm: normOption,
});

export type Placement = z.input<typeof placementSchema>;
export type FftOptions = z.input<typeof transformSchema>;
export type Norm = FftOptions['norm'];

export function scaleOf(norm: Norm, direction: Direction, n: number): number {
  if (norm === 'ortho') return 1 / Math.sqrt(n);
  return (norm === 'forward') === (direction === 'forward') ? 1 / n : 1;
}

/** 5·n·log₂ n, as the manual counts. */
export function flopsOf(n: number): number {
  return 5 * n * Math.log2(n);
}

export function checkDataAxes(given: unknown, shape: Shape): number[] {
  if (shape.length === 0) throw misuse('SHAPE', 'x', 'of rank 1 or more', 'a scalar');
  return checkAxes(given === undefined ? -1 : given, shape.length);
}

/** The length of the transform along each axis. Unless given, they are those in `usual`. */
export function checkLengths(given: FftOptions['lengths'], axes: readonly number[], usual: Shape): number[] {
  const lengths = given === undefined ? axes.map((axis) => usual[axis]) : [given].flat();
  if (lengths.length !== axes.length) {
    throw misuse('OPTION', 'lengths', `one for each of the axes ${showList(axes)}`, show(given));
  }
  const empty = axes.find((_, k) => lengths[k] < 1);
  if (empty === undefined) return lengths;
  throw misuse('SHAPE', 'x', 'long enough for a transform of one point or more', `too short on axis ${empty}`);
}

/** An operand as an array of a floating type. */
export function toSignal(value: unknown, { overwrite }: Placement): View {
  if (overwrite) toDestination(value, 'x');
  const x = toNode(value, 'x');
  return materialise(cast(x, floatingOf(x.dtype)));
}

export function checkReal(dtype: DType): void {
  if (isComplex(dtype)) throw misuse('DTYPE', 'x', 'real', dtype);
}

type Form = Omit<Description, 'layout'>;

function isLike(a: Form, b: Form): boolean {
  return a.dtype === b.dtype && sameList(a.shape, b.shape);
}

/** The type and shape that a recipe leaves. */
export function formAfter({ dtype, shape }: Form, { axis, result }: Recipe): Form {
  return { dtype: result.isReal ? DTYPES[dtype].real : complexOf(dtype), shape: shape.with(axis, result.length) };
}

export function orderOf({ dtype, shape }: Form, recipe: Recipe): Order {
  const source = { length: shape[recipe.axis], isReal: !isComplex(dtype) };
  return { recipe, dtype: complexOf(dtype), source, lines: sizeOf(shape.with(recipe.axis, 1)) };
}

/** Lends the transform for an order. */
export type Supplier = (order: Order, use: (transform: Transform) => void) => void;

/** Runs the recipes in turn, in place where it can. `x` coincides with `result` or does not overlap it. */
export function applyRecipes(
  x: View,
  result: View,
  recipes: readonly Recipe[],
  maySpoil = false,
  supply: Supplier = withCached,
): View {
  if (result.size === 0) return result;
  if (x.size === 0 || recipes.length === 0) return assign(result, x.size === 0 ? toNode(0, 'x') : load(x));
  const work = recipes.reduce((sum, { axis, flops }) => sum + (flops / 4 + 1) * (result.size / result.shape[axis]), 0);
  return recipes.reduce((from, recipe) => {
    const [form, order, { axis, scale }] = [formAfter(from, recipe), orderOf(from, recipe), recipe];
    const isSpare = from !== x || maySpoil;
    const to = isLike(form, result)
      ? result
      : isSpare && isLike(form, from)
        ? from
        : allocate(form.dtype, form.shape, x.layout);
    const along = (view: View): View => view.permute([...[...view.shape.keys()].toSpliced(axis, 1), axis]);
    unaccounted(() => supply(order, (transform) => transform.run(along(from), along(to), { scale, work })));
    accountTransform(from, to, axis, recipe.flops * order.lines);
    if (from !== x && from !== to && from !== result) from.storage.dispose();
    return to;
  }, x);
}

/** The call of a routine that runs recipes on `view`, which came from the operand `given`. */
export function planRecipes(
  given: unknown,
  view: View,
  recipes: readonly Recipe[],
  { out, overwrite = false }: Placement,
  supply?: Supplier,
): Call<CMArray> {
  if (out !== undefined && overwrite) {
    throw new CmsslError('OPTION', 'options out and overwrite cannot both be given', { argument: 'overwrite' });
  }
  const form = recipes.reduce<Form>(formAfter, view);
  const target = overwrite && isLike(form, given as CMArray) ? (given as CMArray) : out;
  const result = toResult(target, { dtype: form.dtype, shape: form.shape, layout: view.layout });
  const dataAxes = recipes.map(({ axis }) => axis);
  const x: Argument = { name: 'x', view, dataAxes };
  return {
    reads: [x],
    writes: [{ name: out ? 'out' : 'the result', view: result, dataAxes }],
    inPlace: [x],
    execute() {
      applyRecipes(x.view, result, recipes, overwrite, supply);
      return target ?? new CMArray(result);
    },
  };
}
