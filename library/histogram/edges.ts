/** The edges of a histogram's bins. Equal bins are worked out by the very operations that NumPy uses, in its precisions. */

import { DTYPES, isComplex } from '../../kernels/dtype.js';
import type { Binning } from '../../kernels/histogram/tally.js';
import { toNode } from '../../runtime/api/expression.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate, materialise } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, operate, position, where } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { extreme, MOST_BINS, type Sample } from './sample.js';

export interface Bins {
  readonly binning: Binning;
  /** A new array, for the caller. */
  readonly edges: View;
}

/** Arithmetic finds a value's nearest edge if bins are this many roundings wide, and far from underflow. */
const SAFE_WIDTH = 16;

/** The least and the greatest positive number of each type. */
const LIMITS = {
  float32: { least: 2 ** -149, greatest: (2 - 2 ** -23) * 2 ** 127 },
  float64: { least: Number.MIN_VALUE, greatest: Number.MAX_VALUE },
};

/** The first edge that does not stand in the given order to the next. */
function firstDisorder(edges: View, order: 'lt' | 'le'): number | undefined {
  const from = (k: number): View => edges.with([edges.size - 1], [1], k);
  return findFirst(operate('not', operate(order, load(from(0)), load(from(1)))))?.[0];
}

export function givenBins(given: unknown): Bins {
  const value = toNode(given, 'bins');
  if (isComplex(value.dtype)) throw misuse('DTYPE', 'bins', 'real', value.dtype);
  const bins = value.shape[0] - 1;
  if (value.shape.length !== 1 || bins < 1 || bins > MOST_BINS) {
    throw misuse('SHAPE', 'bins', 'a number, or a vector of two edges or more', `of shape ${showList(value.shape)}`);
  }
  const edges = unaccounted(() => evaluate(cast(value, 'float64')));
  const k = firstDisorder(edges, 'le');
  if (k === undefined) return { binning: { rule: 'search', bins, edges }, edges };
  throw misuse('ARGUMENT', 'bins', 'in increasing order', `${edges.read([k])} at ${k} and then ${edges.read([k + 1])}`);
}

export type Ends = readonly [low: number, high: number];

function rangeOf(sample: Sample, extremes?: Ends): Ends {
  const [low, high] = extremes ?? [
    extreme('minimum', load(sample.x), sample),
    extreme('maximum', load(sample.x), sample),
  ];
  if (low > high) return [0, 1];
  if (Number.isFinite(low) && Number.isFinite(high)) return [low, high];
  const message = `x must be finite where range is not given, but runs from ${low} to ${high}`;
  throw new CmsslError('NON_FINITE', message, { argument: 'x' });
}

type Precision = keyof typeof LIMITS;

function roundTo(precision: Precision, x: number): number {
  return precision === 'float32' ? Math.fround(x) : x;
}

/** Equal bins with edges of type `dtype`, worked out in `precision`. None, if the edges overflow or do not all differ. */
function divide([low, high]: Ends, bins: number, dtype: Precision, precision: Precision): Bins | undefined {
  const step = roundTo(precision, roundTo(precision, high - low) / roundTo(precision, bins));
  const k = position([bins + 1]);
  const spaced = operate('add', operate('mul', cast(k, precision), step), low);
  const edges = unaccounted(() => evaluate(cast(where(operate('eq', k, bins), high, spaced), dtype)));
  const [first, last] = [0, bins].map((end) => edges.read([end]) as number);
  const isRoomy = step > SAFE_WIDTH * Math.max(DTYPES[dtype].epsilon * Math.max(-low, high), 2 ** -126);
  if (!Number.isFinite(last - first) || (!isRoomy && firstDisorder(edges, 'lt') !== undefined)) return undefined;
  const wide = unaccounted(() => materialise(cast(load(edges), 'float64')));
  return { binning: { rule: isRoomy ? precision : 'search', bins, edges: wide, low, step }, edges };
}

/** Moves the ends apart, so that each bin is several roundings wide. */
function widened([low, high]: Ends, bins: number, dtype: Precision): Ends {
  const { least, greatest } = LIMITS[dtype];
  const margin = 2 * bins * Math.max(DTYPES[dtype].epsilon * Math.max(-low, high), least);
  return [roundTo(dtype, Math.max(low - margin, -greatest)), roundTo(dtype, Math.min(high + margin, greatest))];
}

export function equalBins(sample: Sample, bins: number, range?: Ends, extremes?: Ends): Bins {
  if (!Number.isInteger(bins) || bins < 1 || bins > MOST_BINS) {
    throw misuse('OPTION', 'bins', `an integer from 1 to ${MOST_BINS}, or the edges`, show(bins));
  }
  if (range && range[0] > range[1]) throw misuse('OPTION', 'range', 'in increasing order', show(range));
  const dtype = sample.x.dtype === 'float32' ? 'float32' : 'float64';
  const precision = range ? 'float64' : dtype;
  const [low, high] = range ?? rangeOf(sample, extremes);
  const ends: Ends = low === high ? [roundTo(precision, low - 0.5), roundTo(precision, high + 0.5)] : [low, high];
  const found =
    divide(ends, bins, dtype, precision) ??
    (range ? undefined : divide(widened(ends, bins, dtype), bins, dtype, dtype));
  if (found) return found;
  const message = `the range from ${low} to ${high} cannot be cut into ${bins} bins of ${dtype}`;
  throw new CmsslError('ARGUMENT', message, { argument: 'bins' });
}
