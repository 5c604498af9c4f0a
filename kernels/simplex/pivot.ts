/** The exchange of a basic variable for another, and the update of rank one that follows. */

import {
  index,
  kernel,
  loop,
  type Operand,
  select,
  share,
  type Value,
  type Vector,
  variable,
} from '../language/index.js';
import { real, sweep, total } from './lines.js';
import { type Tableau, type TableauViews, tableauArguments } from './tableau.js';

/** A column whose entry in the pivot's row is no larger than this is left as it is. */
const NEGLIGIBLE = 1e-14;

/** Whether the variable of a column can ever move. The columns of fixed variables are not kept up. */
export function isLive({ rises, falls }: Tableau, j: Value): Value {
  return rises.get(j).add(falls.get(j)).gt(0);
}

/** The squared length of the edge along which a column's variable moves by 1. */
export function weightOf(column: Vector): Value {
  return total(column, (sum, i) => sum.addProduct(column.get(i), column.get(i))).add(1);
}

/** Notes that column q is for a variable that has come to rest on a bound: its upper one if `isUp`. */
export function rest({ lower, upper, rises, falls }: Tableau, q: Value, own: Value, isUp: Value): void {
  const hasRoom = lower.get(own).lt(upper.get(own));
  rises.set(q, hasRoom.and(isUp.not()));
  falls.set(q, hasRoom.and(isUp));
}

/** The variables of row r and column q trade places. The other columns wait for `updateColumns`. */
export function exchange(tableau: Tableau, r: Value, q: Value, isFeasible: Value): void {
  const { t, basic, nonbasic, lower, upper, cost, value, x, low, high, slope, reduced, weight, registers } = tableau;
  const [column, leaving, entering] = [t.row(q), basic.get(r), nonbasic.get(q)];
  const inverse = real(1).div(column.get(r));
  column.set(r, 1);
  sweep(column, (i) => column.update(i, (entry) => entry.mul(inverse)));
  weight.set(q, weightOf(column));
  reduced.update(q, (d) => d.mul(inverse));

  basic.set(r, entering);
  nonbasic.set(q, leaving);
  value.set(leaving, x.get(r));
  x.set(r, value.get(entering));
  low.set(r, lower.get(entering));
  high.set(r, upper.get(entering));
  slope.set(r, select(isFeasible, cost.get(entering), 0));
  registers.row.store(r);
  registers.column.store(q);
}

/** Carries the last exchange into the columns `from ≤ j < to`, with their reduced costs and their exact weights. */
export function updateColumns(tableau: Tableau, from: Operand, to: Operand): void {
  const { t, touched, reduced, weight, registers } = tableau;
  const [r, q] = [index(registers.row.load()), index(registers.column.load())];
  const [pivotColumn, pivotCost] = [t.row(q), reduced.get(q)];
  // Listing the columns first keeps the branch, which cannot be predicted, away from loads that miss the cache.
  const end = variable(index(from));
  loop(from, to, (j) => {
    touched.set(end.value, j);
    const isTouched = t.get(j, r).abs().gt(NEGLIGIBLE).and(isLive(tableau, j)).and(j.ne(q));
    end.update((count) => count.add(index(isTouched)));
  });
  loop(from, end.value, (k) => {
    const j = index(touched.get(k));
    const column = t.row(j);
    const factor = column.get(r);
    column.set(r, 0);
    const squares = total(column, (sum, i) => {
      const entry = column.get(i).subProduct(factor, pivotColumn.get(i));
      column.set(i, entry);
      return sum.addProduct(entry, entry);
    });
    weight.set(j, squares.add(1));
    reduced.update(j, (d) => d.subProduct(factor, pivotCost));
  });
}

/** The update, shared out by columns. */
export const update = kernel<{ views: TableauViews; tasks: number }>('tableau update', (args, task) => {
  const tableau = tableauArguments(args);
  const tasks = args.index((job) => job.tasks);
  updateColumns(tableau, ...share(tableau.t.rows, tasks, task));
});
