/** What the objects that hold triangular factors have in common. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Call } from '../../runtime/api/routine.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { sameList } from '../../runtime/arrays/geometry.js';
import { disposeAll, View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate, position, where } from '../../runtime/expressions/node.js';
import { misuse, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { blockOf } from './cells.js';
import { solveRefined } from './refinement.js';
import { axesOption, checkOverwritable, matrixAxes, Stack, workingType } from './stacks.js';
import { type Orientation, oriented, type Step, substituteInto } from './substitution.js';
import { type Coefficients, checkSquare, orientedAs, planSystem, SINGULAR, systemSchema } from './system.js';

/** What a status other than 0 says of the matrix, for each kind of factors. */
export const FAULTS = { lu: SINGULAR, cholesky: 'not positive definite', ldl: SINGULAR, qr: 'rank-deficient' };

export const factoringOptions = {
  axes: axesOption,
  /** Keeps the factors in `a` itself, which must then stay as it is for as long as they are used. */
  overwrite: z.boolean().optional(),
};

/** The argument `a` of a factorisation, in its working type. */
export function matrixToFactor(
  matrix: unknown,
  { axes, overwrite }: z.input<z.ZodObject<typeof factoringOptions>>,
): Stack {
  const x = toNode(matrix, 'a');
  const dtype = workingType(x);
  if (overwrite) checkOverwritable(matrix, dtype);
  return Stack.of('a', x, dtype, matrixAxes(axes, 'a', x.shape));
}

/** For `extract`: what lies below the diagonal, and ones on it. */
export function unitLower(x: Node, above: Node): Node {
  return where(operate('lt', above, 0), x, cast(operate('eq', above, 0), x.dtype));
}

/** Each view has the instance axes first. */
export interface Factors {
  /** Both triangles, in one matrix for each instance. */
  readonly cells: View;
  /** One row for each instance. */
  readonly pivots?: View;
  readonly status: View;
}

export const solveSchema = z.strictObject({
  ...systemSchema.shape,
  /** The matrix that was factored, or one close to it. The solution is refined against it. */
  refine: z.custom<Operand>().optional(),
});

/** A system that is not square is solved in a vector as long as its longer side, which starts as `b` and zeros. */
function throughPadding(x: View, b: View, length: number, solve: (padded: View) => void): void {
  const padded = zeros(x.dtype, x.shape.with(-2, length));
  assign(blockOf(padded, 0, 0, b.shape.at(-2)), load(b));
  solve(padded);
  assign(x, load(blockOf(padded, 0, 0, x.shape.at(-2))));
}

/** The `refine` option, as matrices like those that were factored. */
function referenceFor(a: Coefficients, matrix: Node, dtype: FloatType): Stack {
  const { instances, rows } = checkSquare(a);
  const reference = Stack.of('refine', matrix, dtype, matrixAxes(a.axes, 'refine', matrix.shape));
  if (sameList(reference.cells().shape, [...instances, rows, rows])) return reference;
  throw misuse('SHAPE', 'refine', 'of the shape that was factored', `of shape ${showList(matrix.shape)}`);
}

/** Plans a solve with a matrix that is the product of `product`, or with its transpose or conjugate. */
export function planSubstitution(
  a: Coefficients,
  factors: Factors,
  product: readonly Step[],
  right: unknown,
  options: z.input<typeof solveSchema> & Orientation,
): Call<CMArray> {
  const b = toNode(right, 'b');
  const matrices = options.refine === undefined ? [] : [toNode(options.refine, 'refine')];
  const dtype = workingType(factors.cells, b, ...matrices);
  const references = matrices.map((matrix) => referenceFor(a, matrix, dtype));
  const cells = Stack.of('the factors', load(factors.cells), dtype, [a.instances.length, a.instances.length + 1]);
  const steps = oriented(product, options);
  const call = planSystem(orientedAs(a, options), b, dtype, options, (x, sides, instances) => {
    const solve = (to: View, from = to): void =>
      substituteInto(to, from, { cells: cells.view, pivots: factors.pivots }, steps, instances);
    if (references.length > 0) solveRefined(x, sides, references[0].cells(instances), options, solve);
    else if (cells.rows === cells.cols) solve(x, sides);
    else throughPadding(x, sides, Math.max(cells.rows, cells.cols), solve);
    return factors.status;
  });
  const status = { name: 'the status', view: factors.status, dataAxes: [] };
  // The factors are only kept apart from `out`: those of a failed instance need not be finite.
  return { ...call, reads: [...call.reads, ...references, status], unchecked: [cells] };
}

type Factored<F extends Factors = Factors> = readonly [matrix: Coefficients, factors: F];

/** The workings of factors, which programs never get hold of. */
export let partsOf: <F extends Factors = Factors>(owner: Factorization) => Factored<F>;

export abstract class Factorization extends Opaque implements Holder {
  /** The routine that made them. */
  abstract readonly kind: string;
  /** For each instance 0, or k + 1 if column k is the first without a pivot. */
  readonly status: CMArray<'int32'>;
  readonly [HELD]: readonly View[];
  readonly #parts: Factored;
  readonly #owned: readonly View[];

  static {
    partsOf = <F extends Factors>(owner: Factorization) => owner.#parts as Factored<F>;
  }

  /** @internal If `isBorrowed`, the cells are the caller's array. */
  constructor(matrix: Coefficients, factors: Factors, isBorrowed: boolean) {
    super();
    const status = evaluate(load(factors.status));
    this.status = new CMArray(status);
    this.#parts = [matrix, factors];
    const views = Object.values(factors).filter((part) => part instanceof View);
    this.#owned = [status, ...views.filter((view) => !isBorrowed || view !== factors.cells)];
    this[HELD] = [...this.#owned, factors.cells];
  }

  /** Frees the factors and `status` now. An array that was overwritten stays the caller's. */
  dispose(): void {
    disposeAll(this.#owned);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const [{ rows, cols, instances }, { cells }] = this.#parts;
    const name = this.constructor.name.replace(/^_/, '');
    return `${name}(${rows} × ${cols}, instances=${showList(instances)}, dtype=${cells.dtype})`;
  }
}

guardMethods(Factorization);

/** New matrices, from a function of the leading part of `cells` and of how far above the diagonal it is. */
export function extract<T extends FloatType>(
  owner: Factorization,
  cells: View,
  rows: number,
  cols: number,
  f: (x: Node, above: Node) => Node,
): CMArray<T> {
  const [{ instances, axes }, { status }] = partsOf(owner);
  status.storage.checkLive(); // Refuses factors that were disposed of, even if the cells live on.
  const resolved = matrixAxes(axes, 'the result', [...instances, rows, cols]);
  const result = Stack.result(undefined, cells.dtype, instances, [rows, cols], resolved);
  const part = blockOf(cells, 0, 0, rows, cols);
  assign(result.cells(), f(load(part), position([rows, cols], [-1, 1])));
  return new CMArray(result.view);
}
