/** Chapter 5: Householder transformations. A holds R and the reflectors in block-cyclic form, as the manual has it. */

import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import { allocate, type View } from '../../../runtime/arrays/view.js';
import { argsort } from '../../../runtime/intrinsics/sort.js';
import { show } from '../../../safety/errors.js';
import { partsOf } from '../../dense/factorization.js';
import type { QrFactors } from '../../qr/factors.js';
import { QR, qr } from '../../qr/qr.js';
import { judgeInto, roundingLevel } from '../../qr/rank.js';
import { checkConstant, integerIn } from '../arguments.js';
import { classic, fault, NO_TRANSFER, withIer } from '../call.js';
import { checkFiniteCorner } from '../finite.js';
import { deallocator, type Setup } from '../setup.js';
import {
  CMSSL_column_pivoting,
  CMSSL_column_pivoting_scale,
  CMSSL_no_pivoting,
  CMSSL_no_pivoting_scale,
  CMSSL_qr_post_permute,
  CMSSL_qr_pre_permute,
} from './constants.js';
import { reorder } from './cyclic.js';
import { checkSquare, coefficientsFor, Factoring, type Opened, type Problem, problemOf, sidesIn } from './factored.js';
import { restore, save } from './saved.js';

type QrSetup = Setup<'gen_qr_factor'>;
type Arguments = [
  A: CMArray,
  m: number,
  n: number,
  row_axis: number,
  col_axis: number,
  nblock: number,
  pivoting_strategy: number,
  back_solve_strategy: number,
];

/** The program may have changed the diagonal, so R* is found anew. It ends at the first zero, however small the rest. */
function factorsOf({ problem, matrices, orders, extras: { pivots, taus } }: Opened): QR {
  const [cells, status] = [toDestination(reorder(matrices, orders), 'A'), allocate('int32', problem.instances)];
  judgeInto(status, cells, 0);
  const factors = { cells, pivots, taus: taus as View, status, rcond: 0 };
  return new QR(coefficientsFor(problem), factors, true);
}

const routines = new Factoring('gen_qr_factor', factorsOf);

function qrProblem(
  ...[A, m, n, row_axis, col_axis, nblock, pivoting_strategy, back_solve_strategy]: Arguments
): Problem {
  const problem = problemOf(A, m, n, row_axis, col_axis, nblock);
  const pivoted = { CMSSL_column_pivoting, CMSSL_column_pivoting_scale };
  checkConstant(-50, 'pivoting_strategy', pivoting_strategy, {
    CMSSL_no_pivoting,
    CMSSL_no_pivoting_scale,
    ...pivoted,
  });
  checkConstant(-70, 'back_solve_strategy', back_solve_strategy, { CMSSL_qr_post_permute, CMSSL_qr_pre_permute });
  const isPivoted = Object.values(pivoted).includes(pivoting_strategy);
  const isPrePermuted = back_solve_strategy === CMSSL_qr_pre_permute;
  if (isPivoted && nblock !== 1) throw fault(-40, 'ARGUMENT', 'nblock', '1 with pivoting', show(nblock));
  if (isPivoted)
    checkConstant(-80, 'back_solve_strategy, with pivoting,', back_solve_strategy, { CMSSL_qr_post_permute });
  if (isPrePermuted) checkSquare(problem, 'with CMSSL_qr_pre_permute');
  return { ...problem, isPivoted, isPrePermuted };
}

export const gen_qr_factor = classic('gen_qr_factor', (...args: Arguments) => {
  const problem = qrProblem(...args);
  return routines.create(args[0], problem, (matrices, orders) => {
    const ordered = reorder(matrices, orders);
    const pivoting = problem.isPivoted ? 'column' : 'none';
    const [, { pivots, taus }] = partsOf<QrFactors>(qr(ordered, { overwrite: true, pivoting }));
    reorder(ordered, orders, { inverse: true, out: matrices });
    return { pivots, taus };
  });
});

export const save_gen_qr = classic(
  'save_gen_qr',
  (setup: QrSetup, unit: string | URL) => save(routines, setup, unit),
  NO_TRANSFER,
);

export const restore_gen_qr = classic(
  'restore_gen_qr',
  (...args: [...Arguments, unit: string | URL]) =>
    restore(routines, qrProblem(...(args as unknown as Arguments)), args[8]),
  NO_TRANSFER,
);

export const deallocate_gen_qr = deallocator('deallocate_gen_qr', routines.setups);

