/** Preconditioners that need no messages: each rank factors its own block on the diagonal. */

import { inspect } from 'node:util';
import type { FloatType } from '../../kernels/dtype.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import type { View } from '../../runtime/arrays/view.js';
import { DistributedArray, toCutResult } from '../../runtime/cluster/array.js';
import { assignCut, checkFinite, evaluateCut } from '../../runtime/cluster/assign.js';
import { collectively, extending, together } from '../../runtime/cluster/collective.js';
import type { Cut } from '../../runtime/cluster/cut.js';
import { allMax } from '../../runtime/cluster/messages.js';
import { cast, distributed } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { type Common, workingType } from '../dense/stacks.js';
import type { Kind } from '../krylov/incomplete.js';
import { checkVector, type Operator } from '../krylov/operator.js';
import {
  checkKind,
  inverseOf,
  preconditioner as local,
  Preconditioner,
  solveSchema,
} from '../krylov/preconditioner.js';
import { SparseMatrix } from '../sparse/matrix.js';
import { onRows, spreadLike, toCutMatrix } from './operator.js';
import type { Spread } from './space.js';
import type { CutMatrix, DistributedSparseMatrix } from './sparse-matrix.js';
import { rowBlockOf } from './sparse-matrix.js';

interface CutInverse {
  readonly order: number;
  readonly dtype: FloatType;
  readonly cut: Cut;
  /** M⁻¹, for such vectors. */
  on(spread: Spread): Operator;
}

/** The workings of a distributed preconditioner, which trust their arguments. */
export let cutInverseOf: (m: DistributedPreconditioner) => CutInverse;

/** Jacobi's is the local one. The others leave out the entries that join two ranks. */
export class DistributedPreconditioner<T extends FloatType = FloatType> extends Opaque implements Holder {
  readonly kind: Kind;
  readonly dtype: T;
  /** The largest of the ranks' shifts. */
  readonly shift: number;
  readonly [HELD]: readonly View[];
  /** @internal */
  readonly isDistributed = true;
  readonly #own: Preconditioner;
  readonly #inverse: CutInverse;

  static {
    cutInverseOf = (m) => m.#inverse;
  }

  /** @internal */
  constructor(a: CutMatrix, kind: Kind) {
    super();
    const { inner, cuts } = rowBlockOf(a);
    this.#own = together(() => new Preconditioner(new SparseMatrix(inner), kind, a.offset));
    this.kind = kind;
    this.dtype = this.#own.dtype as T;
    this.shift = allMax(this.#own.shift);
    this[HELD] = this.#own[HELD];
    const own = inverseOf(this.#own);
    this.#inverse = { order: a.shape[0], dtype: own.dtype, cut: cuts[0], on: (spread) => onRows(own, cuts[0], spread) };
  }

  /** `M⁻¹·b`, or with `adjoint`, `M⁻ᴴ·b`, for one vector of any shape. */
  solve<B extends Operand>(
    b: B,
    options?: { adjoint?: boolean; out?: DistributedArray },
  ): DistributedArray<Common<this, B>> {
    return collectively('preconditioner.solve', [this, b, options], () => {
      const [{ adjoint = false, out }, value] = [checkOptions(solveSchema, options), toAnyNode(b, 'b')];
      checkVector(value.shape, this.#inverse.order, 'b');
      const [spread, dtype] = [spreadLike(value.shape, this.#inverse.cut), workingType(this.#inverse, value)];
      const result = out === undefined ? undefined : toCutResult(out, dtype, value.shape);
      checkFinite(value, 'b');
      const x = evaluateCut(cast(value, dtype), spread.cut);
      this.#inverse.on(spread).apply(x.slab, x.slab, adjoint);
      checkFinite(distributed(x), out ? 'out' : 'the result');
      if (result) assignCut(result, distributed(x));
      return (out ?? new DistributedArray(x)) as DistributedArray<never>;
    });
  }

  /** Frees this rank's factors now. */
  dispose(): void {
    this.#own.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    return `distributed preconditioner(${this.kind}, ${this.#inverse.order} × ${this.#inverse.order}, dtype=${this.dtype})`;
  }
}

guardMethods(DistributedPreconditioner, { prefix: 'preconditioner.' });

/** Makes a preconditioner from a square matrix, which may be a distributed sparse one. */
export const preconditioner = extending(local, (given: unknown, kind: unknown): unknown => {
  const a = toCutMatrix(given, 'a');
  if (!a) throw misuse('ARGUMENT', 'a', 'a matrix', 'a function');
  return new DistributedPreconditioner(a, checkKind(kind));
}) as (<T extends FloatType>(a: DistributedSparseMatrix<T>, kind: Kind) => DistributedPreconditioner<T>) & typeof local;
