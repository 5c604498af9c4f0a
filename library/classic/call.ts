/** The 1993 calling convention: scalar results come back by name, and faults come back in `ier`. */

import { scope } from '../../runtime/api/scope.js';
import { CmsslError, type ErrorCode } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';

/** The scalar results of a call, under the manual's names. After a usage error only `ier` can be relied on. */
export type Returned<R = object> = R & { readonly ier: number };

/** Gives a usage error the number that the manual has for it. */
export function coded(ier: number, error: CmsslError): CmsslError {
  return Object.assign(error, { ier: error.ier ?? ier });
}

/** Runs checks whose usage errors all have one number. */
export function checking<R>(ier: number, checks: () => R): R {
  try {
    return checks();
  } catch (error) {
    throw error instanceof CmsslError ? coded(ier, error) : error;
  }
}

/** Runs a call of the library, and numbers its errors of some kinds. The rest, such as a lack of memory, get none. */
export function coding<R>(numbers: Partial<Record<ErrorCode, number>>, call: () => R): R {
  try {
    return call();
  } catch (error) {
    if (!(error instanceof CmsslError)) throw error;
    const ier = numbers[error.code];
    throw ier === undefined ? error : coded(ier, error);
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
  return guard(name, reporting(body, refused));
}

/** `classic` without its name, for a routine that calls its code something other than `ier`. */
export function reporting<Args extends unknown[], R extends object>(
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
