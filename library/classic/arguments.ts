/** Arguments as CM Fortran gives them: arrays by reference, axes from 1, and matrices in the corner of an array. */

import { CMArray, toDestination } from '../../runtime/api/array.js';
import { checkInteger } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';

/** A live CM array. Expressions and nested lists do not serve, as they did not in Fortran. */
export function cmArray(value: unknown, argument: string): CMArray {
  if (!(value instanceof CMArray)) throw misuse('ARGUMENT', argument, 'a CM array', show(value));
  if (toDestination(value, argument).storage.isDisposed) throw misuse('DISPOSED', argument, 'a CM array', 'disposed');
  return value;
}

export function integerIn(value: unknown, least: number, most: number, argument: string): number {
  const integer = checkInteger(value, argument);
  if (integer < least || integer > most) throw misuse('ARGUMENT', argument, `from ${least} to ${most}`, show(value));
  return integer;
}

/** The axis, counted from 0, that a number from 1 names. */
export function axisOf(array: CMArray, number: unknown, argument: string): number {
  if (Number.isInteger(number) && (number as number) >= 1 && (number as number) <= array.ndim) {
    return (number as number) - 1;
  }
  throw misuse('AXIS', argument, `from 1 to ${array.ndim}`, show(number));
}

/** The row and column axes, counted from 0. */
export function matrixAxes(
  array: CMArray,
  row_axis: unknown,
  col_axis: unknown,
  [row, col] = ['row_axis', 'col_axis'],
): [number, number] {
  const axes: [number, number] = [axisOf(array, row_axis, row), axisOf(array, col_axis, col)];
  if (axes[0] === axes[1]) throw misuse('AXIS', col, `other than ${row}`, show(col_axis));
  return axes;
}

/** The leading elements along some axes, as a view: the matrices or vectors that are embedded in an array. */
export function corner(array: CMArray, axes: readonly number[], extents: readonly number[]): CMArray {
  return array.slice(...array.shape.map((extent, axis) => `:${extents[axes.indexOf(axis)] ?? extent}`));
}

export type Reals = number[] | Float32Array | Float64Array;
export type Integers = number[] | Int32Array | Float64Array;

/** A front-end array with room for `length` numbers of a kind. */
export function frontEnd<L extends Integers | Reals>(
  list: L,
  kind: 'integers' | 'reals',
  length: number,
  argument: string,
): L {
  const types = [kind === 'integers' ? Int32Array : Float32Array, Float64Array];
  if ((Array.isArray(list) || types.some((type) => list instanceof type)) && list.length >= length) return list;
  throw misuse('ARGUMENT', argument, `a front-end array of ${length} ${kind} or more`, show(list));
}
