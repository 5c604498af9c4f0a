/**
 * Where the active rows of x and y lie, as the masks, `where_is_x` and `where_is_y` tell the program. A matrix stays in
 * its original order, which suits the caches, and the vectors are permuted on their way in and out.
 */

import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import { arange } from '../../../runtime/api/create.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { coincide, overlaps } from '../../../runtime/arrays/overlap.js';
import { rank } from '../../../runtime/intrinsics/sort.js';
import { gather, scatter } from '../../../runtime/router/gather.js';
import { misuse } from '../../../safety/errors.js';
import { random } from '../../random/random.js';
import type { SparseMatrix } from '../../sparse/matrix.js';
import { checkRank, checkShape, checkType, type Named, named } from '../checks.js';

/** `true` stands for a mask that hides nothing. */
export type Mask = CMArray | true;

/** What a set-up routine is told of x or of y, and the arrays in which it answers. */
export interface Side {
  readonly shape: Shape;
  readonly length: number;
  readonly mask: CMArray | undefined;
  readonly where: CMArray | undefined;
}

export interface Locations {
  /** The declared extent of the first axis, and the true one. */
  readonly extent: number;
  readonly length: number;
  /** The row, counted from 0, that each active row has moved to; if they are permuted. */
  readonly places: CMArray | undefined;
}

export interface Placement {
  readonly x: Locations;
  readonly y: Locations;
}

/** Whether two arguments are one variable. */
export function isSame(a: CMArray | undefined, b: CMArray | undefined): boolean {
  return a !== undefined && b !== undefined && coincide(toDestination(a, 'x'), toDestination(b, 'y'));
}

export function maskOf(name: string, value: unknown, shape: Shape): CMArray | undefined {
  if (value === true) return undefined;
  const mask = named(undefined, name, value);
  checkShape(undefined, mask, shape);
  checkType(undefined, mask, 'bool');
  return mask.array;
}

/** An array of numbers from 1. float64 serves too, being the default type. */
export function integersOf(name: string, value: unknown): Named {
  const integers = named(undefined, name, value);
  if (integers.array.dtype !== 'float64') checkType(undefined, integers, 'int32');
  return integers;
}

/** With no permutation to report, 0 may stand for `where_is_x` or `where_is_y`. */
export function whereOf(name: string, value: unknown, shape: Shape, irandom: number): CMArray | undefined {
  if (value === 0 && irandom === 0) return undefined;
  const where = integersOf(name, value);
  checkShape(undefined, where, shape);
  return where.array;
}

/** One mask cannot tell of two lengths. */
export function checkLengths(x: Side, y: Side): void {
  if (x.length === y.length || !isSame(x.mask, y.mask)) return;
  throw misuse('ARGUMENT', 'y_length', `${x.length}, since x_mask and y_mask are one variable`, String(y.length));
}

/** Fills in a side's mask and `where_is`. All columns get the one permutation that follows from the seed, if any. */
function locate({ shape, length, mask, where }: Side, seed: number | undefined): Locations {
  const [extent] = shape;
  const order = seed === undefined ? arange(extent, { dtype: 'int32' }) : rank(random([extent], { seed }));
  const places = order.slice(`:${length}`);
  where?.transpose().assign(order.add(1));
  if (mask) scatter(mask.assign(false), places, true, { axis: 0 });
  return { extent, length, places: seed === undefined ? undefined : places };
}

/** Sides that share a variable share their permutation. The seeds are fixed, so that every run does the same. */
export function place(x: Side, y: Side, irandom: number, isInPlace = false): Placement {
  const isShared = isInPlace || isSame(x.mask, y.mask) || isSame(x.where, y.where);
  const [ofX, ofY] = irandom === 0 ? [] : [1, isShared ? 1 : 2];
  return { x: locate(x, ofX), y: locate(y, ofY) };
}

/** x and y must be vectors, or matrices of as many columns, with the first axes that the set-up saw. */
export function checkOperands(placement: Placement, y: Named, x: Named, ndim: number): void {
  checkRank(undefined, x, ndim);
  checkShape(undefined, x, x.array.shape.with(0, placement.x.extent));
  checkShape(undefined, y, x.array.shape.with(0, placement.y.extent));
}

/** `y ← a·x`, in the active rows. */
export function multiply(placement: Placement, y: CMArray, a: SparseMatrix, x: CMArray): void {
  const [from, to] = [placement.x.places, placement.y.places];
  if (from && to) {
    scatter(y, to, a.matmul(gather(x, from, { axis: 0 })), { axis: 0 });
    return;
  }
  const [source, out] = [x.slice(`:${placement.x.length}`), y.slice(`:${placement.y.length}`)];
  a.matmul(overlaps(toDestination(source, 'x'), toDestination(out, 'y')) ? source.copy() : source, { out });
}
