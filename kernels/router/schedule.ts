/** The kernels that compile pointers into schedules. All their arrays are contiguous int32. */

import {
  index,
  type Kernel,
  kernel,
  loop,
  repeatWhile,
  type Strided,
  share,
  type Value,
  Vector,
  variable,
  variants,
  vectorArgument,
  when,
  workspace,
} from '../language/index.js';

/** Key k belongs in bucket `⌊k / span⌋`, or in none if it is negative. Each task takes a share of the keys. */
export interface BucketJob {
  readonly keys: Strided;
  readonly span: number;
  /** A row for each task, with an entry for each bucket. */
  readonly cursors: Strided;
  /** Where each key came from, and the key itself, in sorted order. */
  readonly positions: Strided;
  readonly sorted: Strided;
}

/** A pass of a stable counting sort. Each key advances its bucket's cursor; in the second pass it is stored there. */
export const bucketKernel: (stores: boolean) => Kernel<BucketJob> = variants((stores: boolean) =>
  kernel<BucketJob>('router buckets', (args, task) => {
    const [keys, table, positions, sorted] = (['keys', 'cursors', 'positions', 'sorted'] as const).map((name) =>
      vectorArgument(args, name, 'int32', (job) => job[name]),
    );
    const cursors = table.slice(task.mul(args.index((job) => job.cursors.strides[0])));
    const reciprocal = args.number('float64', (job) => 1 / job.span);
    loop(...share(keys.length, table.length, task), (k) => {
      const key = keys.get(k);
      when(key.ge(0), () => {
        // The half keeps the product clear of whole numbers, so that rounding cannot change the bucket.
        const bucket = key.to('float64').add(0.5).mul(reciprocal).truncate();
        const at = cursors.get(bucket);
        cursors.set(bucket, at.add(1));
        if (!stores) return;
        positions.set(at, k);
        sorted.set(at, key);
      });
    });
  }),
);

/** PE p has the pointers at `positions[k]`, for k from `bounds[p]` up to `bounds[p + 1]`. */
export interface GhostJob {
  readonly pointers: Strided;
  readonly positions: Strided;
  readonly bounds: Strided;
  /** The number of each PE's first ghost. */
  readonly firsts: Strided;
  /** The entries of the hash table in the workspace: a power of two, and more than any PE has pointers. */
  readonly capacity: number;
  /** Results: how many ghosts each PE has; the ghost for each k; and each ghost's target and last pointer. */
  readonly counts: Strided;
  readonly slots: Strided;
  readonly targets: Strided;
  readonly lasts: Strided;
}

/** 2³² over the golden ratio, which scatters regular patterns of pointers. */
const HASH_FACTOR = 0x9e3779b1;

/** Gives each PE one ghost for every distinct value among its pointers, in order of first appearance. */
export const ghostKernel: Kernel<GhostJob> = kernel<GhostJob>('router ghosts', (args, pe) => {
  const names = ['pointers', 'positions', 'bounds', 'firsts', 'counts', 'slots', 'targets', 'lasts'] as const;
  const [pointers, positions, bounds, firsts, counts, slots, targets, lasts] = names.map((name) =>
    vectorArgument(args, name, 'int32', (job) => job[name]),
  );
  const table = new Vector(
    workspace('int32'),
    args.index((job) => job.capacity),
  );
  const wrap = (entry: Value): Value => entry.and(table.length.sub(1).to('int32'));
  table.sweep(0, table.length, (at) => table.set(at, -1));

  const next = variable(firsts.get(pe));
  loop(index(bounds.get(pe)), index(bounds.get(pe.add(1))), (k) => {
    const position = positions.get(k);
    const target = pointers.get(position);
    const hash = target.mul(HASH_FACTOR);
    const entry = variable(wrap(hash.xor(hash.shift(-15))));
    /** Claims the entry if it is free, and says whether it is then the target's. */
    function settles(): Value {
      when(table.get(entry.value).lt(0), () => {
        table.set(entry.value, next.value);
        targets.set(next.value, target);
        next.update((ghost) => ghost.add(1));
      });
      return targets.get(table.get(entry.value)).eq(target);
    }
    repeatWhile(
      () => settles().not(),
      () => entry.update((at) => wrap(at.add(1))),
    );
    const ghost = table.get(entry.value);
    slots.set(k, ghost);
    lasts.set(ghost, position);
  });
  counts.set(pe, next.value.sub(firsts.get(pe)));
});
