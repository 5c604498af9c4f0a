/** The arrays of a banded system: how they are checked, and how the library sees them. */

import type { CMArray } from '../../../runtime/api/array.js';
import { type Node, operate, position } from '../../../runtime/expressions/node.js';
import { showList } from '../../../safety/errors.js';
import type { LuTridiagonalOptions } from '../../banded/narrow-matrix.js';
import type { Stack } from '../../dense/stacks.js';
import { integerIn } from '../arguments.js';
import { fault, withIer } from '../call.js';
import { checkApart, checkFloating, checkRank, checkShape, checkType, type Named, named } from '../checks.js';
import { checkFiniteCorner } from '../finite.js';
import { stackOf } from '../matrices.js';

export interface Form {
  readonly count: 3 | 5;
  readonly hasBlocks: boolean;
}

/** In the order of `sys_type`. */
export const FORMS: readonly Form[] = [
  { count: 3, hasBlocks: false },
  { count: 3, hasBlocks: true },
  { count: 5, hasBlocks: false },
  { count: 5, hasBlocks: true },
];

/** B, checked: as vectors that go with the diagonals, and as the program has it. */
export interface Sides {
  readonly vectors: CMArray;
  readonly stack: Stack;
}

function moveToEnd(array: CMArray, count: number): CMArray {
  return array.transpose(array.shape.map((_, axis) => (axis + count) % array.ndim));
}

export class System {
  readonly form: Form;
  readonly #diagonals: readonly Named[];
  /** Counted from 0. */
  readonly #axis: number;
  /** How many axes the blocks take. They come first. */
  readonly #inner: number;

  /** The diagonals are given from the lowest up. */
  constructor(form: Form, diagonals: readonly unknown[], vector_axis: unknown) {
    this.form = form;
    this.#inner = form.hasBlocks ? 2 : 0;
    this.#diagonals = Array.from({ length: form.count }, (_, k) => named(undefined, 'abcde'[k], diagonals[k]));
    const [first] = this.#diagonals;
    const { ndim, dtype, shape } = first.array;
    checkRank(-1, first, this.#inner + 1, Infinity);
    checkFloating(-3, first);
    for (const diagonal of this.#diagonals) {
      checkRank(-1, diagonal, ndim);
      checkType(-3, diagonal, dtype);
      const [rows, cols] = diagonal.array.shape;
      if (form.hasBlocks && rows !== cols)
        throw fault(-4, 'SHAPE', diagonal.name, 'of square blocks', `of ${rows} × ${cols}`);
      checkShape(-7, diagonal, shape);
    }
    checkApart(this.#diagonals);
    this.#axis = withIer(-6, () => integerIn(vector_axis, this.#inner + 1, ndim, 'vector_axis')) - 1;
  }

  /** All that its factors and a later solve must agree on. */
  get description(): string {
    const { dtype, shape } = this.#diagonals[0].array;
    const diagonals = `${this.form.count} ${this.form.hasBlocks ? 'block ' : ''}diagonals`;
    return `${diagonals} of ${dtype} and shape ${showList(shape)}, along axis ${this.#axis + 1}`;
  }

  /** The diagonals, with the axes of the blocks last. */
  get diagonals(): CMArray[] {
    return this.#diagonals.map(({ array }) => moveToEnd(array, this.#inner));
  }

  /** They count from the end, so that right-hand sides may have an axis more at the front. */
  get axes(): LuTridiagonalOptions {
    const axis = this.#axis - this.#inner - this.#diagonals[0].array.ndim;
    return this.form.hasBlocks ? { axis, blockAxes: [-2, -1] } : { axis };
  }

  rightSides(B: unknown): Sides {
    const sides = named(undefined, 'B', B);
    const [{ dtype, shape }, { array }] = [this.#diagonals[0].array, sides];
    // A vector lacks the blocks' column axis. The axis that counts several stands in its place, or else first.
    const lead = this.#inner / 2;
    const single = shape.slice(lead);
    checkRank(-1, sides, single.length, single.length + 1);
    checkType(-3, sides, dtype);
    if (this.form.hasBlocks && array.shape[0] !== shape[0]) {
      throw fault(-4, 'SHAPE', 'B', `of extent ${shape[0]} along its first axis`, `of shape ${showList(array.shape)}`);
    }
    checkShape(-7, sides, array.ndim > single.length ? single.toSpliced(lead, 0, array.shape[lead]) : single);
    checkApart([...this.#diagonals, sides]);
    return {
      vectors: moveToEnd(array, lead),
      stack: stackOf(sides, [this.#axis + array.ndim - shape.length, undefined]),
    };
  }

  /** With safety on, the diagonals must be finite, but for the elements that fall outside the matrix. */
  checkDiagonals(): void {
    for (const [k, diagonal] of this.#diagonals.entries()) {
      const { shape } = diagonal.array;
      const isOutside = (): Node => {
        const row = position(shape.map((extent, axis) => (axis === this.#axis ? extent : 1)));
        const column = operate('add', row, k - (this.form.count >> 1));
        return operate('or', operate('lt', column, 0), operate('ge', column, shape[this.#axis]));
      };
      checkFiniteCorner(stackOf(diagonal, [this.#axis, undefined]), undefined, undefined, isOutside);
    }
  }

  /** Sets the elements that fall outside the matrix to zero. */
  clearCorners(): void {
    for (const [k, { array }] of this.#diagonals.entries()) {
      const offset = k - (this.form.count >> 1);
      if (offset !== 0)
        array.slice(...Array(this.#axis).fill(':'), offset < 0 ? `:${-offset}` : `${-offset}:`).assign(0);
    }
  }
}
