/** Launches the kernel on lines of any strides: chooses the axis that fills the lanes, and the width of a tile. */

import { DTYPES, type RealType } from '../../kernels/dtype.js';
import { type Program, passKernel } from '../../kernels/fft/pass.js';
import { OUTER_AXES } from '../../kernels/fft/walk.js';
import { sizeOf } from '../../runtime/arrays/geometry.js';
import { View } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { Nest, runTiled } from '../../runtime/news/nest.js';
import { tuning } from '../../runtime/tuning.js';

/** The widest vector of any back end. */
const VECTOR_BYTES = 64;
/** A tile of short lines has about this many slots. */
const SHORT_SLOTS = 128;

export interface Launch {
  readonly scale: number;
  /** That of the whole routine. */
  readonly work: number;
}

/** Lines along the last axis, as real numbers with the axes […, element, part]. Real lines may be taken in pairs. */
export function partsOf(lines: View, inPairs = false): View {
  const { storage, dtype, offset, shape, strides, layout } = lines;
  const { real, parts } = DTYPES[dtype];
  const [length, step] = [shape[shape.length - 1], strides[shape.length - 1]];
  if (parts === 1 && inPairs)
    return lines.with([...shape.with(-1, length / 2), 2], [...strides.with(-1, 2 * step), step]);
  const spacing = [...strides.map((stride) => stride * parts), 1];
  return new View(storage, real, offset * parts, [...shape, parts], spacing, [...layout, 'serial']);
}

/** The views with their outer axes, all but the last `inner`, in the order of memory and joined where they can be. */
export function joinOuter(views: readonly View[], inner: number): View[] {
  const outers = views.map((view) => view.with(view.shape.slice(0, -inner), view.strides.slice(0, -inner)));
  const nest = new Nest(outers, []);
  return views.map((view, k) => {
    const { shape, strides } = nest.fold(outers[k]);
    return view.with([...shape, ...view.shape.slice(-inner)], [...strides, ...view.strides.slice(-inner)]);
  });
}

/** Hands the views to `launch`; a slice at a time, if they have more outer axes than a kernel walks. */
export function bySlices(views: readonly View[], inner: number, launch: (slices: readonly View[]) => void): void {
  const outer = views[0].shape.slice(0, -inner);
  if (outer.length <= OUTER_AXES) {
    launch(views);
    return;
  }
  const axis = outer.indexOf(Math.min(...outer));
  for (let i = 0; i < outer[axis]; i++) {
    const slice = (view: View): View =>
      view.with(view.shape.toSpliced(axis, 1), view.strides.toSpliced(axis, 1), i * view.strides[axis]);
    bySlices(views.map(slice), inner, launch);
  }
}

function isContiguous({ shape, strides }: View, axis: number): boolean {
  return strides.at(axis) === shape.at(-1) && strides.at(-1) === 1;
}

/** The outer axis along which bundles cost least: few lanes are spare, and whole vectors are moved. */
function laneAxisOf(views: readonly View[], lanes: number): number {
  const costs = views[0].shape.slice(0, -2).map((extent, axis) => {
    const scattered = views.filter(
      (view) => !isContiguous(view, -2) && !isContiguous(view, axis) && view.strides[axis] !== 1,
    );
    return (Math.ceil(extent / lanes) * lanes) / extent + scattered.length;
  });
  return costs.lastIndexOf(Math.min(...costs));
}

/** How many bundles of `pitch` slots make a tile, or 0 for just one of the back end's own. The results are the same. */
function bundlesOf(views: readonly View[], lanes: number, pitch: number, work: number): number {
  // Lines that lie side by side are taken many at a time, so that memory is met in long runs. Contiguous ones are so
  // only if they are short, when finding a tile costs as much as its work.
  const wanted = views.every((view) => isContiguous(view, -2))
    ? SHORT_SLOTS / pitch
    : Math.min(tuning.fftTileBytes / (pitch * VECTOR_BYTES), tuning.fftRun);
  const sharers = work < tuning.parallelWork ? 1 : 2 * config().threads;
  return Math.floor(Math.min(wanted, Math.ceil(sizeOf(views[0].shape.slice(0, -2)) / lanes / sharers)));
}

/** Twiddle factors for the results of a pass, as the kernel takes them. */
export interface Twist {
  readonly twiddles: View;
  readonly fine: number;
}

/** Runs a program on every line. The views come from `partsOf`, and either coincide or do not overlap. */
export function pass(program: Program, from: View, to: View, { scale, work }: Launch, twist?: Twist): void {
  const dtype = from.dtype as RealType;
  const { bytes } = DTYPES[dtype];
  const lanes = VECTOR_BYTES / bytes;
  const joined = joinOuter(twist ? [to, from, twist.twiddles] : [to, from], 2);
  const axes = [...joined[0].shape.keys()];
  const laneAxis = laneAxisOf(joined.slice(0, 2), lanes);
  const order = axes.toSpliced(laneAxis, 1).toSpliced(-2, 0, laneAxis);
  // An odd pitch keeps the bundles out of each other's cache sets.
  const pitch = (program.slots + 2 * (twist?.twiddles.shape.at(-2) ?? 0)) | 1;
  const bundles = bundlesOf(joined.slice(0, 2), lanes, pitch, work);
  const looksAhead = Math.max(from.size, to.size) * bytes >= tuning.fftAheadBytes;
  const settings = { program, scale, looksAhead, pitch, width: bundles * lanes, fine: twist?.fine ?? 0 };
  bySlices(
    joined.map((view) => view.permute(order)),
    3,
    ([destination, source, twiddles = source]) => {
      const isWoven = [source, destination].some(({ strides }) => Math.abs(strides.at(-4) ?? lanes) < lanes);
      const job = { source, destination, twiddles, woven: isWoven ? source.shape[source.rank - 4] : 1, ...settings };
      runTiled(passKernel(dtype), job, work, Math.max(bundles, 1) * pitch * VECTOR_BYTES);
    },
  );
}
