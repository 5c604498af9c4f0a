/** Whether a matrix whose factors are in a file is singular, or rank-deficient, to working precision. */

import { PIVOT_MARGIN } from '../../kernels/dense/singularity.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { blockOf, transposeCells } from '../dense/cells.js';
import { unitLower } from '../dense/factorization.js';
import { lengthsOf } from '../qr/compress.js';
import { roundingLevel } from '../qr/rank.js';
import type { BlockStore } from './block-store.js';
import { divideByLower, divideByUpper, swapRows } from './eliminations.js';
import type { Block, Paneling } from './panels.js';

/** The elements on and above the diagonal, of columns of which the first is column `start`. */
export function upperPart(columns: View, start: number): Node {
  const part = blockOf(columns, 0, 0, start + columns.shape[1]);
  return where(operate('ge', position(part.shape, [-1, 1]), -start), load(part), 0);
}

/** For each column of a factored panel, its diagonal element over its length in the upper triangle. */
export function strengthsOf(panel: View, start: number): Node {
  const diagonal = operate('abs', load(diagonalOf(panel, -start)));
  return where(operate('eq', diagonal, 0), 0, operate('div', diagonal, load(lengthsOf(upperPart(panel, start)))));
}

/** The status of QR factors, by the rule that holds in memory. */
export function firstDependent(strengths: View, { dtype, rows, cols }: Paneling): number {
  const [column = -1] = findFirst(operate('le', load(strengths), roundingLevel(dtype, rows, cols))) ?? [];
  return column + 1;
}

/**
 * The status of LU factors in which no panel has lost a pivot by its own errors. The weakest pivot, if it is suspect,
 * is tried against the errors of all panels, by the estimate of `firstLostPivot`. That takes one pass over the file.
 */
export function lostPivot(
  strengths: View,
  dtype: FloatType,
  store: BlockStore,
  blocks: readonly Block[],
  pivots: View,
): number {
  const [{ epsilon }, order] = [DTYPES[dtype], strengths.size];
  const least = reduce('minimum', load(strengths), [0]).read([]) as number;
  if (!(least < PIVOT_MARGIN * order * Math.sqrt(epsilon))) return 0;
  const [k] = findFirst(operate('eq', load(strengths), least)) as number[];

  // With x = U⁻¹·eₖ and y = L⁻ᵀ·eₖ, the estimate comes out relative to the pivot.
  const [x, y] = [0, 1].map(() => assign(allocate(dtype, [order, 1]), operate('eq', position([order, 1]), k)));
  const [left, right] = [0, 1].map(() => assign(allocate('float64', [order, 1]), scalar('float64', 0)));
  const largest = (terms: Node, axis: number): Node => load(reduce('maximum', operate('abs', terms), [axis]).expand(1));
  store.forEach(blocks.filter(({ start }) => start <= k).reverse(), 'all', dtype, (block, values) => {
    const [{ start, end }, lower, tail] = [block, blockOf(values, block.start, 0), blockOf(y, block.start, 0)];
    divideByUpper(block, values, x);
    const [own, head] = [transposeCells(blockOf(x, start, 0, end - start)), blockOf(right, 0, 0, end)];
    assign(head, operate('maximum', load(head), largest(operate('mul', upperPart(values, start), load(own)), 1)));

    divideByLower(lower, tail, { transpose: true });
    const above = position(lower.shape, [-1, 1]);
    assign(blockOf(left, start, 0, end - start), largest(operate('mul', unitLower(load(lower), above), load(tail)), 0));
    swapRows(block, pivots, tail, true);
  });
  const error = reduce('add', operate('mul', load(left), load(right)), [0, 1]).read([]) as number;
  return PIVOT_MARGIN * epsilon * error >= 1 ? k + 1 : 0;
}
