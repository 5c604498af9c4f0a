/** LU factorisation and its solves, in the forms that the instance driver needs. */

import {
  balance,
  COLUMN_SIZES,
  lineOutOfRange,
  measureLines,
  perturb,
  ROW_SIZES,
  ROW_WEIGHTS,
  WEIGHT_ROWS,
  weighEqually,
} from '../../kernels/dense/equilibration.js';
import { eliminateBundle } from '../../kernels/dense/hadamard.js';
import { applyPanel, eliminate, factor, factorTall, PANEL_COLUMNS } from '../../kernels/dense/lu.js';
import { firstGrownPivot, reportNegligiblePivot, TEST_ROWS } from '../../kernels/dense/lu-singularity.js';
import { permuteRows } from '../../kernels/dense/pivoting.js';
import { realRow, reportOnce, singularLevel } from '../../kernels/dense/singularity.js';
import { UNIT_LOWER } from '../../kernels/dense/triangular.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  index,
  kernel,
  type Matrix,
  procedure,
  select,
  share,
  type Value,
  variants,
  when,
} from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, inSequence, type Method, type Operands } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, columnBlock } from './blocks.js';
import { oriented, type Step, substitutionMethod } from './substitution.js';

type EliminationName = 'a' | 'pivots' | 'weights' | 'spare';
type FactorName = EliminationName | 'status';
type Cells = Record<FactorName, Matrix>;

/**
 * Pivots can make the elements grow, and multipliers can leave the range of the type. The `first` of two attempts then
 * gives the status `RETRY`. The `second` takes other pivots. It fails if no digit is left, as the `only` one does.
 */
export type Attempt = 'first' | 'second' | 'only';
export const RETRY = -1;

/** Growth by this many times the order is worth a second attempt. That of a random matrix stays below the order. */
const RETRY_GROWTH = 256;

const SMALL_SIDE = 48;
/** So many tasks measure a large matrix, each into a row of the scratch. */
const MEASURING_TASKS = 8;

/** The scratch that factoring a matrix with so many rows needs. */
export function scratchFor(rows: number): Operands<'weights' | 'spare'> {
  return {
    weights: { rows: WEIGHT_ROWS, cols: rows },
    spare: { rows: Math.max(PANEL_COLUMNS, TEST_ROWS, MEASURING_TASKS), cols: rows },
  };
}

/** Overwrites `a` with its factors, under row weights that are given. */
export const eliminationMethod = variants((dtype: FloatType, isPivoted: boolean): Required<Method<EliminationName>> => {
  const ports = {
    a: { dtype, access: 'write' },
    pivots: { dtype: 'int32', access: 'write' },
    weights: { dtype: DTYPES[dtype].real, access: 'write' },
    spare: { dtype, access: 'write' },
  } as const;
  type Job = Record<EliminationName, View>;

  /**
   * The panel of columns `start ≤ j < end` is factored, and each task applies it to one block on its right. The first
   * task goes on to factor its block, the next panel, while the others are still at their updates.
   */
  const advance = kernel<Job & { start: number; end: number }>('LU panel', (args, task) => {
    const { a, pivots, weights, spare } = cellArguments(args, ports);
    const [start, end, width] = [args.index((job) => job.start), args.index((job) => job.end), args.index(blockWidth)];
    const panel = a.block(start, start, a.rows.sub(start), end.sub(start));
    const block = columnBlock(a, end, a.cols, task, width).block(start, 0);
    when(end.gt(start), () => applyPanel(panel, pivots.row(0).slice(start, end), block));
    when(task.eq(0).and(end.lt(pivots.cols)), () => {
      const next = columnBlock(a, end, pivots.cols, task, width).block(end, 0);
      factorTall(
        next,
        pivots.row(0).slice(end, end.add(next.cols)),
        spare,
        isPivoted,
        weights.row(ROW_WEIGHTS).slice(end),
      );
    });
  });

  /** Each block of L takes the swaps that came after it. */
  const catchUp = kernel<Job>('LU row swaps', (args, task) => {
    const { a, pivots } = cellArguments(args, ports);
    const width = args.index(blockWidth);
    const below = task.add(1).mul(width);
    permuteRows(columnBlock(a, 0, pivots.cols, task, width).block(below, 0), pivots.row(0).slice(below));
  });

  return {
    name: 'LU elimination',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small: ({ a, pivots, weights }) => eliminate(a, pivots.row(0), isPivoted, weights.row(ROW_WEIGHTS)),
    medium: ({ a, pivots, weights, spare }) => factor(a, pivots.row(0), spare, isPivoted, weights.row(ROW_WEIGHTS)),
    large(cells, work) {
      const [cols, order] = [cells.a.shape[1], cells.pivots.shape[1]];
      superstep(advance, { ...cells, start: 0, end: 0 }, { tasks: 1, work });
      for (let start = 0; start < order; start += blockWidth()) {
        const end = Math.min(start + blockWidth(), order);
        superstep(advance, { ...cells, start, end }, { tasks: blocksIn(cols - end), work });
      }
      superstep(catchUp, cells, { tasks: blocksIn(order) - 1, work });
    },
  };
});

