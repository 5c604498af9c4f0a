/**
 * Singular triplets of a tall operator T, from eigenvectors V of `Tᴴ·T`. Squaring hides what T does below √ε of its
 * norm, so the triplets are formed and checked with T itself.
 */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { where } from '../../runtime/api/functions.js';
import { toSource } from '../../runtime/api/primitive.js';
import { scope } from '../../runtime/api/scope.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { matmul } from '../dense/matmul.js';
import { norm } from '../dense/norm.js';
import { adjointOf } from '../dense/product.js';
import type { Operator } from '../krylov/operator.js';
import { Scalar } from '../krylov/scalar.js';
import { qr } from '../qr/qr.js';
import { random } from '../random/random.js';
import { type Svd, svd } from '../svd/svd.js';
import { Accuracy, dropSmallElements } from './accuracy.js';
import { ArrayBasis } from './array-basis.js';
import { Pencil } from './pencil.js';
import { columnOf, drive } from './run.js';
import { normalise } from './scaling.js';

type Dense = CMArray<FloatType>;

/** `T·V = U·diag(s)`. */
export interface Triplets {
  readonly u: Dense;
  readonly s: Svd<FloatType>['s'];
  readonly v: Dense;
}

/** The random vectors here differ from the starting vectors, whose seeds count up from 0. */
const SEED = 2 ** 50;

/** An element of so many ε of the diagonal in its row is rounding error. */
const NOISE = 16;

/** The columns of x, less their parts along some orthonormal ones. */
const without = (basis: Dense, x: Dense): Dense => x.sub(matmul(basis, matmul(basis.transpose().conj(), x))).evaluate();

export class TallOperator {
  readonly #a: Operator;
  readonly #isWide: boolean;
  readonly #dtype: FloatType;
  /** The operands of a product, on the long side and on the short. */
  readonly #ends: readonly [long: View, short: View];

  /** T is `a`, or if that is wide its adjoint. */
  constructor(a: Operator, [rows, cols]: readonly number[], dtype: FloatType) {
    this.#a = a;
    this.#isWide = rows < cols;
    this.#dtype = dtype;
    this.#ends = [allocate(dtype, [Math.max(rows, cols)]), allocate(dtype, [Math.min(rows, cols)])];
  }

