/** Checks of CM arrays. Each takes the number that its fault has in the routine at hand, if any. */

import { DTYPES, type DType, isComplex } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { type Expression, toMask } from '../../runtime/api/expression.js';
import { type Shape, sameList } from '../../runtime/arrays/geometry.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { findFirst, placeOf } from '../../runtime/expressions/finite.js';
import { CmsslError, show, showList, showPlace } from '../../safety/errors.js';
import { type Code, fault, withIer } from './call.js';

/** An array argument, under the manual's name for it. */
export interface Named {
  readonly name: string;
  readonly array: CMArray;
}

/** A live CM array. Expressions and nested lists do not serve, as they did not in Fortran. */
export function named(ier: Code, name: string, value: unknown): Named {
  if (!(value instanceof CMArray)) throw fault(ier, 'ARGUMENT', name, 'a CM array', show(value));
  if (withIer(ier, () => toDestination(value, name)).storage.isDisposed) {
    throw fault(ier, 'DISPOSED', name, 'a CM array', 'disposed');
  }
  return { name, array: value };
}

export function checkFloating(ier: Code, { name, array: { dtype } }: Named): void {
  if (dtype === 'bool' || dtype === 'int32') throw fault(ier, 'DTYPE', name, 'real or complex', dtype);
}

export function checkReal(ier: Code, { name, array: { dtype } }: Named): void {
  if (dtype !== 'float32' && dtype !== 'float64') throw fault(ier, 'DTYPE', name, 'real', dtype);
}

export function checkIntegerOrReal(ier: Code, { name, array: { dtype } }: Named): void {
  if (dtype === 'bool' || isComplex(dtype)) throw fault(ier, 'DTYPE', name, 'integer or real', dtype);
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

export function overlap(a: Named, b: Named): boolean {
  return overlaps(toDestination(a.array, a.name), toDestination(b.array, b.name));
}

/** No two of them may share an element. */
export function checkApart(arrays: readonly Named[]): void {
  for (const [k, later] of arrays.entries()) {
    const other = arrays.find((earlier, j) => j < k && overlap(earlier, later));
    if (!other) continue;
    const message = `${later.name} must not overlap ${other.name}, but they share elements`;
    throw new CmsslError('OVERLAP', message, { argument: later.name });
  }
}

/** Pointers, counted from 0. Those that the mask keeps must be whole, from `least` to `most` as the program counts them. */
export function fromZero({ name, array }: Named, least: number, most: number, mask?: CMArray): Expression {
  const isOutside = array.lt(least).or(array.gt(most)).or(array.floor().ne(array));
  const element = findFirst(toMask(mask ? mask.and(isOutside) : isOutside, name));
  if (!element) return array.sub(1);
  const details = { argument: name, ...placeOf(toDestination(array, name), element) };
  const found = `${array.get(...element)} ${showPlace(details)}`;
  throw new CmsslError(
    'INDEX',
    `${name} must hold whole numbers from ${least} to ${most}, but holds ${found}`,
    details,
  );
}
