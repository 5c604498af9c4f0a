/** The matrix product. */

import * as z from 'zod';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { checkOptions } from '../../safety/arguments.js';
import { type Factor, flag, type Product, planProduct, resultOptions } from './product.js';
import { axesOption, type CellAxes, matrixAxes, remainingAxis } from './stacks.js';

export const schema = z.strictObject({
  axes: axesOption,
  transposeA: flag,
  transposeB: flag,
  conjugateA: flag,
  conjugateB: flag,
  ...resultOptions,
});

export type MatmulOptions = z.input<typeof schema>;

/** The operands, with the axes that their rows and columns lie on once they are transposed. */
export function factorsOf(left: unknown, right: unknown, options: MatmulOptions, read = toNode): [Factor, Factor] {
  function factor(
    name: string,
    operand: unknown,
    asVector: CellAxes,
    isTransposed = false,
    isConjugated = false,
  ): Factor {
    const value = read(operand, name);
    if (value.shape.length === 1) return { name, value, axes: asVector, isConjugated };
    const [row, col] = matrixAxes(options.axes, name, value.shape);
    return { name, value, axes: isTransposed ? [col, row] : [row, col], isConjugated };
  }
  const a = factor('a', left, [undefined, 0], options.transposeA, options.conjugateA);
  const b = factor('b', right, [0, undefined], options.transposeB, options.conjugateB);
  return [a, b];
}

/** The result has its data axes where the factors have theirs, less the one that a vector lacks. */
export function productAxes(axes: unknown, hasRows: boolean, hasCols: boolean, instanceRank: number): CellAxes {
  const [row, col] = matrixAxes(axes, 'the result', Array(instanceRank + 2).fill(1));
  if (hasRows === hasCols) return hasRows ? [row, col] : [undefined, undefined];
  return hasRows ? [remainingAxis(row, col), undefined] : [undefined, remainingAxis(col, row)];
}

function plan(left: unknown, right: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(schema, given);
  const [a, b] = factorsOf(left, right, options);
  const [hasRows, hasCols] = [a.axes[0] !== undefined, b.axes[1] !== undefined];
  return planProduct(a, b, options, ({ length }) => productAxes(options.axes, hasRows, hasCols, length));
}

/**
 * `op(a)·op(b) + add`, for every instance, where `op` transposes and conjugates as the options say. Instances
 * broadcast. As in NumPy, an operand of rank 1 is a vector, and the result then lacks the axis that it lacks.
 */
export const matmul = routine('matmul', plan) as Product<MatmulOptions>;
