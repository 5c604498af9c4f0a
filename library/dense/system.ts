/** What all direct solvers share: how a right-hand side is read, and what happens when an instance is singular. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import type { Call } from '../../runtime/api/routine.js';
import { type Shape, unravel } from '../../runtime/arrays/geometry.js';
import { overlaps } from '../../runtime/arrays/overlap.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { aboveDiagonal } from '../../runtime/expressions/indices.js';
import { cast, load, type Node, operate, scalar } from '../../runtime/expressions/node.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { failedInstances, showInstances } from './failures.js';
import { type CellAxes, commonInstances, matrixAxes, Stack, vectorAxis, workingType } from './stacks.js';

export const systemSchema = z.strictObject({
  out: z.custom<CMArray>().optional(),
  /** With `'nan'`, singular instances are filled with NaN, and nothing is thrown. */
  onFailure: z.enum(['throw', 'nan']).optional(),
});

export type SystemOptions = z.input<typeof systemSchema>;

/** Solve with the transpose of the matrix, its conjugate, or both. */
export const orientationOptions = { transpose: z.boolean().optional(), conjugate: z.boolean().optional() };

/** The matrix of a system, as the program gave it. */
export interface Coefficients {
  readonly name: string;
  readonly instances: Shape;
  readonly rows: number;
  readonly cols: number;
  /** The `axes` option. */
  readonly axes: unknown;
  /** What a status other than 0 says of it. */
  readonly fault: string;
}

export const SINGULAR = 'singular to working precision';

export function coefficientsOf(
  { name, instances, rows, cols }: Stack,
  axes: readonly number[] | undefined,
): Coefficients {
  return { name, instances, rows, cols, axes: axes && [...axes], fault: SINGULAR };
}

/** The matrix that a solve meets. */
export function orientedAs(a: Coefficients, { transpose }: { readonly transpose?: boolean }): Coefficients {
  return transpose ? { ...a, rows: a.cols, cols: a.rows } : a;
}

export function checkSquare<A extends Pick<Coefficients, 'name' | 'rows' | 'cols'>>(a: A): A {
  if (a.rows !== a.cols) throw misuse('SHAPE', a.name, 'square', `${a.rows} × ${a.cols}`);
  return a;
}

/** The right-hand sides whose solutions are the inverses of these matrices. */
export function identityFor(matrix: Node, axes: unknown): Node {
  const [row, col] = matrixAxes(axes, 'a', matrix.shape);
  const sides = matrix.shape.map((extent, axis) => (axis === row || axis === col ? extent : 1));
  return cast(operate('eq', aboveDiagonal(sides, row, col), 0), workingType(matrix));
}

/** Writes the solutions to `x`, and gives the status of each matrix. Both views are cells of all the instances. */
export type Solver = (x: View, b: View, instances: Shape) => View;

/** The data axes of a right-hand side, or of a solution, of the given rank. */
function sideAxes(name: string, axes: unknown, rank: number, areVectors: boolean): CellAxes {
  return areVectors ? [vectorAxis(axes, name, rank), undefined] : matrixAxes(axes, name, Array(rank).fill(1));
}

function singular({ name, fault }: Coefficients, status: View, failed: readonly number[]): CmsslError {
  const instances = failed.map((number) => unravel(number, status.shape));
  const place =
    status.rank === 0 ? `(column ${(status.read([]) as number) - 1} has no pivot)` : showInstances(instances);
  return new CmsslError('SINGULAR', `${name} is ${fault} ${place}`, { argument: name, instances });
}

/**
 * Plans the solution of `a·x = b`. A `b` of rank 1, or of one rank less than `a`, holds vectors. `out` may be `b`, or
 * one of the `matrices` that the solver reads.
 */
export function planSystem(
  a: Coefficients,
  right: Node,
  dtype: FloatType,
  { out, onFailure }: SystemOptions,
  solver: Solver,
  matrices: readonly Stack[] = [],
): Call<CMArray> {
  const rank = right.shape.length;
  const areVectors = rank === 1 || rank === a.instances.length + 1;
  if (rank === 0) throw misuse('SHAPE', 'b', 'a vector or a matrix', 'a scalar');
  const b = Stack.of('b', right, dtype, sideAxes('b', a.axes, rank, areVectors));
  if (b.rows !== a.rows) {
    const needed = areVectors ? `of length ${a.rows} along axis ${b.axes[0]}` : `a matrix of ${a.rows} rows`;
    throw misuse('SHAPE', 'b', `${needed}, to match ${a.name}`, `of shape ${showList(right.shape)}`);
  }
  const instances = commonInstances(a, b);
  const axes = sideAxes('the result', a.axes, instances.length + b.dataAxes.length, areVectors);
  const x = Stack.result(out, dtype, instances, [a.cols, b.cols], axes);
  return planSolution(a, b, x, { out, onFailure }, solver, matrices);
}

/** Plans a solve whose right-hand side and solution are already laid out. */
export function planSolution(
  a: Coefficients,
  b: Stack,
  x: Stack,
  { out, onFailure }: SystemOptions,
  solver: Solver,
  matrices: readonly Stack[] = [],
): Call<CMArray> {
  const { instances, axes } = x;
  const { dtype } = x.view;
  let isFailed: Node | undefined;

  function execute(): CMArray {
    // If the call may yet throw, the right-hand sides must outlive it.
    const isDeferred =
      (onFailure !== 'nan' && overlaps(x.view, b.view)) || matrices.some(({ view }) => overlaps(x.view, view));
    const solution = isDeferred ? new Stack(x.name, allocate(dtype, x.view.shape), axes) : x;
    const status = solver(solution.cells(), b.cells(instances), instances);
    const failed = failedInstances(status);
    if (failed.length > 0) {
      isFailed = operate('ne', load(x.align(status)), 0);
      assign(solution.view, scalar(dtype, Number.NaN, Number.NaN), isFailed);
      if (onFailure !== 'nan') throw singular(a, status, failed);
    }
    if (isDeferred) assign(x.view, load(solution.view));
    return out ?? new CMArray(x.view);
  }
  const reads = [...matrices, b];
  return { reads, writes: [x], inPlace: reads, excused: () => isFailed, execute };
}
