/** A basis that is kept orthonormal in the inner product of B, and the requests by which it reaches the operator. */

import { CmsslError } from '../../safety/errors.js';
import { type Scalar, ZERO } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import type { Basis, Pass } from './basis.js';
import { gainFor, normalise } from './scaling.js';
import { lengthOf } from './small.js';

/** `out ← L·x`, or `out ← B·x`, in the manual's terms. */
export interface Product {
  readonly operator: 'l' | 'b';
  readonly x: Vector;
  readonly out: Vector;
}

export type Products<R> = Generator<Product, R, void>;

/** A vector is `V·column + length·v`, for the new basis vector v. A length of 0 says that there is none. */
export interface Admission {
  readonly column: Scalar[];
  readonly length: number;
}

/** Gram–Schmidt is repeated this often at most. A vector that still shrinks then is only rounding error. */
const ROUNDS = 4;

export function checkProduct(size: number): number {
  if (Number.isFinite(size)) return size;
  throw new CmsslError('NON_FINITE', 'a product holds NaN or infinity: the input is not finite, or it overflows');
}

/** The last slot of the basis is its own. */
export class Frame {
  readonly basis: Basis;
  /** The vector that was admitted last. */
  readonly latest: Vector;
  readonly #isWeighted: boolean;
  readonly #product: Vector;
  readonly #weighted: Vector;
  /** A cosine that is not worth reading a vector to remove. */
  readonly #negligible: number;
  /** The share of a vector's square that the last round of Gram–Schmidt may remove. */
  readonly #lastLeak: number;
  #seed: number;

  constructor(
    basis: Basis,
    { isWeighted, isBadlyScaled, seed }: { isWeighted: boolean; isBadlyScaled?: boolean; seed: number },
  ) {
    const { epsilon, dimension } = basis.space;
    this.basis = basis;
    this.#isWeighted = isWeighted;
    this.#seed = seed;
    this.#negligible = isBadlyScaled ? 0 : epsilon * Math.min(Math.max(1, Math.sqrt(dimension) / 16), 16);
    this.#lastLeak = isBadlyScaled ? epsilon : 1 / 4;
    [this.latest, this.#product] = basis.space.vectors(2);
    this.#weighted = isWeighted ? basis.space.vector() : this.#product;
  }

  /** `L·x`, which holds until the next request. */
  *image(x: Vector = this.latest): Products<Vector> {
    this.basis.space.settle();
    yield { operator: 'l', x, out: this.#product };
    return this.#product;
  }

  /** Makes the vector in a slot the latest. */
  fetch(slot: number): Vector {
    this.basis.pass(slot, { sink: this.latest });
    return this.latest;
  }

  /** Makes a pass over w, and gives `vᴴ·B·w` for the slots from `first` up to and with its own. */
  *measure(slot: number, pass: Pass, first: number): Products<Scalar[]> {
    const [{ basis, latest }, measure] = [this, [first, slot + 1] as const];
    let dots = basis.pass(slot, this.#isWeighted ? { ...pass, sink: latest } : { ...pass, measure });
    if (this.#isWeighted) {
      yield { operator: 'b', x: latest, out: this.#weighted };
      dots = basis.pass(basis.slots - 1, { source: this.#weighted, measure });
    }
    checkProduct(dots[slot - first].re);
    return dots;
  }

  /**
   * Puts in a slot what is new in `source`, by classical Gram–Schmidt against the slots before it, at least twice.
   * The first round takes only those from `near` on: in a Lanczos step, the rest have only rounding error to give.
   */
  *admit(slot: number, source: Vector, gain = gainFor(this.basis.space, source) ?? 1, near = 0): Products<Admission> {
    const { epsilon } = this.basis.space;
    const first = yield* this.measure(slot, { source, gain }, near);
    const whole = Math.abs((first.pop() as Scalar).re);
    let subtract = [...Array<Scalar>(near).fill(ZERO), ...first];
    let [column, length] = [subtract, 0];
    for (let round = 0; round < ROUNDS && length === 0; round++) {
      const dots = yield* this.measure(slot, { subtract }, 0);
      const square = (dots.pop() as Scalar).re;
      if (square < -Math.sqrt(epsilon) * whole && (yield* this.#exceedsRounding(-square))) {
        throw new CmsslError(
          'SINGULAR',
          'the matrix of the inner product (b, or for buckling a) is not positive semi-definite',
        );
      }
      if (square <= epsilon ** 2 * whole) break;
      subtract = dots.map((dot) => (dot.abs > this.#negligible * Math.sqrt(square) ? dot : ZERO));
      column = column.map((sum, i) => sum.add(subtract[i]));
      const leak = lengthOf(subtract) ** 2;
      if (leak <= square * this.#lastLeak) length = Math.sqrt(square - leak);
    }
    if (length > 0) this.basis.pass(slot, { subtract, scale: 1 / length, sink: this.latest });
    return { column: column.map((sum) => sum.mul(1 / gain)), length: length / gain };
  }

  /** Fills a slot with a new direction: that of `start`, or else a random one. It says false if there is none left. */
  *renew(slot: number, start?: Vector): Products<boolean> {
    const { basis } = this;
    if (slot >= basis.space.dimension) return false;
    const { column, length } = yield* this.admit(slot, start ?? basis.randomise(this.#product, this.#seed++));
    const noise = this.#isWeighted ? Math.sqrt(basis.space.epsilon) : 0;
    if (length > noise * lengthOf(column)) return true;
    return start !== undefined && (yield* this.renew(slot));
  }

  /** Replaces the vector in a slot by its image, which has nothing of the null space of L. */
  *purify(slot: number): Products<boolean> {
    return (yield* this.admit(slot, yield* this.image(this.fetch(slot)))).length > 0;
  }

  /**
   * Whether `|wᴴ·B·w|` for the latest w is more than rounding error. One that has drifted into the null space of a
   * semi-definite B is long, and its square may come out with either sign.
   */
  *#exceedsRounding(square: number): Products<boolean> {
    const { space } = this.basis;
    const length = normalise(space, this.latest);
    normalise(space, this.basis.randomise(this.latest, this.#seed++));
    space.settle();
    yield { operator: 'b', x: this.latest, out: this.#weighted };
    return square / length / length > space.epsilon ** 0.75 * normalise(space, this.#weighted);
  }
}
