/** Jacobi, incomplete Cholesky and incomplete LU, as objects that serve any number of solves. */

import { inspect } from 'node:util';
import * as z from 'zod';
import { DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { solveKernel } from '../../kernels/krylov/incomplete.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { toResult } from '../../runtime/api/primitive.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { disposeAll, flat, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, layoutOf, moveInto } from '../../runtime/expressions/assign.js';
import { cast, load, operate } from '../../runtime/expressions/node.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { account, type Ledger } from '../../runtime/profile/ledger.js';
import { ownersOf, tallyAlong } from '../../runtime/profile/owners.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { conjugatedIf, flag } from '../dense/product.js';
import { type Common, Stack, workingType } from '../dense/stacks.js';
import { viewsOfCsr } from '../sparse/csr.js';
import type { SparseMatrix } from '../sparse/matrix.js';
import { type Factors, factor, flopsOf, KINDS, type Kind } from './incomplete.js';
import { checkVector, type Operator, type SquareMatrix, toSquareMatrix } from './operator.js';
import { rowsOf } from './rows.js';

export const solveSchema = z.strictObject({ adjoint: flag, out: z.custom<CMArray>().optional() });

/** M⁻¹. Here `out` may be `b`. */
interface Inverse extends Operator {
  readonly order: number;
  readonly dtype: FloatType;
}

function inverseFrom({ lower, upper, reciprocals }: Factors): Inverse {
  const order = reciprocals.size;
  function apply(out: View, b: View, adjoint: boolean): void {
    const dtype = out.dtype as FloatType;
    if (!lower) {
      const factors = cast(load(reciprocals), isComplex(reciprocals.dtype) ? dtype : DTYPES[dtype].real);
      assign(flat(out), operate('mul', load(flat(b)), conjugatedIf(adjoint, factors)));
      return;
    }
    const products = order + lower.values.size + (upper ?? lower).values.size;
    const kernel = solveKernel(
      dtype,
      reciprocals.dtype as FloatType,
      upper ? (adjoint ? 'adjoint' : 'lu') : 'cholesky',
    );
    superstep(kernel, { lower, upper, reciprocals, x: flat(out), b: flat(b) }, { tasks: 1, work: 2 * products });
    account((ledger) => {
      ledger.flops(flopsOf(dtype, products - order / 2), 1);
      accountRoundTrip(ledger, out);
    });
  }
  return { order, dtype: reciprocals.dtype as FloatType, hasAdjoint: true, apply };
}

/** The workings of a preconditioner, which trust their arguments. */
export let inverseOf: (m: Preconditioner) => Inverse;

const solveWith = routine('preconditioner.solve', (m: Inverse, right: unknown, given: unknown): Call<CMArray> => {
  const { adjoint = false, out } = checkOptions(solveSchema, given);
  const value = toNode(right, 'b');
  const { shape } = value;
  checkVector(shape, m.order, 'b');
  const dtype = workingType(m, value);
  const b = Stack.of('b', value, dtype, [undefined, undefined]);
  const x = new Stack(out ? 'out' : 'the result', toResult(out, { dtype, shape, layout: layoutOf(value) }), b.axes);
  function execute(): CMArray {
    const work = evaluate(load(b.view));
    m.apply(work, work, adjoint);
    moveInto(x.view, work);
    return out ?? new CMArray(x.view);
  }
  return { reads: [b], writes: [x], inPlace: [b], execute };
});

/** A matrix M that is close to A, and easy to solve with. It keeps nothing of A itself. */
export class Preconditioner<T extends FloatType = FloatType> extends Opaque implements Holder {
  readonly kind: Kind;
  readonly dtype: T;
  /** What was factored is A + shift·diag(A). It is 0 unless a pivot of A's own failed. */
  readonly shift: number;
  readonly [HELD]: readonly View[];
  readonly #inverse: Inverse;

  static {
    inverseOf = (m) => m.#inverse;
  }

  /** @internal */
  constructor(a: SquareMatrix, kind: Kind, top?: number) {
    super();
    const factors = factor(rowsOf(a), kind, top);
    const { lower, upper, reciprocals, shift } = factors;
    this.kind = kind;
    this.dtype = reciprocals.dtype as T;
    this.shift = shift;
    this.#inverse = inverseFrom(factors);
    this[HELD] = [reciprocals, ...[lower, upper].flatMap((triangle) => (triangle ? viewsOfCsr(triangle) : []))];
  }

  /** `M⁻¹·b`, or with `adjoint`, `M⁻ᴴ·b`, for one vector of any shape. */
  solve<B extends Operand>(b: B, options?: z.input<typeof solveSchema>): CMArray<Common<this, B>> {
    return solveWith(this.#inverse, b, options) as CMArray<never>;
  }

  /** Frees the factors now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const { order } = this.#inverse;
    return `preconditioner(${this.kind}, ${order} × ${order}, dtype=${this.dtype})`;
  }
}

guardMethods(Preconditioner, { prefix: 'preconditioner.' });

/** A triangular solve runs on PE 0, to which each of the others sends its part of the vector, and gets it back. */
function accountRoundTrip(ledger: Ledger, vector: View): void {
  for (const [pe, count] of tallyAlong(ownersOf(vector), [...vector.shape.keys()])) {
    ledger.move('router', pe, 0, count * DTYPES[vector.dtype].bytes);
    ledger.move('router', 0, pe, count * DTYPES[vector.dtype].bytes);
  }
}

export function checkKind(kind: unknown): Kind {
  if (KINDS.includes(kind as Kind)) return kind as Kind;
  throw misuse('ARGUMENT', 'kind', "'jacobi', 'ic' or 'ilu'", show(kind));
}

/** Makes a preconditioner from a square matrix, sparse or dense: `'jacobi'`, `'ic'` or `'ilu'`. */
export const preconditioner = routine('preconditioner', (matrix: unknown, kind: unknown): Call<Preconditioner> => {
  const a = toSquareMatrix(matrix, 'a');
  const checked = checkKind(kind);
  return { reads: [], writes: [], execute: () => new Preconditioner(a, checked) };
}) as <A extends SparseMatrix | Operand>(a: A, kind: Kind) => Preconditioner<Floating<TypeOf<A>>>;
