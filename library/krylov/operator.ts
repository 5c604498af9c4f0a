/** Linear operators in every form that a caller may give one: a sparse matrix, a dense one, or functions. */

import type { DType, FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { fillBy } from '../../runtime/api/callbacks.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Argument } from '../../runtime/api/routine.js';
import { sizeOf } from '../../runtime/arrays/geometry.js';
import { flat, type View } from '../../runtime/arrays/view.js';
import { cast, type Node } from '../../runtime/expressions/node.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { transposeCells } from '../dense/cells.js';
import { multiplyCells } from '../dense/product.js';
import { Stack } from '../dense/stacks.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';

/** Stores the operator's product with `x` in `out`, or returns it. It must not change `x`, or keep either. */
export type VectorFunction<T extends DType = FloatType> = (x: CMArray<T>, out: CMArray<T>) => unknown;

/** As in SciPy, `rmatvec` multiplies by the adjoint. */
export interface LinearOperator<T extends DType = FloatType> {
  readonly matvec: VectorFunction<T>;
  readonly rmatvec?: VectorFunction<T>;
}

/** An operator on row-major arrays of one type and any shape, which it takes as long vectors. */
export interface Operator {
  readonly hasAdjoint: boolean;
  /** The arrays that it reads, for `routine` to check. */
  readonly reads?: readonly Argument[];
  /** `out ← A·x`, or `Aᴴ·x`. The two are apart. It allocates nothing, unless a caller's function does. */
  apply(out: View, x: View, adjoint: boolean): void;
}

export type SquareMatrix = SparseMatrix | Node;

export function toSquareMatrix(value: unknown, argument: string): SquareMatrix {
  const a = value instanceof SparseMatrix ? value : toNode(value, argument);
  if (a.shape.length === 2 && a.shape[0] === a.shape[1]) return a;
  throw misuse('SHAPE', argument, 'one square matrix', `of shape ${showList(a.shape)}`);
}

export function checkVector(shape: readonly number[], order: number, argument: string): void {
  if (sizeOf(shape) === order) return;
  throw misuse('SHAPE', argument, `one vector of ${order} elements, in any shape`, `of shape ${showList(shape)}`);
}

/** `dtype` is that of the vectors, and must hold the matrix's. */
export function matrixOperator(a: SquareMatrix, dtype: FloatType, name: string): Operator {
  if (a instanceof SparseMatrix) {
    return {
      hasAdjoint: true,
      apply: (out, x, adjoint) => formatOf(a).multiplyInto(flat(out), flat(x), adjoint ? 'adjoint' : 'plain'),
    };
  }
  const matrix = Stack.of(name, cast(a, dtype), dtype, [0, 1]);
  return {
    hasAdjoint: true,
    reads: [matrix],
    apply(out, x, adjoint) {
      const cells = adjoint ? transposeCells(matrix.view) : matrix.view;
      multiplyCells(cells, flat(x).expand(1), flat(out).expand(1), { update: 'assign', conjugateA: adjoint });
    },
  };
}

/** The operator, if the value is a function or a `LinearOperator`. Its vectors must each be a whole storage. */
export function functionOperator(value: unknown, name: string, fill = fillBy): Operator | undefined {
  const holder = (typeof value === 'function' ? { matvec: value } : value) as LinearOperator | null;
  if (typeof holder !== 'object' || holder === null || holder instanceof SparseMatrix || !('matvec' in holder)) {
    return undefined;
  }
  const [matvec, rmatvec] = (['matvec', 'rmatvec'] as const).map((key) => {
    const f = holder[key];
    if (typeof f === 'function' || (f === undefined && key === 'rmatvec')) return f?.bind(holder);
    throw misuse('ARGUMENT', `${name}.${key}`, 'a function', show(f));
  });
  return {
    hasAdjoint: rmatvec !== undefined,
    apply: (out, x, adjoint) => fill((adjoint ? rmatvec : matvec) as VectorFunction, name, out, x),
  };
}
