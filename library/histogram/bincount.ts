/** `bincount`: the full histogram of integers, with a bin for every value. */

import * as z from 'zod';
import { isFloating } from '../../kernels/dtype.js';
import { type CMArray, toDestination } from '../../runtime/api/array.js';
import { toNode, toNodeFor } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse, showPlace } from '../../safety/errors.js';
import {
  type CountType,
  extreme,
  MOST_BINS,
  planCounts,
  type Sample,
  sampleSchema,
  type Typing,
  toSample,
} from './sample.js';

const schema = sampleSchema.extend({
  /** The fewest bins to have. Without it, the last is that of the greatest value. */
  minLength: z.int().min(0).max(MOST_BINS).optional(),
});

export type BincountOptions = z.input<typeof schema>;

/** One past the greatest value. All must be below the limit, and none negative. */
function extentOf(sample: Sample, limit: number): number {
  const x = load(sample.x);
  const greatest = extreme('maximum', where(operate('lt', x, 0), MOST_BINS, x), sample);
  if (greatest < limit) return Math.max(0, greatest + 1);
  const isStray = operate('or', operate('lt', x, 0), operate('ge', x, limit));
  const element = findFirst(sample.mask ? operate('and', isStray, sample.mask) : isStray) as number[];
  const found = `${sample.x.read(element)} ${showPlace({ element })}`;
  throw new CmsslError('INDEX', `x must be at least 0 and below ${limit}, but holds ${found}`, {
    argument: 'x',
    element,
  });
}

/** Where x is a part of the data, `least` is the number of bins that the whole needs. */
export function planBincount(x: unknown, given: unknown, least = 0): Call<CMArray<never>> {
  const { minLength = 0, ...options } = checkOptions(schema, given);
  const value = Array.isArray(x) || typeof x === 'number' ? toNodeFor('int32', x, 'x') : toNode(x, 'x');
  if (isFloating(value.dtype)) throw misuse('DTYPE', 'x', 'int32 or bool', value.dtype);
  const sample = toSample(value, options);
  const fixed = options.out === undefined ? undefined : toDestination(options.out, 'out').shape.at(-1);
  const added = options.add === undefined ? undefined : toNode(options.add, 'add').shape.at(-1);
  const bins = Math.max(
    extentOf(sample, Math.min(fixed ?? MOST_BINS, MOST_BINS)),
    minLength,
    least,
    fixed ?? added ?? 0,
  );
  if (bins > MOST_BINS) throw misuse('LIMIT', 'the number of bins', `at most ${MOST_BINS}`, String(bins));
  return planCounts(sample, { rule: 'itself', bins }, options);
}

/** Element k of the result counts the values that are k. With `out`, its last axis says how many bins there are. */
export const bincount: <W extends Operand = never, Out extends CMArray = never>(
  x: Operand,
  options?: BincountOptions & Typing<W, Out>,
) => CMArray<CountType<W, Out>> = routine('bincount', (x: unknown, options?: unknown) => planBincount(x, options));
