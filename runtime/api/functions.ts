/** `where` and the reductions. Each takes a whole expression into its loop, with no array in between. */

import type * as z from 'zod';
import type { Complex, DType, Scalar } from '../../kernels/dtype.js';
import { guard } from '../../safety/guard.js';
import { materialise } from '../expressions/assign.js';
import { checkFiniteArray, withChecks } from '../expressions/finite.js';
import { load, where as whereNode } from '../expressions/node.js';
import { reduce } from '../expressions/reduce.js';
import { locate } from '../intrinsics/locate.js';
import {
  checkReduction,
  REDUCTIONS,
  type Reducer,
  type ReductionName,
  type reduceOptions,
} from '../intrinsics/reductions.js';
import { CMArray, Formula } from './array.js';
import { checkLocal, type Expression, toInput, toMask, toOperandNode } from './expression.js';
import { maskedArray } from './primitive.js';
import { scope } from './scope.js';
import type { Combined, Floating, Operand, TypeOf } from './types.js';

/** `yes` where the condition holds, and `no` elsewhere. */
export const where: <X extends Operand, Y extends Operand>(
  condition: Operand,
  yes: X,
  no: Y,
) => Expression<X extends number | Complex ? Combined<TypeOf<Y>, X> : Combined<TypeOf<X>, Y>> = guard(
  'where',
  (condition: unknown, yes: unknown, no: unknown) => {
    const mask = checkLocal(toMask(condition, 'condition', toOperandNode), 'condition');
    return new Formula<never>(whereNode(mask, toInput(yes, 'yes'), toInput(no, 'no')));
  },
);

export type ReduceOptions = z.input<typeof reduceOptions>;

export interface Results<T extends DType> {
  same: T;
  floating: Floating<T>;
  bool: 'bool';
  int32: 'int32';
}

/** Gives an array when it is told which axes to reduce, and otherwise a scalar. */
interface Reduction<Kind extends keyof Results<DType>> {
  <X extends Operand>(
    x: X,
    options: ReduceOptions & ({ axis: number | readonly number[] } | { keepdims: true }),
  ): CMArray<Results<TypeOf<X>>[Kind]>;
  <X extends Operand>(x: X, options?: ReduceOptions): Scalar<Results<TypeOf<X>>[Kind]>;
}

const LOCAL: Reducer = {
  reduce: (combine, x, axes, mask) => load(reduce(combine, x, axes, mask)),
  hold: (x) => load(materialise(x)),
  stretch: (x, shape) => load(materialise(x).broadcast(shape)),
  locate: (combine, x, axes, mask) => locate(combine, maskedArray(x, mask), axes, mask),
};

function reduction(name: ReductionName): Reduction<never> {
  function body(operand: unknown, options?: unknown): CMArray | Scalar {
    const { x, axes, mask, form, mustBeFinite } = checkReduction(name, operand, options);
    const result = withChecks(x, 'x', () => materialise(REDUCTIONS[name](LOCAL, x, axes, mask)), mask);
    if (mustBeFinite) checkFiniteArray(result, 'the result');
    if (form === 'keepdims') return new CMArray(axes.reduce((view, k) => view.expand(k), result));
    return form === 'scalar' ? result.read([]) : new CMArray(result);
  }
  return guard(name, (x: unknown, options?: unknown) => scope(() => body(x, options))) as Reduction<never>;
}

/** The sum. That of bool or int32 is a float64, so it does not wrap. */
export const sum: Reduction<'floating'> = reduction('sum');
/** The product. That of bool or int32 is a float64. */
export const prod: Reduction<'floating'> = reduction('prod');
/** The largest element; NaN if any is. Where a mask leaves none, the least value of the type. */
export const max: Reduction<'same'> = reduction('max');
/** The smallest element; NaN if any is. Where a mask leaves none, the greatest value of the type. */
export const min: Reduction<'same'> = reduction('min');
/** Whether any element is true, or not zero. */
export const any: Reduction<'bool'> = reduction('any');
/** Whether every element is true, or not zero. */
export const all: Reduction<'bool'> = reduction('all');
/** The mean, in the type of the sum. That of no elements is NaN. */
export const mean: Reduction<'floating'> = reduction('mean');
/** How many elements are true, or not zero. */
export const count: Reduction<'int32'> = reduction('count');
/** The row-major place, within the reduced axes, of the first largest element or NaN; −1 where a mask leaves none. */
export const argmax: Reduction<'int32'> = reduction('argmax');
/** The row-major place, within the reduced axes, of the first smallest element or NaN; −1 where a mask leaves none. */
export const argmin: Reduction<'int32'> = reduction('argmin');
