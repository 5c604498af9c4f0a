/** `histogram`: how many values fall between each pair of edges. */

import * as z from 'zod';
import type { DType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { checkOptions, readOnly } from '../../safety/arguments.js';
import { CmsslError } from '../../safety/errors.js';
import { type Ends, equalBins, givenBins } from './edges.js';
import { type CountType, planCounts, sampleSchema, type Typing, toSample } from './sample.js';

const schema = sampleSchema.extend({
  /** How many equal bins, by default 10; or else their edges, in increasing order. */
  bins: z.custom<Operand>().optional(),
  /** The first and last edges of equal bins: by default, the least and the greatest value. */
  range: readOnly(z.tuple([z.number(), z.number()])).optional(),
});

export type HistogramOptions = z.input<typeof schema>;

/** What `histogram` counts, and in which bins. */
export interface Histogram<T extends DType = DType> {
  /** The instances' axes, and then the bins. */
  readonly counts: CMArray<T>;
  /** One more than the bins. All instances share them. */
  readonly edges: CMArray<'float32' | 'float64'>;
}

/** Where x is a part of the data, `extremes` are the least and the greatest value of the whole. */
export function planHistogram(x: unknown, given: unknown, extremes?: Ends): Call<Histogram<never>> {
  const { bins = 10, range, ...options } = checkOptions(schema, given);
  if (typeof bins !== 'number' && range) {
    throw new CmsslError('OPTION', 'option range cannot go with the edges in bins', { argument: 'range' });
  }
  const sample = toSample(toNode(x, 'x'), options);
  const { binning, edges } = typeof bins === 'number' ? equalBins(sample, bins, range, extremes) : givenBins(bins);
  const call = planCounts(sample, binning, options);
  return { ...call, execute: () => ({ counts: call.execute(), edges: new CMArray<never>(edges) }) };
}

/**
 * Bin k counts the values with `edges[k] ≤ x < edges[k + 1]`, and the last bin takes its upper edge too. NaN and values
 * outside the edges are passed over, at every safety level.
 */
export const histogram: <W extends Operand = never, Out extends CMArray = never>(
  x: Operand,
  options?: HistogramOptions & Typing<W, Out>,
) => Histogram<CountType<W, Out>> = routine('histogram', (x: unknown, options?: unknown) => planHistogram(x, options));
