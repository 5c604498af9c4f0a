/** Vectors that are cut over the ranks. The local code works on the slabs, and only what it measures is combined. */

import { digestOf } from '../../kernels/digest.js';
import type { FloatType } from '../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { type Cut, ownRange, slabShape } from '../../runtime/cluster/cut.js';
import { allGather, allMax, allSum } from '../../runtime/cluster/messages.js';
import { CmsslError } from '../../safety/errors.js';
import { ArrayBasis } from '../arnoldi/array-basis.js';
import type { Pass } from '../arnoldi/basis.js';
import type { Small } from '../arnoldi/small.js';
import { ArraySpace } from '../krylov/array-space.js';
import { Scalar } from '../krylov/scalar.js';
import type { Measure, Vector } from '../krylov/space.js';

/** The shape of a whole vector, and how it is cut. */
export interface Spread {
  readonly shape: Shape;
  readonly cut: Cut;
}

/** The sums over the ranks. All get the same bits, and so take the same turns in an iteration. */
function summed(mine: readonly Scalar[]): Scalar[] {
  if (mine.length === 0) return [];
  const totals = allSum(Float64Array.from(mine.flatMap(({ re, im }) => [re, im])));
  return mine.map((_, k) => new Scalar(totals[2 * k], totals[2 * k + 1]));
}

export class CutSpace extends ArraySpace {
  constructor({ shape, cut }: Spread, dtype: FloatType, layout = defaultLayout(shape.length)) {
    super({ dtype, shape: slabShape(shape, cut), layout }, sizeOf(shape));
  }

  override measure(...measures: Measure[]): Scalar[] {
    const mine = super.measure(...measures);
    const isLargest = measures.map(([gauge]) => gauge === 'largest');
    const sums = summed(mine.filter((_, k) => !isLargest[k]));
    return mine.map(({ re }, k) => (isLargest[k] ? new Scalar(allMax(re)) : (sums.shift() as Scalar)));
  }
}

/** Its vectors are cut along their first axis, and its random ones are those of the local basis. */
export class CutBasis extends ArrayBasis {
  readonly #offset: number;

  constructor(spread: Spread, dtype: FloatType, slots: number) {
    const space = new CutSpace(spread, dtype);
    super(space.description, slots, space);
    this.#offset = ownRange(spread.cut)[0] * sizeOf(spread.shape.slice(1));
  }

  override pass(slot: number, pass: Pass): Scalar[] {
    return summed(super.pass(slot, pass));
  }

  /** Slabs that were rotated differently would not be parts of one vector. */
  override rotate(first: number, q: Small): void {
    const digests = allGather(digestOf(JSON.stringify([first, q])).readUIntLE(0, 6));
    if (digests.some(([digest]) => digest !== digests[0][0])) {
      const needs = 'the same back end, kind of processor, number of PEs and shifts';
      throw new CmsslError('MISMATCH', `the ranks solved the projected problem differently; they need ${needs}`);
    }
    super.rotate(first, q);
  }

  override randomise(x: Vector, seed: number): Vector {
    return super.randomise(x, seed, this.#offset);
  }
}
