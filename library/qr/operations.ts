/** Products and solves with QR factors. `x` and `b` are cells of all the instances, to which the factors broadcast. */

import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { FEW_COLUMNS, type Use } from '../../kernels/qr/apply.js';
import { PANEL_COLUMNS } from '../../kernels/qr/factor.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { asCells, blockOf, instancesOf, sidesOf, stretch } from '../dense/cells.js';
import { type Orientation, oriented, substituteInto } from '../dense/substitution.js';
import { accountProduct } from '../dense/traffic.js';
import { applyMethod } from './apply-method.js';
import { sideOf, trianglesFor } from './blocks.js';
import { type QrFactors, rankOf } from './factors.js';

export const ADJOINT: Orientation = { transpose: true, conjugate: true };

export interface SolveForm extends Orientation {
  /** Leaves out the columns from the first dependent one on. */
  readonly truncate?: boolean;
}

/** `x ← op(factors)·b`, or a solve with it. */
export type Operation = (x: View, b: View, factors: QrFactors, form: SolveForm) => void;

const NO_CELL = { rows: 0, cols: 0 };

export function applyReflectors(
  x: View,
  b: View | undefined,
  { cells, taus }: Pick<QrFactors, 'cells' | 'taus'>,
  use: Use,
): void {
  if (x.size === 0) return;
  const [instances, [rows, count], order] = [instancesOf(x), sidesOf(x), sidesOf(taus)[1]];
  const [a, areFew] = [stretch(blockOf(cells, 0, 0, rows, order), instances), count <= FEW_COLUMNS];
  const spared = use === 'form' ? 2 * order ** 2 * (rows - (2 / 3) * order) : 0;
  const flops = 2 * order * (2 * rows - order) * count - spared;
  accountProduct([a, blockOf(x, 0, 0, order), x], flops);
  const operands = {
    a: input(a),
    taus: input(stretch(taus, instances)),
    b: output(x, b),
    spare: areFew ? { rows: count + Math.min(order, PANEL_COLUMNS), cols: rows } : NO_CELL,
    triangles: areFew ? NO_CELL : trianglesFor(order),
  };
  const side = sideOf(rows, Math.max(order, count));
  forEachInstance(applyMethod(x.dtype as FloatType, use, areFew), operands, { instances, side, flops });
}

/** `x ← b`, with the swaps made on its rows in the order of the factorisation, or else undone. */
export function swapRows(x: View, b: View, pivots: View | undefined, isUndone: boolean): void {
  const cells = blockOf(x, 0, 0, 0, 0);
  if (pivots) substituteInto(x, b, { cells, pivots }, [{ swaps: true, transpose: isUndone }], instancesOf(x));
  else if (x !== b) assign(x, load(b));
}

export const multiplyByP: Operation = (x, b, { pivots }, { transpose }) => swapRows(x, b, pivots, !transpose);

/** Q is m × m. */
export const multiplyByQ: Operation = (x, b, factors, { transpose = false, conjugate = false }) => {
  const { rowPivots } = factors;
  // The kernels apply Q and Qᴴ. Their conjugates act on the conjugate of b.
  const isMirrored = isComplex(x.dtype) && transpose !== conjugate;
  let source = isMirrored ? assign(x, operate('conj', load(b))) : b;
  if (transpose && rowPivots) {
    swapRows(x, source, rowPivots, false);
    source = x;
  }
  applyReflectors(x, source, factors, transpose ? 'adjoint' : 'product');
  if (!transpose) swapRows(x, x, rowPivots, true);
  if (isMirrored) assign(x, operate('conj', load(x)));
};

/** Makes `x` the first columns of Q: at least min(m, n) of them. */
export function formQ(x: View, factors: QrFactors): void {
  applyReflectors(x, undefined, factors, 'form');
  swapRows(x, x, factors.rowPivots, true);
}

/** Whether a row, or with `[1, order]` a column, comes before the first dependent one. */
export function isKept(factors: QrFactors, shape: readonly number[]): Node {
  return operate('lt', position(shape), load(asCells(evaluate(rankOf(factors)))));
}

/** R is the square of order min(m, n) at the left. Truncated, it gives zeros for the unknowns that are left out. */
export const divideByR: Operation = (x, b, factors, form) => {
  const order = sidesOf(factors.taus)[1];
  const [r, steps] = [blockOf(factors.cells, 0, 0, order, order), oriented([{ upper: true }], form)];
  if (!form.truncate || !findFirst(operate('ne', load(factors.status), 0))) {
    substituteInto(x, b, { cells: r }, steps, instancesOf(x));
    return;
  }
  // Substitution takes a zero on the diagonal for 1.
  const cells = evaluate(where(isKept(factors, [1, order]), load(r), 0));
  assign(x, where(isKept(factors, [order, 1]), load(b), 0));
  substituteInto(x, x, { cells }, steps, instancesOf(x));
};

/** New cells like `b`, with so many rows. */
export function cellsLike(b: View, rows: number): View {
  return allocate(b.dtype, b.shape.with(-2, rows));
}

/**
 * `x ← P·R⁻¹·Qᴴ·b`, which solves a tall system in the sense of least squares. Transposed, `x ← Q̄·R⁻ᵀ·Pᵀ·b`, which is
 * the shortest solution of the wide one.
 */
export const divideByA: Operation = (x, b, factors, form) => {
  const [order, y] = [sidesOf(factors.taus)[1], cellsLike(b, sidesOf(b)[0])];
  const conjugate = !form.conjugate;
  const [first, last] = form.transpose ? [multiplyByP, multiplyByQ] : [multiplyByQ, multiplyByP];
  first(y, b, factors, { transpose: true, conjugate });
  divideByR(blockOf(x, 0, 0, order), blockOf(y, 0, 0, order), factors, form);
  assign(blockOf(x, order, 0), scalar(x.dtype, 0));
  last(x, x, factors, { conjugate });
  y.storage.dispose();
};
