/** The symmetric indefinite factorisation, in the forms that the instance driver needs. */

import { SymmetricElimination } from '../../kernels/dense/ldl.js';
import { multiply, SUBTRACT } from '../../kernels/dense/product.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { blocks, index, type Kernel, kernel, type Matrix, type Value, variants } from '../../kernels/language/index.js';
import type { View } from '../../runtime/arrays/view.js';
import { cellArguments, type Method } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth } from './blocks.js';

type Name = 'a' | 'pivots' | 'status' | 'weights' | 'spare';
type Cells = Record<Name, Matrix>;
type PanelJob = Record<Name, View> & { start: number };

/** A wider panel makes the update faster, and the pivot search, which one PE does, slower. */
const PANEL_COLUMNS = 48;
/** An update of one PE's own matrix goes by blocks of this many columns, each from the diagonal down. */
const UPDATE_COLUMNS = 96;

export const ldlMethod = variants((dtype: FloatType, isHermitian: boolean): Method<Name> => {
  const [own, int] = [
    { dtype, access: 'write' },
    { dtype: 'int32', access: 'write' },
  ] as const;
  const ports = { a: own, pivots: int, status: int, weights: { ...own, dtype: DTYPES[dtype].real }, spare: own };
  const eliminationOf = ({ a, pivots, weights, spare }: Cells): SymmetricElimination =>
    new SymmetricElimination(a, pivots.row(0), weights, spare, isHermitian);
  const endOf = ({ a }: Cells, start: Value): Value => start.add(PANEL_COLUMNS).min(a.cols);

  const begin = (cells: Cells): void => eliminationOf(cells).begin();
  const finish = (cells: Cells): void => eliminationOf(cells).finish(cells.status);
  function factorPanel(cells: Cells, start: Value): void {
    const elimination = eliminationOf(cells);
    elimination.factorPanel(elimination.firstOfPanel(start), start, endOf(cells, start));
  }
  /** Subtracts a panel's L·W from `count` columns, from column j and the diagonal on. */
  function update(cells: Cells, start: Value, j: Value, count: Value): void {
    const [{ a }, first] = [cells, eliminationOf(cells).firstOfPanel(start)];
    const depth = endOf(cells, start).sub(first);
    multiply(
      a.block(j, first, undefined, depth),
      a.block(first, j, depth, count),
      a.block(j, j, undefined, count),
      SUBTRACT,
    );
  }

  const step = (body: (cells: Cells, start: Value, task: Value, width: Value) => void): Kernel<PanelJob> =>
    kernel<PanelJob>('LDL', (args, task) =>
      body(
        cellArguments(args, ports),
        args.index((job) => job.start),
        task,
        args.index(blockWidth),
      ),
    );
  const [beginning, factoring, ending] = [begin, factorPanel, finish].map(step);
  const updating = step((cells, start, task, width) => {
    const j = endOf(cells, start).add(task.mul(width));
    update(cells, start, j, cells.a.cols.sub(j).min(width));
  });

  return {
    name: 'LDL',
    dtype,
    ports,
    smallSide: 16,
    small(cells) {
      begin(cells);
      eliminationOf(cells).factorPanel(index(0), index(0), cells.a.cols);
      finish(cells);
    },
    medium(cells) {
      begin(cells);
      blocks(0, cells.a.cols, PANEL_COLUMNS, (start, width) => {
        factorPanel(cells, start);
        blocks(start.add(width), cells.a.cols, UPDATE_COLUMNS, (j, count) => update(cells, start, j, count));
      });
      finish(cells);
    },
    large(cells, work) {
      const [order] = cells.a.shape;
      superstep(beginning, { ...cells, start: 0 }, { tasks: 1, work });
      for (let start = 0; start < order; start += PANEL_COLUMNS) {
        superstep(factoring, { ...cells, start }, { tasks: 1, work });
        superstep(updating, { ...cells, start }, { tasks: blocksIn(Math.max(order - start - PANEL_COLUMNS, 0)), work });
      }
      superstep(ending, { ...cells, start: 0 }, { tasks: 1, work });
    },
  };
});
