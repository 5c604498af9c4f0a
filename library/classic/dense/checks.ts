/** Checks that the dense routines share. Each takes the number that its fault has in the routine at hand, if any. */

import { DTYPES, type DType, isComplex } from '../../../kernels/dtype.js';
import { CMArray, toDestination } from '../../../runtime/api/array.js';
import { type Shape, sameList } from '../../../runtime/arrays/geometry.js';
import { type CmsslError, misuse, show, showList } from '../../../safety/errors.js';
import { type CellAxes, Stack } from '../../dense/stacks.js';
import { cmArray, frontEnd, type Integers } from '../arguments.js';
import { checking, coded } from '../call.js';

type Code = number | undefined;

export const MOST = Number.MAX_SAFE_INTEGER;

/** An array argument, under the manual's name for it. */
export interface Named {
  readonly name: string;
  readonly array: CMArray;
}

export function named(ier: Code, name: string, value: unknown): Named {
  return { name, array: ier === undefined ? cmArray(value, name) : checking(ier, () => cmArray(value, name)) };
}

export function fault(ier: Code, ...parts: Parameters<typeof misuse>): CmsslError {
  return ier === undefined ? misuse(...parts) : coded(ier, misuse(...parts));
}

export function checkFloating(ier: Code, { name, array: { dtype } }: Named): void {
  if (dtype === 'bool' || dtype === 'int32') throw fault(ier, 'DTYPE', name, 'real or complex', dtype);
}

export function checkReal(ier: Code, { name, array: { dtype } }: Named): void {
  if (dtype !== 'float32' && dtype !== 'float64') throw fault(ier, 'DTYPE', name, 'real', dtype);
}

export function checkComplex(ier: Code, { name, array: { dtype } }: Named): void {
  if (!isComplex(dtype)) throw fault(ier, 'DTYPE', name, 'complex', dtype);
}

export function checkType(ier: Code, { name, array }: Named, dtype: DType): void {
  if (array.dtype !== dtype) throw fault(ier, 'DTYPE', name, `of type ${dtype}`, array.dtype);
}

/** An array for the norms of elements of type `dtype`. */
export function checkRealOf(ier: Code, norms: Named, dtype: DType): void {
  checkType(ier, norms, DTYPES[dtype].real);
}

export function checkRank(ier: Code, { name, array: { ndim } }: Named, least: number, most = least): void {
  if (ndim >= least && ndim <= most) return;
  const range = most === least ? '' : most === Infinity ? ' or more' : ` or ${most}`;
  throw fault(ier, 'SHAPE', name, `of rank ${least}${range}`, `of rank ${ndim}`);
}

export function checkShape(ier: Code, { name, array }: Named, shape: Shape): void {
  if (sameList(array.shape, shape)) return;
  throw fault(ier, 'SHAPE', name, `of shape ${showList(shape)}`, `of shape ${showList(array.shape)}`);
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

/** Refuses a value that is none of the constants, which are given by name. */
export function checkConstant(ier: Code, argument: string, value: unknown, constants: Record<string, number>): void {
  if (Object.values(constants).includes(value as number)) return;
  throw fault(ier, 'ARGUMENT', argument, `one of ${Object.keys(constants).join(', ')}`, show(value));
}

/** A front-end array of integers. */
export type List = Integers;

export function toList(list: unknown, name: string, length: number): List {
  return frontEnd(list as List, 'integers', length, name);
}

/** The same check, with the number that it has in chapter 14. */
export function checkList(list: unknown, name: string, length: number): void {
  checking(-90, () => toList(list, name, length));
}

export function stackOf({ name, array }: Named, axes: CellAxes): Stack {
  return new Stack(name, toDestination(array, name), axes);
}

/** The matrices in the corners of a stack, as a view with the instances first and the rows and columns last. */
export function matricesIn(stack: Stack, rows: number, cols: number): CMArray {
  return new CMArray(stack.cells()).slice('...', `:${rows}`, `:${cols}`);
}
