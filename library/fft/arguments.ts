/** What the public transforms share: their options, their checks, and where their results go. */

import * as z from 'zod';
import { type DType, floatingOf, isComplex } from '../../kernels/dtype.js';
import { CMArray, toDestination } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { toResult } from '../../runtime/api/primitive.js';
import type { Argument, Call } from '../../runtime/api/routine.js';
import { willWrite } from '../../runtime/api/writes.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast } from '../../runtime/expressions/node.js';
import { checkAxes, readOnly } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { applyRecipes, type Form, formAfter, isLike, type Recipe, type Supplier } from './recipes.js';

export const placementSchema = z.strictObject({
  /** Where the result goes. It may be x itself. */
  out: z.custom<CMArray>().optional(),
  /** Lets the routine use x for its result, where that has the same shape and type, and otherwise for work. */
  overwrite: z.boolean().optional(),
});

const length = z.int().min(1);

export const transformSchema = placementSchema.extend({
  /** The axes to transform; by default, the last. */
  axes: z.custom<number | readonly number[]>().optional(),
  /** The length of the transform along each of them. x is cut short, or padded with zeros. */
  lengths: z.union([length, readOnly(z.array(length))], 'expected a positive integer, or a list of them').optional(),
  /** Which direction is scaled by 1/N: by default the backward one. `ortho` scales both by 1/√N. */
  norm: z.enum(['backward', 'ortho', 'forward']).optional(),
});

export type Placement = z.input<typeof placementSchema>;
export type FftOptions = z.input<typeof transformSchema>;

export function checkDataAxes(given: unknown, shape: Shape, argument = 'x'): number[] {
  if (shape.length === 0) throw misuse('SHAPE', argument, 'of rank 1 or more', 'a scalar');
  const axes = checkAxes(given === undefined ? -1 : given, shape.length);
  if (axes.length === 0) throw misuse('AXIS', 'axes', 'one axis or more', 'none');
  return axes;
}

/** The length of the transform along each axis. Unless given, they are those in `usual`. */
export function checkLengths(given: FftOptions['lengths'], axes: readonly number[], usual: Shape): number[] {
  const lengths = given === undefined ? axes.map((axis) => usual[axis]) : [given].flat();
  if (lengths.length !== axes.length) {
    throw misuse('OPTION', 'lengths', `one for each of the axes ${showList(axes)}`, show(given));
  }
  const empty = axes.find((_, k) => lengths[k] < 1);
  if (empty === undefined) return lengths;
  throw misuse('SHAPE', 'x', 'long enough for a transform of one point or more', `too short on axis ${empty}`);
}

export function checkOverwrite(x: unknown, { out, overwrite }: Placement): void {
  if (!overwrite) return;
  willWrite(toDestination(x, 'x'));
  if (out === undefined) return;
  throw new CmsslError('OPTION', 'options out and overwrite cannot both be given', { argument: 'overwrite' });
}

/** An operand as an array of a floating type. */
export function toSignal(value: unknown, placement: Placement): View {
  checkOverwrite(value, placement);
  const x = toNode(value, 'x');
  return materialise(cast(x, floatingOf(x.dtype)));
}

export function checkReal(dtype: DType): void {
  if (isComplex(dtype)) throw misuse('DTYPE', 'x', 'real', dtype);
}

/** The call of a routine that runs recipes on `view`, which came from the operand `given`. */
export function planRecipes(
  given: unknown,
  view: View,
  recipes: readonly Recipe[],
  { out, overwrite = false }: Placement,
  supply?: Supplier,
): Call<CMArray> {
  const form = recipes.reduce<Form>(formAfter, view);
  const target = overwrite && isLike(form, given as CMArray) ? (given as CMArray) : out;
  const result = toResult(target, { dtype: form.dtype, shape: form.shape, layout: view.layout });
  const dataAxes = recipes.map(({ axis }) => axis);
  const x: Argument = { name: 'x', view, dataAxes };
  return {
    reads: [x],
    writes: [{ name: out ? 'out' : 'the result', view: result, dataAxes }],
    inPlace: [x],
    execute() {
      applyRecipes(x.view, result, recipes, overwrite, supply);
      return target ?? new CMArray(result);
    },
  };
}
