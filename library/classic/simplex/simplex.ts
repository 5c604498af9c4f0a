/** Chapter 11: the dense simplex method. The argument list is reconstructed, and its codes follow those of LU. */

import type { CMArray } from '../../../runtime/api/array.js';
import { CmsslError } from '../../../safety/errors.js';
import { type LinprogResult, linprog } from '../../simplex/linprog.js';
import { corner, integerIn, matrixAxes } from '../arguments.js';
import { checking, classic, coded } from '../call.js';
import { checkRank, checkRoom, checkType, fault, MOST, matricesIn, named, stackOf } from '../dense/checks.js';

const CODES: Readonly<Record<LinprogResult['status'], number>> = {
  optimal: 0,
  infeasible: 1,
  unbounded: 2,
  'iteration-limit': 3,
};

function matrixIn(M: CMArray, m: number, n: number, row_axis: number, col_axis: number): CMArray {
  const matrix = named(-1, 'M', M);
  checkRank(-2, matrix, 2);
  if (M.dtype !== 'float32' && M.dtype !== 'float64') throw fault(-9, 'DTYPE', 'M', 'real', M.dtype);
  checking(-20, () => [integerIn(m, 1, MOST, 'm'), integerIn(n, 1, MOST, 'n')]);
  const axes = checking(-30, () => matrixAxes(M, row_axis, col_axis));
  const stack = stackOf(matrix, axes);
  checkRoom(-3, stack, 'rows', m);
  checkRoom(-4, stack, 'cols', n);
  return matricesIn(stack, m, n);
}

function vectorIn(name: string, array: CMArray, length: number, like: CMArray): CMArray {
  const vector = named(-1, name, array);
  checkRank(-2, vector, 1);
  checkType(-9, vector, like.dtype);
  if (array.size < length) throw fault(-3, 'SHAPE', name, `of ${length} elements or more`, `of ${array.size}`);
  return corner(array, [0], [length]);
}

/** 0 asks for the default. */
function limitOf(value: number, argument: string): number | undefined {
  return checking(-20, () => integerIn(value, 0, MOST, argument)) || undefined;
}

function solve(...args: Parameters<typeof linprog>): LinprogResult {
  try {
    return linprog(...args);
  } catch (error) {
    throw error instanceof CmsslError && error.code === 'NON_FINITE' ? coded(-70, error) : error;
  }
}

/** Minimises `cᵀx` where `M·x = b` and `0 ≤ x ≤ u`. It writes x if it reached a point that is feasible. */
export const gen_simplex = classic(
  'gen_simplex',
  (
    x: CMArray,
    M: CMArray,
    b: CMArray,
    c: CMArray,
    u: CMArray,
    m: number,
    n: number,
    row_axis: number,
    col_axis: number,
    reinvert_freq: number,
    max_iter: number,
  ) => {
    const A_eq = matrixIn(M, m, n, row_axis, col_axis);
    const [out, costs, ub] = Object.entries({ x, c, u }).map(([name, array]) => vectorIn(name, array, n, M));
    const result = solve(
      { c: costs, A_eq, b_eq: vectorIn('b', b, m, M), bounds: { ub } },
      { reinversionInterval: limitOf(reinvert_freq, 'reinvert_freq'), maxIterations: limitOf(max_iter, 'max_iter') },
    );
    if (!Number.isNaN(result.objective)) out.assign(result.x.astype(x.dtype));
    return { cost: result.objective, iter: result.iterations, ier: CODES[result.status] };
  },
);
