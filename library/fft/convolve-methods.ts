/** Two ways to a part of a convolution. The arrays have one type and rank, and their data axes are the last. */

import { complexOf, DTYPES, isComplex } from '../../kernels/dtype.js';
import { directKernel } from '../../kernels/fft/direct.js';
import {
  broadcastShapes,
  broadcastStride,
  offsetOf,
  reachOf,
  type Shape,
  sizeOf,
  unravel,
} from '../../runtime/arrays/geometry.js';
import { fromHost } from '../../runtime/arrays/host.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { asNode, load, operate, shift } from '../../runtime/expressions/node.js';
import { runTiled } from '../../runtime/news/nest.js';
import { account } from '../../runtime/profile/ledger.js';
import { tuning } from '../../runtime/tuning.js';
import { CmsslError } from '../../safety/errors.js';
import { fourierRecipes } from './fft.js';
import type { Direction } from './fourier-steps.js';
import { fastLength } from './lengths.js';
import { bySlices, joinOuter } from './pass.js';
import { applyRecipes, formAfter } from './recipes.js';

/** Along one data axis, the elements of the full convolution that are wanted. */
export interface Window {
  readonly axis: number;
  readonly first: number;
  readonly count: number;
  /** Whether the signal repeats after `count` elements. */
  readonly wraps: boolean;
}

export function reversed(view: View, axes: readonly number[]): View {
  return axes.reduce((x, axis) => along(x, axis, x.shape[axis] - 1, x.shape[axis], -1), view);
}

/** A new array of all that the filter meets in the windows, with `spare` more zeros after it. */
function padded(signal: View, filter: Shape, windows: readonly Window[], spare = 0): View {
  const shape = windows.reduce(
    (all, { axis, count }) => all.with(axis, count + filter[axis] - 1 + spare),
    signal.shape,
  );
  function fill(to: View, from: View, level: number): void {
    if (level === windows.length) {
      assign(to, load(from));
      return;
    }
    const { axis, first, count, wraps } = windows[level];
    let done = 0;
    const zerosUpTo = (end: number): unknown => end > done && assign(along(to, axis, done, end - done), asNode(0));
    for (const repeat of wraps ? [-count, 0, count] : [0]) {
      const origin = filter[axis] - 1 - first + repeat;
      const [start, end] = [Math.max(origin, 0), Math.min(origin + from.shape[axis], shape[axis])];
      if (start >= end) continue;
      zerosUpTo(start);
      fill(along(to, axis, start, end - start), along(from, axis, start - origin, end - start), level + 1);
      done = end;
    }
    zerosUpTo(shape[axis]);
  }
  const result = allocate(signal.dtype, shape);
  fill(result, signal, 0);
  return result;
}

export function bySum(signal: View, filter: View, windows: readonly Window[], result: View): void {
  const { dtype, shape, rank } = result;
  const axes = windows.map(({ axis }) => axis);
  const source = padded(signal, filter.shape, windows);
  const cell = { shape: filter.shape.slice(axes[0]), strides: source.strides.slice(axes[0]) };
  const [taps, [, reach]] = [sizeOf(cell.shape), reachOf(cell)];
  if (reach > 2 ** 31) throw new CmsslError('LIMIT', 'the direct method needs a filter that spans under 2³¹ elements');
  const places = Int32Array.from({ length: taps }, (_, k) => offsetOf(unravel(k, cell.shape), cell.strides));
  const offsets = fromHost(places, 'offsets');
  const flipped = evaluate(load(reversed(filter, axes)));
  const target = result.strides[rank - 1] === 1 ? result : allocate(dtype, shape);

  /** What the kernel reads for each row of the result. The view moves with the rows along its first axes only. */
  function rowsOf(view: View, length: number, moving: number): View {
    const strides = shape.map((_, axis) => (axis < moving ? broadcastStride(view, axis, rank) : 0));
    return view.with(shape.with(-1, length), strides.with(-1, 1));
  }
  const views = [target, rowsOf(source, shape[rank - 1] + reach - 1, rank), rowsOf(flipped, taps, axes[0])];
  const flops = 2 * DTYPES[dtype].parts ** 2 * taps * result.size;
  bySlices(joinOuter(views, 1), 1, ([destination, rows, weights]) =>
    runTiled(directKernel(dtype), { source: rows, destination, weights, offsets }, flops / 4),
  );
  account((ledger) => ledger.flops(flops));
  if (target !== result) assign(result, load(target));
}

