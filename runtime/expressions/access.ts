/** Chooses how a formula's kernel goes through the memory of each source. No choice changes a result. */

import { DTYPES } from '../../kernels/dtype.js';
import type { Source } from '../../kernels/elementwise/formula.js';
import { STAGE } from '../../kernels/elementwise/loop-nest.js';
import { getSafety } from '../../safety/level.js';
import { broadcastStride } from '../arrays/geometry.js';
import { tuning } from '../tuning.js';
import type { Flattened } from './flatten.js';
import { type AxisLoop, crosses } from './loops.js';

/** Each staged source takes a tile of every thread's workspace. */
const MOST_STAGED = 4;
/** The ends of a row share cache lines with ordinary stores, so only rows of this length stream. */
const STREAMED_ROW = 512;

/** How many elements further on a source reads for being shifted, away from the edges. */
function displacementOf({ sources, shifts, shiftCounts }: Flattened, source: number): number {
  const { geometry, shift } = sources[source];
  const rank = sources[0].geometry.shape.length;
  let sum = 0;
  for (let k = shift; k >= 0; k = shifts[k].parent) {
    sum += shiftCounts[k] * broadcastStride(geometry, rank + shifts[k].axis, rank);
  }
  return sum;
}

function readsDestination({ sources }: Flattened): boolean {
  return sources.some(({ view }, s) => s > 0 && view?.storage === sources[0].view?.storage);
}

export function planAccess(
  flat: Flattened,
  loops: readonly AxisLoop[],
  isReduction: boolean,
): { sources: Source[]; leads: number[]; mayRepeat: boolean } {
  const [outer, inner] = [loops.at(-2), loops[loops.length - 1]];
  const leads: number[] = [];
  const mayRepeat = !isReduction && !readsDestination(flat);
  let staged = 0;

  function accessOf(s: number): Source['access'] {
    const { view, shift } = flat.sources[s];
    const isContiguous = inner.strides[s] === 1;
    if (!view) return 'plain';
    if (s === 0) {
      const mayStream = mayRepeat && isContiguous && inner.block >= STREAMED_ROW;
      return mayStream && view.size * DTYPES[view.dtype].bytes >= tuning.streamedBytes ? 'streamed' : 'plain';
    }
    if (shift < 0) {
      const isAcross = outer?.strip === STAGE.columns && crosses(s, outer, inner);
      // A tile would read the unset elements that a mask passes over, which level 9 reports.
      return isAcross && getSafety() < 9 && staged++ < MOST_STAGED ? 'staged' : 'plain';
    }
    if (!isContiguous) return 'plain';
    const first = flat.sources.findIndex((other) => other.view === view && other.shift >= 0);
    leads[first] = Math.max(leads[first] ?? 0, displacementOf(flat, s) - displacementOf(flat, first));
    return first === s ? 'fetched' : 'plain';
  }

  const sources = flat.sources.map(({ view, shift }, s): Source => {
    const stride = inner.strides[s];
    const step = stride === 0 || stride === 1 || stride === -1 ? stride : 'any';
    return { dtype: view?.dtype, shift, step, access: accessOf(s) };
  });
  return { sources, leads, mayRepeat };
}
