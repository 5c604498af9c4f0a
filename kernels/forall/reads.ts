/** Reads at computed indices. Whatever the indices are, in lanes that count or not, the address is inside the array. */

import type { DType } from '../dtype.js';
import {
  type Arguments,
  constant,
  fromLanes,
  index,
  loop,
  type Pointer,
  procedure,
  scratch,
  select,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { range } from '../lists.js';
import type { Closure, Outside } from './body.js';

// The paths that are seldom taken are procedures, which saves much of the compiler's time.

const wrapAll = procedure((indices: Pointer, count: number, extent: Value) => {
  const n = index(extent.max(1));
  loop(0, count, (k) => {
    const rest = index(indices.at(k).load()).mod(n);
    indices.at(k).store(select(rest.lt(0), rest.add(n), rest));
  });
});

/** The index that a read takes in place of `i`. */
export function confine(i: Value, extent: Value, outside: Outside): Value {
  if (outside !== 'wrap') return i.min(extent.sub(1)).max(0);
  const wrapped = variable(i);
  when(isWithin(i, extent).not().any(), () => {
    const indices = scratch('int32', i.lanes);
    indices.store(i, i.lanes);
    wrapAll(indices, i.lanes, extent);
    wrapped.set(indices.load(i.lanes));
  });
  return wrapped.value;
}

interface Row {
  readonly first: Pointer;
  readonly extent: Value;
  readonly stride: Value;
}

const copyRun = procedure((to: Pointer, count: number, row: Row, start: Value, outside: Outside) => {
  loop(0, count, (k) => {
    const i = confine(start.add(k.to('int32')), row.extent, outside);
    to.at(k).store(row.first.at(index(i).mul(row.stride)).load());
  });
});

export function isWithin(i: Value, extent: Value): Value {
  return i.ge(0).and(i.lt(extent));
}

/** An array that a body reads. Its indices and extents are int32. */
export class Readable {
  readonly extents: readonly Value[];
  readonly #first: Pointer;
  readonly #strides: readonly Value[];

  constructor(args: Omit<Arguments<Closure>, 'parameters'>, source: number, dtype: DType, rank: number) {
    const axes = range(rank);
    this.#first = args.pointer('an array', dtype, (job) => job.sources[source].memory);
    this.#strides = axes.map((axis) => args.index((job) => job.sources[source].memory.strides[axis]));
    this.extents = axes.map((axis) => args.number('int32', (job) => job.sources[source].extents[axis]));
  }

  /** Whether the leading axes have these indices. */
  contains(indices: readonly Value[]): Value {
    return indices.reduce((all, i, axis) => all.and(isWithin(i, this.extents[axis])), constant('bool', 1));
  }

  /** Reads lane by lane. */
  gather(indices: readonly Value[], outside: Outside): Value {
    const confined = indices.map((i, axis) => confine(i, this.extents[axis], outside));
    const lanes = Math.max(1, ...indices.map((i) => i.lanes));
    return fromLanes(lanes, (lane) => this.#at(confined.map((i) => i.lane(lane))).load());
  }

  /**
   * Reads where only the last index differs between lanes, and counts up from `start`. Away from the ends of a
   * contiguous row that takes one load. Elsewhere, and so wherever a strict read may be outside, `check` runs first.
   */
  run(indices: readonly Value[], start: Value, outside: Outside, check: () => void): Value {
    const last = indices.length - 1;
    const { lanes } = indices[last];
    const first = this.#at(indices.slice(0, last).map((i, axis) => confine(i, this.extents[axis], outside)));
    const [extent, stride] = [this.extents[last], this.#strides[last]];
    const result = variable(constant(first.dtype, 0).spread(lanes));
    const isWhole = isWithin(start, extent.sub(lanes - 1)).and(stride.eq(1));
    when(
      outside === 'strict' ? isWhole.and(this.contains(indices.slice(0, last))) : isWhole,
      () => result.set(first.at(start).load(lanes)),
      () => {
        check();
        const copy = scratch(first.dtype, lanes);
        copyRun(copy, lanes, { first, extent, stride }, start, outside);
        result.set(copy.load(lanes));
      },
    );
    return result.value;
  }

  #at(indices: readonly Value[]): Pointer {
    return this.#first.at(indices.reduce((sum, i, axis) => sum.add(index(i).mul(this.#strides[axis])), index(0)));
  }
}
