/** The two ways to make a matrix triangular, as they act on one panel or one block in memory. */

import { UNIT_LOWER } from '../../kernels/dense/triangular.js';
import type { FloatType } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { output } from '../../runtime/instances/method.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import { eliminationMethod, scratchFor } from '../dense/lu-methods.js';
import { multiplyCells } from '../dense/product.js';
import { type Orientation, oriented, substituteInto } from '../dense/substitution.js';
import { accountFactoring, factorFlops } from '../dense/traffic.js';
import { factorQr } from '../qr/factors.js';
import { applyReflectors } from '../qr/operations.js';
import type { Block, Columns } from './panels.js';

/** `scalars` has a row for each slab, and in it a pivot or a reflector's scalar for each column. */
export interface Elimination {
  readonly name: 'lu' | 'qr';
  /** Factors a panel from its diagonal down, in place. `weights` is a column with those of its rows, for pivoting. */
  factor(panel: View, scalars: View, weights: View): void;
  /** Applies what a block eliminated to `x`. Both start at the block's diagonal. */
  apply(block: Block, lower: View, scalars: View, x: View, orientation?: Orientation): void;
}

export const scalarsOf = (scalars: View, slab: number, { start, end }: Columns): View =>
  blockOf(scalars, slab, start, 1, end - start);

/** The first block of a panel stands for all its swaps, since all its blocks have taken them. */
export function swapRows({ start, panel }: Block, pivots: View, x: View, transpose?: boolean): void {
  if (start > panel.start) return;
  substituteInto(
    x,
    x,
    { cells: blockOf(x, 0, 0, 0, 0), pivots: scalarsOf(pivots, 0, panel) },
    [{ swaps: true, transpose }],
    [],
  );
}

export function divideByLower(cells: View, x: View, orientation: Orientation): void {
  substituteInto(x, x, { cells }, oriented([{ ...UNIT_LOWER, trapezoid: true }], orientation), []);
}

/** One step of substitution with the upper triangle. `upper` has the block's rows down to the diagonal, or more. */
export function divideByUpper({ start, end }: Columns, upper: View, x: View, orientation: Orientation = {}): void {
  const [above, cells] = [blockOf(upper, 0, 0, start), blockOf(upper, start, 0, end - start)];
  const [before, own] = [blockOf(x, 0, 0, start), blockOf(x, start, 0, end - start)];
  const subtract = { update: 'subtract', conjugateA: orientation.conjugate } as const;
  if (orientation.transpose && start > 0) multiplyCells(transposeCells(above), before, own, subtract);
  substituteInto(own, own, { cells }, oriented([{ upper: true }], orientation), []);
  if (!orientation.transpose) multiplyCells(above, own, before, subtract);
}

export const GAUSS: Elimination = {
  name: 'lu',
  factor(panel, pivots, weights) {
    const [[rows, cols], row] = [panel.shape, transposeCells(weights)];
    accountFactoring(panel);
    forEachInstance(
      eliminationMethod(panel.dtype as FloatType, true),
      { ...scratchFor(rows), a: output(panel, panel), pivots: output(pivots), weights: output(row, row) },
      { instances: [], side: rows, flops: factorFlops(rows, cols) },
    );
  },
  apply(block, lower, pivots, x, orientation = {}) {
    if (!orientation.transpose) swapRows(block, pivots, x);
    divideByLower(lower, x, orientation);
    if (orientation.transpose) swapRows(block, pivots, x, true);
  },
};

export const HOUSEHOLDER: Elimination = {
  name: 'qr',
  factor(panel, scalars) {
    assign(scalars, load(factorQr(panel, { rcond: 0 }, panel).taus));
  },
  apply(block, cells, scalars, x) {
    const taus = materialise(cast(load(scalarsOf(scalars, block.slab, block)), x.dtype));
    applyReflectors(x, x, { cells, taus }, 'adjoint');
  },
};
