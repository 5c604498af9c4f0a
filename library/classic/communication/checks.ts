/** What the routines of chapter 14 share. Their codes are lost, so each kind of fault has one number in all of them. */

import type { DType } from '../../../kernels/dtype.js';
import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import { type Expression, toMask } from '../../../runtime/api/expression.js';
import type { Shape } from '../../../runtime/arrays/geometry.js';
import { overlaps } from '../../../runtime/arrays/overlap.js';
import { findFirst, placeOf } from '../../../runtime/expressions/finite.js';
import { CmsslError, type ErrorCode, showPlace } from '../../../safety/errors.js';
import { checking, classic, coded, type Returned } from '../call.js';
import { checkRank, checkShape, checkType, type Named, named } from '../dense/checks.js';
import type { Setup, Setups } from '../setup.js';

/** They are those of `gen_lu_factor` and the block-cyclic permutations, for the faults that are most alike. */
export const IER = { ARRAY: -1, SHAPE: -2, DTYPE: -9, ARGUMENT: -20, AXIS: -30, OVERLAP: -80, INDEX: -90, SETUP: -100 };

/** Makes a classic routine whose usage errors, and the library's, get their numbers from their kinds. */
export function communication<Args extends unknown[], R extends object>(
  name: string,
  body: (...args: Args) => R | undefined,
): (...args: Args) => Returned<R> {
  return classic(name, (...args: Args) => {
    try {
      return body(...args);
    } catch (error) {
      if (!(error instanceof CmsslError)) throw error;
      const ier = (IER as Partial<Record<ErrorCode, number>>)[error.code];
      throw ier === undefined ? error : coded(ier, error);
    }
  });
}

export function deallocator<Kind extends string, Contents extends object>(
  name: string,
  setups: Setups<Kind, Contents>,
): (setup: Setup<Kind>) => Returned {
  return classic(name, (setup: Setup<Kind>) => checking(IER.SETUP, () => setups.deallocate(setup)));
}

export type Ranks = readonly [least: number, most?: number];

interface Wanted {
  readonly dtype?: DType;
  readonly shape?: Shape;
  readonly ranks?: Ranks;
}

/** Refuses what is no CM array, or is not as wanted. */
export function checkArray(name: string, value: unknown, { dtype, shape, ranks }: Wanted = {}): Named {
  const argument = named(IER.ARRAY, name, value);
  if (ranks) checkRank(IER.SHAPE, argument, ...ranks);
  if (shape) checkShape(IER.SHAPE, argument, shape);
  if (dtype) checkType(IER.DTYPE, argument, dtype);
  return argument;
}

export function overlap(a: Named, b: Named): boolean {
  return overlaps(toDestination(a.array, a.name), toDestination(b.array, b.name));
}

/** Arrays that share elements cannot all be written. */
export function checkApart(results: readonly Named[]): void {
  for (const [k, result] of results.entries()) {
    const other = results.find((earlier, j) => j < k && overlap(earlier, result));
    if (!other) continue;
    const message = `${result.name} must not overlap ${other.name}, but they share elements`;
    throw new CmsslError('OVERLAP', message, { argument: result.name });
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
