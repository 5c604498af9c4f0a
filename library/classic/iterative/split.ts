/**
 * The transpose of M₁⁻¹·A·M₂⁻¹ needs M₁⁻ᵀ, for which the manual has no request. But M = M₁·M₂, so if w = M₂⁻ᵀ·u then
 * M₁⁻ᵀ·w = M⁻ᵀ·u. Every vector that a method multiplies by the transpose is a sum of answers to requests for M₂⁻ᵀ, so
 * the same sum of their operands gives its u.
 */

import type { Description } from '../../../runtime/api/primitive.js';
import { ArraySpace } from '../../krylov/array-space.js';
import type { Request } from '../../krylov/preconditioned.js';
import type { Scalar } from '../../krylov/scalar.js';
import { type Measure, Space, type Term, type Vector } from '../../krylov/space.js';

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

  /** The vector that the program is to be given for a request, whose answer must then be stored in its `out`. */
  operandFor({ operator, adjoint, x, out }: Request): Vector {
    const isFromPartner = adjoint && operator === 'left' && this.#known.get(x) !== 'zero';
    this.#known.delete(out);
    if (adjoint && operator === 'right') {
      this.#beside.set(this.#partnerOf(out), [1, x]);
      this.#known.set(out, 'partner');
    }
    this.#beside.settle();
    return isFromPartner ? this.#partnerOf(x) : x;
  }

  dispose(): void {
    this.#own.dispose();
    this.#beside.dispose();
  }

  #partnerOf(w: Vector): Vector {
    if (!this.#partners.has(w)) this.#partners.set(w, this.#beside.vector());
    return this.#partners.get(w) as Vector;
  }
}