/** The columns that hold pivots. */
const leadingColumns = ({ a, pivots }: Cells): Matrix => a.block(0, 0, a.rows, pivots.cols);

/** Weighs the rows of `a`, overwrites it with its factors, and sets its status. */
export const factorMethod = variants((dtype: FloatType, isPivoted: boolean, attempt: Attempt): Method<FactorName> => {
  const elimination = eliminationMethod(dtype, isPivoted);
  const ports = { ...elimination.ports, status: { dtype: 'int32', access: 'write' } } as const;
  const failure = (column: Value): Value => (attempt === 'first' ? select(column.eq(0), column, RETRY) : column);

  /** Weighs a matrix whose lines are measured. */
  function begin(cells: Cells): void {
    const isUneven = weighEqually(leadingColumns(cells), cells.weights);
    cells.status.set(0, 0, 0);
    when(isUneven.any(), () => {
      balance(leadingColumns(cells), cells.weights, isUneven);
      cells.status.set(0, 0, failure(lineOutOfRange(leadingColumns(cells), cells.weights, 'columns')));
    });
    if (attempt === 'second') perturb(cells.weights.row(ROW_WEIGHTS));
  }
  function finish({ a, pivots: { cols: order }, weights, spare, status }: Cells): void {
    const lu = a.block(0, 0, order, order);
    if (isPivoted) {
      const limit = attempt === 'first' ? order.to(weights.dtype).mul(RETRY_GROWTH) : 1 / singularLevel(dtype);
      reportOnce(status, failure(firstGrownPivot(lu, weights, limit)));
    }
    reportNegligiblePivot(lu, weights, spare, status);
  }
  function factorBy(eliminateWeighted: (cells: Cells) => void, cells: Cells): void {
    measureLines(leadingColumns(cells), cells.weights.row(ROW_SIZES), cells.weights.row(COLUMN_SIZES));
    begin(cells);
    eliminateWeighted(cells);
    finish(cells);
  }
  const factorWeighted = procedure((cells: Cells): void => factorBy(elimination.small, cells));

  type Job = Record<FactorName, View>;
  const measuring = kernel<Job>('LU row sizes', (args, task) => {
    const cells = cellArguments(args, ports);
    const [first, end] = share(cells.a.rows, index(MEASURING_TASKS), task);
    const rows = leadingColumns(cells).block(first, 0, end.sub(first));
    measureLines(rows, cells.weights.row(ROW_SIZES).slice(first), realRow(cells.spare, task));
  });
  const weighing = kernel<Job>('LU weights', (args) => {
    const cells = cellArguments(args, ports);
    const sizes = cells.weights.row(COLUMN_SIZES);
    const parts = Array.from({ length: MEASURING_TASKS }, (_, task) => realRow(cells.spare, task));
    sizes.sweep(0, cells.pivots.cols, (j) =>
      sizes.set(
        j,
        parts.map((part) => part.get(j)).reduce((x, y) => x.max(y)),
      ),
    );
    begin(cells);
  });
  const finishing = kernel<Job>('LU status', (args) => finish(cellArguments(args, ports)));

  return {
    name: 'LU',
    dtype,
    ports,
    smallSide: SMALL_SIDE,
    small(cells) {
      const order = cells.pivots.cols;
      function plain(): Matrix {
        eliminate(cells.a, cells.pivots.row(0), isPivoted);
        return cells.a.block(0, 0, order, order);
      }
      const ways = { plain, test: () => finish(cells), weighted: () => factorWeighted(cells) };
      if (attempt === 'second') ways.weighted();
      else eliminateBundle(leadingColumns(cells), cells.weights, cells.status, ways);
    },
    medium: (cells) => factorBy(elimination.medium, cells),
    large(cells, work) {
      superstep(measuring, cells, { tasks: MEASURING_TASKS, work });
      superstep(weighing, cells, { tasks: 1, work });
      elimination.large(cells, work);
      superstep(finishing, cells, { tasks: 1, work });
    },
  };
});

/** The factors of A, from left to right. */
export const LU_STEPS: readonly Step[] = [{ swaps: true }, UNIT_LOWER, { upper: true }];

/** Factors and then solves, while the factors are still in the cache. */
export const solveMethod = variants(
  (dtype: FloatType, transpose: boolean, conjugate: boolean, isVector: boolean, attempt: Attempt) =>
    inSequence(
      factorMethod(dtype, true, attempt),
      substitutionMethod(dtype, oriented(LU_STEPS, { transpose, conjugate }), isVector),
    ),
);

function swapNumbers({ pivots, rows }: Record<'pivots' | 'rows', Matrix>): void {
  permuteRows(rows, pivots.row(0));
}

/** Applies the row swaps to a column of int32. */
export const permutationMethod: Method<'pivots' | 'rows'> = {
  name: 'permutation',
  dtype: 'int32',
  ports: { pivots: { dtype: 'int32', access: 'read' }, rows: { dtype: 'int32', access: 'write' } },
  smallSide: SMALL_SIDE,
  small: swapNumbers,
  medium: swapNumbers,
};
