/** A cost model for many ranks. docs/cluster-solvers.md gives its formulas, and what it leaves out. */

/** The time of one step on a rank: so much for the calls and their short messages, and so much for each point. */
export interface StepCost {
  readonly fixed: number;
  readonly point: number;
}

/** Times are in seconds, on two ranks. */
export interface Costs {
  /** One round of a sum over the ranks. */
  readonly round: number;
  /** The bytes that a rank sends in a second, while it receives as many. */
  readonly bandwidth: number;
  readonly stencil: StepCost;
  readonly cg: StepCost;
}

export interface Projection {
  readonly work: string;
  readonly ranks: number;
  readonly compute: number;
  readonly overhead: number;
}

/** One step of each problem. A slab has two faces, and the fixed cost has the first round of each sum. */
export function project({ round, bandwidth, stencil, cg }: Costs, ranks: number): Projection[] {
  function step(work: string, { fixed, point }: StepCost, side: number, axes: number, sums: number): Projection {
    const faces = (2 * 8 * side ** (axes - 1)) / bandwidth;
    const overhead = fixed + faces + sums * round * (Math.ceil(Math.log2(ranks)) - 1);
    return { work, ranks, compute: (point * side ** axes) / ranks, overhead };
  }
  return [...[8192, 65536].map((n) => step(`Stencil, ${n}²`, stencil, n, 2, 0)), step('CG, 1024³', cg, 1024, 3, 2)];
}
