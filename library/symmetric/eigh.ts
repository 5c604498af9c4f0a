/** Eigenvalues and eigenvectors of dense symmetric and Hermitian matrices, and of definite pencils. */

import * as z from 'zod';
import { type FloatType, isComplex } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { zeros } from '../../runtime/expressions/assign.js';
import type { Node } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { asCells } from '../dense/cells.js';
import { axesOption, type Common, commonInstances, matrixAxes, Stack, workingType } from '../dense/stacks.js';
import { checkSquare } from '../dense/system.js';
import { solveAtAnyScale } from './badly-scaled.js';
import { solveByJacobi } from './jacobi-method.js';
import { Pencil } from './pencil.js';
import { sortIfBadlyScaled } from './pencil-order.js';
import { realOf } from './plans.js';
import { solveSmallByQl } from './ql-method.js';
import { isBundled } from './reduction-method.js';
import { checkRequest, type Request, rangeByIndex, requestOptions, TRIDIAGONAL_METHODS } from './request.js';
import { type Eigenvalues, type Form, type Found, Results } from './results.js';
import { cutFromWhole, solveByReduction, solveNothing } from './tridiagonal-solvers.js';

export const MOST_SWEEPS = 1000;

const schema = z.strictObject({
  axes: axesOption,
  /** Positive definite matrices, for the problem `a·x = λ·b·x`. */
  b: z.custom<Operand>().optional(),
  method: z.enum([...TRIDIAGONAL_METHODS, 'jacobi']).optional(),
  ...requestOptions,
  /** The cap on Jacobi's sweeps. */
  maxSweeps: z.int().min(0).max(MOST_SWEEPS).optional(),
});

export type EighOptions = z.input<typeof schema>;

/** What Jacobi's method adds to a result, for each instance. */
export interface Sweeps<T extends FloatType> {
  readonly sweeps: CMArray<'int32'>;
  /** The Frobenius norm of what was left off the diagonal, over that of the whole. */
  readonly offDiagonal: CMArray<RealOf<T>>;
}

/** An argument that holds Hermitian matrices. */
export function hermitianStack(name: string, matrix: Node, dtype: FloatType, axes: unknown): Stack {
  const stack = checkSquare(Stack.of(name, matrix, dtype, matrixAxes(axes, name, matrix.shape)));
  stack.structure = isComplex(dtype) ? 'hermitian' : 'symmetric';
  return stack;
}

/** `progress` is for Jacobi's method, and has a view over the instances for each of its figures. */
function solveStandard(a: View, form: Form, request: Request, progress: Record<string, View>): Results {
  const [{ method, subsetByValue }, order] = [request, form.rows];
  const isInLanes = isBundled(order) && (method === 'auto' || method === 'qr') && !subsetByValue;
  const mindsScale = method === 'auto' && order > 1;
  if (order > 0 && method !== 'jacobi' && !isInLanes) {
    const solve = (): Results => solveByReduction(a, form, request);
    return mindsScale ? solveAtAnyScale(a, form, request, solve) : solve();
  }

  const [first, end] = rangeByIndex(request, order);
  const [results, flags] = [new Results(form, end - first, request), asCells(allocate('int32', form.instances))];
  cutFromWhole(results.spectrum, first, order, (whole) => {
    if (order === 0) solveNothing(whole);
    else if (isInLanes) solveSmallByQl(a, whole, flags);
    else
      solveByJacobi(
        a,
        whole,
        { sweeps: asCells(progress.sweeps), offDiagonal: asCells(progress.offDiagonal) },
        request,
      );
  });
  return mindsScale ? solveAtAnyScale(a, form, request, () => results, { flags }) : results;
}

function plan(matrix: unknown, given?: unknown): Call<Eigenvalues> {
  const options = checkOptions(schema, given);
  const nodes = [toNode(matrix, 'a'), ...(options.b === undefined ? [] : [toNode(options.b, 'b')])];
  const dtype = workingType(...nodes);
  const reads = nodes.map((node, k) => hermitianStack('ab'[k], node, dtype, options.axes));
  const [a, b] = reads as [Stack, Stack?];
  if (b && b.rows !== a.rows) throw misuse('SHAPE', 'b', `of order ${a.rows}, to match a`, `of order ${b.rows}`);
  const instances = b ? commonInstances(a, b) : a.instances;
  const request = checkRequest(options, a.rows, instances);
  const form = {
    dtype,
    instances,
    axes: matrixAxes(options.axes, 'the result', [...instances, a.rows, a.rows]),
    rows: a.rows,
  };

  function execute(): Eigenvalues {
    const progress: Record<string, View> =
      request.method === 'jacobi'
        ? { sweeps: zeros('int32', instances), offDiagonal: zeros(realOf(dtype), instances) }
        : {};
    const maySort = b && request.method === 'auto' && a.rows > 1;
    const sorted = maySort ? sortIfBadlyScaled(a.cells(instances), b.cells(instances)) : undefined;
    const pencil = b && a.rows > 0 ? new Pencil(sorted?.b ?? b.cells()) : undefined;
    const cells = sorted?.a ?? a.cells(instances);
    const results = solveStandard(pencil?.standardise(cells) ?? cells, form, request, progress);
    pencil?.restore(results.spectrum);
    if (results.spectrum.vectors) sorted?.restore(results.spectrum.vectors);
    const figures = Object.entries(progress).map(([name, view]) => [name, new CMArray(view)]);
    return { ...results.deliver(reads.map(({ name }) => name)), ...Object.fromEntries(figures) };
  }
  return { reads, writes: [], execute };
}

/** The type that `eigh` works in. */
type TypeFor<A, O> = O extends { readonly b: infer B } ? Common<A, B> : Common<A, A>;

/**
 * The ascending eigenvalues and the orthonormal eigenvectors of every instance, of which it reads the lower triangle.
 * With `b`, it solves `a·x = λ·b·x`, and `xᴴ·b·x = I`. An instance that fails is an error, unless `onFailure` says not.
 */
export const eigh = routine('eigh', plan) as <A extends Operand, const O extends EighOptions = Record<never, never>>(
  a: A,
  options?: O,
) => Found<TypeFor<A, O>, O> & (O extends { readonly method: 'jacobi' } ? Sweeps<TypeFor<A, O>> : unknown);
