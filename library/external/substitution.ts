/** Solves with factors that lie in a file. */

import type { FloatType } from '../../kernels/dtype.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, scalar } from '../../runtime/expressions/node.js';
import { blockOf } from '../dense/cells.js';
import { estimateNorm } from '../dense/condition.js';
import type { Orientation } from '../dense/substitution.js';
import type { OpenFile } from '../files/bytes/draft.js';
import { Porter } from '../files/transfers/porter.js';
import { BlockStore } from './block-store.js';
import { divideByUpper, type Elimination, GAUSS } from './eliminations.js';
import { blocksOf, type Paneling, type Slab } from './panels.js';

export interface StoredFactors {
  readonly method: Elimination;
  readonly paneling: Paneling;
  readonly slabs: readonly Slab[];
  /** It is closed with the factors. */
  readonly file: OpenFile;
  readonly scalars: View;
  readonly status: View;
  readonly norm: number;
}

/** Solves with one triangle of a slab, in place. */
type Sweep = (x: View, slab: Slab, triangle: 'lower' | 'upper', orientation: Orientation) => void;

/** `report` hears of each block's elements once they are used. */
function withSweeps<R>(factors: StoredFactors, report: (elements: number) => void, body: (sweep: Sweep) => R): R {
  const { method, paneling, slabs, file, scalars } = factors;
  return Porter.during((porter) => {
    const store = new BlockStore(porter, file, paneling, slabs);
    return body((x, { panels }, triangle, orientation) => {
      const isForward = (triangle === 'upper') === Boolean(orientation.transpose);
      store.forEach(
        isForward ? blocksOf(panels) : blocksOf(panels).reverse(),
        triangle,
        x.dtype as FloatType,
        (block, values) => {
          if (triangle === 'upper') divideByUpper(block, values, x, orientation);
          else method.apply(block, values, scalars, blockOf(x, block.start, 0, values.shape[0]), orientation);
          report(values.size);
          scalars.storage.checkLive(); // The listener may have disposed of the factors, and so closed the file.
        },
      );
    });
  });
}

/** Every slab's part of `b` goes below what the slabs before it have left. Only LU can be transposed. */
export function substitute(
  x: View,
  b: View,
  factors: StoredFactors,
  orientation: Orientation,
  report: (elements: number) => void,
): void {
  const { slabs } = factors;
  const [first, second] = orientation.transpose ? (['upper', 'lower'] as const) : (['lower', 'upper'] as const);
  const work = allocate(x.dtype, [slabs[0].carried + slabs[0].count, b.shape[1]]);
  assign(blockOf(work, 0, 0, slabs[0].carried), scalar(x.dtype, 0));
  withSweeps(factors, report, (sweep) => {
    for (const slab of slabs) {
      assign(blockOf(work, slab.carried, 0, slab.count), load(blockOf(b, slab.first, 0, slab.count)));
      sweep(work, slab, first, orientation);
    }
    sweep(work, slabs[slabs.length - 1], second, orientation);
  });
  assign(x, load(blockOf(work, 0, 0, x.shape[0])));
}

/** All that `substitute` reports. */
export function elementsRead({ slabs }: StoredFactors): number {
  let total = 0;
  for (const { start, end, rows, slab } of blocksOf(slabs.flatMap(({ panels }) => panels))) {
    total += (end - start) * (rows - start + (slab === slabs.length - 1 ? end : 0));
  }
  return total;
}

/** An estimate of the infinity norm of A⁻¹, or from QR of R⁻¹. */
export function inverseNormOf(factors: StoredFactors): number {
  const [{ dtype, cols }, slab] = [factors.paneling, factors.slabs.at(-1)];
  if (!slab) return 0;
  const triangles = factors.method === GAUSS ? (['lower', 'upper'] as const) : (['upper'] as const);
  const estimate = (sweep: Sweep): View =>
    estimateNorm(dtype, [], cols, Infinity, (x, orientation) => {
      for (const triangle of orientation.transpose ? triangles.toReversed() : triangles)
        sweep(x, slab, triangle, orientation);
    });
  return withSweeps(factors, () => {}, estimate).read([]) as number;
}
