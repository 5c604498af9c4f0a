/** QR factors as the library holds them. `qr` and `lstsq` are ways to them. */

import { hasEvenRows } from '../../kernels/dense/hadamard.js';
import type { FloatType } from '../../kernels/dtype.js';
import { select, variants } from '../../kernels/language/index.js';
import { SHARED_ROWS } from '../../kernels/qr/blocked-pivoting.js';
import { PANEL_COLUMNS } from '../../kernels/qr/factor.js';
import { type Pivoting, RANKING_ROWS } from '../../kernels/qr/pivoting.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { inSequence, type Method, output } from '../../runtime/instances/method.js';
import { blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import type { Factors } from '../dense/factorization.js';
import { hasFailure } from '../dense/failures.js';
import { accountProduct, factorFlops } from '../dense/traffic.js';
import { sideOf, trianglesFor } from './blocks.js';
import { factorMethod } from './factor-method.js';
import { pivotedMethod } from './pivoted-method.js';
import { type StatusName, statusMethod, statusOperands } from './rank.js';

/**
 * `A·P = Q·R`, in a form that does not depend on the plan, the PEs or the back end. `cells` holds R, and below it the
 * reflectors. `pivots`, if there are any, are the column swaps that make P.
 */
export interface QrFactors extends Factors {
  /** The scalars of the reflectors: a row of min(m, n) for each instance. */
  readonly taus: View;
  /** Row swaps that came before all reflectors. They count as a part of Q. */
  readonly rowPivots?: View;
  /** What `status` is judged by. */
  readonly rcond: number;
  /** 1 for each instance whose diagonal of R spreads widely, perhaps because of uneven rows, and else 0. */
  readonly graded?: View;
  /** A copy of A, if its rows are so uneven that a solve may have to factor it in another way. */
  readonly original?: View;
}

export interface Strategy {
  readonly pivoting?: Pivoting | 'none';
  readonly rcond: number;
  /** Whether `status` also finds a column that only a combination with large coefficients shows to be dependent. */
  readonly inCombination?: boolean;
}

/** A long stack nearly always has a graded R by chance. A bundle is cheap to measure, so there even rows clear the flag. */
function withStatus<Name extends string>(
  method: Method<Name | 'a'>,
  inCombination: boolean,
): Method<Name | StatusName> {
  const both = inSequence(method, statusMethod(method.dtype as FloatType, inCombination));
  return {
    ...both,
    small(cells) {
      const isEven = hasEvenRows(cells.a);
      both.small(cells);
      cells.graded.set(0, 0, select(isEven, 0, cells.graded.get(0, 0)));
    },
  };
}

const unpivoted = variants((dtype: FloatType, inCombination: boolean) =>
  withStatus(factorMethod(dtype), inCombination),
);
const pivoted = variants((dtype: FloatType, pivoting: Pivoting, inCombination: boolean) =>
  withStatus(pivotedMethod(dtype, pivoting), inCombination),
);

/** Factors the cells of `a` into `cells`, which may be the same elements. */
export function factorQr(
  a: View,
  { pivoting = 'none', rcond, inCombination = false }: Strategy,
  cells: View = allocateCells(a.dtype, instancesOf(a), ...(sidesOf(a) as [number, number])),
): QrFactors {
  const [dtype, instances, [rows, cols]] = [a.dtype as FloatType, instancesOf(a), sidesOf(a)];
  const order = Math.min(rows, cols);
  const [taus, status] = [allocate(dtype, [...instances, 1, order]), allocate('int32', instances)];
  if (order === 0) {
    // The other side may be of any length, and is not to be walked along.
    const pivots = pivoting === 'none' ? undefined : allocate('int32', taus.shape);
    return { cells, taus, pivots, status: assign(status, scalar('int32', 0)), rcond };
  }
  const graded = allocate('int32', instances);
  const common = { a: output(cells, a), taus: output(taus), ...statusOperands(cells, status, rcond, graded) };
  const extent = {
    instances,
    side: sideOf(rows, cols),
    flops: 2 * factorFlops(rows, cols),
  };
  accountProduct([blockOf(a, 0, 0, rows, order), blockOf(a, 0, 0, order), a], extent.flops);

  if (pivoting === 'none') {
    const spare = { rows: Math.min(cols, PANEL_COLUMNS), cols: rows };
    forEachInstance(unpivoted(dtype, inCombination), { ...common, spare, triangles: trianglesFor(order) }, extent);
    return { cells, taus, status, rcond, graded };
  }
  const pivots = allocate('int32', taus.shape);
  const rowPivots = pivoting === 'complete' ? allocate('int32', taus.shape) : undefined;
  const operands = {
    ...common,
    pivots: output(pivots),
    rowPivots: rowPivots ? output(rowPivots) : { rows: 0, cols: 0 },
    ranking: { rows: RANKING_ROWS, cols },
    pending: { rows: cols, cols: PANEL_COLUMNS },
    shared: { rows: SHARED_ROWS, cols: PANEL_COLUMNS },
    spare: { rows: cols, cols: rows },
  };
  forEachInstance(pivoted(dtype, pivoting, inCombination), operands, extent);
  return { cells, taus, pivots, rowPivots, status, rcond, graded };
}

export const isAnyGraded = ({ graded }: Pick<QrFactors, 'graded'>): boolean =>
  graded !== undefined && hasFailure(graded);

/** How many columns come before the first dependent one, as int32. */
export function rankOf({ taus, status }: QrFactors): Node {
  return where(operate('eq', load(status), 0), sidesOf(taus)[1], operate('sub', load(status), 1));
}
