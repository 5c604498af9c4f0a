/**
 * Least squares where rows differ greatly in size, as with weights or a penalty on the diagonal. Reflections in the
 * given order spread a heavy row over the light ones, which lose their digits. With complete pivoting they do not (Cox
 * and Higham, 1998).
 */

import { EVEN_SPREAD } from '../../kernels/dense/equilibration.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { gradingLimit } from '../../kernels/qr/rank.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { asCells, blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import { hasFailure } from '../dense/failures.js';
import { factorInto } from '../dense/lu-factors.js';
import { eliminationMethod, LU_STEPS, scratchFor } from '../dense/lu-methods.js';
import { inCell, largestAlong, rowScalingOf } from '../dense/sizes.js';
import { Stack } from '../dense/stacks.js';
import { substituteInto } from '../dense/substitution.js';
import { factorFlops } from '../dense/traffic.js';
import { lengthsOf } from './compress.js';
import { factorQr, type QrFactors, type Strategy } from './factors.js';
import { ADJOINT, cellsLike, divideByA, multiplyByQ, swapRows } from './operations.js';

const leastPivotOf = (r: View): Node => inCell('minimum', operate('abs', load(diagonalOf(r, 0).expand(r.rank - 1))));

/** Which cells have rows of very different sizes, if any have. Rows of zeros do not count. */
export function withUnevenRows(a: View): Node | undefined {
  const largest = largestAlong(a, -1);
  const least = inCell('minimum', where(operate('gt', largest, 0), largest, Infinity));
  const isUneven = operate('gt', inCell('maximum', largest), operate('mul', least, EVEN_SPREAD));
  return findFirst(isUneven) && isUneven;
}

/** For each column of `x`, whether rounding errors of the size of `b`, divided by a pivot of R, could swamp it. */
export function isSwamped(x: View, b: View, r: View): Node {
  const tolerated = operate('mul', operate('mul', leastPivotOf(r), largestAlong(x, -2)), gradingLimit(r.dtype));
  return load(evaluate(operate('gt', largestAlong(b, -2), tolerated)));
}

/** The solution for a tall or square `a` of full rank, and a row with the length of each residual. */
export function solveWithRowPivoting(a: View, b: View): { x: View; residual: Node } {
  const [rows, cols] = sidesOf(a);
  const x = cellsLike(b, cols);
  if (rows === cols) {
    // The solution of a square system does not depend on the sizes of its rows.
    const scaled = rowScalingOf(a);
    const square = factorInto(cellsLike(a, rows), new Stack('a', scaled(a), [a.rank - 2, a.rank - 1]), true);
    substituteInto(x, scaled(b), square, LU_STEPS, instancesOf(b));
    return { x, residual: scalar('float64', 0) };
  }
  const [factors, y] = [factorQr(a, { pivoting: 'complete', rcond: 0 }), cellsLike(b, rows)];
  divideByA(x, b, factors, {});
  multiplyByQ(y, b, factors, ADJOINT);
  return { x, residual: load(lengthsOf(load(blockOf(y, cols, 0)))) };
}

/** Solves again for those columns of `x` that the factor `r` of an `a` with uneven rows may have spoilt. */
export function repairSolution(x: View, a: View, b: View, r: View): void {
  const isUneven = withUnevenRows(a);
  const isSpoilt = isUneven && operate('and', isUneven, isSwamped(x, b, r));
  if (isSpoilt && findFirst(isSpoilt)) assign(x, load(solveWithRowPivoting(a, b).x), isSpoilt);
}

/** The row swaps of plain Gaussian elimination, which bring the heavy rows up. */
function heavyRowsFirst(a: View): View {
  const [instances, [rows, cols]] = [instancesOf(a), sidesOf(a)];
  const pivots = allocate('int32', [...instances, 1, cols]);
  const ones = assign(allocate(DTYPES[a.dtype].real, [...instances, 1, rows]), scalar('float64', 1));
  forEachInstance(
    eliminationMethod(a.dtype as FloatType, true),
    { ...scratchFor(rows), a: input(a), pivots: output(pivots), weights: input(ones) },
    { instances, side: rows, flops: factorFlops(rows, cols) },
  );
  return pivots;
}

/**
 * Adds to the factors of a tall or square `a` what its uneven rows call for: a copy for `repairSolution`, and row swaps
 * where an instance failed that has full rank once its rows are even.
 */
export function allowForUnevenRows(a: View, factors: QrFactors, strategy: Strategy): QrFactors {
  const isUneven = withUnevenRows(a);
  if (!isUneven) return factors;
  const original = evaluate(load(a));
  if (!hasFailure(factors.status)) return { ...factors, original };

  const even = factorQr(rowScalingOf(a)(a), strategy);
  const [before, after] = [factors, even].map(({ status }) => load(asCells(status)));
  const isRegular = load(
    evaluate(operate('and', isUneven, operate('and', operate('ne', before, 0), operate('eq', after, 0)))),
  );
  if (!findFirst(isRegular)) return { ...factors, original };
  let result = factors;
  if (!factors.rowPivots) {
    const rowPivots = evaluate(where(isRegular, load(heavyRowsFirst(a)), scalar('int32', 0)));
    swapRows(factors.cells, a, rowPivots, false);
    const swapped = factorQr(factors.cells, strategy, factors.cells);
    // Saved factors have row swaps only together with column swaps.
    const pivots = swapped.pivots ?? zeros('int32', rowPivots.shape);
    result = { ...swapped, pivots, rowPivots };
  }
  const hasPivots = operate('gt', leastPivotOf(result.cells), 0);
  assign(asCells(result.status), scalar('int32', 0), operate('and', isRegular, hasPivots));
  return { ...result, original };
}
