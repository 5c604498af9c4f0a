/** Gauss-Jordan elimination, in the forms that the instance driver needs. */

import { lineOutOfRange, weigh } from '../../kernels/dense/equilibration.js';
import {
  catchUp,
  clearColumn,
  closePanel,
  measureRow,
  openPanel,
  PANEL_ROWS,
  type Run,
  smallestPivot,
  type Tableau,
  takePivot,
  undoSwaps,
} from '../../kernels/dense/gauss-jordan.js';
import { eliminateBundle } from '../../kernels/dense/hadamard.js';
import { reportFailure } from '../../kernels/dense/lu-singularity.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import {
  index,
  type Kernel,
  kernel,
  loop,
  type Matrix,
  procedure,
  type Value,
  variants,
  when,
} from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from './blocks.js';

type Name = 'a' | 'b' | 'lu' | 'weights' | 'swaps' | 'sizes' | 'spare' | 'status' | 'smallest';
type Cells = Record<Name, Matrix>;
type StepJob = Record<Name, View> & { k: number };

/** Overwrites `b` with the solution, or `a` with its inverse. `swaps` has two rows. */
export const gaussJordanMethod = variants((dtype: FloatType, isTotal: boolean, isInverse: boolean): Method<Name> => {
  const [own, real, int] = ([dtype, DTYPES[dtype].real, 'int32'] as const).map(
    (type) => ({ dtype: type, access: 'write' }) as const,
  );
  const ports = {
    a: own,
    b: own,
    lu: own,
    weights: real,
    swaps: int,
    sizes: real,
    spare: own,
    status: int,
    smallest: real,
  };
  const tableauOf = ({ a, b, lu, weights, swaps, sizes }: Cells): Tableau => ({
    a,
    b: isInverse ? undefined : b,
    lu,
    weights,
    columnSwaps: swaps.row(0),
    total: isTotal ? { rowSwaps: swaps.row(1), sizes: sizes.row(0) } : undefined,
  });

  const allRows = ({ a }: Tableau | Cells): Run => [index(0), a.rows];
  const measureRows = (tableau: Tableau): void => loop(0, tableau.a.rows, (i) => measureRow(tableau, i, index(0)));
  const test = ({ lu, weights, spare, status }: Cells): void => reportFailure(lu, weights, spare, status);
  function begin(cells: Cells): void {
    const { a, weights, status } = cells;
    status.set(0, 0, 0);
    weigh(a, weights, () => status.set(0, 0, lineOutOfRange(a, weights, 'rows')));
    measureRows(tableauOf(cells));
  }
  function writeResults(cells: Cells): void {
    undoSwaps(tableauOf(cells));
    cells.smallest.set(0, 0, smallestPivot(tableauOf(cells)));
  }
  function finish(cells: Cells): void {
    writeResults(cells);
    test(cells);
  }
  function clearColumns(tableau: Tableau): void {
    loop(0, tableau.a.rows, (k) => {
      takePivot(tableau, k, allRows(tableau));
      clearColumn(tableau, k, allRows(tableau));
    });
  }
  const byColumns = procedure((cells: Cells): void => {
    begin(cells);
    clearColumns(tableauOf(cells));
    finish(cells);
  });
  function inLanes(cells: Cells): void {
    function plain(): Matrix {
      const tableau = { ...tableauOf(cells), weights: undefined };
      measureRows(tableau);
      clearColumns(tableau);
      writeResults(cells);
      return cells.lu;
    }
    eliminateBundle(cells.a, cells.weights, cells.status, {
      plain,
      test: () => test(cells),
      weighted: () => byColumns(cells),
    });
  }

  const panelAt = ({ a }: Cells, k: Value): Run => [k.max(0), k.add(PANEL_ROWS).min(a.rows)];
  /** Closes the panel before, if any, and opens that at k, if any. */
  function turn(cells: Cells, k: Value): void {
    closePanel(tableauOf(cells), panelAt(cells, k.sub(PANEL_ROWS)));
    openPanel(tableauOf(cells), panelAt(cells, k));
  }
  function byPanels(cells: Cells): void {
    begin(cells);
    loop(
      0,
      cells.a.rows.add(PANEL_ROWS),
      (k) => {
        turn(cells, k);
        when(k.lt(cells.a.rows), () => catchUp(tableauOf(cells), panelAt(cells, k), allRows(cells)));
      },
      PANEL_ROWS,
    );
    finish(cells);
  }

  const step = (body: (cells: Cells, k: Value, rows: Run) => void): Kernel<StepJob> =>
    kernel<StepJob>('Gauss-Jordan', (args, task) => {
      const [cells, height] = [cellArguments(args, ports), args.index(blockWidth)];
      const k = args.index((job) => job.k);
      body(cells, k, [task.mul(height), task.add(1).mul(height).min(cells.a.rows)]);
    });
  const [beginning, ending] = [step(begin), step(finish)];
  // A search of the whole matrix needs every row up to date, so total pivoting cannot go by panels.
  const [pivoting, clearing] = isTotal
    ? [
        step((cells, k) => takePivot(tableauOf(cells), k, allRows(cells))),
        step((cells, k, rows) => clearColumn(tableauOf(cells), k, rows)),
      ]
    : [step(turn), step((cells, k, rows) => catchUp(tableauOf(cells), panelAt(cells, k), rows))];

  return {
    name: 'Gauss-Jordan',
    dtype,
    ports,
    smallSide: 24,
    small: inLanes,
    medium: isTotal ? byColumns : byPanels,
    large(cells, work) {
      const [order] = cells.a.shape;
      let k = 0;
      superstep(beginning, { ...cells, k }, { tasks: 1, work });
      for (; k < order; k += isTotal ? 1 : PANEL_ROWS) {
        superstep(pivoting, { ...cells, k }, { tasks: 1, work });
        superstep(clearing, { ...cells, k }, { tasks: blocksIn(order), work });
      }
      superstep(pivoting, { ...cells, k }, { tasks: Number(!isTotal), work });
      superstep(ending, { ...cells, k }, { tasks: 1, work });
    },
  };
});
