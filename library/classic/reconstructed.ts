/** The error codes of Volume II are lost, so each kind of fault has one number in all its chapters but the 12th. */

import type { DType } from '../../kernels/dtype.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { frontEnd, frontEndResult, type Integers, type Reals } from './arguments.js';
import { classic, type Returned, withIer } from './call.js';
import { checkRank, checkShape, checkType, type Named, named } from './checks.js';

/** They are those of `gen_lu_factor`, for the faults that are most alike. */
export const IER = { ARRAY: -1, SHAPE: -2, DTYPE: -9, ARGUMENT: -20, AXIS: -30, OVERLAP: -80, INDEX: -90, SETUP: -100 };

/** Makes a classic routine whose usage errors, and the library's, get their numbers from their kinds. */
export function reconstructed<Args extends unknown[], R extends object>(
  name: string,
  body: (...args: Args) => R | undefined,
  refused?: Partial<R>,
): (...args: Args) => Returned<R> {
  return classic(name, (...args: Args) => withIer(IER, () => body(...args)), refused);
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

export function checkList(
  list: Integers | Reals,
  name: string,
  length: number,
  kind: 'integers' | 'reals' = 'integers',
): void {
  withIer(IER.INDEX, () => frontEnd(list, kind, length, name));
}

export function checkResultList(
  list: Integers | Reals,
  name: string,
  length: number,
  kind: 'integers' | 'reals' = 'integers',
): void {
  withIer(IER.INDEX, () => frontEndResult(list, kind, length, name));
}
