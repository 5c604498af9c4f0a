/**
 * The reduction `A = Q·B·Pᵀ` of a matrix that is not wide, after Golub and Kahan. B is real and upper bidiagonal, and
 * overwrites those two diagonals. The n reflectors of Q lie below it, and the n − 1 of P on its right. With Pᵀ in place
 * of the usual Pᴴ, a step on a row is just a step on a column of the transpose.
 */

import { fill } from '../dense/copy.js';
import { multiplyRows, subtractRows } from '../dense/matrix-vector.js';
import { loop, type Matrix, type Value, type Vector, when } from '../language/index.js';
import { product } from '../qr/block-reflector.js';
import { makeReflector, reflectColumns } from '../qr/reflector.js';
import { assignVector, ownPart, type Phase, type Reduction, type Stage } from '../schur/two-sided.js';

/** For a bundle. */
export function reduceToBidiagonal(a: Matrix, taus: Vector, rowTaus: Vector): void {
  const clearColumn = (rest: Matrix): Value => {
    const tau = makeReflector(rest.column(0));
    reflectColumns(rest.column(0), tau.conj(), rest.block(0, 1));
    return tau;
  };
  loop(0, a.cols, (k) => {
    taus.set(k, clearColumn(a.block(k, k)));
    when(k.lt(rowTaus.length), () => rowTaus.set(k, clearColumn(a.block(k, k.add(1)).transposed)));
  });
}

/**
 * Within a panel, the rest of the matrix stays as it was, and stands for `A − Lᵀ·R`. Each reflector adds a row to
 * `lefts` and one to `rights`: itself, and what it takes away. `overlaps` has its products with the rows before.
 */
export type BidiagonalCells = Record<'a' | 'taus' | 'rowTaus' | 'lefts' | 'rights' | 'overlaps', Matrix>;

/** A half of step k, seen so that it clears column k of `a` from row `top` down. It is number `j` of its panel. */
interface Half extends Record<'a' | 'own' | 'other', Matrix>, Record<'taus' | 'overlaps', Vector> {
  readonly k: Value;
  readonly top: Value;
  readonly j: Value;
}

function halfOf(cells: BidiagonalCells, { start, k }: Stage, isRow: boolean): Half {
  const { a, taus, rowTaus, lefts, rights } = cells;
  const common = {
    k,
    top: k.add(Number(isRow)),
    j: k.sub(start).mul(2).add(Number(isRow)),
    overlaps: cells.overlaps.row(0),
  };
  if (isRow) return { ...common, a: a.transposed, taus: rowTaus.row(0), own: rights, other: lefts };
  return { ...common, a, taus: taus.row(0), own: lefts, other: rights };
}

/** Brings the column up to date, and makes its reflector. */
function takeColumn({ a, own, other, taus, overlaps, k, top, j }: Half): void {
  const [column, v, earlier] = [a.column(k).slice(top), own.row(j).slice(top), own.block(0, top, j)];
  loop(0, v.length, (i) => v.set(i, column.get(i)));
  subtractRows(earlier, other.column(k), v, false);
  taus.set(k, makeReflector(v));
  assignVector(column, v);
  v.set(0, 1);
  multiplyRows(earlier, v, overlaps, true);
}

/** `y ← τ̄·(A − Lᵀ·R)ᵀ·v̄`, for a task's part of the columns on the right. */
function extend({ a, own, other, taus, overlaps, k, top, j }: Half, stage: Stage): void {
  const [first, count] = ownPart(stage, k.add(1), a.cols);
  const [part, v, y] = [
    a.block(top, first, a.rows.sub(top), count),
    own.row(j).slice(top),
    other.block(j, first, 1, count),
  ];
  const isByRows = a.colStride === 1;
  if (isByRows) {
    fill(y, 0);
    subtractRows(part, v, y.row(0), true);
    assignVector(y.row(0), y.row(0), (x) => x.neg());
  } else multiplyRows(part.transposed, v, y.row(0), true);
  subtractRows(other.block(0, first, j, count), overlaps, y.row(0), false);
  const tau = taus.get(k).conj();
  assignVector(y.row(0), y.row(0), (x) => x.mul(tau));
}

function phasesOf(isRow: boolean): Phase<BidiagonalCells>[] {
  return [takeColumn, extend].map((step) => ({
    isShared: step === extend,
    run(cells, stage) {
      const half = halfOf(cells, stage, isRow);
      when(stage.k.lt(half.taus.length), () => step(half, stage));
    },
  }));
}

function updateRest({ a, lefts, rights }: BidiagonalCells, stage: Stage): void {
  const { start, end } = stage;
  const [depth, [first, count]] = [end.sub(start).mul(2), ownPart(stage, end, a.rows)];
  product(
    lefts.block(0, first, depth, count).transposed,
    rights.block(0, end, depth),
    a.block(first, end, count),
    'subtract',
  );
}

/** The blocked form of Dongarra, Sorensen and Hammarling (1989). */
export const BIDIAGONAL: Reduction<BidiagonalCells> = {
  panel: 16,
  eachStep: [...phasesOf(false), ...phasesOf(true)],
  eachPanel: [{ isShared: true, run: updateRest }],
  backwards: [],
};
