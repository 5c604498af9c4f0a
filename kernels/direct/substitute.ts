/**
 * Forward and back substitution along the tree. Every front has a slot with a row for each of its own, in which it
 * sums its children's updates on the way up, and hands them their part of x on the way down. So no two tasks ever
 * write to one place.
 */

import { copyRow, fill } from '../dense/copy.js';
import { multiply, SUBTRACT } from '../dense/product.js';
import { solveTriangular } from '../dense/triangular.js';
import { type FloatType, isComplex } from '../dtype.js';
import {
  constant,
  index,
  type Kernel,
  kernel,
  loop,
  loopDown,
  Matrix,
  type Span,
  type Strided,
  type Value,
  type Vector,
  variable,
  variants,
  when,
} from '../language/index.js';
import { activeRun, Front, type Kind, type TreeJob, treeArguments } from './front.js';
import { indexAt } from './records.js';

export interface SubstituteJob extends TreeJob {
  readonly isForward: boolean;
  /** Which factor this pass is with, and the row of `x` that goes with each pivot. */
  readonly side: number;
  readonly rowOf: Strided;
  /** Row-major: b for the forward pass to read, or x for the backward pass to write. */
  readonly x: Strided;
  readonly slots: Strided;
}

/** Solves with the transpose of a trapezoid t, or with t itself, given the part of y past its diagonal. */
interface Solver {
  forward(t: Matrix, y: Matrix): void;
  backward(t: Matrix, y: Matrix, conjugate: boolean): void;
}

const ONE_COLUMN: Solver = {
  forward(t, columns) {
    const y = columns.column(0);
    loop(0, t.rows, (k) => {
      const row = t.row(k);
      const x = y.get(k).div(row.get(k));
      y.set(k, x);
      y.sweep(k.add(1), t.cols, (j) => y.update(j, (value) => value.subProduct(x, row.get(j))));
    });
  },
  backward(t, columns, conjugate) {
    const y = columns.column(0);
    loopDown(0, t.rows, (k) => {
      const element = (j: Span | Value): Value => (conjugate ? t.row(k).get(j).conj() : t.row(k).get(j));
      const step = (sum: Value, j: Span): Value => sum.addProduct(element(j), y.get(j));
      const known = y.fold(k.add(1), t.cols, constant(t.dtype, 0), step, (a, b) => a.add(b));
      y.update(k, (value) => value.sub(known).div(element(k)));
    });
  },
};

const MANY_COLUMNS: Solver = {
  forward(t, y) {
    const [[l00, l10], [y0, y1]] = [t.transposed.splitRows(t.rows), y.splitRows(t.rows)];
    solveTriangular(l00, y0, { upper: false });
    when(y0.rows.min(y1.rows).gt(0), () => multiply(l10, y0, y1, SUBTRACT));
  },
  backward(t, y, conjugate) {
    const [[u00, u01], [y0, y1]] = [t.splitColumns(t.rows), y.splitRows(t.rows)];
    when(y0.rows.min(y1.rows).gt(0), () => multiply(u01, y1, y0, { ...SUBTRACT, conjugateA: conjugate || undefined }));
    solveTriangular(u00, y0, { upper: true, conjugate });
  },
};

export const substituteKernel = variants(
  (dtype: FloatType, kind: Kind, isOneColumn: boolean): Kernel<SubstituteJob> => {
    const solver = isOneColumn ? ONE_COLUMN : MANY_COLUMNS;
    return kernel<SubstituteJob>('sparse substitution', (args, task) => {
      const tree = treeArguments(args, dtype);
      const [x, slots] = (['x', 'slots'] as const).map((name) => args.pointer(name, dtype, (job) => job[name]));
      const rowOf = args.pointer('rowOf', 'int32', (job) => job.rowOf);
      const side = args.index((job) => job.side);
      const columns = isOneColumn ? 1 : args.index((job) => job.x.shape[1]);
      const rowStride = args.index((job) => job.x.strides[0]);
      const slotOf = (front: Front): Matrix =>
        new Matrix(slots.at(front.get('slotAt').mul(columns)), front.order, columns, columns);

      /** Visits the rows of a front's slot that go with rows of x, and those that go with rows of its children's slots. */
      function connect(front: Front, own: (row: Vector, outer: Vector) => void, child: typeof own): void {
        const [y, summed, received, first] = [slotOf(front), front.summed, front.get('received'), front.get('first')];
        const destinations = front.destinations(side);
        const pivoted = (place: Value): Vector => {
          const i = variable(place);
          if (kind === 'lu') when(place.lt(summed), () => i.set(indexAt(destinations, place)));
          return y.row(i.value);
        };
        const whole = new Matrix(x, index(0), columns, rowStride);
        loop(0, front.get('own'), (k) => own(pivoted(received.add(k)), whole.row(indexAt(rowOf, first.add(k)))));
        front.eachChild((below, delayedTo) => {
          const slot = slotOf(below);
          front.eachUpdateRow(below, delayedTo, (i, place) => child(pivoted(place), slot.row(i)));
        });
      }

      function forward(front: Front): void {
        const y = slotOf(front);
        fill(new Matrix(y.origin, 1, y.rows.mul(columns), 0), 0);
        connect(
          front,
          (row, b) => copyRow(b, row),
          (row, update) => row.sweep(0, columns, (j) => row.update(j, (value) => value.add(update.get(j)))),
        );
        solver.forward(front.factor(side), y);
      }

      function backward(front: Front): void {
        solver.backward(front.factor(side), slotOf(front), kind === 'cholesky' && isComplex(dtype));
        connect(front, copyRow, copyRow);
      }

      const run = activeRun(tree, task);
      const at = (position: Value): Front => new Front(tree, indexAt(tree.sequence, position));
      when(
        args.index((job) => Number(job.isForward)).eq(1),
        () => loop(run.get('start'), run.get('end'), (position) => forward(at(position))),
        () => loopDown(run.get('start'), run.get('end'), (position) => backward(at(position))),
      );
    });
  },
);
