/** The kernel of a `forall`: it takes its share of the destination row by row, and each row by whole vectors. */

import {
  type Arguments,
  blocks,
  constant,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  mark,
  type Pointer,
  ramp,
  type Strided,
  scratch,
  share,
  type Value,
  when,
} from '../language/index.js';
import { range } from '../lists.js';
import { type Body, type Closure, hasLoop, totalWeight } from './body.js';
import { type Elements, environmentOf, Lanes, lanesFor, type Observer } from './lanes.js';
import type { Readable } from './reads.js';
import { mayStray, type StrayJob, Strays } from './strays.js';

/** The tasks share the elements in row-major runs. */
export interface ForallJob extends Closure, StrayJob {
  /** One for each result, all of one shape and strides, with at least one axis. */
  readonly destinations: readonly Strided[];
  readonly tasks: number;
}

/** Declares what an observer needs, and makes one for each element, given its place in row-major order. */
export type Watcher<Job> = (
  args: Arguments<Job>,
  task: Value,
  sources: readonly Readable[],
) => (position: Value) => Observer;

/** Several copies of a long body are slow to compile, which only heavy work repays. */
export function strandsFor({ block }: Body, isHeavy: boolean): number {
  if (!hasLoop(block)) return 1;
  const weight = totalWeight(block);
  const most = isHeavy ? 300 : 40;
  return weight <= most ? 4 : weight <= 2.5 * most ? 2 : 1;
}

/** Stores the first `count` lanes of vectors laid end to end. */
function storeLanes(to: Pointer, stride: Value, vectors: readonly Value[], count: Value): void {
  const { lanes } = vectors[0];
  const storeAll = (first: Pointer): void => {
    for (const [k, vector] of vectors.entries()) first.at(k * lanes).store(vector, lanes);
  };
  const storeSome = (): void => {
    const spare = scratch(to.dtype, vectors.length * lanes);
    storeAll(spare);
    loop(0, count, (k) => to.at(k.mul(stride)).store(spare.at(k).load()));
  };
  if (lanes === 1) storeAll(to);
  else when(count.eq(vectors.length * lanes).and(stride.eq(1)), () => storeAll(to), storeSome);
}

/** The indices of row-major positions. Vectors have no integer division, but float64 holds every position exactly. */
function unravelLanes(positions: Value, extents: readonly Value[]): Value[] {
  if (extents.length === 1) return [positions.truncate()];
  const length = extents[extents.length - 1].to('float64');
  const rows = positions.div(length).floor();
  return [...unravelLanes(rows, extents.slice(0, -1)), positions.sub(rows.mul(length)).truncate()];
}

/**
 * A `packed` kernel is for rows too short to fill vectors: it takes the destination, which must be row-major, as one
 * row. Under a watcher, the kernel takes one element at a time; otherwise, `abreast` vectors.
 */
export function forallKernel<Job extends ForallJob>(
  body: Body,
  way: 'rows' | 'packed' | Watcher<Job>,
  abreast = 1,
): Kernel<Job> {
  return kernel<Job>('forall', (args, task) => {
    const [isPacked, watcher] = [way === 'packed', typeof way === 'function' ? way : undefined];
    const lanes = watcher ? 1 : Math.min(lanesFor(body), isPacked ? lanesOf('float64') : Infinity);
    const strands = lanes === 1 ? 1 : abreast;
    const environment = environmentOf(args, body, mayStray(body) ? new Strays(args, task, strands) : undefined);
    const observerAt = watcher?.(args, task, environment.sources);

    const last = Math.max(0, body.parameters.length - 1);
    const axes = range(last + 1);
    const destinations = body.results.map(({ dtype }, k) =>
      args.pointer('the result', dtype, (job) => job.destinations[k]),
    );
    const extents = axes.map((axis) => args.index((job) => job.destinations[0].shape[axis]));
    const strides = axes.map((axis) => args.index((job) => job.destinations[0].strides[axis]));
    const size = args.index((job) => job.destinations[0].shape.reduce((product, extent) => product * extent));
    const tasks = args.index((job) => job.tasks);
    const [length, step] = isPacked ? [size, index(1)] : [extents[last], strides[last]];
    const [from, to] = share(size, tasks, task);

    /** The vector that starts at a column of a row, which has `left` more elements for this task. */
    function elementsAt(place: readonly Value[], column: Value, left: Value): Elements {
      const isPresent = ramp(constant('int32', 0), 1, lanes).lt(left.to('int32'));
      if (isPacked) return { isPresent, parameters: unravelLanes(ramp(column.to('float64'), 1, lanes), extents) };
      const start = column.to('int32');
      return { isPresent, parameters: [...place.map((i) => i.to('int32')), ramp(start, 1, lanes)], start };
    }

    loop(from.div(length), to.ceilDiv(length), (row) => {
      const place: Value[] = [];
      for (let axis = last - 1, rest = row; axis >= 0 && !isPacked; rest = rest.div(extents[axis--])) {
        place.unshift(axis === 0 ? rest : rest.mod(extents[axis]));
      }
      const first = place.reduce((sum, i, axis) => sum.add(i.mul(strides[axis])), index(0));
      const before = row.mul(length);
      blocks(from.sub(before).max(0), to.sub(before).min(length), lanes * strands, (column, count) => {
        const position = before.add(column);
        mark(position);
        const vectors = Array.from({ length: strands }, (_, k) =>
          elementsAt(place, column.add(k * lanes), count.sub(k * lanes)),
        );
        const results = Lanes.evaluate(body, environment, vectors, observerAt?.(position));
        environment.strays?.report((lane) => position.add(lane));
        destinations.forEach((destination, k) => {
          const values = results.map((strand) => strand[k]);
          storeLanes(destination.at(first).at(column.mul(step)), step, values, count);
        });
      });
    });
  });
}
