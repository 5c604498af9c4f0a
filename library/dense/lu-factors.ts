/** LU factors as the library holds them. `lu`, `solve` and `det` are ways to them. */

import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { position } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, output } from '../../runtime/instances/method.js';
import { asCells } from './cells.js';
import type { Factors } from './factorization.js';
import { factorMethod, permutationMethod, spareFor } from './lu-methods.js';
import { Stack, vectorAxis } from './stacks.js';
import type { Coefficients } from './system.js';
import { accountFactoring, factorFlops } from './traffic.js';

/** Factors every instance of `a` into `cells`, which may be the same elements: L below the diagonal, and U the rest. */
export function factorInto(cells: View, a: Stack, isPivoted: boolean): Required<Factors> {
  const { instances, rows, cols } = a;
  const pivots = allocate('int32', [...instances, 1, Math.min(rows, cols)]);
  const status = allocate('int32', instances);
  accountFactoring(a.cells());
  forEachInstance(
    factorMethod(cells.dtype as FloatType, isPivoted),
    { a: output(cells, a.cells()), pivots: output(pivots), status: output(asCells(status)), spare: spareFor(rows) },
    { instances, side: Math.max(rows, cols), flops: factorFlops(rows, cols) },
  );
  return { cells, pivots, status };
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
