/** Asks for the memory of a matrix a little at a time, so that it arrives during other work. A burst would stall. */

import { DTYPES } from '../dtype.js';
import {
  index,
  type Matrix,
  type Pointer,
  select,
  type Value,
  type Variable,
  variable,
  when,
} from '../language/index.js';
import { ALIGNMENT } from '../language/ir.js';

/** It sees the matrix as evenly spaced runs of memory. */
export class Lookahead {
  readonly #origin: Pointer;
  readonly #run: Value;
  readonly #spacing: Value;
  /** The runs that are left, where the first of them starts, and how much of it has been asked for. */
  readonly #left: Variable;
  readonly #start = variable(index(0));
  readonly #done = variable(index(0));

  /** Runs that go backwards are left to the processor. */
  constructor({ origin, rows: count, cols: length, rowStride, colStride }: Matrix, isWanted: Value) {
    const [pitch, step] = [index(rowStride), index(colStride)];
    const isAlong = step.lt(pitch);
    const [run, runs] = [select(isAlong, length.mul(step), count.mul(pitch)), select(isAlong, count, length)];
    this.#origin = origin;
    this.#spacing = step.max(pitch);
    const areJoined = run.ge(this.#spacing);
    this.#run = select(areJoined, runs.mul(this.#spacing), run);
    this.#left = variable(select(isWanted.and(run.gt(0)), select(areJoined, index(1), runs), index(0)));
  }

  /** Asks for so many more cache lines. */
  fetch(count: number): void {
    const size = ALIGNMENT / DTYPES[this.#origin.dtype].bytes;
    when(this.#left.value.gt(0), () => {
      const at = this.#origin.at(this.#start.value.add(this.#done.value));
      for (let k = 0; k < count; k++) at.at(k * size).prefetch();
      this.#done.update((done) => done.add(count * size));
      when(this.#done.value.ge(this.#run), () => {
        this.#done.set(0);
        this.#start.update((start) => start.add(this.#spacing));
        this.#left.update((left) => left.sub(1));
      });
    });
  }
}
