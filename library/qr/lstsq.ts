/**
 * Least squares. Nearly every matrix has full rank by a wide margin, which a factorisation without pivoting and an
 * estimate of its least singular value show. Only where that is in doubt do the slower, pivoted ones follow.
 */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { apart, CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkOptions } from '../../safety/arguments.js';
import { asCells, blockOf, instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { rowScalingOf } from '../dense/sizes.js';
import { axesOption, type Common, matrixAxes, remainingAxis, Stack, workingType } from '../dense/stacks.js';
import { substituteInto } from '../dense/substitution.js';
import { coefficientsOf, planSystem, systemSchema } from '../dense/system.js';
import { upperOf } from './blocks.js';
import { compress } from './compress.js';
import { factorQr, isAnyGraded } from './factors.js';
import { type Solution, solveAnyRank } from './minimum-norm.js';
import { cellsLike, divideByA } from './operations.js';
import { estimateLeast, rcondOption, roundingLevel } from './rank.js';
import { isSwamped, solveWithRowPivoting, withUnevenRows } from './uneven-rows.js';

const schema = z.strictObject({ axes: axesOption, rcond: rcondOption, out: systemSchema.shape.out });

export type LstsqOptions = z.input<typeof schema>;

/** What `lstsq` finds, for every instance. */
export interface LeastSquares<T extends FloatType = FloatType> {
  /** The shortest of the x that minimise ‖a·x − b‖. */
  readonly x: CMArray<T>;
  /** For each instance of `a`. */
  readonly rank: CMArray<'int32'>;
  /** ‖a·x − b‖ for each right-hand side: it has the axes of `x`, less the row axis. */
  readonly residual: CMArray<RealOf<T>>;
}

/** The estimate of the least singular value must pass `rcond` by this factor, since it errs upwards. */
const MARGIN = 8;
/** More than the root of any number of rows. */
const HEADROOM = 2 ** 24;

/** The solution if the rank is full; the estimate that says whether it is; and the way to take if not. */
interface Attempt {
  readonly x: View;
  readonly residual: Node;
  readonly least: View;
  readonly bar: number;
  readonly graded?: View;
  retry(): Solution;
  /** R, unless A is wide. */
  readonly r?: View;
}

function attemptTall(a: View, b: View, rcond: number, noise: number): Attempt {
  const [{ r, c, residual, graded }, cols] = [compress(a, b), sidesOf(a)[1]];
  const x = cellsLike(b, cols);
  substituteInto(x, c, { cells: r }, [{ upper: true }], instancesOf(b));
  function retry(): Solution {
    const solution = solveAnyRank(evaluate(upperOf(r, cols)), c, rcond, noise);
    return { ...solution, residual: operate('hypot', solution.residual, load(residual)) };
  }
  return { x, residual: load(residual), least: estimateLeast(r, true), bar: MARGIN * rcond, graded, retry, r };
}

function attemptWide(a: View, b: View, rcond: number, noise: number): Attempt {
  const [rows, cols] = sidesOf(a);
  const [factors, x] = [factorQr(transposeCells(a), { rcond: 0 }), cellsLike(b, cols)];
  divideByA(x, b, factors, { transpose: true });
  // This way is not blind to the scaling of columns, so it also gives up where that may have cost half the digits.
  const bar = Math.max(MARGIN * rcond, Math.sqrt(DTYPES[a.dtype].epsilon));
  const least = estimateLeast(blockOf(factors.cells, 0, 0, rows), false);
  return { x, residual: scalar('float64', 0), least, bar, retry: () => solveAnyRank(a, b, rcond, noise) };
}

const attempt = (a: View, b: View, rcond: number, noise: number): Attempt =>
  (sidesOf(a)[0] < sidesOf(a)[1] ? attemptWide : attemptTall)(a, b, rcond, noise);

/**
 * Solves again where rows are uneven and the `first` attempt is in doubt, if the rank is full once they are made even.
 * The solution of a wide system of full rank does not depend on the sizes of its rows.
 */
function repairUneven(x: View, a: View, b: View, first: Attempt, found: Omit<Solution, 'x'>): Omit<Solution, 'x'> {
  const isUneven = withUnevenRows(a);
  if (!isUneven) return found;
  const isDoubtful = operate('le', load(asCells(first.least)), first.bar);
  const isSpoilt = operate('and', isUneven, first.r ? operate('or', isDoubtful, isSwamped(x, b, first.r)) : isDoubtful);
  if (!findFirst(isSpoilt)) return found;

  const [scaled, [rows, cols]] = [rowScalingOf(a), sidesOf(a)];
  const noise = roundingLevel(a.dtype, rows, cols);
  const even = attempt(scaled(a), scaled(b), noise, noise);
  const isFull = evaluate(operate('and', isUneven, operate('gt', load(asCells(even.least)), even.bar)));
  const isReplaced = operate('and', isSpoilt, load(isFull));
  if (!findFirst(isReplaced)) return found;
  const better = rows < cols ? even : solveWithRowPivoting(a, b);
  assign(x, load(better.x), isReplaced);
  return {
    rank: where(load(isFull.with(instancesOf(a), isFull.strides.slice(0, -2))), Math.min(rows, cols), found.rank),
    residual: where(isReplaced, better.residual, found.residual),
  };
}

/** Which way an instance takes depends on its own matrix alone. One that is not finite gets NaN, and rank 0. */
function solveInto(x: View, a: View, b: View, given: number | undefined): Omit<Solution, 'x'> {
  const [rows, cols] = sidesOf(a);
  const noise = roundingLevel(a.dtype, rows, cols);
  const first = attempt(a, b, given ?? noise, noise);
  const isDoubtful = (least: View): Node => operate('le', load(least), first.bar);
  const second = findFirst(isDoubtful(first.least)) && first.retry();
  const choose = (least: View, full: Node, other: Node | undefined, broken: number): Node =>
    where(operate('isNaN', load(least)), broken, other ? where(isDoubtful(least), other, full) : full);

  const mayBeUneven = given === undefined && (rows < cols ? second : isAnyGraded(first));
  const kept = mayBeUneven && apart(b, x);
  assign(x, choose(asCells(first.least), load(first.x), second && load(second.x), Number.NaN));
  const found = {
    rank: choose(first.least, scalar('int32', Math.min(rows, cols)), second?.rank, 0),
    residual: choose(asCells(first.least), first.residual, second?.residual, Number.NaN),
  };
  return kept ? repairUneven(x, a, kept, first, found) : found;
}

/**
 * A reflection can overflow where an element is within about √m of the largest number. If anything went wrong, such
 * matrices and right-hand sides are scaled down, which is exact, and all is done again.
 */
function solveInRange(x: View, a: View, b: View, rcond: number | undefined): Omit<Solution, 'x'> {
  const found = solveInto(x, a, b, rcond);
  if (!findFirst(operate('not', operate('isFinite', load(x))))) return found;
  const { real } = DTYPES[a.dtype];
  const limit = (real === 'float32' ? 2 ** 127 : 2 ** 1023) / HEADROOM;
  const [ofA, ofB] = [a, b].map((cells) => {
    const isNear = reduce('or', operate('gt', operate('abs', load(cells)), limit), [cells.rank - 2, cells.rank - 1]);
    return cast(where(load(asCells(isNear)), 1 / HEADROOM, 1), real);
  });
  const scaled = (cells: View, scale: Node): View => evaluate(operate('mul', load(cells), scale));
  const { rank, residual } = solveInto(x, scaled(a, ofA), scaled(b, ofB), rcond);
  assign(x, operate('mul', load(x), operate('div', ofA, ofB)));
  return { rank, residual: operate('div', residual, ofB) };
}

function plan(left: unknown, right: unknown, given?: unknown): Call<LeastSquares> {
  const { axes, rcond, out } = checkOptions(schema, given);
  const [matrix, b] = [toNode(left, 'a'), toNode(right, 'b')];
  const dtype = workingType(matrix, b);
  const a = Stack.of('a', matrix, dtype, matrixAxes(axes, 'a', matrix.shape));
  let found: Omit<Solution, 'x'>;
  const call = planSystem(coefficientsOf(a, axes), b, dtype, { out }, (x, sides) => {
    found = solveInRange(x, a.cells(), sides, rcond);
    return zeros('int32', []);
  });

  function execute(): LeastSquares {
    const x = call.execute() as CMArray<FloatType>;
    const solution = call.writes[0] as Stack;
    const [{ instances, cols }, [row, col]] = [solution, solution.axes];
    const along = col === undefined ? undefined : remainingAxis(col, row as number);
    const residual = Stack.result(undefined, DTYPES[dtype].real, instances, [1, cols], [undefined, along]);
    assign(residual.cells(), found.residual);
    return { x, rank: new CMArray(evaluate(found.rank)), residual: new CMArray(residual.view) };
  }
  return { ...call, reads: [a, ...call.reads], execute };
}

/**
 * The shortest x that minimises ‖a·x − b‖, for every instance, whatever the shape and the rank of `a`. It reads `b`
 * as `solve` does. The rank does not depend on how the columns are scaled.
 */
export const lstsq = routine('lstsq', plan) as <A extends Operand, B extends Operand>(
  a: A,
  b: B,
  options?: LstsqOptions,
) => LeastSquares<Common<A, B>>;
