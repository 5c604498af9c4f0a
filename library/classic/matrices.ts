/** The matrices and vectors that are embedded in the corners of a program's arrays. */

import type { DType } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { showList } from '../../safety/errors.js';
import { withSafety } from '../../safety/level.js';
import { type CellAxes, Stack } from '../dense/stacks.js';
import { integerIn, MOST, matrixAxes } from './arguments.js';
import { type Code, fault, withIer } from './call.js';
import { checkRank, checkType, type Named, named } from './checks.js';
import { checkFiniteCorner } from './finite.js';

/** The leading elements along some axes, as a view: the matrices or vectors that are embedded in an array. */
export function corner(array: CMArray, axes: readonly number[], extents: readonly number[]): CMArray {
  return array.slice(...array.shape.map((extent, axis) => `:${extents[axes.indexOf(axis)] ?? extent}`));
}

export function stackOf({ name, array }: Named, axes: CellAxes): Stack {
  return new Stack(name, toDestination(array, name), axes);
}

/** The matrices in the corners of a stack, as a view with the instances first and the rows and columns last. */
export function matricesIn(stack: Stack, rows: number, cols: number): CMArray {
  return new CMArray(stack.cells()).slice('...', `:${rows}`, `:${cols}`);
}

export function checkInstances(ier: Code, { name, instances }: Stack, wanted: Shape): void {
  if (sameList(instances, wanted)) return;
  throw fault(ier, 'SHAPE', name, `of extents ${showList(wanted)} along its instance axes`, showList(instances));
}

/** `side` must have at least so many elements. */
export function checkRoom(ier: Code, stack: Stack, side: 'rows' | 'cols', least: number): void {
  const noun = side === 'rows' ? 'rows' : 'columns';
  if (stack[side] < least) throw fault(ier, 'SHAPE', stack.name, `of ${least} ${noun} or more`, `of ${stack[side]}`);
}

/** The array that holds m × n matrices, with the codes of `gen_lu_factor`. */
export function embedding(A: unknown, m: number, n: number, row_axis: number, col_axis: number, name = 'A'): Stack {
  const matrices = named(-1, name, A);
  checkRank(-2, matrices, 2, Infinity);
  const stack = stackOf(
    matrices,
    withIer(-30, () => matrixAxes(matrices.array, row_axis, col_axis)),
  );
  withIer(-20, () => [integerIn(m, 1, MOST, 'm'), integerIn(n, 1, MOST, 'n')]);
  checkRoom(-3, stack, 'rows', m);
  checkRoom(-4, stack, 'cols', n);
  return stack;
}

/** The rows × cols matrix in the corner of an array. A vector serves for one column. */
export function columnsIn(ier: Code, name: string, value: unknown, dtype: DType, rows: number, cols: number): CMArray {
  const given = named(ier, name, value);
  checkRank(ier, given, 1, 2);
  checkType(ier, given, dtype);
  const stack = stackOf(given, [0, given.array.ndim === 2 ? 1 : undefined]);
  checkRoom(ier, stack, 'rows', rows);
  checkRoom(ier, stack, 'cols', cols);
  checkFiniteCorner(stack, rows, cols);
  return matricesIn(stack, rows, cols);
}

export const head = (x: CMArray, rows: number): CMArray => corner(x, [x.ndim - 2], [rows]);

/** Copies a result, which may hold the NaN or the infinity that stands for a singular matrix. The caller checks it. */
export function store(out: CMArray, x: Operand): void {
  withSafety(0, () => out.assign(x));
}
