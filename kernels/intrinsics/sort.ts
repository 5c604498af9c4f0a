/**
 * The kernels that sort the rows of a row-major array of float64 keys. A short line is sorted by one task. A long one
 * is first dealt into buckets by a sample sort (Blelloch and others, SPAA 1991). Bucket 2b holds the keys between
 * splitters b − 1 and b, and bucket 2b + 1 those equal to splitter b, which need no sorting; the last holds NaN.
 */

import {
  type Arguments,
  index,
  type Kernel,
  kernel,
  loop,
  type Pointer,
  repeatWhile,
  type Strided,
  scratch,
  select,
  share,
  type Value,
  variable,
  variants,
} from '../language/index.js';
import { Items, localSorter, takeNext } from './local-sort.js';
import { type Cut, inSteps, type Piece, Pieces } from './pieces.js';

/** The most ranges that splitters cut a line into. Dealing to more places at once overwhelms the cache. */
export const MAX_RANGES = 1024;
/** So many keys go down the tree of splitters together, since each step waits for the one before. */
const ABREAST = 8;
/** A bucket's memory is asked for this many items before it is written. */
const WRITE_AHEAD = 16;

export interface SortJob {
  readonly cut: Cut;
  readonly keys: Strided;
  readonly sorted: Strided | undefined;
  /** Where in its line each sorted key came from. */
  readonly order: Strided | undefined;
}

export interface SampleJob {
  readonly cut: Cut;
  readonly keys: Strided;
  /** [lines, cut.length]. */
  readonly samples: Strided;
}

export interface BucketJob extends SortJob {
  /** A power of two. There are twice as many buckets. */
  readonly ranges: number;
  /** Sorted, and as many for each range. */
  readonly samples: Strided;
  /** The bucket of each key. */
  readonly buckets: Strided;
  /** [lines, buckets, parts]: how many keys each part has for each bucket, and later where they start. */
  readonly shares: Strided;
}

function destination<Job extends SortJob>(args: Arguments<Job>, hasKeys: boolean, hasOrder: boolean): Items {
  return new Items(
    hasKeys ? args.pointer('the result', 'float64', (job) => job.sorted as Strided) : undefined,
    hasOrder ? args.pointer('the result', 'int32', (job) => job.order as Strided) : undefined,
  );
}

/** Sorts whole lines, and writes either their order or their keys. */
export const sortLinesKernel = variants(
  (hasOrder: boolean): Kernel<SortJob> =>
    kernel('line sort', (args, task) => {
      const pieces = new Pieces(args, task);
      const keys = args.pointer('x', 'float64', (job) => job.keys);
      const sorted = destination(args, !hasOrder, hasOrder);
      const sort = localSorter(pieces.length, hasOrder);
      pieces.each(({ line }) => {
        const start = line.mul(pieces.length);
        sort((i) => [keys.at(start.add(i)).load(), i], pieces.length, sorted.at(start));
      });
    }),
);

/** Takes one key from each of so many equal stretches of a line, at a scrambled place, so that no period fools it. */
export const sampleKernel: Kernel<SampleJob> = kernel('sort samples', (args, task) => {
  const pieces = new Pieces(args, task);
  const length = args.index((job) => job.keys.shape[1]);
  const keys = args.pointer('x', 'float64', (job) => job.keys);
  const samples = args.pointer('the samples', 'float64', (job) => job.samples);
  pieces.each(({ line, from, to }) =>
    loop(from, to, (k) => {
      const [start, end] = share(length, pieces.length, k);
      const place = start.add(index(k.to('int32').mul(0x9e3779b1).shift(-8)).mod(end.sub(start)));
      samples.at(line.mul(pieces.length).add(k)).store(keys.at(line.mul(length).add(place)).load());
    }),
  );
});

/** Runs `body` for each level of a binary tree, with the number of nodes in it. */
function eachLevel(leaves: Value, body: (nodes: Value) => void): void {
  const nodes = variable(index(1));
  repeatWhile(
    () => nodes.value.lt(leaves),
    () => {
      body(nodes.value);
      nodes.update((count) => count.mul(2));
    },
  );
}

/** What the two passes over a long line have in common. */
class Deal {
  readonly pieces: Pieces<BucketJob>;
  readonly ranges: Value;
  readonly keys: Pointer;
  readonly buckets: Pointer;
  /** A counter for each bucket. */
  readonly tally = scratch('int32', 2 * MAX_RANGES);
  readonly #shares: Pointer;