/** With pivoting, the zeros of the diagonal come last, and R* stands in for R. Without, they make the solution NaN. */
const atZeros = ({ isPivoted }: Problem) => ({ truncate: isPivoted, onFailure: 'nan' }) as const;

/** Without pivoting there is no R* to fall back on, so a column that is dependent to rounding counts as a zero. */
function toDivideBy(factors: QR, { isPivoted, dtype, m, n }: Problem): QR {
  const [, { cells, status }] = partsOf<QrFactors>(factors);
  if (!isPivoted) judgeInto(status, cells, roundingLevel(dtype, m, n));
  return factors;
}

const solving = (name: string, transpose: boolean) =>
  routines.applying(name, transpose ? 'cols' : 'rows', transpose ? 'rows' : 'cols', (factors, b, problem) =>
    toDivideBy(factors, problem).solve(b, { transpose, ...atZeros(problem) }),
  );

/** The manual's `_q` applies the conjugate of Q, and its `_q_tra` the adjoint, as its two solvers need them. */
const multiplyingByQ = (name: string, transpose: boolean) =>
  routines.applying(name, 'rows', 'rows', (factors, b) => factors.applyQ(b, { transpose, conjugate: true }));

const multiplyingByP = (name: string, transpose: boolean) =>
  routines.applying(name, 'cols', 'cols', (factors, b) => factors.applyP(b, { transpose }));

const dividingByR = (name: string, transpose: boolean) =>
  routines.dividing(name, transpose, (factors, b, options, problem) =>
    toDivideBy(factors, problem).solveR(b, { ...options, ...atZeros(problem) }),
  );

export const gen_qr_solve = solving('gen_qr_solve', false);
export const gen_qr_solve_tra = solving('gen_qr_solve_tra', true);
export const gen_qr_apply_q = multiplyingByQ('gen_qr_apply_q', false);
export const gen_qr_apply_q_tra = multiplyingByQ('gen_qr_apply_q_tra', true);
export const gen_qr_apply_p = multiplyingByP('gen_qr_apply_p', false);
export const gen_qr_apply_p_inv = multiplyingByP('gen_qr_apply_p_inv', true);
export const gen_qr_apply_r_inv = dividingByR('gen_qr_apply_r_inv', false);
export const gen_qr_apply_r_inv_tra = dividingByR('gen_qr_apply_r_inv_tra', true);

export const gen_qr_get_r = routines.extracting('gen_qr_get_r', (factors, { orders }) => [
  factors.r({ mode: 'complete' }),
  orders,
]);

export const gen_qr_zero_rows = classic(
  'gen_qr_zero_rows',
  (B: CMArray, A: CMArray, setup: QrSetup, limit: number, nrhs: number): undefined => {
    const opened = routines.open(A, setup);
    const { problem, orders } = opened;
    const [, b] = sidesIn(opened, 'B', B, problem.m, nrhs);
    withIer(-20, () => integerIn(limit, 1, problem.m, 'limit'));
    b.assign(0, { where: argsort(orders.rows).slice(':', null).ge(limit) });
  },
);

export const gen_qr_extract_diag = classic(
  'gen_qr_extract_diag',
  (d: CMArray, A: CMArray, setup: QrSetup): undefined => {
    const opened = routines.open(A, setup);
    const [, values] = sidesIn(opened, 'd', d, opened.problem.n, 1);
    values.slice('...', 0).assign(reorder(opened.matrices, opened.orders).diagonal());
  },
);

export const gen_qr_deposit_diag = classic(
  'gen_qr_deposit_diag',
  (A: CMArray, d: CMArray, setup: QrSetup): undefined => {
    const opened = routines.open(A, setup);
    const [stack, values] = sidesIn(opened, 'd', d, opened.problem.n, 1);
    checkFiniteCorner(stack, opened.problem.n, 1);
    const ordered = reorder(opened.matrices, opened.orders);
    ordered.diagonal().assign(values.slice('...', 0));
    reorder(ordered, opened.orders, { inverse: true, out: opened.matrices });
  },
);

export const gen_qr_infinity_norm_inv = routines.estimating('gen_qr_infinity_norm_inv', true, (factors) =>
  factors.inverseNorm(),
);
export const gen_qr_r_infinity_norm_inv = routines.estimating('gen_qr_r_infinity_norm_inv', false, (factors) =>
  factors.inverseNorm({ factor: 'r' }),
);
