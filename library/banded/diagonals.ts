/** Arguments that hold the diagonals of a matrix, of numbers or of blocks, and the vectors that go with them. */

import type { FloatType } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { converted, evaluate, materialise } from '../../runtime/expressions/assign.js';
import { indexAlong } from '../../runtime/expressions/indices.js';
import { load, type Node, operate } from '../../runtime/expressions/node.js';
import { checkAxes, checkAxis } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { type CellAxes, remainingAxis } from '../dense/stacks.js';
import type { Part } from './band-lu.js';

export interface Axes {
  readonly axis?: number;
  readonly blockAxes?: readonly [row: number, column: number];
}

/** In an array of diagonals of this rank: the axis of the equations, and then those of the blocks, if any. */
export function dataAxesOf({ axis, blockAxes }: Axes, rank: number): number[] {
  const inner = blockAxes ? checkAxes(blockAxes, rank, 'blockAxes') : [];
  const free = range(rank).filter((other) => !inner.includes(other));
  const own = axis === undefined ? free[free.length - 1] : checkAxis(axis, rank);
  if (inner.includes(own)) throw misuse('AXIS', 'axis', 'apart from blockAxes', show(axis));
  return [own, ...inner];
}

/** The rank of the diagonal of one instance. */
export function leastRank({ blockAxes }: Axes): number {
  return blockAxes ? 3 : 1;
}

/** One instance of numbers has only one axis to lie along, whatever the option says of larger arrays. */
function resolved(axes: Axes, rank: number): number[] {
  return rank === 1 ? [0] : dataAxesOf(axes, rank);
}

/** The axes of vectors of this rank: they have those of diagonals, less the column axis of the blocks. */
export function vectorAxesOf(axes: Axes, rank: number): CellAxes {
  if (!axes.blockAxes) return [resolved(axes, rank)[0], undefined];
  const [axis, row, col] = resolved(axes, rank + 1);
  return [remainingAxis(axis, col), remainingAxis(row, col)];
}

export class Diagonal implements Part {
  readonly name: string;
  view: View;
  readonly dataAxes: readonly number[];
  /** A lone number or block, which stands for the whole diagonal. */
  readonly isConstant: boolean;
  readonly unused?: Node;

  /** The first or last few elements of a diagonal that is `outside` of the matrix by so many places are not used. */
  constructor(name: string, value: Node, dtype: FloatType, axes: Axes, outside: number) {
    const { shape } = value;
    if (shape.length < leastRank(axes) - 1) {
      throw misuse('SHAPE', name, 'a block or an array of them', `of shape ${showList(shape)}`);
    }
    this.name = name;
    this.isConstant = shape.length < leastRank(axes);
    this.dataAxes = this.isConstant ? [...shape.keys()] : resolved(axes, shape.length);
    this.view = converted(materialise(value), dtype);
    if (this.isConstant || outside === 0) return;
    const [axis] = this.dataAxes;
    const row = indexAlong(shape, axis);
    this.unused = outside < 0 ? operate('lt', row, -outside) : operate('ge', row, shape[axis] - outside);
  }

  get length(): number | undefined {
    return this.isConstant ? undefined : this.view.shape[this.dataAxes[0]];
  }

  /** The shape of a block; none for numbers. */
  get block(): Shape {
    return this.dataAxes.slice(this.isConstant ? 0 : 1).map((axis) => this.view.shape[axis]);
  }

  get instances(): Shape {
    return this.view.shape.filter((_, axis) => !this.dataAxes.includes(axis));
  }

  /** For each instance, the n blocks one below the other. They are copied only if they do not lie evenly. */
  cells(instances: Shape, n: number): View {
    const others = [...this.view.shape.keys()].filter((axis) => !this.dataAxes.includes(axis));
    const [order = 1] = this.block;
    let blocks = this.view.permute([...others, ...this.dataAxes]);
    if (this.block.length === 0) blocks = blocks.expand(blocks.rank).expand(blocks.rank);
    blocks = blocks.broadcast([...this.instances, n, order, order]);
    const [toBlock, toRow] = blocks.strides.slice(-3);
    if (order > 1 && n > 1 && toBlock !== order * toRow) blocks = evaluate(load(blocks));
    const strides = blocks.strides.toSpliced(order > 1 ? -3 : -2, 1);
    return blocks.with([...this.instances, n * order, order], strides).broadcast([...instances, n * order, order]);
  }
}