  constructor(args: Arguments<BucketJob>, task: Value) {
    this.pieces = new Pieces(args, task);
    this.ranges = args.index((job) => job.ranges);
    this.keys = args.pointer('x', 'float64', (job) => job.keys);
    this.buckets = args.pointer('the buckets', 'int32', (job) => job.buckets);
    this.#shares = args.pointer('the shares', 'int32', (job) => job.shares);
  }

  /** Runs `body` with each bucket's counter, and the piece's share of that bucket. */
  eachBucket({ line, part }: Piece, body: (counter: Pointer, share: Pointer) => void): void {
    const count = this.ranges.mul(2);
    loop(0, count, (b) =>
      body(this.tally.at(b), this.#shares.at(line.mul(count).add(b).mul(this.pieces.parts).add(part))),
    );
  }
}

/** Finds each key's bucket, and counts. The splitters lie as a heap does, so the search needs no branch. */
export const classifyKernel: Kernel<BucketJob> = kernel('sort classification', (args, task) => {
  const deal = new Deal(args, task);
  const { pieces, ranges, keys, buckets, tally } = deal;
  const samples = args.pointer('the samples', 'float64', (job) => job.samples);
  const spacing = args.index((job) => job.samples.shape[1] / job.ranges);
  const [splitters, tree] = [scratch('float64', MAX_RANGES), scratch('float64', MAX_RANGES)];

  pieces.each((piece) => {
    const { line, from, to } = piece;
    loop(1, ranges, (b) => splitters.at(b.sub(1)).store(samples.at(line.mul(ranges).add(b).mul(spacing)).load()));
    splitters.at(ranges.sub(1)).store(Number.NaN);
    eachLevel(ranges, (nodes) => {
      const half = ranges.div(nodes).div(2);
      loop(0, nodes, (k) => tree.at(nodes.add(k)).store(splitters.at(k.mul(2).add(1).mul(half).sub(1)).load()));
    });

    deal.eachBucket(piece, (counter) => counter.store(0));
    const start = line.mul(pieces.length);
    inSteps(start.add(from), start.add(to), ABREAST, (i, count) => {
      const group = Array.from({ length: count }, (_, k) => ({
        key: keys.at(i).at(k).load(),
        node: variable(index(1)),
      }));
      eachLevel(ranges, () => {
        for (const { key, node } of group) node.update((at) => at.mul(2).add(index(tree.at(at).load().lt(key))));
      });
      group.forEach(({ key, node }, k) => {
        const range = node.value.sub(ranges);
        const isEqual = splitters.at(range).load().eq(key);
        const bucket = select(key.ne(key), ranges.mul(2).sub(1), range.mul(2).add(index(isEqual)));
        buckets.at(i).at(k).store(bucket);
        takeNext(tally.at(bucket));
      });
    });
    deal.eachBucket(piece, (counter, share) => share.store(counter.load()));
  });
});

/** Sends each key to its bucket. Parts come in order within a bucket, which keeps the sort stable. */
export const dealKernel = variants(
  (hasOrder: boolean): Kernel<BucketJob> =>
    kernel('sort distribution', (args, task) => {
      const deal = new Deal(args, task);
      const { pieces, keys, buckets, tally } = deal;
      const sorted = destination(args, true, hasOrder);
      pieces.each((piece) => {
        const start = piece.line.mul(pieces.length);
        deal.eachBucket(piece, (counter, share) => counter.store(share.load()));
        loop(piece.from, piece.to, (i) => {
          const place = sorted.at(start.add(takeNext(tally.at(buckets.at(start.add(i)).load()))));
          place.set(0, [keys.at(start.add(i)).load(), i]);
          place.keys?.at(WRITE_AHEAD).prefetch();
          place.origins?.at(WRITE_AHEAD).prefetch();
        });
      });
    }),
);

/** Sorts one even bucket in place, for each task. `capacity` is the size of the largest. */
export const sortBucketKernel = variants(
  (hasOrder: boolean): Kernel<BucketJob & { readonly capacity: number }> =>
    kernel('bucket sort', (args, task) => {
      const [length, parts] = [args.index(({ cut }) => cut.length), args.index(({ cut }) => cut.parts)];
      const line = task.div(args.index((job) => job.ranges));
      const starts = args.pointer('the shares', 'int32', (job) => job.shares).at(task.mul(2).mul(parts));
      const [from, to] = [index(starts.load()), index(starts.at(parts).load())];
      const bucket = destination(args, true, hasOrder).at(line.mul(length).add(from));
      const sort = localSorter(
        args.index((job) => job.capacity),
        hasOrder,
      );
      sort((i) => bucket.get(i), to.sub(from), hasOrder ? new Items(undefined, bucket.origins) : bucket);
    }),
);
