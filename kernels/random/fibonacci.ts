/**
 * The lagged-Fibonacci engines: x(n) = x(n − tableLag) + x(n − shortLag) modulo 2⁶⁴, in each of several streams. A
 * narrower width keeps its bits at the top of the 64. A stream's last `tableLag` terms lie in a ring.
 */

import type { RealType } from '../dtype.js';
import { copied, inVectors } from '../intrinsics/pieces.js';
import {
  type Arguments,
  blocks,
  constant,
  index,
  type Kernel,
  kernel,
  lanesOf,
  loop,
  type Operand,
  type Pointer,
  repeatWhile,
  type Strided,
  select,
  shareInGrains,
  type Value,
  variable,
  variants,
  workspace,
} from '../language/index.js';
import { asBlock, type Distribution, type DrawJob, Variates } from './variates.js';
import { addLong, type Long, mulLong } from './words.js';

export interface RingJob {
  /** Words by stream, by place in the ring, and low or high. */
  readonly table: Strided;
  readonly shortLag: number;
  /** The place of the oldest term. */
  readonly head: number;
  readonly tasks: number;
}

export type FibonacciJob = RingJob & DrawJob & { readonly steps: number };
/** `weights` has the low words of `tableLag` numbers, and then their high words. */
export type JumpJob = RingJob & { readonly weights: Strided };

/** Numbers modulo 2⁶⁴ in memory, with their low words in one row and their high words in another. */
class Longs {
  readonly #low: Pointer;
  readonly #gap: Value;

  constructor(low: Pointer, gap: Value) {
    this.#low = low;
    this.#gap = gap;
  }

