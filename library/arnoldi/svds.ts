/** A few singular triplets of a large matrix or operator. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { checkOptions, checkShape } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { matmul } from '../dense/matmul.js';
import { workingType } from '../dense/stacks.js';
import { ArraySpace } from '../krylov/array-space.js';
import { functionOperator, type LinearOperator, matrixOperator, type Operator } from '../krylov/operator.js';
import { SparseMatrix } from '../sparse/matrix.js';
import { type Svd, svd } from '../svd/svd.js';
import { type ElementOf, typeFor, type Without } from './eigs.js';
import { iterationOptions, problemOf } from './options.js';
import { columnOf, drive, type Report, start } from './run.js';
import { gainFor } from './scaling.js';

const schema = z.strictObject({
  ...iterationOptions,
  /** The largest singular values, or the smallest. */
  which: z.enum(['LM', 'SM']).optional(),
  /** `[rows, columns]`, for an operator. */
  shape: z.custom<Shape>().optional(),
});

export type SvdsOptions = z.input<typeof schema>;

/** The singular triplets that `svds` finds, and how the search went. */
export type PartialSvd<T extends FloatType = FloatType> = Svd<T> & Report;

/** A multiple of `Tᴴ·T`, which stays in range if T does. T is A, or with `isWide` its adjoint. */
function gramOperator(a: Operator, isWide: boolean, space: ArraySpace): Operator {
  const between = space.vector();
  let gain: number | undefined;
  return {
    hasAdjoint: false,
    apply(out, x) {
      a.apply(between, x, isWide);
      gain ??= gainFor(space, between);
      space.set(between, [gain ?? 1, between]);
      space.settle();
      a.apply(out, between, !isWide);
    },
  };
}

function plan(source: unknown, given?: unknown): Call<Partial<PartialSvd>> {
  const { shape: sides, which, vectors: hasVectors, ...rest } = checkOptions(schema, given);
  const functions = functionOperator(source, 'a');
  const matrix = functions ? undefined : source instanceof SparseMatrix ? source : toNode(source, 'a');
  if (matrix && sides) throw misuse('OPTION', 'shape', 'left out, since a is a matrix', 'given');
  const shape = matrix?.shape ?? checkShape(sides);
  if (shape.length !== 2) throw misuse('SHAPE', 'a', 'one matrix', `of shape ${showList(shape)}`);
  const dtype = typeFor(rest, matrix && [{ dtype: workingType(matrix) }]);
  const a = functions ?? matrixOperator(matrix as NonNullable<typeof matrix>, dtype, 'a');
  if (!a.hasAdjoint) throw misuse('ARGUMENT', 'a', 'a matrix or { matvec, rmatvec }', 'without rmatvec');
  const [isWide, long, short] = [shape[0] < shape[1], Math.max(...shape), Math.min(...shape)];
  const options = { ...rest, which: which === 'SM' ? 'SA' : 'LA' } as const;
  const problem = problemOf(options, { isHermitian: true, hasB: false, order: short, dtype });

  function triplets(space: ArraySpace): Partial<PartialSvd> {
    const requests = start(problem, { shape: [short], dtype }, options);
    const { vectors, values, residuals, ...report } = drive(requests, { a: gramOperator(a, isWide, space) });
    // The SVD of T·V gives orthonormal vectors on the long side too, and values that were never squared.
    const [basis, count] = [toNode(vectors, 'v').data as View, values.size];
    const [images, x, image] = [allocate(dtype, [long, count]), allocate(dtype, [short]), space.vector()];
    for (let j = 0; j < count; j++) {
      a.apply(image, assign(x, load(columnOf(basis, j))), isWide);
      assign(columnOf(images, j), load(image));
    }
    const { u: outer, s, vh: turn } = svd(new CMArray<FloatType>(images));
    if (hasVectors === false) return { s, ...report };
    const adjoint = (cells: CMArray<FloatType>): CMArray<FloatType> => cells.transpose().conj().evaluate();
    const inner = matmul(vectors, adjoint(turn));
    return { u: isWide ? inner : outer, s, vh: adjoint(isWide ? outer : inner), ...report };
  }

  function execute(): Partial<PartialSvd> {
    const space = new ArraySpace({ shape: [long], dtype, layout: defaultLayout(1) });
    try {
      return triplets(space);
    } finally {
      space.dispose();
    }
  }
  return { reads: a.reads ?? [], writes: [], execute };
}

interface Svds {
  <A extends SparseMatrix | Operand, const O extends SvdsOptions = Record<never, never>>(
    a: A,
    options?: O,
  ): Without<PartialSvd<O extends { dtype: FloatType } ? FloatType : ElementOf<A>>, O, 'u' | 'vh'>;
  <T extends FloatType = 'float64'>(
    a: Required<LinearOperator<T>>,
    options: SvdsOptions & { shape: Shape; dtype?: T },
  ): PartialSvd<T>;
}

/** `k` singular values, descending, and their vectors, by the Lanczos method on the smaller of `aᴴ·a` and `a·aᴴ`. */
export const svds = routine('svds', plan) as Svds;
