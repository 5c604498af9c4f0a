/**
 * P·A·Pᵀ = L·D·Lᴴ for a Hermitian matrix, or L·D·Lᵀ for a symmetric one, with the pivots of Bunch and Kaufman (Math.
 * Comp. 31, 1977): D has blocks of order 1 and 2. Only the lower triangle is read, and L replaces it. Meanwhile the
 * upper triangle holds the rows of W = D·Lᴴ, and in the end D lies on the diagonal and just above it. Pivots
 * are chosen as for the equilibrated matrix.
 *
 * Columns are taken one at a time, so that the lanes of a bundle stay in step whatever their pivots. The first column
 * of a block of two stays zero in L, and so changes nothing, until the second is known.
 */

import {
  constant,
  loop,
  type Matrix,
  nonzero,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { copyRow, fill } from './copy.js';
import { COLUMN_WEIGHTS, ROW_WEIGHTS, weighSymmetric } from './equilibration.js';
import { reportFailure, TEST_ROWS } from './lu-singularity.js';
import { subtractRows } from './matrix-vector.js';
import { atDistance, exchange, placeOfLargest, swapElements, weightedSize } from './pivoting.js';

/** This threshold gives the least bound on the growth of the elements. */
const ALPHA = (1 + Math.sqrt(17)) / 8;

/** The rows of scratch, each one longer than the diagonal. Those for the test of singularity come first. */
export const LDL_SPARE_ROWS = TEST_ROWS + 2;

/** `D⁻¹·[u, v]` for the block `[[p, e], [f, q]]`, whose off-diagonal elements are the large ones. */
function blockSolver(p: Value, e: Value, f: Value, q: Value): (u: Value, v: Value) => [Value, Value] {
  const [first, second] = [p.div(nonzero(e)), q.div(nonzero(f))];
  const determinant = nonzero(first.mul(second).sub(1));
  return (u, v) => {
    const [s, t] = [u.div(nonzero(e)), v.div(nonzero(f))];
    return [second.mul(s).sub(t).div(determinant), first.mul(t).sub(s).div(determinant)];
  };
}

/** `b ← D⁻¹·b`, for D as the factorisation leaves it in `a`. */
export function solveBlockDiagonal(a: Matrix, b: Matrix, isHermitian: boolean, conjugate: boolean): void {
  const element = (i: Value, j: Value): Value => (conjugate ? a.get(i, j).conj() : a.get(i, j));
  const last = a.rows.sub(1);
  loop(0, a.rows, (k) => {
    const [before, next] = [k.sub(1).max(0), k.add(1).min(last)];
    const [p, e] = [element(k, k), element(k, next)];
    const [isFirst, isSecond] = [e.ne(0).and(k.lt(last)), a.get(before, k).ne(0).and(k.gt(0))];
    const [row, below, divisor] = [b.row(k), b.row(next), select(isFirst.or(isSecond), 1, nonzero(p))];
    row.sweep(0, b.cols, (j) => row.update(j, (x) => x.div(divisor)));
    when(isFirst.any(), () => {
      const solve = blockSolver(p, e, isHermitian ? e.conj() : e, element(next, next));
      row.sweep(0, b.cols, (j) => {
        const [x, y] = solve(row.get(j), below.get(j));
        row.update(j, (old) => select(isFirst, x, old));
        below.update(j, (old) => select(isFirst, y, old));
      });
    });
  });
}

/** The factorisation of one instance or a bundle, in progress. */
export class SymmetricElimination {
  readonly #a: Matrix;
  readonly #pivots: Vector;
  readonly #weights: Matrix;
  readonly #spare: Matrix;
  readonly #isHermitian: boolean;
  /** Element k is `D[k − 1, k]`: not zero just if k is the second column of a block. */
  readonly #couplings: Vector;

  constructor(a: Matrix, pivots: Vector, weights: Matrix, spare: Matrix, isHermitian: boolean) {
    this.#a = a;
    this.#pivots = pivots;
    this.#weights = weights;
    this.#spare = spare;
    this.#isHermitian = isHermitian;
    this.#couplings = spare.row(TEST_ROWS);
  }

  begin(): void {
    when(this.#a.rows.gt(0), () => weighSymmetric(this.#a, this.#weights));
    fill(this.#spare, 0);
    this.#pivots.sweep(0, this.#pivots.length, (k) => this.#pivots.set(k, 0));
  }

  /** For one instance: the first column that is complete only once column `start` is taken. */
  firstOfPanel(start: Value): Value {
    return select(this.#couplings.get(start).ne(0), start.sub(1), start);
  }

  /** Takes the columns `start ≤ k < end`. The rest of the matrix has been updated by those before `first` only. */
  factorPanel(first: Value, start: Value, end: Value): void {
    const [own, rival] = [this.#spare.row(0), this.#spare.row(1)];
    const [order, weights] = [this.#a.rows, this.#weights.row(COLUMN_WEIGHTS)];
    loop(start, end, (k) => {
      const next = k.add(1);
      const largestOf = (row: Vector, from: Value, weight: Value): Value =>
        row.largest(from, order, (j) => weightedSize(row, j, weights)).mul(weight);
      const onDiagonal = (x: Value, weight: Value): Value => this.#real(x).abs1().mul(weight).mul(weight);
      this.#fetch(own, first, k, constant('int32', 0));
      const [diagonal, beside] = [onDiagonal(own.get(k), weights.get(k)), largestOf(own, next, weights.get(k))];
      const isWeak = diagonal.lt(beside.mul(ALPHA)).and(this.#couplings.get(k).eq(0));
      when(isWeak.any(), () => {
        const distance = placeOfLargest(own.slice(next, order), weights.slice(next)).add(1);
        this.#fetch(rival, first, k, distance);
        const [rivalDiagonal, rivalWeight] = [variable(own.get(k)), variable(weights.get(k))];
        atDistance(k, distance, [next, order], this.#a.dtype, (i, isTaken) => {
          rivalDiagonal.update((x) => select(isTaken, rival.get(i), x));
          rivalWeight.update((x) => select(isTaken, weights.get(i), x));
          rival.update(i, (x) => select(isTaken, 0, x));
        });
        const besideRival = largestOf(rival, k, rivalWeight.value);
        const isRefused = isWeak.and(diagonal.lt(beside.mul(ALPHA).mul(beside.div(nonzero(besideRival)))));
        const isPaired = isRefused.and(onDiagonal(rivalDiagonal.value, rivalWeight.value).lt(besideRival.mul(ALPHA)));
        when(isRefused.any(), () => {
          const isReplaced = isRefused.and(isPaired.not());
          this.#swap(first, k, select(isReplaced, distance, 0));
          this.#swap(first, next, select(isPaired, distance.sub(1), 0));
          // Row k is now one of the two that were fetched, with two of its elements swapped.
          exchange(own.slice(k, order), rival.slice(k), isReplaced);
          atDistance(k, distance, [next, order], this.#a.dtype, (i, isTaken) => {
            own.update(i, (x) => select(isTaken.and(isReplaced), rivalDiagonal.value, x));
            exchange(own.slice(k, next), own.slice(i), isTaken.and(isReplaced));
            exchange(own.slice(next, next.add(1)), own.slice(i), isTaken.and(isPaired));
          });
          this.#couplings.set(next, select(isPaired, own.get(next), 0));
        });
      });
      this.#eliminate(k, own);
    });
  }

  /** Puts D in its place. Sets `status` as for LU factors. */
  finish(status: Matrix): void {
    const [a, couplings, diagonal] = [this.#a, this.#couplings, this.#spare.row(TEST_ROWS + 1)];
    const weights = this.#weights.row(COLUMN_WEIGHTS);
    copyRow(weights, this.#weights.row(ROW_WEIGHTS));
    // The factors are tested as L·U. A block of two counts as a diagonal one whose weighted elements are as large.
    loop(0, a.rows, (k) => {
      const [row, column, isFirst] = [a.row(k), a.column(k), couplings.get(k).eq(0)];
      const partner = select(isFirst, weights.get(k.add(1).min(a.rows.sub(1))), weights.get(k.sub(1).max(0)));
      const coupling = couplings
        .get(k)
        .add(couplings.get(k.add(1)))
        .mul(partner.div(weights.get(k)));
      const pivot = select(coupling.abs1().gt(row.get(k).abs1()), coupling, row.get(k));
      diagonal.set(k, row.get(k));
      row.set(k, pivot);
      row.sweep(k.add(1), a.cols, (j) => row.set(j, pivot.mul(this.#mirror(column.get(j)))));
    });
    status.set(0, 0, 0);
    reportFailure(a, this.#weights, this.#spare, status);
    loop(0, a.rows, (k) => a.set(k, k, diagonal.get(k)));
    loop(1, a.rows, (k) => a.set(k.sub(1), k, couplings.get(k)));
  }

  #mirror(x: Value): Value {
    return this.#isHermitian ? x.conj() : x;
  }

  #real(x: Value): Value {
    return this.#isHermitian ? x.re : x;
  }

  /** Fills `row`, from k on, with row `k + distance` of what elimination has left. */
  #fetch(row: Vector, first: Value, k: Value, distance: Value): void {
    const a = this.#a;
    atDistance(k, distance, [k, a.rows], a.dtype, (i, isTaken) => {
      const [left, below] = [a.row(i), a.column(i)];
      row.sweep(first, i.add(1), (j) => row.update(j, (x) => select(isTaken, left.get(j), x)));
      loop(i.add(1), a.rows, (j) => row.update(j, (x) => select(isTaken, this.#mirror(below.get(j)), x)));
    });
    subtractRows(a.block(first, k, k.sub(first)), row.slice(first, k), row.slice(k, a.cols), false);
  }

  /** Swaps row and column k with those `distance` further on. */
  #swap(first: Value, k: Value, distance: Value): void {
    const a = this.#a;
    this.#pivots.update(k, (earlier) => earlier.add(distance));
    swapElements(this.#weights.row(COLUMN_WEIGHTS), k, distance);
    atDistance(k, distance, [k.add(1), a.rows], a.dtype, (i, isTaken) => {
      const [column, row] = [a.column(k), a.row(i)];
      exchange(a.row(k).slice(0, k), row, isTaken);
      exchange(column.slice(first, k), a.column(i).slice(first), isTaken);
      exchange(column.slice(k, k.add(1)), row.slice(i), isTaken);
      exchange(column.slice(i.add(1)), a.column(i).slice(i.add(1)), isTaken);
      // What lies between the two crosses the diagonal.
      loop(k.add(1), i, (j) => {
        const [x, y] = [column.get(j), row.get(j)];
        column.set(j, select(isTaken, this.#mirror(y), x));
        row.set(j, select(isTaken, this.#mirror(x), y));
      });
      column.update(i, (x) => select(isTaken, this.#mirror(x), x));
    });
  }

  /** Stores row k of W, and the columns of L that it completes. */
  #eliminate(k: Value, w: Vector): void {
    const [a, next] = [this.#a, k.add(1)];
    const [pivot, e] = [this.#real(w.get(k)), this.#couplings.get(k)];
    const [isFirst, isSecond] = [this.#couplings.get(next).ne(0), e.ne(0)];
    const [row, column] = [a.row(k), a.column(k)];
    row.set(k, pivot);
    row.sweep(next, a.cols, (j) => {
      row.set(j, w.get(j));
      column.set(j, select(isFirst, 0, this.#mirror(w.get(j).div(nonzero(pivot)))));
    });
    when(isSecond.any(), () => {
      const [above, left] = [a.row(k.sub(1)), a.column(k.sub(1))];
      const solve = blockSolver(above.get(k.sub(1)), e, this.#mirror(e), pivot);
      row.sweep(next, a.cols, (j) => {
        const [x, y] = solve(above.get(j), row.get(j));
        left.update(j, (old) => select(isSecond, this.#mirror(x), old));
        column.update(j, (old) => select(isSecond, this.#mirror(y), old));
      });
    });
  }
}