  /**
   * The SVD of `T·V` gives orthonormal vectors on the long side too, and values that were never squared. The values of
   * the given vectors ascend.
   */
  triplets(ascending: Dense): Triplets {
    const v = ascending.slice(':', '::-1').copy();
    const factors = qr(this.#times(v, false));
    // Rounding errors in the rows of the large values would make the SVD mix those with the small ones.
    const [r, count] = [factors.r(), v.shape[1]];
    const noise = r
      .diagonal()
      .abs()
      .mul(NOISE * DTYPES[this.#dtype].epsilon)
      .evaluate()
      .reshape(count, 1);
    const { u, s, vh } = svd(where(r.abs().le(noise), 0, r));
    return { u: matmul(factors.q(), u), s, v: matmul(v, adjointOf(vh)) };
  }

  /**
   * The largest `error` of the triplets, as eigenpairs of `[[0, T], [Tᴴ, 0]]`. The parts of a residual along the other
   * triplets are left out: they are rounding errors of the larger ones, and do not move the values.
   */
  errorOf({ u, s, v }: Triplets, tolerance: number): number {
    const [long, short] = this.#ends.map(({ size }) => size);
    const halves = (x: View): View[] => [x.with([long], [1]), x.with([short], [1], long)];
    const joined: Operator = {
      hasAdjoint: false,
      apply: (out, x) => {
        const [[top, bottom], [left, right]] = [halves(out), halves(x)];
        this.#apply(top, right, false);
        this.#apply(bottom, left, true);
      },
    };
    const residuals = [without(u, this.#times(v, false)), without(v, this.#times(u, true))];
    const basis = new ArrayBasis({ shape: [long + short], dtype: this.#dtype, layout: defaultLayout(1) }, 1);
    try {
      const [{ space }, x] = [basis, basis.space.vector()];
      const pencil = new Pencil(space, { mode: 'regular', sigma: new Scalar(0), hasB: false });
      const accuracy = new Accuracy(basis, pencil, tolerance);
      const join = (sides: readonly Dense[], j: number): View => {
        space.settle();
        for (const [k, half] of halves(x).entries()) assign(half, load(columnOf(toSource(sides[k], 'a'), j)));
        return x;
      };
      const errors = Array.from(s.toTypedArray(), (value, j) => {
        const residual = normalise(space, join(residuals, j));
        // The rows of the larger triplets have no part in the residual, so their errors must not count as its scale.
        dropSmallElements(space, [join([u, v], j)]);
        return drive(accuracy.assess(new Scalar(value), [x], residual), { a: joined }).error;
      });
      return Math.max(0, ...errors);
    } finally {
      basis.dispose();
    }
  }

  /**
   * For a small σ, `T·v/σ` is mostly error, and for 0 it is nothing else. The true left vectors are orthogonal to all
   * that T makes of the complement of V, so they are found again as the residuals of least-squares problems.
   */
  withNewLeftVectors({ u, s, v }: Triplets, maxSteps: number): Triplets {
    const [dtype, left] = [this.#dtype, u.copy()];
    const noise = (shape: readonly number[]): Dense => random(shape, { seed: SEED, dtype }).sub(0.5).evaluate();
    const probe = noise([v.shape[0], 1]);
    const size = (norm(this.#times(probe, false)) as number) / (norm(probe) as number) || 1;
    const { epsilon } = DTYPES[dtype];
    const starts = noise(u.shape);
    for (const [j, value] of s.toTypedArray().entries()) {
      const column = `${j}:${j + 1}` as const;
      if (value <= epsilon ** 0.75 * size) left.slice(':', column).assign(starts.slice(':', column));
      scope(() => this.#leaveResidual(left.slice(':', column), v, size, maxSteps));
    }
    const basis = svd(left).u;
    const found = svd(matmul(adjointOf(basis), this.#times(v, false)));
    return { u: matmul(basis, found.u), s: found.s, v: matmul(v, adjointOf(found.vh)) };
  }

  /** Takes from r its part in the range of `T·(I − V·Vᴴ)`, by CGLS, and gives it length 1. `size` is about ‖T‖. */
  #leaveResidual(r: Dense, v: Dense, size: number, maxSteps: number): void {
    const lengthOf = (x: Dense): number => norm(x) as number;
    const gradient = (): Dense => without(v, this.#times(r, true).div(size).evaluate());
    const direction = gradient();
    const goal = DTYPES[this.#dtype].epsilon ** (7 / 8);
    for (let step = 0, slope = lengthOf(direction); step < maxSteps && slope > goal * lengthOf(r); step++) {
      slope = scope(() => {
        const image = this.#times(direction, false).div(size).evaluate();
        const reach = lengthOf(image);
        if (!(reach > 0)) return 0;
        r.assign(r.sub(image.mul((slope / reach) ** 2)));
        const next = gradient();
        const length = lengthOf(next);
        direction.assign(next.add(direction.mul((length / slope) ** 2)));
        return length;
      });
    }
    r.assign(r.div(lengthOf(r) || 1));
  }

  /** `out ← T·x`, or `Tᴴ·x`. The caller's functions get whole arrays. */
  #apply(out: View, x: View, isAdjoint: boolean): void {
    const [to, from] = isAdjoint ? this.#ends.toReversed() : this.#ends;
    this.#a.apply(to, assign(from, load(x)), isAdjoint !== this.#isWide);
    assign(out, load(to));
  }

  #times(x: Dense, isAdjoint: boolean): Dense {
    const [columns, [, count]] = [toSource(x, 'a'), x.shape];
    const images = allocate(this.#dtype, [this.#ends[Number(isAdjoint)].size, count]);
    for (let j = 0; j < count; j++) this.#apply(columnOf(images, j), columnOf(columns, j), isAdjoint);
    return new CMArray(images);
  }
}
