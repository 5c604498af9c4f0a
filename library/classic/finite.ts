/** Chapter 2: with safety on, NaN or an infinity in what is supplied or returned is reported, under the manual's names. */

import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import type { Node } from '../../runtime/expressions/node.js';
import { CmsslError } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import type { Stack } from '../dense/stacks.js';

/**
 * Checks the matrices in the corners of a stack, other than where `isUnused` holds. An input is checked before the
 * library sees it, so that a report has the program's own indices.
 */
export function checkFiniteCorner(stack: Stack, rows = stack.rows, cols = stack.cols, isUnused?: () => Node): void {
  if (getSafety() === 0) return;
  const { name, view, dataAxes } = stack;
  const shape = view.shape.map((extent, axis) => [rows, cols][stack.axes.indexOf(axis)] ?? extent);
  checkFiniteArray(view.with(shape, view.strides), name, dataAxes, isUnused?.());
}

/** The same for a result, which has been stored, of a call that would return an `ier` of 0. */
export function checkFiniteResult(...[stack, ...rest]: Parameters<typeof checkFiniteCorner>): void {
  try {
    checkFiniteCorner(stack, ...rest);
  } catch (error) {
    if (error instanceof CmsslError && error.code === 'NON_FINITE') {
      error.message = `on return, ${error.message}: the matrix is singular, or the result overflows`;
    }
    throw error;
  }
}

/** Runs modern calls, and renames the arguments in their reports. `names` goes from their names to the manual's. */
export function underNames<R>(names: Readonly<Record<string, string>>, body: () => R): R {
  try {
    return body();
  } catch (error) {
    if (!(error instanceof CmsslError) || !error.argument || !Object.hasOwn(names, error.argument)) throw error;
    const argument = names[error.argument];
    const message = error.message.replace(`${error.argument} must`, `${argument} must`);
    throw Object.assign(error, { argument, message });
  }
}
