/**
 * The Arnoldi factorisation `L·V = V·H + v·bᵀ`, which is Lanczos's if L is Hermitian. The first vectors may be locked:
 * they span an invariant subspace, and the rest, which are active, see L with that subspace taken out.
 */

import { ONE, Scalar, ZERO } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import { Filter } from './filter.js';
import type { Frame, Products } from './frame.js';
import { eigenpairsOf, inParts, type Ritz, ritzOf, type Symmetry } from './projected.js';
import { Reflector, Sheet } from './reflector.js';
import { restrict } from './reorder.js';
import { gainFor } from './scaling.js';
import type { Settings } from './settings.js';
import { applyShifts } from './shifts.js';
import { identity, lengthOf, rowTimes, type Small, sumOfProducts, tabulate } from './small.js';

export class Factorization {
  readonly symmetry: Symmetry;
  /** The eigenvalues of the locked part, which is in Schur form. */
  locked: Scalar[] = [];
  /** It follows each change of the active vectors, since the last `lock`. */
  filter: Filter;
  /** Whether V spans all that there is, so that v does not exist. */
  isExhausted = false;
  readonly #frame: Frame;
  readonly #settings: Settings;
  /** H, with bᵀ for its last row. */
  #h: Small = [[]];
  #gain: number | undefined;

  constructor(frame: Frame, settings: Settings) {
    this.#frame = frame;
    this.#settings = settings;
    this.filter = new Filter(frame.basis.space.dimension);
    this.symmetry = settings.isHermitian ? 'hermitian' : frame.basis.isComplex ? 'complex' : 'real';
  }

  get size(): number {
    return this.#h.length - 1;
  }

  /** H, without bᵀ. */
  get projected(): Small {
    return this.#h.slice(0, -1);
  }

