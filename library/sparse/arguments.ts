/** Checks on what sparse matrices are made from. */

import * as z from 'zod';
import { type Complex, FLOAT_NAMES, type FloatType, floatingOf } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toInput, toNodeFor } from '../../runtime/api/expression.js';
import type { Argument } from '../../runtime/api/routine.js';
import type { Combined, Floating, Operand, Promote, TypeOf } from '../../runtime/api/types.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { commonType } from '../../runtime/expressions/node.js';
import { checkCount, checkPointers, type Pointers, toIndices } from '../../runtime/router/pointers.js';
import { checkShape } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';

export const operandField = z.custom<Operand>((value) => value !== undefined, 'it is needed');
export const listField = z.custom<readonly Operand[]>(Array.isArray, 'expected a list');
export const shapeField = z.custom<readonly number[]>((value) => value !== undefined, 'it is needed');
export const dtypeField = z.enum(FLOAT_NAMES).optional();

/** The element type of a sparse matrix with such values: what `settleValues` finds, for the type checker. */
export type TypeFrom<V> = [V] extends [number | Complex]
  ? Widest<'float64', V>
  : Widest<Floating<TypeOf<Exclude<V, number | Complex>>>, V>;
type Widest<T extends FloatType, V> = [Extract<V, Complex>] extends [never]
  ? Floating<Promote<T, T>>
  : Floating<Combined<T, Complex>>;

export function checkMatrixShape(value: unknown, argument = 'shape'): number[] {
  const shape = checkShape(value, argument);
  if (shape.length !== 2) throw misuse('SHAPE', argument, '[rows, columns]', show(value));
  for (const extent of shape) checkCount(extent, `each extent of ${argument}`);
  return shape;
}

/**
 * The type of a matrix with these values: the one asked for, or else the floating type that holds them all, which a
 * lone number does not widen. Host data that had to be looked at comes back as arrays.
 */
export function settleValues(
  operands: readonly unknown[],
  name: string,
  wanted?: FloatType,
): [readonly unknown[], FloatType] {
  if (wanted) return [operands, wanted];
  const inputs = Array.from(operands, (operand) => toInput(operand, name));
  const settled = inputs.map((x, k) =>
    typeof x === 'object' && 'op' in x && x.op === 'load' ? new CMArray(x.data) : operands[k],
  );
  return [settled, inputs.length > 0 ? floatingOf(commonType(inputs)) : 'float64'];
}

/** A private copy of indices, each of which is below `size`. */
export function toPointers(value: unknown, name: string, rank: number, size: number): Pointers {
  const indices = toIndices(value, name);
  if (indices.rank !== rank) throw misuse('SHAPE', name, `of rank ${rank}`, `of shape ${showList(indices.shape)}`);
  return checkPointers(indices, name, size, undefined, false);
}

/** Values in the type of their matrix. */
export function toValues(value: unknown, name: string, dtype: FloatType): Argument {
  const view = materialise(toNodeFor(dtype, value, name));
  return { name, view, dataAxes: [...view.shape.keys()] };
}

/** Checks that values have a shape, for the given reason, unless they are one number for all. */
export function checkValues(values: Argument, shape: Shape, reason: string): Argument {
  const { name, view } = values;
  if (view.rank === 0 || sameList(view.shape, shape)) return values;
  throw misuse('SHAPE', name, `of shape ${showList(shape)}, ${reason}`, `of shape ${showList(view.shape)}`);
}

/** A list of so many arrays of values. */
export function toValueList(list: unknown, name: string, count: number, dtype: FloatType): Argument[] {
  if (!Array.isArray(list) || list.length !== count) throw misuse('SHAPE', name, `a list of ${count}`, show(list));
  return Array.from({ length: count }, (_, k) => toValues(list[k], `${name}[${k}]`, dtype));
}
