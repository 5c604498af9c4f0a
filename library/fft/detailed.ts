/** CMSSL's detailed transform, which is told what to do along each axis. */

import * as z from 'zod';
import { complexOf } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand, TypeOf } from '../../runtime/api/types.js';
import { materialise } from '../../runtime/expressions/assign.js';
import { cast, load } from '../../runtime/expressions/node.js';
import { checkAxis, checkOptions, readOnly } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { checkLengths, placementSchema, planRecipes, toSignal } from './arguments.js';
import type { ComplexOf } from './fft.js';
import { complexSteps, packedSteps } from './fourier-steps.js';
import { isPowerOfTwo } from './lengths.js';
import { flopsOf, type Recipe } from './recipes.js';
import { complex, type Step } from './steps.js';

/** One word for all the axes, or a list with one for each. */
function perAxis<const Word extends string>(...words: Word[]): z.ZodOptional<z.ZodType<Choice<Word>, Choice<Word>>> {
  const word = z.literal(words);
  return z.union([word, readOnly(z.array(word))], `expected ${words.join(', ')}, or a list of them`).optional();
}

type Choice<Word> = Word | readonly Word[];

const order = perAxis('normal', 'bit-reversed');
const schema = placementSchema.extend({
  /** By default, forward. */
  directions: perAxis('forward', 'inverse', 'none'),
  /** An axis of length N that is transformed is scaled by 1 (the default), 1/√N or 1/N. */
  scales: perAxis('none', 'sqrt', 'n'),
  /** Whether each axis comes in normal or in bit-reversed order. */
  inputOrders: order,
  /** The same, for the result. */
  outputOrders: order,
  /** Along this axis the points are pairs of real numbers, and the last frequency lies beside frequency 0. */
  realAxis: z.custom<number>().optional(),
});

export type FftDetailedOptions = z.input<typeof schema>;

function wordsOf<Word extends string>(given: Choice<Word>, rank: number, argument: string): readonly Word[] {
  const words = typeof given === 'string' ? new Array<Word>(rank).fill(given) : given;
  if (words.length === rank) return words;
  throw misuse('OPTION', argument, `one word, or a list of ${rank}`, show(given));
}

function plan(operand: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(schema, given);
  const signal = toSignal(operand, options);
  const x = materialise(cast(load(signal), complexOf(signal.dtype)));
  const directions = wordsOf(options.directions ?? 'forward', x.rank, 'directions');
  const scales = wordsOf(options.scales ?? 'none', x.rank, 'scales');
  const orders = (['inputOrders', 'outputOrders'] as const).map((key) =>
    wordsOf(options[key] ?? 'normal', x.rank, key),
  );
  const realAxis = options.realAxis === undefined ? undefined : checkAxis(options.realAxis, x.rank, 'realAxis');
  if (realAxis !== undefined && directions[realAxis] === 'none') {
    throw misuse('OPTION', 'realAxis', 'an axis that is transformed', `axis ${realAxis}, whose direction is none`);
  }

  const recipes = x.shape.flatMap((n, axis): Recipe[] => {
    const [direction, isReal] = [directions[axis], axis === realAxis];
    const [before, after] = orders.map((list): Step[] =>
      list[axis] === 'normal' ? [] : [{ kind: 'reversal', ...complex(n) }],
    );
    if (before.length + after.length > 0 && !isPowerOfTwo(n)) {
      throw misuse('SHAPE', 'x', 'a power of two long on a bit-reversed axis', `${n} long on axis ${axis}`);
    }
    if (direction === 'none' && before.length === after.length) return [];
    checkLengths(undefined, [axis], x.shape);
    const points = direction === 'none' ? 1 : isReal ? 2 * n : n;
    const transform = isReal ? packedSteps : complexSteps;
    return [
      {
        axis,
        name: `detailed ${direction} ${isReal} ${before.length} ${after.length}`,
        result: complex(n),
        scale: 1 / { none: 1, sqrt: Math.sqrt(points), n: points }[scales[axis]],
        flops: flopsOf(points) / (isReal ? 2 : 1),
        steps: (dtype) => [...before, ...(direction === 'none' ? [] : transform(dtype, n, direction)), ...after],
      },
    ];
  });
  // The points must be pairs of real numbers when that axis is transformed, or become so last of all.
  const turnOf = ({ axis }: Recipe): number => (axis !== realAxis ? 0 : directions[axis] === 'forward' ? -1 : 1);
  return planRecipes(
    operand,
    x,
    recipes.reverse().sort((a, b) => turnOf(a) - turnOf(b)),
    options,
  );
}

/** A complex transform with a direction, a scale and an order of input and output for each axis. */
export const fftDetailed = routine('fftDetailed', plan) as <X extends Operand>(
  x: X,
  options?: FftDetailedOptions,
) => CMArray<ComplexOf<TypeOf<X>>>;
