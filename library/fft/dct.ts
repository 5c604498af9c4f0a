/** The cosine and sine transforms, with SciPy's definitions and scaling. */

import * as z from 'zod';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { checkDataAxes, checkLengths, checkReal, planRecipes, toSignal, transformSchema } from './arguments.js';
import { cosineSteps, sineSteps, type Type } from './cosine-steps.js';
import type { Direction } from './fourier-steps.js';
import { flopsOf, type Recipe, scaleOf } from './recipes.js';
import { real, resize } from './steps.js';

const schema = transformSchema.extend({
  /** 2 by default. */
  type: z.literal([1, 2, 3]).optional(),
});

export type DctOptions = z.input<typeof schema>;

type Trigonometric = <X extends Operand>(x: X, options?: DctOptions) => CMArray<Floating<TypeOf<X>>>;

const INVERSE_TYPES: Readonly<Record<Type, Type>> = { 1: 1, 2: 3, 3: 2 };

function trigonometric(name: string, family: 'cosine' | 'sine', direction: Direction): Trigonometric {
  return routine(name, (operand: unknown, given?: unknown): Call<CMArray> => {
    const { type: named = 2, norm, ...options } = checkOptions(schema, given);
    const type = direction === 'forward' ? named : INVERSE_TYPES[named];
    const x = toSignal(operand, options);
    checkReal(x.dtype);
    const axes = checkDataAxes(options.axes, x.shape);
    const recipes = checkLengths(options.lengths, axes, x.shape).map((n, k): Recipe => {
      const period = 2 * (type > 1 ? n : family === 'sine' ? n + 1 : n - 1);
      if (period === 0) throw misuse('SHAPE', 'x', 'of two points or more for type 1', `of one on axis ${axes[k]}`);
      const steps = family === 'sine' ? sineSteps : cosineSteps;
      return {
        axis: axes[k],
        name: `${family} ${type} ${norm === 'ortho'}`,
        result: real(n),
        scale: scaleOf(norm, direction, period),
        flops: flopsOf(type === 1 ? period : n) / 2,
        steps: (dtype, source) => [...resize(source, real(n)), ...steps(dtype, n, type, norm === 'ortho')],
      };
    });
    return planRecipes(operand, x, recipes.reverse(), options);
  }) as Trigonometric;
}

/** The cosine transform along each of the axes. Type 2 is `y[k] = 2·Σⱼ x[j]·cos(π·k·(2j + 1)/2n)`. */
export const dct = trigonometric('dct', 'cosine', 'forward');

/** The inverse of the `dct` of the same type. */
export const idct = trigonometric('idct', 'cosine', 'inverse');

/** The sine transform along each of the axes. Type 2 is `y[k] = 2·Σⱼ x[j]·sin(π·(k + 1)·(2j + 1)/2n)`. */
export const dst = trigonometric('dst', 'sine', 'forward');

/** The inverse of the `dst` of the same type. */
export const idst = trigonometric('idst', 'sine', 'inverse');
