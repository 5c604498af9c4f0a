/** LU factorisation and its solves, in the forms that the instance driver needs. */

import { applyPanel, eliminate, factor, factorTall, PANEL_COLUMNS } from '../../kernels/dense/lu.js';
import { permuteRows } from '../../kernels/dense/pivoting.js';
import { firstLostPivot, VERDICT_ROWS } from '../../kernels/dense/singularity.js';
import { UNIT_LOWER } from '../../kernels/dense/triangular.js';
import type { FloatType } from '../../kernels/dtype.js';
import { kernel, type Matrix, variants, when } from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, inSequence, type Method, type Operand } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, columnBlock } from './blocks.js';
import { oriented, type Step, substitutionMethod } from './substitution.js';

type FactorName = 'a' | 'pivots' | 'status' | 'spare';
type Cells = Record<FactorName, View>;

const SMALL_SIDE = 48;

/** The scratch that factoring a matrix with so many rows needs. */
export function spareFor(rows: number): Operand {
  return { rows: Math.max(PANEL_COLUMNS, VERDICT_ROWS), cols: rows };
}

/** Overwrites `a` with its factors, and judges them. */
export const factorMethod = variants((dtype: FloatType, isPivoted: boolean): Method<FactorName> => {
  const ports = {
    a: { dtype, access: 'write' },
    pivots: { dtype: 'int32', access: 'write' },
    status: { dtype: 'int32', access: 'write' },
    spare: { dtype, access: 'write' },
  } as const;
  const judge = ({ a, status, spare }: Record<FactorName, Matrix>): void => status.set(0, 0, firstLostPivot(a, spare));

  /**
   * The panel of columns `start ≤ j < end` is factored, and each task applies it to one block on its right. The first
   * task goes on to factor its block, the next panel, while the others are still at their updates.
   */
  const advance = kernel<Cells & { start: number; end: number }>((args, task) => {
    const { a, pivots, spare } = cellArguments(args, ports);
    const [start, end, width] = [args.index((job) => job.start), args.index((job) => job.end), args.index(blockWidth)];
    const panel = a.block(start, start, a.rows.sub(start), end.sub(start));
    const block = columnBlock(a, end, a.cols, task, width).block(start, 0);
    when(end.gt(start), () => applyPanel(panel, pivots.row(0).slice(start, end), block));
    when(task.eq(0).and(end.lt(pivots.cols)), () => {
      const next = columnBlock(a, end, pivots.cols, task, width).block(end, 0);
      factorTall(next, pivots.row(0).slice(end, end.add(next.cols)), spare, isPivoted);
    });
  });

  /** Each block of L takes the swaps that came after it. */
  const catchUp = kernel<Cells>((args, task) => {
    const { a, pivots } = cellArguments(args, ports);
    const width = args.index(blockWidth);
    const below = task.add(1).mul(width);
    permuteRows(columnBlock(a, 0, pivots.cols, task, width).block(below, 0), pivots.row(0).slice(below));
  });

  const verdict = kernel<Cells>((args) => judge(cellArguments(args, ports)));

  return {
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small(cells) {
      eliminate(cells.a, cells.pivots.row(0), isPivoted);
      judge(cells);
    },
    medium(cells) {
      factor(cells.a, cells.pivots.row(0), cells.spare, isPivoted);
      judge(cells);
    },
    large(cells, work) {
      const [cols, order] = [cells.a.shape[1], cells.pivots.shape[1]];
      superstep(advance, { ...cells, start: 0, end: 0 }, { tasks: 1, work });
      for (let start = 0; start < order; start += blockWidth()) {
        const end = Math.min(start + blockWidth(), order);
        superstep(advance, { ...cells, start, end }, { tasks: blocksIn(cols - end), work });
      }
      superstep(catchUp, cells, { tasks: blocksIn(order) - 1, work });
      superstep(verdict, cells, { tasks: 1, work });
    },
  };
});

/** The factors of A, from left to right. */
export const LU_STEPS: readonly Step[] = [{ swaps: true }, UNIT_LOWER, { upper: true }];

/** Factors and then solves, while the factors are still in the cache. */
export const solveMethod = variants((dtype: FloatType, transpose: boolean, conjugate: boolean, isVector: boolean) =>
  inSequence(
    factorMethod(dtype, true),
    substitutionMethod(dtype, oriented(LU_STEPS, { transpose, conjugate }), isVector),
  ),
);

function swapNumbers({ pivots, rows }: Record<'pivots' | 'rows', Matrix>): void {
  permuteRows(rows, pivots.row(0));
}

/** Applies the row swaps to a column of int32. */
export const permutationMethod: Method<'pivots' | 'rows'> = {
  dtype: 'int32',
  ports: { pivots: { dtype: 'int32', access: 'read' }, rows: { dtype: 'int32', access: 'write' } },
  smallSide: SMALL_SIDE,
  small: swapNumbers,
  medium: swapNumbers,
};
