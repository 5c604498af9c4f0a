/** Arguments of matrix routines: their data axes, their instances, and their common type. */

import * as z from 'zod';
import { type DType, type FloatType, floatingOf, promote } from '../../kernels/dtype.js';
import { toDestination } from '../../runtime/api/array.js';
import { toResult } from '../../runtime/api/primitive.js';
import type { Argument, Structure } from '../../runtime/api/routine.js';
import type { Floating, Promote, TypeOf } from '../../runtime/api/types.js';
import { willWrite } from '../../runtime/api/writes.js';
import { broadcastShapes, type Shape } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, type Node } from '../../runtime/expressions/node.js';
import { checkAxes } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { stretch } from './cells.js';

/** The option that names the row axis and the column axis. */
export const axesOption = z.custom<readonly [row: number, column: number]>().optional();

/** The row axis and the column axis of an array. A vector lacks one of them. */
export type CellAxes = readonly [row: number | undefined, column: number | undefined];

/** Resolves the `axes` option, by default the last two, against an array's own rank. */
export function matrixAxes(axes: unknown, name: string, shape: Shape): [number, number] {
  if (shape.length < 2) throw misuse('SHAPE', name, 'a matrix or a stack of them', `of shape ${showList(shape)}`);
  if (axes === undefined) return [shape.length - 2, shape.length - 1];
  if (!Array.isArray(axes) || axes.length !== 2) throw misuse('AXIS', 'axes', '[row, column]', show(axes));
  return checkAxes(axes, shape.length) as [number, number];
}

/** Where one of a matrix's two axes lies once the other is taken away. */
export function remainingAxis(kept: number, removed: number): number {
  return removed < kept ? kept - 1 : kept;
}

/** The axis of vectors that go with matrices on `axes`: they have the matrices' axes, less the column axis. */
export function vectorAxis(axes: unknown, name: string, rank: number): number {
  if (rank === 0) throw misuse('SHAPE', name, 'a vector or a stack of them', 'a scalar');
  return rank === 1 ? 0 : remainingAxis(...matrixAxes(axes, name, Array(rank + 1).fill(1)));
}

/** The floating type in which a routine works on these operands. */
export function workingType(...operands: readonly { readonly dtype: DType }[]): FloatType {
  return floatingOf(operands.map(({ dtype }) => dtype).reduce(promote));
}

/** The floating type that two operands are worked in together: `workingType`, for the type checker. */
export type Common<A, B> = Floating<Promote<TypeOf<A>, TypeOf<B>>>;

/** `overwrite` is a promise to work in the caller's own array, which must then be fit for it. */
export function checkOverwritable(a: unknown, dtype: FloatType): void {
  const view = willWrite(toDestination(a, 'a'));
  if (view.dtype !== dtype) throw misuse('DTYPE', 'a', `of type ${dtype} to be overwritten`, view.dtype);
}

/** The shape of an array of these instances, whose cells have their sides on `axes`. */
export function stackShape(instances: Shape, sides: readonly number[], axes: CellAxes): Shape {
  const rest = [...instances];
  const rank = instances.length + axes.filter((axis) => axis !== undefined).length;
  const shape: number[] = [];
  while (shape.length < rank) shape.push(sides[axes.indexOf(shape.length)] ?? (rest.shift() as number));
  return shape;
}

/** An array seen as a stack of matrices. */
export class Stack implements Argument {
  readonly name: string;
  view: View;
  readonly axes: CellAxes;
  readonly dataAxes: readonly number[];
  structure?: Structure;

  constructor(name: string, view: View, axes: CellAxes) {
    this.name = name;
    this.view = view;
    this.axes = axes;
    this.dataAxes = axes.filter((axis) => axis !== undefined);
  }

  /** An operand, evaluated and converted if need be. */
  static of(name: string, operand: Node, dtype: DType, axes: CellAxes): Stack {
    return new Stack(name, materialise(cast(operand, dtype)), axes);
  }

  /** The caller's `out`, which must have just the right type and shape, or else a new array. */
  static result(out: unknown, dtype: DType, instances: Shape, sides: readonly number[], axes: CellAxes): Stack {
    const shape = stackShape(instances, sides, axes);
    const view = toResult(out, { dtype, shape, layout: defaultLayout(shape.length) });
    return new Stack(out === undefined ? 'the result' : 'out', view, axes);
  }

  get rows(): number {
    return this.axes[0] === undefined ? 1 : this.view.shape[this.axes[0]];
  }

  get cols(): number {
    return this.axes[1] === undefined ? 1 : this.view.shape[this.axes[1]];
  }

  get instances(): Shape {
    return this.#alongInstances(this.view.shape);
  }

  /** The view as the instance driver takes it: the instances, broadcast, and then the rows and the columns. */
  cells(instances: Shape = this.instances): View {
    const [shape, strides] = [this.#alongInstances(this.view.shape), this.#alongInstances(this.view.strides)];
    shape.push(this.rows, this.cols);
    for (const axis of this.axes) strides.push(axis === undefined ? 1 : this.view.strides[axis]);
    const own = this.view.with(shape, strides);
    return stretch(own, instances);
  }

  /** One value for each instance, as a view that broadcasts against this array. */
  align(values: View): View {
    const stretched = values.broadcast(this.instances);
    return this.dataAxes.toSorted((a, b) => a - b).reduce((view, axis) => view.expand(axis), stretched);
  }

  #alongInstances(list: readonly number[]): number[] {
    return list.filter((_, axis) => !this.dataAxes.includes(axis));
  }
}

/** The instances of two stacks, broadcast together. */
export function commonInstances(a: Pick<Stack, 'name' | 'instances'>, b: Stack): Shape {
  return broadcastShapes(a.instances, b.instances, `the instances of ${a.name} and ${b.name},`);
}
