/** The 1993 calling convention: scalar results come back by name, and faults come back in `ier`. */

import { scope } from '../../runtime/api/scope.js';
import { CmsslError, type ErrorCode, misuse } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';

/** The scalar results of a call, under the manual's names. After a usage error only `ier` can be relied on. */
export type Returned<R = object> = R & { readonly ier: number };

/** The number that a fault has in the routine at hand, if it has one. */
export type Code = number | undefined;

/** What the routines that save and restore return when nothing was moved. */
export const NO_TRANSFER = { iostat: -1 };

/** Gives an error a number, unless it has one already. */
export function numbered(ier: Code, error: CmsslError): CmsslError {
  return ier === undefined ? error : Object.assign(error, { ier: error.ier ?? ier });
}

export function fault(ier: Code, ...parts: Parameters<typeof misuse>): CmsslError {
  return numbered(ier, misuse(...parts));
}

/** Runs `body`, and numbers its errors: all alike, or those of some kinds, so that a lack of memory gets no number. */
export function withIer<R>(ier: Code | Partial<Record<ErrorCode, number>>, body: () => R): R {
  try {
    return body();
  } catch (error) {
    throw error instanceof CmsslError ? numbered(typeof ier === 'object' ? ier[error.code] : ier, error) : error;
  }
}

/**
 * Makes a classic routine. The body returns its scalar results, with `ier` among them where that reports something
 * about the numbers, such as a singular matrix. It throws its usage errors, before it writes anything. With safety off,
 * one that has a number is returned as `ier`, along with `refused`; one that has none is thrown at every level.
 */
export function classic<Args extends unknown[], R extends object>(
  name: string,
  body: (...args: Args) => R | undefined,
  refused?: Partial<R>,
): (...args: Args) => Returned<R> {
  return guard(name, returningIer(body, refused));
}

/** `classic` without its name, for a routine that calls its code something other than `ier`. */
export function returningIer<Args extends unknown[], R extends object>(
  body: (...args: Args) => R | undefined,
  refused?: Partial<R>,
): (...args: Args) => Returned<R> {
  return (...args: Args): Returned<R> => {
    try {
      return { ier: 0, ...scope(() => body(...args)) } as Returned<R>;
    } catch (error) {
      if (!(error instanceof CmsslError) || error.ier === undefined || getSafety() > 0) throw error;
      return { ...refused, ier: error.ier } as Returned<R>;
    }
  };
}
