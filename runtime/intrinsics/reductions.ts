/** What each reduction means, in terms of a few steps that one machine and a cluster both have. */

import * as z from 'zod';
import { type DType, floatingOf, isComplex, promote } from '../../kernels/dtype.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { checkAxes, checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { toNode } from '../api/expression.js';
import type { Operand } from '../api/types.js';
import { type Shape, sizeOf } from '../arrays/geometry.js';
import { cast, type Node, operate, where } from '../expressions/node.js';
import { checkCountable, optionalMask } from './lines.js';

export const reduceOptions = z.strictObject({
  axis: z.custom<number | readonly number[]>().optional(),
  /** Only the elements where this holds take part. */
  where: z.custom<Operand>().optional(),
  /** Leaves the reduced axes in the result, with extent 1. */
  keepdims: z.boolean().optional(),
});

export interface Reducer {
  /** Combines the elements along the ascending axes, in their own type. */
  reduce(combine: OperatorName, x: Node, axes: number[], mask?: Node): Node;
  /** The array that x is, or else a new one with its value. */
  hold(x: Node): Node;
  /** An array, broadcast. */
  stretch(x: Node, shape: Shape): Node;
  /** The row-major place of the first extremum within the axes, as a float64; −1 where the mask leaves none. */
  locate(combine: OperatorName, x: Node, axes: number[], mask?: Node): Node;
}

type Method = (on: Reducer, x: Node, axes: number[], mask: Node | undefined) => Node;

/** How many elements each result stands for. */
function extentOf({ shape }: Node, axes: readonly number[]): number {
  return sizeOf(axes.map((axis) => shape[axis]));
}

/** Counts and indices are int32 in an array. A scalar may be larger, and is then a float64. */
function wholeType(x: Node, axes: readonly number[]): DType {
  return extentOf(x, axes) < 2 ** 31 ? 'int32' : 'float64';
}

/** Sums and products are formed in double precision, whatever the type. */
function inDouble(x: Node): Node {
  return cast(x, promote(x.dtype, 'float64'));
}

function accumulation(combine: OperatorName): Method {
  return (on, x, axes, mask) => cast(on.reduce(combine, inDouble(x), axes, mask), floatingOf(x.dtype));
}

function average(on: Reducer, x: Node, axes: number[], mask: Node | undefined): Node {
  const chosen = mask && on.hold(mask);
  const total = on.reduce('add', inDouble(x), axes, chosen);
  const count = chosen ? on.reduce('add', inDouble(on.stretch(chosen, x.shape)), axes) : extentOf(x, axes);
  return cast(where(operate('gt', count, 0), operate('div', total, count), Number.NaN), floatingOf(x.dtype));
}

function tally(on: Reducer, x: Node, axes: number[], mask: Node | undefined): Node {
  return on.reduce('add', cast(cast(x, 'bool'), wholeType(x, axes)), axes, mask);
}

function checkOrdered(x: Node, axes: readonly number[], mask: Node | undefined): void {
  if (isComplex(x.dtype)) throw misuse('DTYPE', 'x', 'real', x.dtype);
  if (!mask && extentOf(x, axes) === 0) {
    throw misuse('SHAPE', 'x', 'non-empty along the reduced axes', `of shape ${showList(x.shape)}`);
  }
}

function extremum(combine: OperatorName): Method {
  return (on, x, axes, mask) => {
    checkOrdered(x, axes, mask);
    return on.reduce(combine, x, axes, mask);
  };
}

function location(combine: OperatorName): Method {
  return (on, x, axes, mask) => {
    checkOrdered(x, axes, mask);
    // Evaluated twice, a formula might go to two back ends, and differ in its last bits.
    return cast(on.locate(combine, x, axes, mask && on.hold(mask)), wholeType(x, axes));
  };
}

function quantifier(combine: OperatorName): Method {
  return (on, x, axes, mask) => on.reduce(combine, cast(x, 'bool'), axes, mask);
}

export const REDUCTIONS = {
  sum: accumulation('add'),
  prod: accumulation('mul'),
  max: extremum('maximum'),
  min: extremum('minimum'),
  any: quantifier('or'),
  all: quantifier('and'),
  mean: average,
  count: tally,
  argmax: location('maximum'),
  argmin: location('minimum'),
} as const;

export type ReductionName = keyof typeof REDUCTIONS;

interface ReductionCall {
  readonly x: Node;
  /** Ascending. */
  readonly axes: number[];
  readonly mask: Node | undefined;
  readonly form: 'scalar' | 'array' | 'keepdims';
  /** Whether safety refuses a result that is not finite. */
  readonly mustBeFinite: boolean;
}

export function checkReduction(name: ReductionName, operand: unknown, options: unknown, read = toNode): ReductionCall {
  const { axis, where: condition, keepdims } = checkOptions(reduceOptions, options);
  const x = read(operand, 'x');
  const axes = axis === undefined ? [...x.shape.keys()] : checkAxes(axis, x.shape.length, 'axis').sort((a, b) => a - b);
  const mask = optionalMask(condition, x, 'where', read);
  const form = keepdims ? 'keepdims' : axis === undefined ? 'scalar' : 'array';
  const isWhole = name === 'count' || name === 'argmax' || name === 'argmin';
  if (isWhole && form !== 'scalar') checkCountable(extentOf(x, axes), 'x');
  // Under a mask, an infinity is the documented extremum of no elements.
  return { x, axes, mask, form, mustBeFinite: getSafety() > 0 && !(mask && (name === 'max' || name === 'min')) };
}
