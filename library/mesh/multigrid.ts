/** An approximate inverse of a graph's Laplacian, by multigrid on aggregates of about four vertices. */

import type { Kernel } from '../../kernels/language/index.js';
import {
  type Level,
  MOST_SUMS,
  prepare,
  prolong,
  RUN,
  relax,
  restrict,
  VECTORS,
} from '../../kernels/mesh/laplacian.js';
import { numbersOf, upload } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { superstep } from '../../runtime/machine/superstep.js';
import type { Ledger } from '../../runtime/profile/ledger.js';
import { groupBy, pick } from '../graphs/graph.js';
import { tallyRows } from '../sparse/traffic.js';
import type { Hierarchy } from './hierarchy.js';

/** Constants on aggregates have too much energy, so their corrections fall short. Below 2, the cycle is definite. */
const OVERCORRECTION = 1.6;
/** A level is visited twice if it has this many vertices, and at most this share of the edges of the one above. */
const [TWICE_FROM, TWICE_SHARE] = [64, 0.45];

/** Level `k` of the hierarchy, in the machine's memory. */
function place({ graphs, merged }: Hierarchy, k: number): Level<View> {
  const { size, starts, neighbours, edgeWeights, weights } = graphs[k];
  const parents = k + 2 < graphs.length ? pick(merged[k + 1], merged[k]) : new Int32Array(0);
  const groups = groupBy(parents, graphs[k + 2]?.size ?? 0);
  const vectors = Object.fromEntries(VECTORS.map((name) => [name, allocate('float64', [size])]));
  return {
    ...(vectors as Record<(typeof VECTORS)[number], View>),
    size,
    starts: upload(starts),
    neighbours: upload(neighbours.subarray(0, starts[size])),
    edgeWeights: upload(edgeWeights.subarray(0, starts[size])),
    weights: upload(weights),
    merged: upload(parents),
    memberStarts: upload(groups.starts),
    members: upload(groups.members),
    sums: allocate('float64', [Math.ceil(size / RUN) * MOST_SUMS]),
  };
}

export class Multigrid {
  /** From the finest to the coarsest: every other level of the hierarchy. */
  readonly levels: Level<View>[] = [];
  /** How often each level's Laplacian has been applied. */
  readonly #products: number[] = [];
  readonly #work: number;

  /** `work` is that of the whole routine, and decides whether threads share the steps. */
  constructor(hierarchy: Hierarchy, work: number) {
    this.#work = work;
    for (let k = 0; k < hierarchy.graphs.length; k += 2) {
      this.levels.push(place(hierarchy, k));
      this.#products.push(0);
      this.run(prepare, { level: this.levels[k / 2] });
    }
  }

  run<Job extends { level: Level }>(kernel: Kernel<Job>, job: Job): void {
    superstep(kernel, job, { tasks: Math.ceil(job.level.size / RUN), work: this.#work });
  }

  /** Runs a kernel that applies the Laplacian of level k. */
  apply<Job extends { level: Level }>(k: number, kernel: Kernel<Job>, job: Job): void {
    this.#products[k]++;
    this.run(kernel, job);
  }

  /** One of the sums of the last kernel on level k. */
  sum(k: number, which = 0): number {
    const parts = numbersOf(this.levels[k].sums);
    let total = 0;
    for (let at = which; at < parts.length; at += MOST_SUMS) total += parts[at];
    return total;
  }

  /** Takes `y`, which has had one Jacobi step, to a better solution `z` of `L·z = b`. */
  cycle(k: number): void {
    const [level, coarse] = [this.levels[k], this.levels[k + 1]];
    if (coarse) {
      this.apply(k, restrict, { level: coarse, fine: level });
      this.cycle(k + 1);
      if (coarse.size >= TWICE_FROM && coarse.neighbours.size <= TWICE_SHARE * level.neighbours.size) {
        this.apply(k + 1, relax, { level: { ...coarse, y: coarse.z, z: coarse.y } });
        this.cycle(k + 1);
      }
      this.run(prolong, { level, coarse: coarse.z, scale: OVERCORRECTION });
    }
    this.apply(k, relax, { level });
  }

  /** A product has three flops for each end of an edge, and the work on vectors about eight for each vertex. */
  tally(ledger: Ledger): void {
    this.levels.forEach(({ size, starts, neighbours }, k) => {
      ledger.flops(this.#products[k] * (3 * neighbours.size + 8 * size));
      tallyRows(ledger, { rows: size, cols: size, starts, columns: neighbours }, 8 * this.#products[k]);
    });
  }
}
