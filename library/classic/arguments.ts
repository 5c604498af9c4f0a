/** The arguments that lie on the front end: integers, constants, axes counted from 1, and lists. */

import type { CMArray } from '../../runtime/api/array.js';
import { checkInteger } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { type Code, fault } from './call.js';

export const MOST = Number.MAX_SAFE_INTEGER;

export function integerIn(value: unknown, least: number, most: number, argument: string): number {
  const integer = checkInteger(value, argument);
  if (integer < least || integer > most) throw misuse('ARGUMENT', argument, `from ${least} to ${most}`, show(value));
  return integer;
}

/** Refuses a value that is none of the constants, which are given by name. */
export function checkConstant(ier: Code, argument: string, value: unknown, constants: Record<string, number>): void {
  if (Object.values(constants).includes(value as number)) return;
  throw fault(ier, 'ARGUMENT', argument, `one of ${Object.keys(constants).join(', ')}`, show(value));
}

export function checkWord(ier: Code, argument: string, value: unknown, words: readonly string[]): void {
  if (words.includes(value as string)) return;
  const choices = words.map((word) => show(word)).join(', ');
  throw fault(ier, 'ARGUMENT', argument, words.length > 1 ? `one of ${choices}` : choices, show(value));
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

/** A front-end array that the routine stores in. */
export function frontEndResult<L extends Integers | Reals>(
  list: L,
  kind: 'integers' | 'reals',
  length: number,
  argument: string,
): L {
  frontEnd(list, kind, length, argument);
  if (!Array.isArray(list) || Object.isExtensible(list)) return list;
  throw misuse('ARGUMENT', argument, 'writable', Object.isFrozen(list) ? 'frozen' : 'sealed');
}
