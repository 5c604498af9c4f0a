/** All instances of a histogram share its bins, so the ranks must agree on those that follow from the data. */

import { isComplex } from '../../kernels/dtype.js';
import { Formula } from '../../runtime/api/array.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { routine } from '../../runtime/api/routine.js';
import { DistributedExpression } from '../../runtime/cluster/array.js';
import { max, min } from '../../runtime/cluster/reduce.js';
import { cast, type Node, where } from '../../runtime/expressions/node.js';
import { optionalMask } from '../../runtime/intrinsics/lines.js';
import { withSafety } from '../../safety/level.js';
import { planBincount } from '../histogram/bincount.js';
import { planHistogram } from '../histogram/histogram.js';
import { MOST_BINS } from '../histogram/sample.js';
import type { Context, Routine } from './signature.js';

/** The least or the greatest value that takes part; of none, an infinity on the wrong side. */
function extreme(which: 'least' | 'greatest', x: Node, given: Context['given']): number {
  const [reduce, otherwise] = which === 'least' ? [min, Infinity] : [max, -Infinity];
  if (x.shape.includes(0)) return otherwise;
  const mask = optionalMask(given.where, x, 'where', toAnyNode);
  const values = mask ? where(mask, cast(x, 'float64'), otherwise) : cast(x, 'float64');
  return withSafety(0, () =>
    reduce(values.isDistributed ? new DistributedExpression(values) : new Formula(values)),
  ) as number;
}

export function withCommonEdges(given: Context['given']): Routine {
  const { bins = 10, range } = given;
  const x = toAnyNode(given.x, 'x');
  const isNeeded = typeof bins === 'number' && range === undefined && !isComplex(x.dtype);
  const extremes = isNeeded ? ([extreme('least', x, given), extreme('greatest', x, given)] as const) : undefined;
  return routine('histogram', (slab, options) => planHistogram(slab, options, extremes));
}

export function withCommonLength(given: Context['given']): Routine {
  const length = given.out === undefined ? extreme('greatest', toAnyNode(given.x, 'x'), given) + 1 : 0;
  // A value that is past the limit is left for the rank that holds it to report.
  return routine('bincount', (slab, options) => planBincount(slab, options, length <= MOST_BINS ? length : 0));
}
