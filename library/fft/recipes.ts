/** A recipe says what is done along one axis. A transform of several axes runs one after another. */

import { type ComplexType, complexOf, DTYPES, type DType, isComplex } from '../../kernels/dtype.js';
import { type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import { moveAxis } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { asNode, load } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { type Order, withCached } from './cache.js';
import type { Direction } from './fourier-steps.js';
import type { Transform } from './prepare.js';
import type { Line, Step } from './steps.js';
import { accountTransform } from './traffic.js';

export interface Recipe {
  readonly axis: number;
  /** With the lines that go in and come out, it says what the steps are. */
  readonly name: string;
  readonly result: Line;
  readonly scale: number;
  /** For one line, as the profiler counts them. */
  readonly flops: number;
  steps(dtype: ComplexType, source: Line): Step[];
}

export type Norm = 'backward' | 'ortho' | 'forward';

export function scaleOf(norm: Norm | undefined, direction: Direction, n: number): number {
  if (norm === 'ortho') return 1 / Math.sqrt(n);
  return (norm === 'forward') === (direction === 'forward') ? 1 / n : 1;
}

/** 5·n·log₂ n, as the manual counts. */
export function flopsOf(n: number): number {
  return 5 * n * Math.log2(n);
}

export interface Form {
  readonly dtype: DType;
  readonly shape: Shape;
}

export function isLike(a: Form, b: Form): boolean {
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

/** The view with an axis moved to the end. */
export function linesAlong(view: View, axis: number): View {
  return moveAxis(view, axis, view.rank - 1);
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
  if (x.size === 0 || recipes.length === 0) return assign(result, x.size === 0 ? asNode(0) : load(x));
  const work = recipes.reduce((sum, { axis, flops }) => sum + (flops / 4 + 1) * (result.size / result.shape[axis]), 0);
  return recipes.reduce((from, recipe) => {
    const [form, order, { axis, scale }] = [formAfter(from, recipe), orderOf(from, recipe), recipe];
    const isSpare = from !== x || maySpoil;
    const to = isLike(form, result)
      ? result
      : isSpare && isLike(form, from)
        ? from
        : allocate(form.dtype, form.shape, x.layout);
    unaccounted(() =>
      supply(order, (transform) => transform.run(linesAlong(from, axis), linesAlong(to, axis), { scale, work })),
    );
    accountTransform(from, to, axis, recipe.flops * order.lines);
    if (from !== x && from !== to && from !== result) from.storage.dispose();
    return to;
  }, x);
}
