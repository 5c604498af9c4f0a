/** Solves with factors that are triangles and row swaps, in the forms that the instance driver needs. */

import { solveBlockDiagonal } from '../../kernels/dense/ldl.js';
import { multiplyVector } from '../../kernels/dense/matrix-vector.js';
import { permuteRows, unpermuteRows } from '../../kernels/dense/pivoting.js';
import { multiply, multiplyPlainly } from '../../kernels/dense/product.js';
import { solveForVector, solveTriangular, substitute, type Triangle } from '../../kernels/dense/triangular.js';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { kernel, type Matrix, when } from '../../kernels/language/index.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { cellArguments, input, type Method, output } from '../../runtime/instances/method.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { blocksIn, blockWidth, columnBlock } from './blocks.js';
import { blockOf, stretch } from './cells.js';
import { accountProduct } from './traffic.js';

/** One factor of a matrix, or its transpose. */
export type Step = { readonly transpose?: boolean; readonly conjugate?: boolean } & (
  | { readonly swaps: true }
  /** `upper` says where in the cells it is stored. A trapezoid is made square by columns or rows of the identity. */
  | (Triangle & { readonly trapezoid?: boolean })
  /** Blocks of order 1 and 2, on the diagonal of the cells and just above it. */
  | { readonly blocks: 'symmetric' | 'hermitian' }
);

/** How a program asks for the matrix to be taken. */
export interface Orientation {
  readonly transpose?: boolean;
  readonly conjugate?: boolean;
}

type Name = 'a' | 'pivots' | 'b';

/** The factors, from left to right, of the transpose or the conjugate of a product. */
export function oriented(
  steps: readonly Step[],
  { transpose = false, conjugate = false }: Orientation,
): readonly Step[] {
  if (!transpose && !conjugate) return steps;
  return (transpose ? steps.toReversed() : steps).map((step) => ({
    ...step,
    transpose: transpose !== Boolean(step.transpose),
    conjugate: !('swaps' in step) && conjugate !== Boolean(step.conjugate),
  }));
}

const conjugates = (step: Step, dtype: FloatType): boolean => step.conjugate === true && isComplex(dtype);

const PLAIN = { solve: substitute, multiply: multiplyPlainly };
const BLOCKED = { solve: solveTriangular, multiply };
const FOR_VECTOR = { solve: solveForVector, multiply: multiplyVector };
type Algebra = typeof PLAIN;

function solveTrapezoid(t: Matrix, b: Matrix, triangle: Triangle, by: Algebra): void {
  const order = t.rows.min(t.cols);
  const [t00, t01, t10] = t.quarters(order);
  const b0 = b.block(0, 0, order);
  const subtract = (part: Matrix, x: Matrix, y: Matrix): void =>
    when(part.rows.min(part.cols).gt(0), () =>
      by.multiply(part, x, y, { update: 'subtract', conjugateA: triangle.conjugate }),
    );
  if (triangle.upper) subtract(t01, b.block(order, 0, t01.cols), b0);
  by.solve(t00, b0, triangle);
  if (!triangle.upper) subtract(t10, b0, b.block(order, 0, t10.rows));
}

function methodFor(dtype: FloatType, steps: readonly Step[], isVector: boolean): Method<Name> {
  const blocked = isVector ? FOR_VECTOR : BLOCKED;
  const ports = {
    a: { dtype, access: 'read' },
    pivots: { dtype: 'int32', access: 'read' },
    b: { dtype, access: 'write' },
  } as const;

  function apply({ a, pivots, b: sides }: Record<Name, Matrix>, by: Algebra): void {
    const b = isVector ? sides.block(0, 0, sides.rows, 1) : sides;
    for (const step of steps) {
      const [transpose, conjugate] = [step.transpose ?? false, conjugates(step, dtype) || undefined];
      if ('swaps' in step) (transpose ? unpermuteRows : permuteRows)(b, pivots.row(0));
      else if ('blocks' in step) {
        const isHermitian = step.blocks === 'hermitian';
        solveBlockDiagonal(a, b, isHermitian, Boolean(conjugate) !== (isHermitian && transpose));
      } else {
        const [t, triangle] = [
          transpose ? a.transposed : a,
          { upper: step.upper !== transpose, unit: step.unit || undefined, conjugate },
        ];
        if (step.trapezoid) solveTrapezoid(t, b, triangle, by);
        else by.solve(t, b, triangle);
      }
    }
  }
  const solveBlock = kernel<Record<Name, View>>('substitution', (args, task) => {
    const cells = cellArguments(args, ports);
    apply({ ...cells, b: columnBlock(cells.b, 0, cells.b.cols, task, args.index(blockWidth)) }, blocked);
  });
  return {
    name: 'substitution',
    dtype,
    ports,
    smallSide: 48,
    small: (cells) => apply(cells, PLAIN),
    medium: (cells) => apply(cells, blocked),
    large: (cells, work) => superstep(solveBlock, cells, { tasks: blocksIn(cells.b.shape[1]), work }),
  };
}

/** Equal for steps that do the same. */
function keyOf(step: Step, dtype: FloatType): string {
  const bit = (flag: boolean | undefined): string => (flag ? '1' : '0');
  const kind =
    'swaps' in step ? 'swaps' : 'blocks' in step ? step.blocks : bit(step.upper) + bit(step.unit) + bit(step.trapezoid);
  return `${kind}${bit(step.transpose)}${bit(conjugates(step, dtype))} `;
}

const methods = new Map<string, Method<Name>>();

/** Overwrites `b`, which may be known to be one column, with the solution for the product of these factors. */
export function substitutionMethod(dtype: FloatType, steps: readonly Step[], isVector: boolean): Method<Name> {
  const key = steps.reduce((text, step) => text + keyOf(step, dtype), `${dtype} ${isVector} `);
  if (!methods.has(key)) methods.set(key, methodFor(dtype, steps, isVector));
  return methods.get(key) as Method<Name>;
}

/** `x ← A⁻¹·b`. The cells are of the type of `x`, and broadcast to the instances. `x` is as long as their longer side. */
export function substituteInto(
  x: View,
  b: View,
  { cells, pivots }: { readonly cells: View; readonly pivots?: View },
  steps: readonly Step[],
  instances: Shape,
): void {
  if (x.size === 0) return;
  const [[rows, cols], [length, count]] = [cells.shape.slice(-2), x.shape.slice(-2)];
  const order = Math.min(rows, cols);
  const a = stretch(cells, instances);
  let flops = 0;
  for (const step of steps) if ('upper' in step) flops += (2 * (step.upper ? cols : rows) - order) * order * count;
  const swaps = pivots ?? allocate('int32', [1, 0]);
  accountProduct([a, blockOf(x, 0, 0, cols), blockOf(x, 0, 0, rows)], flops);
  forEachInstance(
    substitutionMethod(x.dtype as FloatType, steps, count === 1),
    { a: input(a), pivots: input(stretch(swaps, instances)), b: output(x, b) },
    { instances, side: Math.max(length, count), flops },
  );
}
