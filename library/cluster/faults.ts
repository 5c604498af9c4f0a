/** Errors about instances, as the ranks report them: by their indices in the whole stack. */

import type { Shape } from '../../runtime/arrays/geometry.js';
import type { Fault } from '../../runtime/cluster/collective.js';
import { type CmsslError, showPlace } from '../../safety/errors.js';
import { showInstances } from '../dense/failures.js';

/** For each kind of index in an error, the axis of it that counts within a slab, if any does. */
type SlabAxes = Readonly<Record<'element' | 'instance' | 'instances', number | undefined>>;

/** Moves the indices of an error from a slab that starts at `offset` to the whole. `mergeFaults` words `instances`. */
export function relocate(error: CmsslError, offset: number, axes: SlabAxes): CmsslError {
  function moved(index: Shape, axis: number | undefined): Shape {
    const own = axis === undefined ? undefined : index.at(axis);
    return own === undefined ? index : index.with(axis as number, own + offset);
  }
  const { element, instance, instances } = error;
  const place = {
    ...(element && { element: moved(element, axes.element) }),
    ...(instance && { instance: moved(instance, axes.instance) }),
  };
  return Object.assign(error, place, instances && { instances: instances.map((each) => moved(each, axes.instances)) }, {
    message: error.message.replace(showPlace({ element, instance }), showPlace(place)),
  });
}

function compare(a: Shape, b: Shape): number {
  const axis = a.findIndex((index, k) => index !== b[k]);
  return axis < 0 ? 0 : a[axis] - b[axis];
}

/** The fault of the first instance that failed, with all that failed in the same way on any rank. */
export function mergeFaults(faults: readonly Fault[]): Fault {
  // Any other fault was met before the work began.
  const other = faults.find(({ instances }) => !instances?.[0]?.length);
  if (other) return other;
  const listOf = ({ instances = [] }: Fault): readonly Shape[] => instances;
  const [first] = faults.toSorted((a, b) => compare(listOf(a)[0], listOf(b)[0]));
  const instances = faults
    .filter(({ code }) => code === first.code)
    .flatMap(listOf)
    .sort(compare)
    .filter((each, k, all) => k === 0 || compare(each, all[k - 1]) !== 0);
  return { ...first, instances, message: first.message.replace(/in instances? \[.*/, showInstances(instances)) };
}
