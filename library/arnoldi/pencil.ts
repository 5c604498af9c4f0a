/** The problem `A·x = λ·B·x`: its spectral transformations, which give the operator L, and its residuals. */

import { CmsslError } from '../../safety/errors.js';
import { ONE, Scalar } from '../krylov/scalar.js';
import type { Space, Vector } from '../krylov/space.js';
import { checkProduct, type Product } from './frame.js';
import { normalise } from './scaling.js';

export const MODES = ['shift-invert', 'buckling', 'cayley'] as const;

/** `out ← A·x`, `out ← B·x`, or a solve: with `A − σ·B` if there is a σ, and otherwise with B. */
export interface Request<V = Vector> {
  readonly operator: 'a' | 'b' | 'inverse';
  readonly x: V;
  readonly out: V;
}

export type Requests<R> = Generator<Request, R, void>;

export interface Transformation {
  readonly mode: 'regular' | (typeof MODES)[number];
  readonly sigma: Scalar;
  /** If not, B is the identity. */
  readonly hasB: boolean;
}

export class Pencil {
  /** How often L has been applied. */
  products = 0;
  readonly #space: Space;
  readonly #form: Transformation;
  readonly #work: Vector[];

  constructor(space: Space, form: Transformation) {
    this.#space = space;
    this.#form = form;
    this.#work = space.vectors(3);
  }

  /** Carries out a request of the iteration. */
  *serve({ operator, x, out }: Product): Requests<void> {
    const [{ mode, sigma, hasB }, [between]] = [this.#form, this.#work];
    if (operator === 'b') return void (yield* this.#apply(mode === 'buckling' ? 'a' : 'b', x, out));
    this.products++;
    if (mode === 'regular' && !hasB) return void (yield* this.#apply('a', x, out));
    const first = mode === 'regular' || mode === 'buckling' ? 'a' : 'b';
    yield* this.#apply('inverse', yield* this.#apply(first, x, between), out);
    // (A − σ·B)⁻¹·(A + σ·B) is I + 2σ·(A − σ·B)⁻¹·B.
    if (mode === 'cayley') this.#space.set(out, [sigma.mul(2), out], [1, x]);
  }

  /** The λ for an eigenvalue θ of L. */
  eigenvalue(theta: Scalar): Scalar {
    const { mode, sigma } = this.#form;
    if (mode === 'regular') return theta;
    const divisor = mode === 'shift-invert' ? theta : theta.sub(ONE);
    if (divisor.abs === 0) return new Scalar(Infinity);
    return sigma.add((mode === 'shift-invert' ? ONE : sigma.mul(mode === 'cayley' ? 2 : 1)).div(divisor));
  }

  /**
   * Estimates the norm of A or B from below, by two steps of the power method from a random vector. They also show a
   * matrix that is not Hermitian to within `skew`, since `xᴴ·A·(A·x)` is then not `‖A·x‖²`.
   */
  *norm(operator: 'a' | 'b', random: Vector, skew: number): Requests<number> {
    const [space, [once, twice]] = [this.#space, this.#work];
    if (operator === 'b' && !this.#form.hasB) return 1;
    normalise(space, random);
    const first = checkProduct(normalise(space, yield* this.#apply(operator, random, once)));
    const second = checkProduct(normalise(space, yield* this.#apply(operator, once, twice)));
    const norm = Math.max(first, second);
    if (space.dot(random, twice).mul(second).sub(new Scalar(first)).abs > skew * norm) {
      const message = `${operator} must be symmetric or Hermitian, with both of its triangles, but is not; see eigs`;
      throw new CmsslError('STRUCTURE', message, { argument: operator });
    }
    return norm;
  }

  /** `‖A·x − λ·B·x‖`. A complex x of a real problem comes as its real and imaginary parts. */
  *residual(lambda: Scalar, parts: readonly Vector[]): Requests<number> {
    const [space, [sum, weighted]] = [this.#space, this.#work];
    let length = 0;
    for (const [i, own] of parts.entries()) {
      yield* this.#apply('a', own, sum);
      for (const [j, part] of parts.entries()) {
        const by = parts.length === 1 ? lambda.neg : i === j ? -lambda.re : (j - i) * lambda.im;
        space.add(sum, [by, yield* this.#apply('b', part, weighted)]);
      }
      length = Math.hypot(length, normalise(space, sum));
    }
    return length;
  }

  /** `‖A·x‖` or `‖B·x‖`, for an x in parts. */
  *length(operator: 'a' | 'b', parts: readonly Vector[]): Requests<number> {
    const [space, [out]] = [this.#space, this.#work];
    let length = 0;
    for (const x of parts) {
      const product = yield* this.#apply(operator, x, out);
      length = Math.hypot(length, normalise(space, product === out ? out : space.set(out, [1, x])));
    }
    return length;
  }

  *#apply(operator: Request['operator'], x: Vector, out: Vector): Requests<Vector> {
    if (operator === 'b' && !this.#form.hasB) return x;
    this.#space.settle();
    yield { operator, x, out };
    return out;
  }
}
