/** What the dense and tridiagonal eigensolvers share: their arguments, and the count of vectors that failed. */

import { STATUS } from '../../../kernels/symmetric/spectrum.js';
import type { CMArray } from '../../../runtime/api/array.js';
import { all, any, count } from '../../../runtime/api/functions.js';
import { checkFinite } from '../../../safety/arguments.js';
import type { Stack } from '../../dense/stacks.js';
import type { Eigensystem, Eigenvalues } from '../../symmetric/results.js';
import { integerIn, MOST, matrixAxes } from '../arguments.js';
import { fault, withIer } from '../call.js';
import { checkFloating, checkRank, checkRealOf, named } from '../checks.js';
import { checkInstances, checkRoom, matricesIn, stackOf } from '../matrices.js';

/** The arguments that describe the Hermitian matrices in A. */
export type Embedding = [n: number, row_axis: number, col_axis: number, nblock: number];

export function hermitianIn(A: CMArray, ...[n, row_axis, col_axis, nblock]: Embedding): Stack {
  const matrices = named(undefined, 'A', A);
  checkRank(-8, matrices, 2, Infinity);
  checkFloating(-32, matrices);
  const axes = withIer(-64, () => matrixAxes(A, row_axis, col_axis));
  const stack = stackOf(matrices, axes);
  checkRoom(-1, stack, 'rows', integerIn(n, 1, MOST, 'n'));
  checkRoom(-2, stack, 'cols', n);
  withIer(-128, () => integerIn(nblock, 1, MOST, 'nblock'));
  return stack;
}

/** An array with the axes and the instances of A. `codes` are those of a wrong rank and of wrong instances. */
export function alongside(
  a: Stack,
  name: string,
  value: CMArray,
  ...codes: [rank?: number, instances?: number]
): Stack {
  const given = named(undefined, name, value);
  checkRank(codes[0], given, a.view.rank);
  const stack = stackOf(given, a.axes);
  checkInstances(codes[1], stack, a.instances);
  return stack;
}

/** The first n elements of the real rows that go with the matrices of A, on the last axis. */
export function rowsFor(a: Stack, n: number, name: string, value: CMArray, rankCode?: number): CMArray {
  const stack = alongside(a, name, value, rankCode);
  checkRealOf(-32, { name, array: value }, a.view.dtype);
  if (stack.rows !== 1) throw fault(undefined, 'SHAPE', name, 'of extent 1 along row_axis', `of ${stack.rows}`);
  checkRoom(undefined, stack, 'cols', n);
  return matricesIn(stack, 1, n).slice('...', 0, ':');
}

/** `tolerance` or `group` as an option. One that is not positive leaves the choice to the library. */
export function ifPositive(value: number, argument: string): number | undefined {
  return checkFinite(value, argument) > 0 ? value : undefined;
}

/** 0, or 1000 and the number of vectors that inverse iteration gave up on and set to 0. */
export function unconverged({ status, vectors }: Eigenvalues & Partial<Eigensystem>): number {
  if (!vectors || !any(status.eq(STATUS.notConverged))) return 0;
  return 1000 + count(all(vectors.eq(0), { axis: -2 }));
}
