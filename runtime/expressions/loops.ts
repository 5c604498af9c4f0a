/** Chooses the loops for an expression: in the order that memory lies, and as few as the strides allow. */

import { DTYPES } from '../../kernels/dtype.js';
import type { Loop } from '../../kernels/elementwise/formula.js';
import { STAGE } from '../../kernels/elementwise/loop-nest.js';
import { broadcastStride, type Geometry, type Shape, sizeOf, unravel } from '../arrays/geometry.js';
import { tuning } from '../tuning.js';
import type { FlatSource, Flattened } from './flatten.js';

/** Blocks of the innermost loop are multiples of this, so that tasks share no vector and few cache lines. */
const INNER_GRAIN = 16;
/** Rows go by strips if they fill no vector of their type, or if they are reduced and cost more to close than to run. */
const SHORT_ROWS = { wide: 8, narrow: 16, reduced: 24 };
/** The larger a cell, the further apart a strip's elements. So its size times the length of its rows is limited. */
const CELL_LIMIT = 256;
/** A strip of cells with short rows has about this many elements, so that it stays in the innermost cache. */
const STRIP_ELEMENTS = 4096;
/** A stride from which on each element has a cache line of its own. */
const FAR_STRIDE = 16;
/** Memory streams well in runs of this many elements. A task keeps so many rows, over which a partial result pays. */
const [LONG_RUN, LEAST_ROWS] = [4096, 16];

export interface AxisLoop extends Loop {
  /** The axes that the loop runs through, outermost first. */
  readonly axes: number[];
}

/** `guide` decides the order of the loops, and `grid` how many parts each axis is cut into (by default, one). */
export function planLoops(shape: Shape, flat: Flattened, guide: Geometry, grid?: readonly number[]): AxisLoop[] {
  const { sources, shifts } = flat;
  const rank = shape.length;
  const axes: number[] = [];
  for (let axis = 0; axis < rank; axis++) if (shape[axis] !== 1) axes.push(axis);
  const spacing = (axis: number): number => Math.abs(broadcastStride(guide, axis, rank));
  if (axes.length > 1) axes.sort((a, b) => spacing(b) - spacing(a));
  const isShifted = (axis: number): boolean => shifts.some((shift) => shift.axis + rank === axis);

  const loops: AxisLoop[] = [];
  for (const axis of axes) {
    const [extent, parts] = [shape[axis], grid ? grid[axis] : 1];
    const strides = sources.map(({ geometry }) => broadcastStride(geometry, axis, rank));
    const outer = loops.at(-1);
    const continues = outer?.strides.every((stride, s) => stride === strides[s] * extent);
    if (outer && continues && !isShifted(axis) && !isShifted(outer.axes[0])) {
      loops.pop();
      loops.push(cut([...outer.axes, axis], outer.extent * extent, outer.parts * parts, strides));
    } else {
      loops.push(cut([axis], extent, parts, strides));
    }
  }
  if (loops.length > 1 && sizeOf(shape) >= tuning.tiledElements) {
    if (!stripCells(loops, shortRowOf(flat, loops)) && !stripCrossing(loops, sources)) lengthenRuns(loops);
  }
  const inner = loops.pop() ?? cut([], 1, 1, Array(sources.length).fill(0));
  return [...loops, inner.parts > 1 ? cut(inner.axes, inner.extent, inner.parts, inner.strides, INNER_GRAIN) : inner];
}

function shortRowOf({ sources: [{ view }] }: Flattened, loops: readonly Loop[]): number {
  if (loops.some(({ strides }) => strides[0] === 0)) return SHORT_ROWS.reduced;
  return view && DTYPES[view.dtype].bytes < 8 ? SHORT_ROWS.narrow : SHORT_ROWS.wide;
}

/** Where rows are short, the nearest long loop goes innermost, by strips. Says whether there is one. */
function stripCells(loops: AxisLoop[], short: number): boolean {
  const k = loops.findLastIndex(({ extent }) => extent >= short);
  const row = loops[loops.length - 1].extent;
  if (k < 0 || row >= short || loops[k].extent < 2 * row) return false;
  const cell = sizeOf(loops.slice(k + 1).map(({ extent }) => extent));
  if (cell > row && cell * row > CELL_LIMIT) return false;
  loops.push(...loops.splice(k, 1));
  loops[k].strip = Math.ceil(STRIP_ELEMENTS / cell / INNER_GRAIN) * INNER_GRAIN;
  return true;
}

/** Whether a source runs along the outer of two long loops, and takes a new cache line at each step of the inner. */
export function crosses(source: number, outer: Loop, inner: Loop): boolean {
  const [near, far] = [outer, inner].map(({ strides }) => Math.abs(strides[source]));
  return near > 0 && near < FAR_STRIDE && far >= FAR_STRIDE && Math.min(outer.extent, inner.extent) >= FAR_STRIDE;
}

/** Where an operand lies across the rows, its own loop goes next to theirs, by strips. Says whether one does. */
function stripCrossing(loops: AxisLoop[], sources: readonly FlatSource[]): boolean {
  const inner = loops[loops.length - 1];
  const k = loops.findLastIndex((loop) => sources.some(({ view }, s) => view && crosses(s, loop, inner)));
  if (k < 0) return false;
  const [own] = loops.splice(k, 1);
  loops.splice(-1, 0, { ...own, strip: STAGE.columns });
  return true;
}

/** Trades cuts across the rows for cuts between them. */
function lengthenRuns(loops: AxisLoop[]): void {
  const [outer, inner] = loops.slice(-2);
  const factor = Math.min(inner.parts, Math.ceil(LONG_RUN / inner.block), Math.floor(outer.block / LEAST_ROWS));
  if (factor < 2) return;
  loops.splice(
    -2,
    2,
    cut(outer.axes, outer.extent, outer.parts * factor, outer.strides),
    cut(inner.axes, inner.extent, Math.round(inner.parts / factor), inner.strides),
  );
}

function cut(axes: number[], extent: number, parts: number, strides: number[], grain = 1): AxisLoop {
  const block = Math.ceil(extent / parts / grain) * grain;
  return { axes, extent, parts: Math.ceil(extent / block), block, strides, partStride: 0, strip: 0 };
}

export function tasksOf(loops: readonly Loop[]): number {
  let tasks = 1;
  for (const { parts } of loops) tasks *= parts;
  return tasks;
}

/** The index of the element that the loops come to at the given step. */
export function elementAt(step: number, shape: Shape, loops: readonly AxisLoop[]): number[] {
  const order = loops.flatMap(({ axes }) => axes);
  const coordinates = unravel(
    step,
    order.map((axis) => shape[axis]),
  );
  return shape.map((_, axis) => coordinates[order.indexOf(axis)] ?? 0);
}
