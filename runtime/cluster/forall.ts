/** `forall` across the ranks. Each runs the local one on its slab, and the function sees the whole array's indices. */

import type * as z from 'zod';
import type { DType } from '../../kernels/dtype.js';
import { checkOptions, checkShape, checkSynchronous } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { CMArray, toDestination } from '../api/array.js';
import { nodeOf, toAnyNode } from '../api/expression.js';
import { scope } from '../api/scope.js';
import type { TypeOf } from '../api/types.js';
import type { Shape } from '../arrays/geometry.js';
import {
  type Elementwise,
  type ForallOptions,
  forallOptions,
  inPlaceOptions,
  forall as localForall,
  runForall,
} from '../forall/forall.js';
import { checkExtents, type ForallTools } from '../forall/tools.js';
import type { ValueOperand } from '../forall/value.js';
import { optionalMask } from '../intrinsics/lines.js';
import { DistributedArray, toCutDestination } from './array.js';
import { slabOf } from './assign.js';
import { collective, inSlab, together } from './collective.js';
import { cutOptions } from './create.js';
import { type Cut, checkCutAxis, evenCut, ownRange, sameCut, slabShape } from './cut.js';

const schema = forallOptions.extend(cutOptions.shape);

/** The function as a slab runs it. It may read a distributed array wherever that is sure to stay within the slab. */
function onSlab(fn: Elementwise<unknown>, cut: Cut): Elementwise<unknown> {
  return (indices, tools) => {
    const own = indices[cut.axis];
    const index = own.add(tools.scalar(ownRange(cut)[0], 'int32'));
    const slabs = new Map<unknown, CMArray>();
    const read: ForallTools['read'] = (array, at, options) => {
      const x = nodeOf(array);
      if (!x?.isDistributed) return tools.read(array, at, options);
      if (
        x.op !== 'distributed' ||
        !Array.isArray(at) ||
        at[x.data.cut.axis] !== index ||
        !sameCut(x.data.cut, { ...cut, axis: x.data.cut.axis })
      ) {
        const needed = "local, or cut as the result is and read at the element's own index on that axis";
        throw misuse('DISTRIBUTED', 'an array that fn reads', needed, show(array));
      }
      if (!slabs.has(array)) slabs.set(array, new CMArray(x.data.slab));
      return tools.read(slabs.get(array) as never, at.with(x.data.cut.axis, own), options);
    };
    return fn(indices.with(cut.axis, index as typeof own), { ...tools, read });
  };
}

const run = collective('forall', (target: unknown, fn: Elementwise<unknown>, given?: unknown) => {
  const x = nodeOf(target) && toCutDestination(target, 'the target');
  const { cut: axis, where, ...options }: z.output<typeof schema> = checkOptions(x ? inPlaceOptions : schema, given);
  const shape = x?.shape ?? checkShape(target, 'the target');
  const cut = x?.cut ?? evenCut(shape, checkCutAxis(shape, axis));
  checkExtents(shape, 'the target');
  checkSynchronous(fn, 'forall', run);
  const condition = optionalMask(where, { shape }, 'where', toAnyNode);
  const settings = { ...options, where: condition && new CMArray(slabOf(condition, shape, cut)) };
  const part = x ? new CMArray(x.slab) : slabShape(shape, cut);
  const made: CMArray | CMArray[] = together(() =>
    inSlab(cut, () => scope(() => runForall(part, fn, settings, onSlab(fn, cut)))),
  );
  const whole = (slab: CMArray): DistributedArray =>
    new DistributedArray({ shape, cut, slab: toDestination(slab, 'the result') });
  return x ? target : Array.isArray(made) ? made.map(whole) : whole(made);
});

type Options<T extends DType> = ForallOptions<T> & z.input<typeof cutOptions>;

interface Forall {
  <X extends ValueOperand, T extends DType = TypeOf<X>>(
    shape: Shape | number,
    fn: Elementwise<X>,
    options?: Options<T>,
  ): DistributedArray<T>;
  <const X extends readonly ValueOperand[], T extends DType = never>(
    shape: Shape | number,
    fn: Elementwise<X>,
    options?: Options<T>,
  ): { -readonly [K in keyof X]: DistributedArray<[T] extends [never] ? TypeOf<X[K]> : T> };
  <A extends CMArray | DistributedArray>(
    array: A,
    fn: Elementwise<ValueOperand>,
    options?: z.input<typeof inPlaceOptions>,
  ): A;
}

/** The local `forall`. A shape gives distributed arrays, and a local array as the target is this rank's own affair. */
export const forall = guard('forall', (target: unknown, fn: Elementwise<ValueOperand>, options?: object) =>
  target instanceof CMArray ? localForall(target, fn, options) : run(target, fn, options),
) as Forall;