  at(place: Operand): Longs {
    return new Longs(this.#low.at(place), this.#gap);
  }

  load(lanes = 1): Long {
    return [copied(this.#low, lanes), copied(this.#low.at(this.#gap), lanes)];
  }

  store([low, high]: Long, lanes = 1): void {
    this.#low.store(low, lanes);
    this.#low.at(this.#gap).store(high, lanes);
  }
}

/** The rings of the streams that fall to one task. */
class Rings<Job extends RingJob> {
  readonly streams: Value;
  readonly tableLag: Value;
  readonly shortLag: Value;
  readonly head: Value;
  readonly own: [from: Value, to: Value];
  readonly #table: Longs;
  readonly #strides: Value[];

  /** Tasks take streams in groups of `grain`. */
  constructor(args: Arguments<Job>, task: Value, grain = 1) {
    [this.streams, this.tableLag] = [0, 1].map((axis) => args.index(({ table }) => table.shape[axis]));
    this.shortLag = args.index(({ shortLag }) => shortLag);
    this.head = args.index(({ head }) => head);
    this.#strides = [0, 1, 2].map((axis) => args.index(({ table }) => table.strides[axis]));
    this.#table = new Longs(
      args.pointer('the table', 'int32', ({ table }) => table),
      this.#strides[2],
    );
    const tasks = args.index((job) => job.tasks);
    this.own = shareInGrains(this.streams, tasks, task, grain);
  }

  at(stream: Value, place: Value): Longs {
    return this.#table.at(stream.mul(this.#strides[0]).add(place.mul(this.#strides[1])));
  }

  /** The place that is `distance` on from another, by one turn at most. */
  after(place: Value, distance: Operand): Value {
    const moved = place.add(distance);
    return select(moved.lt(this.tableLag), moved, moved.sub(this.tableLag));
  }

  /** Where the term lies that is added to the oldest. */
  tap(oldest: Value): Value {
    return this.after(oldest, this.tableLag.sub(this.shortLag));
  }
}

/** Replaces a run of oldest terms with new ones, and makes those the elements of the draw from `first` on. */
function renew(oldest: Longs, tap: Longs, count: Value, variates: Variates<FibonacciJob>, first: Value): void {
  inVectors('int32', index(0), count, (j, lanes) =>
    oldest.at(j).store(addLong(oldest.at(j).load(lanes), tap.at(j).load(lanes)), lanes),
  );
  variates.fill(first, count, (j, lanes) => asBlock(oldest.at(j).load(lanes)));
}

type DrawKernel = (distribution: Distribution, dtype: RealType) => Kernel<FibonacciJob>;

/** Each stream fills a block of `steps` elements. Vectors run along its ring, which is contiguous. */
export const fastDraw: DrawKernel = variants((distribution: Distribution, dtype: RealType) =>
  kernel<FibonacciJob>('fast draw', (args, task) => {
    const [rings, variates] = [new Rings(args, task), new Variates(args, distribution, dtype)];
    const steps = args.index((job) => job.steps);
    const block = steps.min(variates.size); // A jump has no elements, and more steps than an index could multiply.
    loop(...rings.own, (stream) => {
      const [done, head] = [variable(index(0)), variable(rings.head)];
      repeatWhile(
        () => done.value.lt(steps),
        () => {
          const [oldest, tap] = [head.value, rings.tap(head.value)];
          // A run stops where either place wraps, and before it would read a term of its own.
          const count = rings.tableLag.sub(oldest.max(tap)).min(rings.shortLag).min(steps.sub(done.value));
          renew(rings.at(stream, oldest), rings.at(stream, tap), count, variates, stream.mul(block).add(done.value));
          done.update((sum) => sum.add(count));
          head.set(rings.after(oldest, count));
        },
      );
    });
  }),
);

/** Tasks take the streams of VP in multiples of this, so that their runs are long and share no cache line. */
export const VP_GRAIN = 256;

/** Each step fills a row with one element from every stream. Vectors run across the streams, which are contiguous. */
export const vpDraw: DrawKernel = variants((distribution: Distribution, dtype: RealType) =>
  kernel<FibonacciJob>('VP draw', (args, task) => {
    const [rings, variates] = [new Rings(args, task, VP_GRAIN), new Variates(args, distribution, dtype)];
    const steps = args.index((job) => job.steps);
    const row = rings.streams.min(variates.size);
    blocks(...rings.own, 4 * VP_GRAIN, (stream, count) => {
      const head = variable(rings.head);
      loop(0, steps, (step) => {
        const [oldest, tap] = [head.value, rings.tap(head.value)];
        renew(rings.at(stream, oldest), rings.at(stream, tap), count, variates, step.mul(row).add(stream));
        head.set(rings.after(oldest, 1));
      });
    });
  }),
);

/** No vector has more lanes. */
const MOST_LANES = 16;

export const jumpWorkspaceBytes = (tableLag: number): number => 8 * (3 * tableLag + 2 * MOST_LANES);

/**
 * Jumps every stream ahead: if x(n) = Σ weight(k)·x(k), the same sum gives each later term from the terms as far on.
 * The new rings start at place 0.
 */
export const jumpAhead: Kernel<JumpJob> = kernel('Fibonacci jump', (args, task) => {
  const rings = new Rings(args, task);
  const { tableLag, shortLag } = rings;
  const weights = new Longs(
    args.pointer('the weights', 'int32', (job) => job.weights),
    tableLag,
  );
  const lanes = lanesOf('int32');
  const known = tableLag.mul(2).add(lanes);
  const terms = new Longs(workspace('int32'), known.add(tableLag).add(lanes));
  const ahead = terms.at(known);
  loop(...rings.own, (stream) => {
    loop(0, tableLag, (k) => terms.at(k).store(rings.at(stream, rings.after(rings.head, k)).load()));
    loop(tableLag, known, (k) =>
      terms.at(k).store(addLong(terms.at(k.sub(tableLag)).load(), terms.at(k.sub(shortLag)).load())),
    );
    blocks(0, tableLag, lanes, (j) => {
      const [low, high] = [0, 0].map((zero) => variable(constant('int32', zero).spread(lanes)));
      loop(0, tableLag, (k) => {
        const sum = addLong([low.value, high.value], mulLong(terms.at(j.add(k)).load(lanes), weights.at(k).load()));
        low.set(sum[0]);
        high.set(sum[1]);
      });
      ahead.at(j).store([low.value, high.value], lanes);
    });
    loop(0, tableLag, (k) => rings.at(stream, k).store(ahead.at(k).load()));
  });
});