/** The length of the circular convolution that holds a window. What wraps around falls outside it. */
function periodOf(signal: Shape, filter: Shape, { axis, first, count, wraps }: Window): number {
  const needed = Math.max(signal[axis] + filter[axis] - 1 - first, first + count);
  return wraps ? count : 2 * fastLength(Math.ceil(needed / 2));
}

/** The length of the blocks in which a long signal meets a short filter, if blocks are worth while. */
function blockOf(filter: Shape, { axis, count }: Window): number | undefined {
  const length = Math.max(tuning.fftPoints / 8, 2 ** Math.ceil(Math.log2(6 * filter[axis])));
  return count > Math.max(4 * length, 2 * tuning.fftPoints) ? length : undefined;
}

/** The windows of the convolution, as a view of a new array. */
function spectral(signal: View, filter: View, windows: readonly Window[]): View {
  const axes = windows.map(({ axis }) => axis);
  const lengths = windows.map((window) => periodOf(signal.shape, filter.shape, window));
  function transform(x: View, direction: Direction): View {
    const recipes = fourierRecipes({ direction, isReal: !isComplex(signal.dtype), axes, lengths });
    const { dtype, shape } = recipes.reduce(formAfter, x);
    const isOwn = direction === 'inverse';
    return applyRecipes(x, isOwn && isComplex(dtype) ? x : allocate(dtype, shape), recipes, isOwn);
  }
  const [x, y] = [signal, filter].map((view) => transform(view, 'forward'));
  const shape = broadcastShapes(x.shape, y.shape);
  const product = sizeOf(shape) === x.size ? x : allocate(complexOf(x.dtype), shape);
  const whole = transform(assign(product, operate('mul', load(x), load(y))), 'inverse');
  return windows.reduce(
    (view, { axis, first, count, wraps }) =>
      wraps && first > 0 ? evaluate(shift(load(view), first, axis)) : along(view, axis, first, count),
    whole,
  );
}

/** By the convolution theorem. A long signal is cut into blocks that overlap, which are instances: overlap-save. */
export function byTransform(signal: View, filter: View, windows: readonly Window[], result: View): void {
  const long = windows.find((window) => blockOf(filter.shape, window));
  if (!long) {
    assign(result, load(spectral(signal, filter, windows)));
    return;
  }
  const { axis, count } = long;
  const length = blockOf(filter.shape, long) as number;
  const hop = length - filter.shape[axis] + 1;
  const [whole, rest] = [Math.floor(count / hop), count % hop];
  const blocks = (view: View, number: number, size: number): View =>
    view.with([number, ...view.shape.with(axis, size)], [hop * view.strides[axis], ...view.strides]);
  const inner = windows.map((window) => ({
    ...(window === long ? { first: length - hop, count: hop, wraps: false } : window),
    axis: window.axis + 1,
  }));
  const source = padded(signal, filter.shape, [long], hop - rest);
  const pieces = spectral(blocks(source, whole + 1, length), filter.expand(0), inner);
  assign(blocks(result, whole, hop), load(along(pieces, 0, 0, whole)));
  assign(along(result, axis, whole * hop, rest).expand(0), load(along(along(pieces, 0, whole, 1), axis + 1, 0, rest)));
}

/** Whether the sum should take less time than the transforms. */
export function prefersSum(signal: Shape, filter: Shape, windows: readonly Window[], parts: number): boolean {
  const product = (factor: (window: Window) => number): number => sizeOf(windows.map(factor));
  const row = windows[windows.length - 1].count;
  // Short rows leave the vectors idle.
  const sum = product(({ axis, count }) => count * filter[axis]) * parts * (row < 8 ? 8 : row < 32 ? 2 : 1);
  return sum <= tuning.directTaps * product((window) => periodOf(signal, filter, window));
}
