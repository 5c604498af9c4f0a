/** Chapter 11: the dense simplex method. The argument list is reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { type LinprogResult, linprog } from '../../simplex/linprog.js';
import { integerIn, MOST } from '../arguments.js';
import { withIer } from '../call.js';
import { checkReal } from '../checks.js';
import { underNames } from '../finite.js';
import { checkRoom, corner, embedding, matricesIn, stackOf } from '../matrices.js';
import { checkArray, IER, reconstructed } from '../reconstructed.js';

const CODES: Readonly<Record<LinprogResult['status'], number>> = {
  optimal: 0,
  infeasible: 1,
  unbounded: 2,
  'iteration-limit': 3,
  undecided: 4,
};

function matrixIn(M: CMArray, m: number, n: number, row_axis: number, col_axis: number): CMArray {
  checkReal(IER.DTYPE, checkArray('M', M, { ranks: [2] }));
  return matricesIn(embedding(M, m, n, row_axis, col_axis, 'M'), m, n);
}

function vectorIn(name: string, array: CMArray, length: number, { dtype }: CMArray): CMArray {
  checkRoom(-3, stackOf(checkArray(name, array, { dtype, ranks: [1] }), [0, undefined]), 'rows', length);
  return corner(array, [0], [length]);
}

/** 0 asks for the default. */
function limitOf(value: number, argument: string): number | undefined {
  return integerIn(value, 0, MOST, argument) || undefined;
}

/** Minimises `cᵀx` where `M·x = b` and `0 ≤ x ≤ u`. It writes x if it reached a point that is feasible. */
export const gen_simplex = reconstructed(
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
    const problem = { c: costs, A_eq, b_eq: vectorIn('b', b, m, M), bounds: { ub } };
    const [reinversionInterval, maxIterations] = [
      limitOf(reinvert_freq, 'reinvert_freq'),
      limitOf(max_iter, 'max_iter'),
    ];
    const result = withIer({ NON_FINITE: -70 }, () =>
      underNames({ A_eq: 'M', b_eq: 'b', 'bounds.ub': 'u' }, () =>
        linprog(problem, { reinversionInterval, maxIterations }),
      ),
    );
    if (!Number.isNaN(result.objective)) out.assign(result.x.astype(x.dtype));
    return { cost: result.objective, iter: result.iterations, ier: CODES[result.status] };
  },
);
