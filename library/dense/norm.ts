/** Norms of vectors and matrices. They are formed in double precision, and overflow only if the result does. */

import * as z from 'zod';
import { DTYPES, floatingOf, isComplex, promote } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, RealOf, TypeOf } from '../../runtime/api/types.js';
import { sizeOf } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkAxes, checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { axesOption, matrixAxes, remainingAxis, Stack } from './stacks.js';

const schema = z.strictObject({
  ord: z.union([z.number().min(1), z.literal(Infinity), z.literal('fro')]).optional(),
  axis: z.custom<number | readonly number[]>().optional(),
  axes: axesOption,
});

export type NormOptions = z.input<typeof schema>;

/** A sum of squares within 2^±900 has lost nothing to the range. Scaling elements by 2^±600 brings any other in. */
const [SAFE_SUM, SCALE] = [2 ** 900, 2 ** 600];

/** Values for each instance, with the reduced axes put back so that they broadcast. */
function spreadOver(values: View, axes: readonly number[]): Node {
  return load(axes.toSorted((a, b) => a - b).reduce((view, axis) => view.expand(axis), values));
}

function largest(sizes: Node, axes: readonly number[]): Node {
  return load(reduce('maximum', sizes, axes));
}

/** One pass, unless some sum is out of range. Those are then summed again, scaled by a power of two, which is exact. */
export function euclidean(x: Node, axes: readonly number[]): Node {
  const sumOfSquares = (y: Node): View => {
    const square = (part: 'real' | 'imag'): Node => operate('square', operate(part, y));
    return reduce(
      'add',
      isComplex(y.dtype) ? operate('add', square('real'), square('imag')) : operate('square', y),
      axes,
    );
  };
  const scaleFor = (sums: Node): Node =>
    where(operate('lt', sums, 1 / SAFE_SUM), SCALE, where(operate('gt', sums, SAFE_SUM), 1 / SCALE, 1));
  const sums = sumOfSquares(x);
  if (!findFirst(operate('ne', scaleFor(load(sums)), 1))) return operate('sqrt', load(sums));
  const scaled = sumOfSquares(operate('mul', x, scaleFor(spreadOver(sums, axes))));
  return operate('div', operate('sqrt', load(scaled)), scaleFor(load(sums)));
}

function vectorNorm(x: Node, ord: number, axes: readonly number[]): Node {
  if (ord === 2) return euclidean(x, axes);
  const sizes = operate('abs', x);
  if (ord === 1) return load(reduce('add', sizes, axes));
  const most = largest(sizes, axes);
  if (ord === Infinity) return most;
  const scale = materialise(where(operate('and', operate('gt', most, 0), operate('isFinite', most)), most, 1));
  const sums = reduce('add', operate('pow', operate('div', sizes, spreadOver(scale, axes)), ord), axes);
  return operate('mul', operate('pow', load(sums), 1 / ord), load(scale));
}

function matrixNorm(x: Node, ord: number | 'fro', [row, col]: readonly number[]): Node {
  if (ord === 'fro') return euclidean(x, [row, col]);
  const [summed, compared] = ord === 1 ? [row, col] : [col, row];
  return largest(vectorNorm(x, 1, [summed]), [remainingAxis(compared, summed)]);
}

function plan(operand: unknown, given?: unknown): Call<CMArray | number> {
  const { ord, axis, axes } = checkOptions(schema, given);
  const x = toNode(operand, 'x');
  const { shape, dtype } = x;
  if (axis !== undefined && axes !== undefined)
    throw misuse('OPTION', 'axis', 'left out when axes is given', show(axis));
  const isWhole = axis === undefined && axes === undefined;
  const isMatrix = axes !== undefined || (isWhole && ord !== undefined && shape.length === 2);
  if (isMatrix ? ![undefined, 1, Infinity, 'fro'].includes(ord) : ord === 'fro') {
    throw misuse('OPTION', 'ord', isMatrix ? "1, Infinity or 'fro' for a matrix" : 'a number for a vector', show(ord));
  }
  const dataAxes = isMatrix
    ? matrixAxes(axes, 'x', shape)
    : isWhole
      ? [...shape.keys()]
      : checkAxes(axis, shape.length, 'axis');
  const source = { name: 'x', view: materialise(x), dataAxes };
  const instances = shape.filter((_, each) => !dataAxes.includes(each));
  const result = Stack.result(undefined, DTYPES[floatingOf(dtype)].real, instances, [], [undefined, undefined]);

  function execute(): CMArray | number {
    const wide = cast(load(source.view), promote(dtype, 'float64'));
    if (sizeOf(shape) === 0) assign(result.view, scalar('float64', 0));
    else
      assign(
        result.view,
        isMatrix ? matrixNorm(wide, ord ?? 'fro', dataAxes) : vectorNorm(wide, Number(ord ?? 2), dataAxes),
      );
    return isWhole ? (result.view.read([]) as number) : new CMArray(result.view);
  }
  return { reads: [source], writes: [result], execute };
}

export interface Norm {
  <X extends Operand>(
    x: X,
    options: NormOptions & ({ axis: number | readonly number[] } | { axes: readonly [number, number] }),
  ): CMArray<RealOf<Floating<TypeOf<X>>>>;
  (x: Operand, options?: NormOptions): number;
}

/**
 * The norm of each vector along `axis`, or of each matrix along `axes`. With neither, as in NumPy, it is a number:
 * the norm of all elements as one vector, or the matrix norm if `x` has rank 2 and `ord` is given.
 */
export const norm = routine('norm', plan) as Norm;
