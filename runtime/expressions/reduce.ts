/** Reductions: each PE reduces a block of the elements, and the partial results are then combined in order. */

import { identityOf } from '../../kernels/elementwise/formula.js';
import type { OperatorName } from '../../kernels/elementwise/operators.js';
import { rowMajorStrides, sameList, sizeOf } from '../arrays/geometry.js';
import { gridOf, type Layout } from '../arrays/layout.js';
import { allocate, type View } from '../arrays/view.js';
import { tallyReduction } from '../profile/formulas.js';
import { account, unaccounted } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { assign, inPieces, layoutOf } from './assign.js';
import { Flattened } from './flatten.js';
import { launch, workOf } from './launch.js';
import { planLoops } from './loops.js';
import { load, type Node, scalar, where } from './node.js';

function reduceInto(result: View, combine: OperatorName, x: Node, axes: readonly number[], layout: Layout): void {
  const { shape, dtype } = x;
  const identity = scalar(dtype, identityOf(combine, dtype));
  const flat = new Flattened(
    x,
    axes.toSorted((a, b) => a - b).reduce((view, axis) => view.expand(axis), result),
  );
  unaccounted(() => assign(result, identity));
  if (sizeOf(shape) === 0) {
    flat.checkLive();
    return;
  }

  account((ledger) => tallyReduction(ledger, flat, { shape, layout }, axes, combine));
  const work = workOf(shape, flat);
  const whole = flat.sources.slice(1).find(({ view }) => view && sameList(view.shape, shape));
  const guide = whole?.geometry ?? { shape, strides: rowMajorStrides(shape) };
  const loops = planLoops(shape, flat, guide, work < tuning.parallelWork ? undefined : gridOf(shape, layout));
  let copies = 1;
  for (const loop of loops.toReversed().filter(({ strides }) => strides[0] === 0)) {
    loop.partStride = copies * result.size;
    copies *= loop.parts;
  }
  if (copies === 1) {
    launch(flat, { shape, layout }, loops, work, combine);
    return;
  }
  const partials = unaccounted(() => assign(allocate(dtype, [copies, ...result.shape]), identity));
  flat.sources[0] = { ...flat.sources[0], view: partials };
  launch(flat, { shape, layout }, loops, work, combine);
  unaccounted(() => reduceInto(result, combine, load(partials), [0], ['serial', ...result.layout]));
  partials.storage.dispose();
}

/** Combines the elements of `x` along the axes, in its own type, leaving out those where `mask` is false. */
export function reduce(combine: OperatorName, x: Node, axes: readonly number[], mask?: Node): View {
  const layout = layoutOf(x);
  const kept = <T>(list: readonly T[]): T[] => list.filter((_, axis) => !axes.includes(axis));
  const result = allocate(x.dtype, kept(x.shape), kept(layout));
  const masked = mask ? where(mask, x, scalar(x.dtype, identityOf(combine, x.dtype))) : x;
  inPieces(masked, (small) => reduceInto(result, combine, small, axes, layout));
  return result;
}
