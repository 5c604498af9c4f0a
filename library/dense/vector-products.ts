/** Products with one vector for each instance. As in NumPy, a vector on the left of a sum is conjugated. */

import * as z from 'zod';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { broadcastShapes } from '../../runtime/arrays/geometry.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, checkBroadcast, load } from '../../runtime/expressions/node.js';
import { checkAxes, checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import {
  conjugatedIf,
  type Factor,
  flag,
  type Product,
  planProduct,
  resultOptions,
  sumProducts,
  termOf,
} from './product.js';
import { axesOption, matrixAxes, Stack, vectorAxis } from './stacks.js';

const vecdotSchema = z.strictObject({
  axis: z.custom<number | readonly number[]>().optional(),
  conjugateX: flag,
  ...resultOptions,
});
const matvecSchema = z.strictObject({ axes: axesOption, conjugateA: flag, ...resultOptions });
const vecmatSchema = z.strictObject({ axes: axesOption, conjugateX: flag, conjugateA: flag, ...resultOptions });
const outerSchema = z.strictObject({ axes: axesOption, conjugateY: flag, ...resultOptions });

export type OuterOptions = z.input<typeof outerSchema>;
export type VecmatOptions = z.input<typeof vecmatSchema>;
export type MatvecOptions = z.input<typeof matvecSchema>;
export type VecdotOptions = z.input<typeof vecdotSchema>;

function matrix(operand: unknown, axes: unknown, isConjugated?: boolean): Factor {
  const value = toNode(operand, 'a');
  return { name: 'a', value, axes: matrixAxes(axes, 'a', value.shape), isConjugated };
}

function vector(name: string, operand: unknown, axes: unknown, as: 'row' | 'column', isConjugated?: boolean): Factor {
  const value = toNode(operand, name);
  const axis = vectorAxis(axes, name, value.shape.length);
  return { name, value, axes: as === 'row' ? [undefined, axis] : [axis, undefined], isConjugated };
}

/** `a·x + add`. The vectors have the axes of `a`, less the column axis, as in `solve`. */
export const matvec = routine('matvec', (a: unknown, x: unknown, given?: unknown) => {
  const { axes, conjugateA, ...options } = checkOptions(matvecSchema, given);
  return planProduct(matrix(a, axes, conjugateA), vector('x', x, axes, 'column'), options, (instances) => [
    vectorAxis(axes, 'the result', instances.length + 1),
    undefined,
  ]);
}) as Product<MatvecOptions>;

/** `xᴴ·a + add`, or with `conjugateX: false`, `xᵀ·a + add`. */
export const vecmat = routine('vecmat', (x: unknown, a: unknown, given?: unknown) => {
  const { axes, conjugateX = true, conjugateA, ...options } = checkOptions(vecmatSchema, given);
  return planProduct(vector('x', x, axes, 'row', conjugateX), matrix(a, axes, conjugateA), options, (instances) => [
    undefined,
    vectorAxis(axes, 'the result', instances.length + 1),
  ]);
}) as Product<VecmatOptions>;

/** `x·yᵀ + add`, or with `conjugateY`, `x·yᴴ + add`. `axes` are those of the result. */
export const outer = routine('outer', (x: unknown, y: unknown, given?: unknown) => {
  const { axes, conjugateY, ...options } = checkOptions(outerSchema, given);
  return planProduct(vector('x', x, axes, 'column'), vector('y', y, axes, 'row', conjugateY), options, (instances) =>
    matrixAxes(axes, 'the result', [...instances, 1, 1]),
  );
}) as Product<OuterOptions>;

function planVecdot(left: unknown, right: unknown, given?: unknown): Call<CMArray> {
  const { axis = -1, conjugateX = true, ...options } = checkOptions(vecdotSchema, given);
  const factors = [toNode(left, 'x'), toNode(right, 'y')];
  const [term, dtype] = termOf(options, factors);
  const shape = broadcastShapes(factors[0].shape, factors[1].shape, 'the shapes of x and y,');
  const axes = checkAxes(axis, shape.length, 'axis');
  const [x, y] = ['x', 'y'].map((name, k) => {
    const own = factors[k].shape;
    const dataAxes = axes.map((summed) => summed - shape.length + own.length);
    if (dataAxes.some((summed, place) => own[summed] !== shape[axes[place]])) {
      const needed = `of extent ${showList(axes.map((summed) => shape[summed]))} along the summed axes`;
      throw misuse('SHAPE', name, needed, `of shape ${showList(own)}`);
    }
    return { name, view: materialise(cast(factors[k], dtype)), dataAxes };
  });
  const instances = shape.filter((_, each) => !axes.includes(each));
  const result = Stack.result(options.out, dtype, instances, [], [undefined, undefined]);
  const add = term && Stack.of('add', checkBroadcast(term, instances, 'add'), dtype, [undefined, undefined]);
  function execute(): CMArray {
    sumProducts(result.view, conjugatedIf(conjugateX, load(x.view)), load(y.view), axes, add?.view);
    return options.out ?? new CMArray(result.view);
  }
  return { reads: add ? [x, y, add] : [x, y], writes: [result], inPlace: add && [add], execute };
}

/** `xᴴ·y + add`, or with `conjugateX: false`, `xᵀ·y + add`: along the last axis, or along any that `axis` lists. */
export const vecdot = routine('vecdot', planVecdot) as Product<VecdotOptions>;
