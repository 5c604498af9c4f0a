/** IS, the integer sort: ten rankings of keys, each by a histogram and a scan. */

import { all, bincount, type CMArray, forall, gather, scan, scatter, scope, sort, zeros } from 'cmssl';
import { drawsAt, SEED } from './generator.js';
import type { Program } from './program.js';

const ROUNDS = 10;

type Integers = CMArray<'int32'>;

export interface IsProblem {
  readonly count: number;
  /** The keys are less than this. */
  readonly bound: number;
  /** The places of five keys, their ranks in the first round, and by how much those change in each round. */
  readonly places: readonly number[];
  readonly ranks: readonly number[];
  readonly drifts: readonly number[];
}

export interface IsResult {
  readonly keys: Integers;
  /** For each value, the number of keys below it: the lowest rank that a key of that value has. */
  readonly below: Integers;
  /** For each round, the ranks of the keys at the five places. */
  readonly samples: readonly Int32Array[];
}

/** Each key is the scaled sum of four draws. */
function keysOf({ count, bound }: IsProblem): Integers {
  const shape = [count / 1024, 1024];
  const keys = forall(shape, (indices, tools) => {
    const draw = drawsAt(indices, tools, { shape, seed: SEED, each: 4 });
    const total = draw().add(draw()).add(draw()).add(draw());
    return total.mul(bound / 4).astype('int32');
  });
  return keys.reshape(count);
}

/** Each round changes two keys for good, and ranks all of them anew. */
export function is(keys: Integers, { bound, places }: IsProblem): IsResult {
  const counts = zeros([bound], { dtype: 'int32' });
  const below = counts.copy();
  const samples: Int32Array[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    scatter(keys, [round, round + ROUNDS], [round, bound - round]);
    bincount(keys, { out: counts });
    scope(() => below.assign(scan(counts, { exclusive: true })));
    samples.push(gather(below, gather(keys, places)).toTypedArray());
  }
  return { keys, below, samples };
}

/** The partial verification: the published ranks, in every round. */
function hasRanks({ samples }: IsResult, { ranks, drifts }: IsProblem): boolean {
  return samples.every((sample, round) => ranks.every((rank, k) => sample[k] === rank + round * drifts[k]));
}

/** The full verification: each key goes to its rank, a scan repeats it up to the next, and that must sort the keys. */
function sorts({ keys, below }: IsResult): boolean {
  const placed = scatter(zeros(keys.shape, { dtype: 'int32' }), gather(below, keys), keys);
  return all(scan(placed, { op: 'copy', segments: placed.gt(0) }).eq(sort(keys)));
}

export const IS: Program<IsProblem, IsResult> = {
  name: 'IS',
  classes: {
    S: {
      count: 2 ** 16,
      bound: 2 ** 11,
      places: [48427, 17148, 23627, 62548, 4431],
      ranks: [1, 19, 347, 64916, 65462],
      drifts: [1, 1, 1, -1, -1],
    },
    W: {
      count: 2 ** 20,
      bound: 2 ** 16,
      places: [357773, 934767, 875723, 898999, 404505],
      ranks: [1248, 11697, 1039986, 1043895, 1048017],
      drifts: [1, 1, -1, -1, -1],
    },
    A: {
      count: 2 ** 23,
      bound: 2 ** 19,
      places: [2112377, 662041, 5336171, 3642833, 4250760],
      ranks: [104, 17523, 123928, 8288932, 8388264],
      drifts: [1, 1, 1, -1, -1],
    },
  },
  size: ({ count }) => count,
  operations: ({ count }) => ROUNDS * count,
  prepare(problem) {
    const keys = keysOf(problem);
    const head = keys.slice(`:${2 * ROUNDS + 1}`);
    const unchanged = head.copy();
    return () => {
      head.assign(unchanged);
      return is(keys, problem);
    };
  },
  verify: (result, problem) => hasRanks(result, problem) && sorts(result),
};
