/** LU factors as the library holds them. `lu`, `solve` and `det` are ways to them. */

import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { entriesOf } from '../../runtime/arrays/host.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { load, type Node, operate, position, scalar } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { asCells, instancesOf, sidesOf } from './cells.js';
import type { Factors } from './factorization.js';
import { hasFailure } from './failures.js';
import { type Attempt, factorMethod, permutationMethod, RETRY, scratchFor } from './lu-methods.js';
import { Stack, vectorAxis } from './stacks.js';
import type { Coefficients } from './system.js';
import { accountFactoring, factorFlops } from './traffic.js';

/** One attempt to factor the cells `a` into `cells`, which may be the same elements. */
export function attemptFactors(cells: View, a: View, isPivoted: boolean, attempt: Attempt): Required<Factors> {
  const [instances, [rows, cols]] = [instancesOf(a), sidesOf(a)];
  const pivots = allocate('int32', [...instances, 1, Math.min(rows, cols)]);
  const status = allocate('int32', instances);
  accountFactoring(a);
  if (pivots.size === 0) return { cells, pivots, status: assign(status, scalar('int32', 0)) };
  forEachInstance(
    factorMethod(cells.dtype as FloatType, isPivoted, attempt),
    { a: output(cells, a), pivots: output(pivots), status: output(asCells(status)), ...scratchFor(rows) },
    { instances, side: Math.max(rows, cols), flops: factorFlops(rows, cols) },
  );
  return { cells, pivots, status };
}

/** Which cells a first attempt wants repeated, if any. */
export function toRetry(status: View): Node | undefined {
  return hasFailure(status) && entriesOf(status).includes(RETRY)
    ? load(evaluate(operate('eq', load(asCells(status)), RETRY)))
    : undefined;
}

/** Factors every instance of `a` into `cells`, which may be the same elements: L below the diagonal, and U the rest. */
export function factorInto(cells: View, a: Stack, isPivoted: boolean): Required<Factors> {
  const source = a.cells();
  const factors = attemptFactors(cells, source, isPivoted, isPivoted && !overlaps(cells, source) ? 'first' : 'only');
  const isRepeated = toRetry(factors.status);
  if (isRepeated) {
    const second = attemptFactors(allocate(cells.dtype, cells.shape), source, true, 'second');
    assign(cells, load(second.cells), isRepeated);
    assign(factors.pivots, load(second.pivots), isRepeated);
    assign(asCells(factors.status), load(asCells(second.status)), isRepeated);
  }
  return factors;
}

/** The row numbers in the order that the swaps leave them, with the axes of a right-hand side. */
export function permutationOf({ instances, rows, axes }: Coefficients, pivots: View): CMArray<'int32'> {
  const axis = vectorAxis(axes, 'the result', instances.length + 1);
  const result = Stack.result(undefined, 'int32', instances, [rows, 1], [axis, undefined]);
  const numbers = assign(result.cells(), position([rows, 1]));
  const operands = { pivots: input(pivots), rows: output(numbers, numbers) };
  forEachInstance(permutationMethod, operands, { instances, side: rows, flops: 0 });
  return new CMArray(result.view);
}
