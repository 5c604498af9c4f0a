/** The walk that the NEWS kernels share: an index space is cut into tiles, and each task takes a run of them. */

import type { DType } from '../dtype.js';
import {
  type Arguments,
  constant,
  index,
  loop,
  type Operand,
  type Pointer,
  type Strided,
  select,
  share,
  usedWhere,
  type Value,
} from '../language/index.js';

export interface TiledJob {
  /** Its shape is the index space, and that of every other array of the job. */
  readonly source: Strided;
  readonly tasks: number;
}

/** Declares that what `body` reads is only copied, so it may be unset. */
export function onlyMoving(body: () => void): void {
  usedWhere(constant('bool', 0), body);
}

/** i + count, wrapped into an axis that is at least |count| long, and whether it had to be. No test can overflow. */
export function wrap(i: Value, count: Value, extent: Value): [Value, Value] {
  const [isBefore, isPast] = [i.lt(count.neg()), extent.sub(i).le(count)];
  return [i.add(count).add(select(isBefore, extent, select(isPast, extent.neg(), 0))), isBefore.or(isPast)];
}

/** An array of any strides, whose rank is fixed when the kernel is built. */
export class Grid {
  readonly origin: Pointer;
  readonly strides: readonly Value[];

  constructor(origin: Pointer, strides: readonly Value[]) {
    this.origin = origin;
    this.strides = strides;
  }

  /** The stride of the last axis. */
  get step(): Value {
    return this.strides[this.strides.length - 1];
  }

  /** Coordinates that are left out are 0. */
  offsetOf(coordinates: readonly Value[]): Value {
    return coordinates.reduce((sum, i, axis) => sum.add(i.mul(this.strides[axis])), index(0));
  }

  at(coordinates: readonly Value[]): Pointer {
    return this.origin.at(this.offsetOf(coordinates));
  }
}

export class Tiles<Job extends TiledJob> {
  readonly extents: readonly Value[];
  readonly #args: Arguments<Job>;
  readonly #rank: number;

  constructor(args: Arguments<Job>, rank: number) {
    this.#args = args;
    this.#rank = rank;
    this.extents = this.perAxis((job) => job.source.shape);
  }

  /** An argument that is one index for each axis. */
  perAxis(read: (job: Job) => readonly number[]): Value[] {
    return Array.from({ length: this.#rank }, (_, axis) => this.#args.index((job) => read(job)[axis]));
  }

  grid(name: string, dtype: DType, read: (job: Job) => Strided): Grid {
    return new Grid(
      this.#args.pointer(name, dtype, read),
      this.perAxis((job) => read(job).strides),
    );
  }

  /** Visits a task's tiles in row-major order. They have the given sides on the last axes, and 1 on the others. */
  forEach(task: Value, sides: readonly Operand[], body: (starts: Value[], ends: Value[]) => void): void {
    const sideOf = (axis: number): Operand => sides[axis - this.#rank + sides.length] ?? 1;
    const counts = this.extents.map((extent, axis) => extent.ceilDiv(sideOf(axis)));
    const total = counts.reduce((product, count) => product.mul(count));
    const tasks = this.#args.index((job) => job.tasks);
    loop(...share(total, tasks, task), (tile) => {
      const starts: Value[] = [];
      for (let [axis, rest] = [this.#rank - 1, tile]; axis >= 0; axis--) {
        const outer = axis > 0 ? rest.div(counts[axis]) : index(0);
        starts.unshift(rest.sub(outer.mul(counts[axis])).mul(sideOf(axis)));
        rest = outer;
      }
      const ends = starts.map((start, axis) => start.add(sideOf(axis)).min(this.extents[axis]));
      body(starts, ends);
    });
  }
}
