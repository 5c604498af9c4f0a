/** Convolution and correlation along any axes, with SciPy's modes and a circular one. */

import * as z from 'zod';
import { DTYPES, floatingOf, isFloating, promote } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { toResult } from '../../runtime/api/primitive.js';
import { type Argument, type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, Promote, TypeOf } from '../../runtime/api/types.js';
import { broadcastShapes, type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { checkDataAxes, transformSchema } from './arguments.js';
import { bySum, byTransform, prefersSum, reversed, type Window } from './convolve-methods.js';

const schema = transformSchema.pick({ axes: true, out: true }).extend({
  /** Which elements are kept; by default, all. */
  mode: z.enum(['full', 'same', 'valid', 'circular']).optional(),
  /** By default, whichever should be faster for the sizes; but the sum, if an input is not finite. */
  method: z.enum(['auto', 'direct', 'fft']).optional(),
});

export type ConvolveOptions = z.input<typeof schema>;

/** Where the result starts in the full convolution of n elements with m, and its length. */
function rangeOf(mode: ConvolveOptions['mode'], n: number, m: number, correlates: boolean): [number, number] {
  if (mode === 'same') return [Math.floor((m - 1) / 2), n];
  if (mode === 'valid') return [Math.min(n, m) - 1, Math.abs(n - m) + 1];
  return mode === 'circular' ? [correlates ? m - 1 : 0, Math.max(n, m)] : [0, n + m - 1];
}

function checkCells(a: Shape, b: Shape, axes: readonly number[], mode: ConvolveOptions['mode']): void {
  for (const [name, shape] of Object.entries({ a, b })) {
    if (axes.every((axis) => shape[axis] > 0)) continue;
    throw misuse('SHAPE', name, `of length 1 or more on the axes ${showList(axes)}`, `of shape ${showList(shape)}`);
  }
  if (mode === 'valid' && axes.some((axis) => a[axis] < b[axis]) && axes.some((axis) => a[axis] > b[axis])) {
    const shapes = `${showList(a)} and ${showList(b)}`;
    throw new CmsslError('SHAPE', `mode 'valid' needs one array to hold the other, but they have shapes ${shapes}`);
  }
}

/** The transforms would spread a NaN or an infinity over its whole instance. Either shows in the sum. */
function hasFiniteSum({ view }: Argument): boolean {
  const sum = unaccounted(() => reduce('add', load(view), [...view.shape.keys()])).read([]);
  return (typeof sum === 'object' ? [sum.re, sum.im] : [sum]).every(Number.isFinite);
}

function plan(correlates: boolean, left: unknown, right: unknown, given: unknown): Call<CMArray> {
  const { axes: chosen, mode, method = 'auto', out } = checkOptions(schema, given);
  const nodes = [toNode(left, 'a'), toNode(right, 'b')];
  const dtype = floatingOf(promote(nodes[0].dtype, nodes[1].dtype));
  const rank = Math.max(...nodes.map(({ shape }) => shape.length));
  const shapes = nodes.map(({ shape }) => [...new Array<number>(rank - shape.length).fill(1), ...shape]);
  const axes = checkDataAxes(chosen, shapes[0], 'a').sort((p, q) => p - q);
  checkCells(shapes[0], shapes[1], axes, mode);
  const [a, b] = nodes.map((node, k): Argument => {
    const dataAxes = axes.map((axis) => axis - rank + node.shape.length).filter((axis) => axis >= 0);
    return { name: 'ab'[k], view: materialise(cast(node, dtype)), dataAxes };
  });

  const windows = axes.map((axis, k): Window => {
    const [first, count] = rangeOf(mode, shapes[0][axis], shapes[1][axis], correlates);
    return { axis: rank - axes.length + k, first, count, wraps: mode === 'circular' };
  });
  const [ofA, ofB] = shapes.map((shape) => shape.map((extent, axis) => (axes.includes(axis) ? 1 : extent)));
  const instances = broadcastShapes(ofA, ofB, 'the instances');
  const shape = axes.reduce((all, axis, k) => all.with(axis, windows[k].count), instances);
  const result = toResult(out, { dtype, shape, layout: a.view.rank === rank ? a.view.layout : defaultLayout(rank) });

  function execute(): CMArray {
    const order = [...[...shape.keys()].filter((axis) => !axes.includes(axis)), ...axes];
    const [x, y] = [a, b].map(({ view }, k) => view.broadcast(shapes[k]));
    const mirrored = correlates && y.size > 0 ? materialise(operate('conj', load(reversed(y, axes)))) : y;
    const cellOf = (view: View): number => sizeOf(view.shape.slice(-axes.length));
    // Convolution commutes, so the smaller serves as the filter.
    const [signal, filter] = [x, mirrored].map((view) => view.permute(order)).sort((p, q) => cellOf(q) - cellOf(p));
    const isDirect =
      method === 'direct' ||
      (method === 'auto' &&
        (prefersSum(signal.shape, filter.shape, windows, DTYPES[dtype].parts) || ![a, b].every(hasFiniteSum)));
    if (result.size > 0) (isDirect ? bySum : byTransform)(signal, filter, windows, result.permute(order));
    // Sums of products of integers are integers. Adding 0 turns −0 into 0.
    if (!isDirect && !nodes.some((node) => isFloating(node.dtype))) {
      unaccounted(() => assign(result, operate('add', operate('round', load(result)), 0)));
    }
    return out ?? new CMArray(result);
  }
  return { reads: [a, b], writes: [{ name: out ? 'out' : 'the result', view: result, dataAxes: axes }], execute };
}

type Filtering = <A extends Operand, B extends Operand>(
  a: A,
  b: B,
  options?: ConvolveOptions,
) => CMArray<Floating<Promote<TypeOf<A>, TypeOf<B>>>>;

/** `result[k] = Σⱼ a[k − j]·b[j]` along the axes. The others are instances, and broadcast. */
export const convolve = routine('convolve', (a: unknown, b: unknown, options?: unknown) =>
  plan(false, a, b, options),
) as Filtering;

/** `Σⱼ a[j + lag]·conj(b[j])`. Where b has m elements, the full result starts at lag 1 − m, and the circular one at 0. */
export const correlate = routine('correlate', (a: unknown, b: unknown, options?: unknown) =>
  plan(true, a, b, options),
) as Filtering;
