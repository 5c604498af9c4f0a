/** Layouts: how an array's axes are cut into subgrids, one for each PE. */

import * as z from 'zod';
import { isRecord, readOnly } from '../../safety/arguments.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { config } from '../machine/config.js';
import { blockAt, offsetOf, rowMajorStrides, type Shape, sizeOf } from './geometry.js';

const parallelOrder = z.enum(['news', 'send']);
const axisSchema = z.union([
  z.enum(['serial', 'news', 'send']),
  readOnly(z.strictObject({ order: parallelOrder.optional(), weight: z.number().positive().optional() })),
  readOnly(z.strictObject({ order: parallelOrder.optional(), pes: z.int().min(1) })),
]);

/**
 * A `serial` axis stays within one PE; a `news` or `send` axis is cut into blocks. A greater `weight` keeps more of
 * an axis local, and `pes` says outright how many blocks it gets.
 */
export type AxisLayout = z.output<typeof axisSchema>;
/** How an array is cut among the PEs, axis by axis. */
export type Layout = readonly AxisLayout[];

/** The part of an array that one PE owns. */
export interface Subgrid {
  readonly start: number[];
  readonly shape: number[];
}

const defaults: Layout[] = [];

export function defaultLayout(rank: number): Layout {
  defaults[rank] ??= Array.from({ length: rank }, () => 'news');
  return defaults[rank];
}

function explicitPes(axis: AxisLayout): number | undefined {
  return typeof axis === 'object' && 'pes' in axis ? axis.pes : undefined;
}

export function checkLayout(value: unknown, rank: number): Layout {
  if (value === undefined) return defaultLayout(rank);
  if (!Array.isArray(value) || value.length !== rank) {
    throw misuse('LAYOUT', 'layout', `a list with one entry for each of the ${rank} axes`, show(value));
  }
  const layout = Array.from(value, (entry, axis) => {
    const parsed = axisSchema.safeParse(entry);
    if (parsed.success && (typeof entry === 'string' || isRecord(entry)))
      return Object.freeze(parsed.data) as AxisLayout;
    throw misuse(
      'LAYOUT',
      `layout[${axis}]`,
      "'serial', 'news', 'send', { order, weight } or { order, pes }",
      show(entry),
    );
  });
  const asked = sizeOf(layout.map((axis) => explicitPes(axis) ?? 1));
  if (asked > config().pes) {
    throw new CmsslError('LAYOUT', `layout asks for ${asked} PEs, but the machine has ${config().pes}`, {
      argument: 'layout',
    });
  }
  return layout;
}

function primeFactorsDescending(n: number): number[] {
  const factors: number[] = [];
  for (let rest = n, p = 2; rest > 1; p = p * p > rest ? rest : p + 1) {
    for (; rest % p === 0; rest /= p) factors.unshift(p);
  }
  return factors;
}

/**
 * How many blocks each axis is cut into. The PEs that explicit counts leave over go, factor by factor, to the axis
 * whose blocks are longest for its weight. That keeps the subgrids' surface, and so communication, small.
 */
export function gridOf(shape: Shape, layout: Layout): number[] {
  let spare = config().pes;
  const grid = layout.map((axis) => {
    const count = Math.min(explicitPes(axis) ?? 1, spare);
    spare = Math.floor(spare / count);
    return count;
  });
  const free = [...layout.keys()].filter((axis) => layout[axis] !== 'serial' && !explicitPes(layout[axis]));
  const length = (axis: number): number => {
    const { weight = 1 } = layout[axis] as { weight?: number };
    return grid[axis] < shape[axis] ? shape[axis] / grid[axis] / weight : 0;
  };
  for (const factor of primeFactorsDescending(spare)) {
    const longest = free.reduce((best, axis) => (length(axis) > length(best) ? axis : best), free[0]);
    if (longest !== undefined && length(longest) > 0) grid[longest] = Math.min(grid[longest] * factor, shape[longest]);
  }
  return grid;
}

/** Blocks are of one size, as on the CM, so the last ones along an axis may be short or empty. */
export function blockShape(shape: Shape, grid: readonly number[]): number[] {
  return shape.map((extent, axis) => Math.ceil(extent / grid[axis]));
}

/** PEs are numbered through the grid in row-major order. One that the grid does not use owns nothing. */
export function subgridOf(shape: Shape, layout: Layout, pe: number): Subgrid | undefined {
  const grid = gridOf(shape, layout);
  return blockAt(shape, grid, blockShape(shape, grid), pe);
}

export function ownerOf(shape: Shape, layout: Layout, index: readonly number[]): number {
  const grid = gridOf(shape, layout);
  const place = blockShape(shape, grid).map((block, axis) => Math.floor(index[axis] / block));
  return offsetOf(place, rowMajorStrides(grid));
}
