/** Chapter 5: Gaussian elimination. A holds the factors of P₁⁻¹·A·P₂, as ordinary triangles. */

import { type CMArray, toDestination } from '../../../runtime/api/array.js';
import { zeros } from '../../../runtime/api/create.js';
import type { View } from '../../../runtime/arrays/view.js';
import { partsOf } from '../../dense/factorization.js';
import { LU, lu } from '../../dense/lu.js';
import { swapRows } from '../../qr/operations.js';
import { checkConstant } from '../arguments.js';
import { classic, NO_TRANSFER } from '../call.js';
import { head } from '../matrices.js';
import { deallocator, type Setup } from '../setup.js';
import { CMSSL_no_pivoting, CMSSL_partial_pivoting } from './constants.js';
import { reorder } from './cyclic.js';
import { checkSquare, coefficientsFor, Factoring, type Problem, problemOf } from './factored.js';
import { restore, save } from './saved.js';

type LuSetup = Setup<'gen_lu_factor'>;
type Arguments = [
  A: CMArray,
  m: number,
  n: number,
  row_axis: number,
  col_axis: number,
  nblock: number,
  pivoting_strategy: number,
];

const routines = new Factoring('gen_lu_factor', ({ problem, matrices, extras: { pivots, status } }) => {
  return new LU(
    coefficientsFor(problem),
    { cells: toDestination(matrices, 'A'), pivots, status: status as View },
    true,
  );
});

function luProblem(...[A, m, n, row_axis, col_axis, nblock, pivoting_strategy]: Arguments): Problem {
  const problem = problemOf(A, m, n, row_axis, col_axis, nblock);
  checkConstant(-50, 'pivoting_strategy', pivoting_strategy, { CMSSL_partial_pivoting, CMSSL_no_pivoting });
  const isPivoted = pivoting_strategy === CMSSL_partial_pivoting;
  if (!isPivoted) checkSquare(problem, 'with CMSSL_no_pivoting');
  return { ...problem, isPivoted, isPrePermuted: !isPivoted };
}

export const gen_lu_factor = classic('gen_lu_factor', (...args: Arguments) => {
  const problem = luProblem(...args);
  return routines.create(args[0], problem, (matrices, orders) => {
    const options = { overwrite: true, pivoting: problem.isPivoted ? 'partial' : 'none' } as const;
    const { pivots, status } = partsOf(lu(reorder(matrices, orders, { out: matrices }), options))[1];
    return { pivots, status };
  });
});

export const save_gen_lu = classic(
  'save_gen_lu',
  (setup: LuSetup, unit: string | URL) => save(routines, setup, unit),
  NO_TRANSFER,
);

export const restore_gen_lu = classic(
  'restore_gen_lu',
  (...args: [...Arguments, unit: string | URL]) =>
    restore(routines, luProblem(...(args as unknown as Arguments)), args[7]),
  NO_TRANSFER,
);

export const deallocate_gen_lu = deallocator('deallocate_gen_lu', routines.setups);

const solving = (name: string, transpose: boolean) =>
  routines.applying(name, transpose ? 'cols' : 'rows', transpose ? 'rows' : 'cols', (factors, b) =>
    factors.solve(b, { transpose, onFailure: 'nan' }),
  );

/** L has an inverse even where A has none, so the status is not held against it. */
const dividingByL = (name: string, transpose: boolean) =>
  routines.applying(name, 'rows', 'rows', (object, b) => {
    const [matrix, factors] = partsOf(object);
    const status = toDestination(zeros(matrix.instances, { dtype: 'int32' }), 'status');
    return new LU(matrix, { ...factors, status }, true).solve(b, {
      factor: 'lower',
      transpose,
      out: b,
      onFailure: 'nan',
    });
  });

const dividingByU = (name: string, transpose: boolean) =>
  routines.dividing(name, transpose, (factors, b, options) =>
    factors.solve(b, { ...options, factor: 'upper', onFailure: 'nan' }),
  );

export const gen_lu_solve = solving('gen_lu_solve', false);
export const gen_lu_solve_tra = solving('gen_lu_solve_tra', true);
export const gen_lu_apply_l_inv = dividingByL('gen_lu_apply_l_inv', false);
export const gen_lu_apply_l_inv_tra = dividingByL('gen_lu_apply_l_inv_tra', true);
export const gen_lu_apply_u_inv = dividingByU('gen_lu_apply_u_inv', false);
export const gen_lu_apply_u_inv_tra = dividingByU('gen_lu_apply_u_inv_tra', true);

/** The columns of a square L go with the rows of U. Those of a tall one are too few for that, and go with A's. */
export const gen_lu_get_l = routines.extracting('gen_lu_get_l', (factors, { problem: { m, n }, orders }) => {
  const lower = factors.lower();
  const cells = toDestination(lower, 'L');
  swapRows(cells, cells, partsOf(factors)[1].pivots, true);
  return [lower, { rows: orders.rows, cols: m === n ? orders.rows : orders.cols }];
});

export const gen_lu_get_u = routines.extracting('gen_lu_get_u', (factors, { problem, orders }) => {
  const { instances, m, n, dtype } = problem;
  const upper = zeros([...instances, m, n], { dtype });
  head(upper, n).assign(factors.upper());
  return [upper, orders];
});

export const gen_lu_infinity_norm_inv = routines.estimating('gen_lu_infinity_norm_inv', true, (factors) =>
  factors.inverseNorm(),
);
