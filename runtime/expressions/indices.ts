/** Expressions whose value at each element follows from its index. Positions are float64. */

import { offsetOf, rowMajorStrides, type Shape } from '../arrays/geometry.js';
import { type Node, operate, position } from './node.js';

/** Each element's index along one axis. */
export function indexAlong(shape: Shape, axis: number): Node {
  const strides = shape.map((_, own) => Number(own === axis));
  return position(shape, strides);
}

/** A mask that holds at one index alone. */
export function isElement(shape: Shape, index: readonly number[]): Node {
  return operate('eq', position(shape), offsetOf(index, rowMajorStrides(shape)));
}

/** How far each element lies above the diagonal, in matrices whose rows and columns are on these axes. */
export function aboveDiagonal(shape: Shape, row: number, col: number): Node {
  const strides = shape.map((_, axis) => Number(axis === col) - Number(axis === row));
  return position(shape, strides);
}
