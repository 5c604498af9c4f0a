/** Parts of cells, and how the plans cut them. */

import { BLOCK_REFLECTORS } from '../../kernels/qr/block-reflector.js';
import type { View } from '../../runtime/arrays/view.js';
import { load, type Node, operate, position, where } from '../../runtime/expressions/node.js';
import type { Operand } from '../../runtime/instances/method.js';
import { blockWidth } from '../dense/blocks.js';
import { blockOf, sidesOf } from '../dense/cells.js';

export const SMALL_SIDE = 64;

/** The side by which a plan is chosen. A cell with few columns fits a tile even if it has many rows. */
export function sideOf(rows: number, cols: number): number {
  return Math.max(Math.min(rows, cols), Math.sqrt(rows * Math.max(cols, 1)));
}

/** How many reflectors make a block, where a cell is shared among the PEs. */
export const reflectorsPerBlock = (): number => Math.min(BLOCK_REFLECTORS, Math.ceil(blockWidth() / 2));

/** Scratch for the triangular factors of all blocks, one below the other. */
export function trianglesFor(reflectors: number): Operand {
  return { rows: reflectors, cols: Math.min(reflectors, reflectorsPerBlock()) };
}

/** The first rows of each cell, with zeros below the diagonal. */
export function upperOf(cells: View, rows: number, cols: number = sidesOf(cells)[1]): Node {
  return where(operate('ge', position([rows, cols], [-1, 1]), 0), load(blockOf(cells, 0, 0, rows, cols)), 0);
}