  /** Gives v a new direction, which b = 0 allows. */
  *renew(start?: Vector): Products<void> {
    const { isWeighted, isInverse } = this.#settings;
    this.#gain = undefined;
    this.isExhausted = !(yield* this.#frame.renew(this.size, start));
    if (!this.isExhausted && isWeighted && isInverse) this.isExhausted = !(yield* this.#frame.purify(this.size));
  }

  *extend(size: number): Products<void> {
    const frame = this.#frame;
    for (let j = this.size; j < size && !this.isExhausted; j++) {
      const [h, isHermitian] = [this.#h, this.symmetry === 'hermitian'];
      const image = yield* frame.image();
      this.#gain ??= gainFor(frame.basis.space, image);
      const near = isHermitian ? [...h[j], ONE].findIndex(({ re }) => re !== 0) : 0;
      const admitted = yield* frame.admit(j + 1, image, this.#gain ?? 1, near);
      const column = isHermitian ? [...h[j], new Scalar(admitted.column[j].re)] : admitted.column;
      const length = j + 1 < frame.basis.space.dimension ? admitted.length : 0;
      for (const [i, row] of h.entries()) row.push(column[i]);
      h.push([...Array<Scalar>(j).fill(ZERO), new Scalar(length)]);
      this.filter.divide(length);
      if (length === 0) yield* this.renew();
    }
  }

  ritz(): Ritz {
    const [b, h] = this.#active();
    return ritzOf(h, b, this.symmetry);
  }

  /**
   * Restarts with the other Ritz values as shifts. QR steps with exact shifts are forward unstable, so the chosen
   * values are moved to the front of the Schur form, which leaves the same subspace (Stewart, 2001).
   */
  keep(ritz: Ritz, chosen: readonly number[]): Scalar[] {
    const { t, z, values } = restrict(ritz, chosen, this.symmetry);
    this.filter.shift(ritz.values.filter((_, j) => !chosen.includes(j)));
    this.#compress(z, [...z.map(() => ZERO), ONE], [...t, rowTimes(this.#active()[0], z)]);
    return values;
  }

  /**
   * After `keep`, for a Hermitian L, applies a shift of 0 too. That leaves only the range of L, and so clears out the
   * null space of B, which grows unseen until it swamps the inner product (Meerbergen and Spence, 1997).
   */
  shiftByZero(): void {
    const [b, h] = this.#active();
    // The range of [H; bᵀ] is all that is orthogonal to [u; −1].
    const u = b.map(({ re }, i) => new Scalar(re / h[i][i].re));
    const length = lengthOf(u);
    if (!(length > 0 && length < Infinity)) return;
    const turned = new Sheet(identity(u.length));
    new Reflector(u).fromRight(turned, 0);
    const q = turned.corner().map((row) => row.slice(1));
    const next = [...u.map((x) => x.div(length)), new Scalar(length)].map((x) => x.div(Math.hypot(1, length)));
    this.filter.shift([ZERO]);
    const image = [...h, b].map((row) => rowTimes(row, q));
    const columns = tabulate(u.length - 1, u.length, (j, i) => q[i][j]);
    this.#compress(
      q,
      next,
      [...columns, next].map((column) => rowTimes(column, image)),
    );
  }

  /** Restarts with any shifts, and loses a vector for each. H must be of Hessenberg form, and stays so. */
  *shift(shifts: readonly Scalar[]): Products<void> {
    const [b, before] = this.#active();
    const [[h, q], kept] = [applyShifts(before, shifts, this.symmetry), before.length - shifts.length];
    const residual = [...q.map((row) => row[kept].mul(h[kept][kept - 1])), sumOfProducts(b, (i) => q[i][kept - 1])];
    const length = lengthOf(residual);
    this.filter.shift(shifts);
    const last = (j: number): Scalar => (j === kept - 1 ? new Scalar(length) : ZERO);
    this.#compress(
      q.map((row) => row.slice(0, kept)),
      residual.map((element) => element.div(length || 1)),
      tabulate(kept + 1, kept, (i, j) => (i < kept ? h[i][j] : last(j))),
    );
    if (length === 0) yield* this.renew();
  }

  /**
   * Locks the chosen Ritz pairs, beside those of the locked that `stay`, and drops the rest. `renew` must follow. If
   * the pairs are among the largest of a Hermitian L, one more product purifies their vectors.
   */
  *lock(ritz: Ritz, chosen: readonly number[], stay: readonly number[], areLargest: boolean): Products<void> {
    // Purifying magnifies errors towards larger values, so those come first, and are taken out of the rest.
    const largestFirst = chosen.toSorted((i, j) => ritz.values[j].abs - ritz.values[i].abs);
    const first = this.locked.length;
    this.locked = [...this.locked, ...this.keep(ritz, largestFirst)];
    this.retain([...stay.toSorted((i, j) => i - j), ...chosen.map((_, j) => first + j)]);
    this.filter = new Filter(this.#frame.basis.space.dimension);
    if (this.symmetry !== 'hermitian') return;
    const frame = this.#frame;
    for (let slot = stay.length; slot < this.locked.length; slot++) {
      if (areLargest) yield* frame.purify(slot);
      // What is left of a dominant vector shows in the residual, magnified by its value.
      if (this.#settings.isBadlyScaled) yield* frame.admit(slot, frame.fetch(slot));
    }
  }

  /** Drops the locked pairs but for these, which ascend. There must be no active ones. */
  retain(chosen: readonly number[]): void {
    const form = { values: this.locked, t: this.projected, z: identity(this.size) };
    const { t, z, values } = restrict(form, chosen, this.symmetry);
    if (chosen.length < this.size) this.#frame.basis.rotate(0, z);
    this.locked = values;
    this.#h = [...t, values.map(() => ZERO)];
  }

  /** Turns the locked vectors into eigenvectors, as `Outcome` has them, and gives their values. */
  finish(): Scalar[] {
    if (this.symmetry === 'hermitian' || this.size === 0) return this.locked;
    const pairs = eigenpairsOf(this.projected, this.symmetry);
    this.#frame.basis.rotate(0, this.symmetry === 'real' ? inParts(pairs) : pairs.vectors);
    return pairs.values;
  }

  /** The active parts of b and of H. */
  #active(): [b: Scalar[], h: Small] {
    const rows = this.#h.slice(this.locked.length).map((row) => row.slice(this.locked.length));
    return [rows.pop() as Scalar[], rows];
  }

  /** The active vectors become `V·Q`, and v becomes `[V v]·next`. `active` is their new part of H and of b. */
  #compress(q: Small, next: Scalar[], active: Small): void {
    const first = this.locked.length;
    const whole = [...q, q[0].map(() => ZERO)].map((row, i) => [...row, next[i]]);
    // Where nothing is left for v, its slot may never have been written.
    this.#frame.basis.rotate(first, this.isExhausted ? q : whole);
    if (next[q.length].abs > 0) this.filter.divide(1 / next[q.length].abs);
    this.#h = [
      ...this.#h.slice(0, first).map((row) => [...row.slice(0, first), ...rowTimes(row.slice(first), q)]),
      ...active.map((row) => [...Array<Scalar>(first).fill(ZERO), ...row]),
    ];
    if (!this.isExhausted) this.#frame.fetch(this.size);
  }
}
