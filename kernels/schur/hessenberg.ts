/**
 * The reduction `A = Q·H·Qᴴ`. H overwrites A down to the subdiagonal, and the n − 2 reflectors whose product is Q lie
 * below it, as in LAPACK. `q` starts as the identity and ends as Q, unless it is empty.
 */

import { fill } from '../dense/copy.js';
import { multiplyRows, subtractRows } from '../dense/matrix-vector.js';
import { index, loop, loopDown, type Matrix, type Vector, when } from '../language/index.js';
import { applyFromLeft, applyFromRight, formTriangle, product, triangleFor } from '../qr/block-reflector.js';
import { makeReflector, reflect, reflectColumns } from '../qr/reflector.js';
import { assignVector, ownPart, type Reduction, reflectRows, type Stage } from './two-sided.js';

/** For a bundle. */
export function reduceToHessenberg(a: Matrix, taus: Vector, q: Matrix): void {
  loop(0, taus.length, (k) => {
    const next = k.add(1);
    const v = a.column(k).slice(next);
    const tau = makeReflector(v);
    taus.set(k, tau);
    reflectRows(v, tau, a.block(0, next));
    reflectColumns(v, tau.conj(), a.block(next, next));
  });
  loopDown(0, taus.length.min(q.rows), (k) => {
    const next = k.add(1);
    reflectColumns(a.column(k).slice(next), taus.get(k), q.block(next, next));
  });
}

/**
 * Within a panel, the columns still to come stay as they were, and stand for `Qᴴ·(A − Y·Vᴴ)`. The rows of `vs` and `ys`
 * are the columns of V and Y, and `overlaps` is a row for the conjugate of `Vᴴ·v`.
 */
export type HessenbergCells = Record<'a' | 'taus' | 'q' | 'vs' | 'ys' | 'overlaps', Matrix>;

/** Brings column k up to date, and makes its reflector. */
function takeColumn({ a, taus, vs, ys, overlaps }: HessenbergCells, { start, k }: Stage): void {
  const [j, top, next] = [k.sub(start), start.add(1), k.add(1)];
  const [column, v] = [a.column(k).slice(top), vs.row(j).slice(top)];
  loop(0, v.length, (i) => v.set(i, column.get(i)));
  subtractRows(ys.block(0, top, j), vs.column(k), v, true);
  loop(0, j, (l) => reflect(vs.row(l).slice(top.add(l)), taus.get(0, start.add(l)).conj(), [v.slice(l)]));
  taus.set(0, k, makeReflector(v.slice(j)));
  assignVector(column, v);
  fill(vs.block(j, top, 1, j), 0);
  v.set(j, 1);
  multiplyRows(vs.block(0, next, j), v.slice(j), overlaps.row(0), true);
}

/** `y ← τ·(A·v − Y·Vᴴ·v)`, below the rows that the panel has passed. */
function extendY({ a, taus, vs, ys, overlaps }: HessenbergCells, stage: Stage): void {
  const { start, k } = stage;
  const [j, next, [first, count]] = [k.sub(start), k.add(1), ownPart(stage, start.add(1), a.rows)];
  const [y, tau] = [ys.block(j, first, 1, count).row(0), taus.get(0, k)];
  multiplyRows(a.block(first, next, count), vs.row(j).slice(next), y, false);
  subtractRows(ys.block(0, first, j, count), overlaps.row(0), y, true);
  assignVector(y, y, (x) => x.mul(tau));
}

/** The panel's reflectors, and their triangular factor. */
function blockOfPanel({ a, taus }: HessenbergCells, { start, end }: Stage): [Matrix, Matrix] {
  const v = a.block(start.add(1), start).splitColumns(end.sub(start))[0];
  const t = triangleFor(v);
  formTriangle(v, taus.row(0).slice(start, end), t);
  return [v, t];
}

/** The rows above the panel, and the columns on its right. */
function updateRest(cells: HessenbergCells, stage: Stage): void {
  const [{ a, vs, ys }, { start, end }] = [cells, stage];
  const [top, width, [v, t]] = [start.add(1), end.sub(start), blockOfPanel(cells, stage)];
  const [[i, rows], [j, cols]] = [ownPart(stage, index(0), top), ownPart(stage, end, a.cols)];
  applyFromRight(v, t, a.block(i, top, rows), false);
  const right = a.block(top, j, v.rows, cols);
  product(ys.block(0, top, width).transposed, vs.block(0, j, width, cols), right, 'subtract', 'B');
  applyFromLeft(v, t, right, true);
}

function accumulate(cells: HessenbergCells, stage: Stage): void {
  const [{ q }, top] = [cells, stage.start.add(1)];
  when(q.rows.gt(0), () => {
    const [j, cols] = ownPart(stage, top, q.cols);
    applyFromLeft(...blockOfPanel(cells, stage), q.block(top, j, q.rows.sub(top), cols), false);
  });
}

/** The blocked form of Quintana-Ortí and van de Geijn (TOMS 32, 2006). */
export const HESSENBERG: Reduction<HessenbergCells> = {
  panel: 32,
  eachStep: [
    { isShared: false, run: takeColumn },
    { isShared: true, run: extendY },
  ],
  eachPanel: [{ isShared: true, run: updateRest }],
  backwards: [{ isShared: true, run: accumulate }],
};
