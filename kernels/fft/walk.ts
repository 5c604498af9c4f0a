/** A walk over the outer axes of some arrays. Their number is an argument, so that a new rank compiles nothing. */

import { type Arguments, index, type Strided, type Value } from '../language/index.js';

/** The most outer axes that a kernel walks. */
export const OUTER_AXES = 4;

export class Walk<Job> {
  /** How many places the outer axes have. */
  readonly size: Value;
  readonly #args: Arguments<Job>;
  readonly #extents: readonly Value[];
  readonly #inner: number;

  /** The arrays have the axes of `model`, of which the last `inner` are the kernel's own affair. */
  constructor(args: Arguments<Job>, model: (job: Job) => Strided, inner: number) {
    this.#args = args;
    this.#inner = inner;
    this.#extents = this.#perAxis((job) => model(job).shape, 1);
    this.size = this.#extents.reduce((size, extent) => size.mul(extent));
  }

  /** The coordinates of a place, innermost first. */
  coordinatesOf(place: Value): Value[] {
    let rest = place;
    return this.#extents.map((extent) => {
      const outer = rest.div(extent);
      const coordinate = rest.sub(outer.mul(extent));
      rest = outer;
      return coordinate;
    });
  }

  /** Declares an array, and returns the function that finds offsets in it. */
  offsetsIn(array: (job: Job) => Strided): (coordinates: readonly Value[]) => Value {
    const strides = this.#perAxis((job) => array(job).strides, 0);
    return (coordinates) => coordinates.reduce((sum, i, axis) => sum.add(i.mul(strides[axis])), index(0));
  }

  #perAxis(read: (job: Job) => readonly number[], absent: number): Value[] {
    return Array.from({ length: OUTER_AXES }, (_, k) =>
      this.#args.index((job) => read(job).at(-1 - k - this.#inner) ?? absent),
    );
  }
}
