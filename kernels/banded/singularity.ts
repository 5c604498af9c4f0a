/**
 * What the factors of a band say of it: whether it needs to be equilibrated, and whether it is singular to working
 * precision, by the rule of `dense/singularity.ts`.
 *
 * One solve screens it. If the solution x is large, a solve with the transpose gives y, and the two are near the right
 * and left null vectors. The reciprocal condition number is then estimated as |yᵀ·A·x| over the size of its terms.
 */

import { fill } from '../dense/copy.js';
import { permuteRows, unpermuteRows } from '../dense/pivoting.js';
import { singularLevel, suspectLevel } from '../dense/singularity.js';
import { DTYPES } from '../dtype.js';
import {
  constant,
  index,
  loop,
  loopDown,
  Matrix,
  nonzero,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { mapValues } from '../lists.js';
import { largestOf, squareOf } from '../qr/reflector.js';
import { factorStep, forwardStep, pivotsOf } from './elimination.js';
import type { Staircase } from './staircase.js';

/** The rows of scratch that a band's checks need: the sizes of its rows, and the solution that screens it. */
const [SIZES, SOLUTION] = [0, 1];

/**
 * Rows and pivots within a factor `safeSize` of 1 need no scaling to stay in range. Elimination may subtract from a row
 * up to `mostGrowth` times its own size. A solution above `mostSolution` is more than ill-conditioning explains.
 */
const LIMITS = {
  float32: { safeSize: 2 ** 50, mostGrowth: 2 ** 6, mostSolution: 2 ** 26 },
  float64: { safeSize: 2 ** 400, mostGrowth: 2 ** 10, mostSolution: 2 ** 54 },
};

/** A random right-hand side may lie near the range of a singular matrix, and give a solution this much too small. */
const CHANCE_MARGIN = 2 ** 13;

const limitsOf = ({ matrix }: Staircase): (typeof LIMITS)['float64'] =>
  LIMITS[DTYPES[matrix.dtype].real as keyof typeof LIMITS];

const realIn = ({ matrix }: Staircase, value: number): Value =>
  constant(DTYPES[matrix.dtype].real, value).spread(matrix.origin.bundle);

const asColumn = ({ origin, length }: Vector): Matrix => new Matrix(origin, length, 1, 1);

/** Row k of U, from its pivot on. */
const upperRow = (a: Staircase, k: Value): Vector => a.storedRow(k).slice(a.height.sub(1));

function sumOver(x: Vector, zero: Value, step: (sum: Value, at: Span) => Value): Value {
  return x.fold(0, x.length, zero, step, (p, q) => p.add(q));
}

/**
 * Factors a band with partial pivoting. While each row is at hand, it notes the row's size, and takes a right-hand side
 * of about that size through the elimination.
 */
export function factorWithNotes(a: Staircase, pivots: Matrix, notes: Matrix, spare?: Matrix): void {
  // The room for what pivoting fills in is still empty.
  const length = a.storedRow(index(0)).length.sub(a.height.sub(a.block.mul(2)).add(1).max(0));
  const random = variable(constant('int32', 1));
  const measure = (i: Value): void => {
    const size = largestOf(a.storedRow(i).slice(0, length));
    // The weights are from 0.5 to 1.5, by the linear congruential generator of Numerical Recipes.
    random.update((state) => state.mul(1664525).add(1013904223));
    notes.set(SIZES, i, size);
    notes.set(SOLUTION, i, size.mul(size.like(1).addProduct(random.value.to(size.type), 2 ** -32)));
  };
  const below = a.height.sub(a.block);
  fill(notes.block(0, a.matrix.rows, 2), 0);
  loop(0, below, measure);
  loop(0, a.steps, (step) => {
    loop(0, a.block, (j) => measure(step.mul(a.block).add(below).add(j)));
    factorStep(a, pivots, step, 'column', spare);
    forwardStep(a, pivots, step, asColumn(notes.row(SOLUTION)));
  });
}

/** The least and largest sizes of a row, the least of a pivot, and the largest of an element of the solution. */
export type Extremes = Record<'leastRow' | 'mostRow' | 'leastPivot' | 'mostSolution', Value>;

/** Ends the solve that `factorWithNotes` began. */
export function screen(a: Staircase, notes: Matrix): Extremes {
  const [leastRow, mostRow, leastPivot, mostSolution] = [Infinity, 0, Infinity, 0].map((x) => variable(realIn(a, x)));
  const [x, zero] = [notes.row(SOLUTION), constant(a.matrix.dtype, 0)];
  // The nearest unknown stays in a register, since it is the last to be ready.
  const nearest = variable(zero.spread(a.matrix.origin.bundle));
  loopDown(0, a.matrix.rows, (k) => {
    const [row, rest, size] = [upperRow(a, k), x.slice(k), notes.get(SIZES, k).re];
    const subtract = (sum: Value, at: Span): Value => sum.subProduct(row.get(at), rest.get(at));
    const others = rest.get(0).add(row.fold(2, row.length, zero, subtract, (p, q) => p.add(q)));
    const next = select(row.length.gt(1), row.get(row.length.sub(1).min(1)), 0);
    const own = others.subProduct(next, nearest.value).mul(zero.like(1).div(nonzero(row.get(0))));
    nearest.set(own);
    rest.set(0, own);
    leastRow.update((known) => known.min(size));
    mostRow.update((known) => known.max(size));
    leastPivot.update((known) => known.min(row.get(0).abs1()));
    mostSolution.update((known) => known.max(own.abs1()));
  });
  // NaN in the matrix spreads to its last pivot. NaN in the solution of a finite one comes from overflow.
  const last = a.matrix.rows.sub(1);
  const isFiniteMatrix = mostRow.value.lt(Infinity).and(a.matrix.get(last, last).abs1().lt(Infinity));
  mostSolution.update((known) =>
    select(nearest.value.eq(nearest.value), known, select(isFiniteMatrix, known.like(Infinity), 0)),
  );
  return mapValues({ leastRow, mostRow, leastPivot, mostSolution }, ({ value }) => value);
}

/** Whether some row had far more than its own size subtracted from it, and so lost its digits. It swaps the `sizes`. */
function hasSwampedRow(a: Staircase, pivots: Matrix, sizes: Vector): Value {
  const excess = variable(realIn(a, 0));
  loop(0, a.steps, (step) => {
    const start = step.mul(a.block);
    const [window, own] = [a.window(step), sizes.slice(start)];
    permuteRows(asColumn(own), pivotsOf(a, pivots, step));
    loop(0, a.block, (j) => {
      const subtracted = largestOf(upperRow(a, start.add(j))).mul(1 / limitsOf(a).mostGrowth);
      loop(j.add(1), a.height, (i) =>
        excess.update((known) => known.max(window.get(i, j).abs1().mul(subtracted).sub(own.get(i).re))),
      );
    });
  });
  return excess.value.gt(0);
}

/** Whether the factors suffer from the scaling of the matrix. */
export function needsScaling(a: Staircase, pivots: Matrix, notes: Matrix, found: Extremes): Value {
  const { safeSize, mostGrowth, mostSolution } = limitsOf(a);
  const isUneven = found.mostRow.gt(found.leastRow.mul(mostGrowth));
  const isOutOfRange = found.mostRow.gt(safeSize).or(found.leastRow.min(found.leastPivot).lt(1 / safeSize));
  // Columns of very different sizes show in the solution. They can hide a row that is too large for the others.
  const isNeeded = variable(isOutOfRange.or(found.mostSolution.gt(mostSolution)));
  when(isUneven.any(), () => {
    const isSwamped = hasSwampedRow(a, pivots, notes.row(SIZES));
    isNeeded.update((known) => known.or(isUneven.and(isSwamped)));
  });
  return isNeeded.value;
}

/**
 * An estimate of the condition number from below: Σₖ ‖y∘L[:, k]‖·‖U[k, :]∘x‖ / |yᵀ·A·x|, where `Aᵀ·y = conj(x)`. It is
 * given x, whose largest element is 1, and overwrites it with y.
 */
function estimateCondition(a: Staircase, pivots: Matrix, x: Vector, norms: Vector): Value {
  const [order, zero] = [a.matrix.rows, constant(DTYPES[a.matrix.dtype].real, 0)];
  const product = sumOver(x, zero, (sum, at) => sum.add(squareOf(x.get(at))));
  loop(0, order, (k) => {
    const [row, rest] = [upperRow(a, k), x.slice(k)];
    norms.set(k, sumOver(row, zero, (sum, at) => sum.add(squareOf(row.get(at).mul(rest.get(at))))).sqrt());
    x.update(k, (value) => value.conj());
  });
  loop(0, order, (k) => {
    const [row, rest] = [upperRow(a, k).slice(1), x.slice(k.add(1))];
    const own = x.get(k).div(nonzero(a.matrix.get(k, k)));
    x.set(k, own);
    row.sweep(0, row.length, (at) => rest.update(at, (value) => value.subProduct(own, row.get(at))));
  });

  const total = variable(realIn(a, 0));
  loopDown(0, a.steps, (step) => {
    const start = step.mul(a.block);
    const [window, y] = [a.window(step), x.slice(start)];
    loopDown(0, a.block, (j) => {
      const [own, squares, norm] = [variable(y.get(j)), variable(realIn(a, 0)), norms.get(start.add(j)).re];
      loop(j.add(1), a.height, (i) => {
        const term = window.get(i, j).mul(y.get(i));
        own.update((value) => value.sub(term));
        squares.update((sum) => sum.add(squareOf(term.mul(norm))));
      });
      y.set(j, own.value);
      total.update((sum) => sum.add(squares.value.add(squareOf(own.value.mul(norm))).sqrt()));
    });
    unpermuteRows(asColumn(y.slice(0, a.height)), pivotsOf(a, pivots, step));
  });
  return total.value.div(nonzero(product));
}

/** An estimate of the condition number, or 0 if that is surely small. It is not finite if the inverse overflows. */
export function conditionOf(a: Staircase, pivots: Matrix, notes: Matrix, { mostSolution: size }: Extremes): Value {
  const x = notes.row(SOLUTION);
  const { dtype } = a.matrix;
  const isSuspect = size.gt(1 / Math.max(suspectLevel(dtype), CHANCE_MARGIN * DTYPES[dtype].epsilon));
  const condition = variable(realIn(a, 0));
  when(isSuspect.any(), () => {
    x.sweep(0, x.length, (at) => x.update(at, (value) => value.div(nonzero(size))));
    condition.set(select(isSuspect, estimateCondition(a, pivots, x, notes.row(SIZES)), 0));
  });
  return condition.value;
}

/** 0, or one more than the column of the first zero pivot; or of the smallest, if the matrix is singular without one. */
export function statusOf(a: Staircase, condition: Value): Value {
  const { dtype, rows: order, origin } = a.matrix;
  const [least, column] = [variable(realIn(a, Infinity)), variable(constant('int32', 0).spread(origin.bundle))];
  loop(0, order, (k) => {
    const size = a.matrix.get(k, k).abs1();
    column.update((known) => select(size.lt(least.value), k.add(1).to('int32'), known));
    least.update((known) => known.min(size));
  });
  // An inverse that overflows counts as singular, unless there was nothing to eliminate, and so no rounding.
  const isEliminated = a.height.gt(1);
  const isSingular = isEliminated.and(condition.lt(1 / singularLevel(dtype)).not());
  return select(least.value.eq(0).or(isSingular), column.value, 0);
}
