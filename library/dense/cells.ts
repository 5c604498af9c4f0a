/** Views of cells: arrays whose last two axes are rows and columns, and whose others count instances. */

import type { Shape } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';

export const sidesOf = (cells: View): number[] => cells.shape.slice(-2);

export const instancesOf = (cells: View): number[] => cells.shape.slice(0, -2);

/** One number for each instance, as cells. */
export function asCells(values: View): View {
  return values.expand(values.rank).expand(values.rank);
}

/** Cells with their rows and columns exchanged. */
export function transposeCells(cells: View): View {
  return cells.permute([...cells.shape.keys()].with(-2, cells.rank - 1).with(-1, cells.rank - 2));
}

/** The block of each cell whose first element is (i, j). By default it reaches the last row and column. */
export function blockOf(cells: View, i: number, j: number, rows?: number, cols?: number): View {
  const [[height, width], [down, across]] = [cells.shape.slice(-2), cells.strides.slice(-2)];
  const shape = [...cells.shape.slice(0, -2), rows ?? height - i, cols ?? width - j];
  return cells.with(shape, cells.strides, i * down + j * across);
}

/** Cells repeated to fill a larger stack. */
export function stretch(cells: View, instances: Shape): View {
  const isFull = cells.rank === instances.length + 2 && instances.every((extent, axis) => extent === cells.shape[axis]);
  return isFull ? cells : cells.broadcast([...instances, ...sidesOf(cells)]);
}

/** Cells cut into `count` cells of so many rows, which start `step` rows apart, along a new last instance axis. */
export function pieces(cells: View, first: number, count: number, rows: number, step = rows): View {
  const [rowStride, colStride] = cells.strides.slice(-2);
  return cells.with(
    [...instancesOf(cells), count, rows, cells.shape[cells.rank - 1]],
    [...cells.strides.slice(0, -2), step * rowStride, rowStride, colStride],
    first * rowStride,
  );
}
