/**
 * The transpose of M₁⁻¹·A·M₂⁻¹ needs M₁⁻ᵀ, for which the manual has no request. But M = M₁·M₂, so if w = M₂⁻ᵀ·u then
 * M₁⁻ᵀ·w = M⁻ᵀ·u. Every vector that a method multiplies by the transpose is a sum of answers to requests for M₂⁻ᵀ, so
 * the same sum of their operands gives its u.
 */

import type { Description } from '../../../runtime/api/primitive.js';
import { ArraySpace } from '../../krylov/array-space.js';
import type { Requests } from '../../krylov/preconditioned.js';
import type { Scalar } from '../../krylov/scalar.js';
import { type Measure, Space, type Term, type Vector } from '../../krylov/space.js';

/**
 * The rounding errors of w and of u do not shrink with them, so the two part company as a method converges. After so
 * many products with the transpose, each w is computed anew from its u.
 */
const REFRESH_INTERVAL = 5;

/** A space that keeps u = M₂ᵀ·w beside each vector w for which it is known. */
export class SplitSpace extends Space {
  readonly dimension: number;
  readonly epsilon: number;
  readonly #own: ArraySpace;
  /** The space of the u. */
  readonly #beside: ArraySpace;
  readonly #partners = new Map<Vector, Vector>();
  /** The vectors whose partners are up to date, and those that are 0 and need none. */
  readonly #known = new Map<Vector, 'partner' | 'zero'>();

  constructor(description: Description) {
    super();
    this.#own = new ArraySpace(description);
    this.#beside = new ArraySpace(description);
    this.dimension = this.#own.dimension;
    this.epsilon = this.#own.epsilon;
  }

  vector(): Vector {
    return this.#own.vector();
  }

  mark(): () => void {
    return this.#own.mark();
  }

  set(target: Vector, ...terms: Term[]): Vector {
    const nonzero = terms.filter(([, x]) => this.#known.get(x) !== 'zero');
    if (nonzero.length === 0) this.#known.set(target, 'zero');
    else if (nonzero.every(([, x]) => this.#known.has(x))) {
      this.#beside.set(this.#partnerOf(target), ...nonzero.map(([by, x]): Term => [by, this.#partnerOf(x)]));
      this.#known.set(target, 'partner');
    } else this.#known.delete(target);
    return this.#own.set(target, ...terms);
  }

  measure(...measures: Measure[]): Scalar[] {
    return this.#own.measure(...measures);
  }

  /** Passes on the requests of a method. Those for M₁⁻ᵀ come out with the operand for M⁻ᵀ. */
  *translate<R>(requests: Requests<R>): Requests<R> {
    let transposes = 0;
    let next = requests.next();
    for (; !next.done; next = requests.next()) {
      const { operator, adjoint, x, out } = next.value;
      const isFromPartner = adjoint && operator === 'left' && this.#known.get(x) !== 'zero';
      this.#known.delete(out);
      if (adjoint && operator === 'right') {
        this.#beside.set(this.#partnerOf(out), [1, x]);
        this.#known.set(out, 'partner');
      }
      this.#beside.settle();
      if (isFromPartner && ++transposes % REFRESH_INTERVAL === 0) yield* this.#refresh();
      yield isFromPartner ? { ...next.value, x: this.#partnerOf(x) } : next.value;
    }
    return next.value;
  }

  dispose(): void {
    this.#own.dispose();
    this.#beside.dispose();
  }

  *#refresh(): Requests {
    for (const [w, state] of this.#known) {
      if (state === 'partner') yield { operator: 'right', adjoint: true, x: this.#partnerOf(w), out: w };
    }
  }

  #partnerOf(w: Vector): Vector {
    if (!this.#partners.has(w)) this.#partners.set(w, this.#beside.vector());
    return this.#partners.get(w) as Vector;
  }
}
