/** Iterative refinement. With precise residuals, x gets all its digits right as long as the solver gets any right. */

import { PRECISE_COST, subtractPrecisely } from '../../kernels/dense/residual.js';
import { DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { kernel, type Matrix, variants } from '../../kernels/language/index.js';
import { apart } from '../../runtime/api/array.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, operate, scalar, where } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { cellArguments, input, type Method, output } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, rowBlock } from './blocks.js';
import { transposeCells } from './cells.js';
import { largestAlong } from './sizes.js';
import type { Orientation } from './substitution.js';
import { accountProduct } from './traffic.js';

/** Each round at least halves the correction, or is the last. LAPACK's mixed-precision solver stops at as many. */
const MAX_ROUNDS = 30;

type Name = 'a' | 'xTransposed' | 'r';

const residualMethod = variants((dtype: FloatType, conjugate: boolean): Method<Name> => {
  const read = { dtype, access: 'read' } as const;
  const ports = { a: read, xTransposed: read, r: { dtype, access: 'write' } } as const;
  const whole = ({ a, xTransposed, r }: Record<Name, Matrix>): void => subtractPrecisely(a, xTransposed, r, conjugate);
  const someRows = kernel<Record<Name, View>>('residual', (args, task) => {
    const [cells, width] = [cellArguments(args, ports), args.index(blockWidth)];
    whole({ ...cells, a: rowBlock(cells.a, task, width), r: rowBlock(cells.r, task, width) });
  });
  return {
    name: 'residual',
    dtype,
    ports,
    smallSide: 32,
    small: whole,
    medium: whole,
    large: (cells, work) => superstep(someRows, cells, { tasks: blocksIn(cells.a.shape[0]), work }),
  };
});

/**
 * `x ← op(a)⁻¹·b`, where `solve` does that roughly. All are cells of the same instances. Each column of x is corrected
 * for as long as its corrections shrink and matter.
 */
export function solveRefined(
  x: View,
  sides: View,
  matrix: View,
  { transpose, conjugate }: Orientation,
  solve: (x: View, b: View) => void,
): void {
  if (x.size === 0) return;
  const dtype = x.dtype as FloatType;
  const [a, b] = [transpose ? transposeCells(matrix) : matrix, apart(sides, x)];
  const [instances, [order, count]] = [x.shape.slice(0, -2), x.shape.slice(-2)];
  const [correction, flops] = [allocate(dtype, x.shape), 2 * order ** 2 * count];
  const bound = assign(allocate(DTYPES[dtype].real, x.shape.with(-2, 1)), scalar('float64', Infinity));

  solve(x, b);
  for (let round = 0; round < MAX_ROUNDS && findFirst(operate('gt', load(bound), 0)); round++) {
    accountProduct([a, x, x], flops);
    forEachInstance(
      residualMethod(dtype, conjugate === true && isComplex(dtype)),
      { a: input(a), xTransposed: input(transposeCells(x)), r: output(correction, b) },
      { instances, side: Math.max(order, count), flops: PRECISE_COST * flops },
    );
    solve(correction, correction);
    const size = largestAlong(correction, -2);
    const isTaken = operate('lt', size, load(bound));
    assign(x, operate('add', load(x), load(correction)), isTaken);
    const matters = operate('gt', size, operate('mul', largestAlong(x, -2), DTYPES[dtype].epsilon));
    assign(bound, where(operate('and', isTaken, matters), operate('mul', size, 0.5), 0));
  }
}
