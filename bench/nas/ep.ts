/** EP, embarrassingly parallel: Gaussian pairs by the polar method, summed, and counted in square rings. */

import * as cmssl from 'cmssl';
import { drawsAt } from './generator.js';
import { agrees, type Program } from './program.js';

const SEED = 271828183;
const RINGS = 10;
const PAIRS_IN_STREAM = 2 ** 12;

export interface EpResult {
  readonly sumX: number;
  readonly sumY: number;
  /** The pairs with k ≤ max(|X|, |Y|) < k + 1. */
  readonly counts: readonly number[];
}

/** Each element of one `forall` runs through a stream of pairs, and keeps its totals. `pairs` is a multiple of 2¹⁸. */
export function ep(cm: Pick<typeof cmssl, 'forall' | 'sum'>, pairs: number): EpResult {
  const shape = [pairs / PAIRS_IN_STREAM / 64, 64];
  const totals = cm.forall(shape, (indices, tools) => {
    const { loop, variable, when } = tools;
    const draw = drawsAt(indices, tools, { shape, seed: SEED, each: 2 * PAIRS_IN_STREAM });
    const [sumX, sumY] = [variable(0), variable(0)];
    const counts = Array.from({ length: RINGS }, () => variable(0));
    loop(PAIRS_IN_STREAM, () => {
      const [u, v] = [draw().mul(2).sub(1), draw().mul(2).sub(1)];
      const t = u.square().add(v.square());
      when(t.le(1), () => {
        const factor = t.log().mul(-2).div(t).sqrt();
        const [x, y] = [u.mul(factor), v.mul(factor)];
        const ring = x.abs().maximum(y.abs()).floor();
        sumX.set(sumX.value.add(x));
        sumY.set(sumY.value.add(y));
        for (const [k, count] of counts.entries()) count.set(count.value.add(ring.eq(k)));
      });
    });
    return [sumX, sumY, ...counts].map(({ value }) => value);
  });
  const [sumX, sumY, ...counts] = totals.map((total) => cm.sum(total));
  return { sumX, sumY, counts };
}

export interface EpProblem {
  readonly pairs: number;
  readonly sumX: number;
  readonly sumY: number;
  readonly accepted: number;
}

export const EP: Program<EpProblem, EpResult> = {
  name: 'EP',
  classes: {
    S: { pairs: 2 ** 24, sumX: -3.24783465203474e3, sumY: -6.958407078382297e3, accepted: 13176389 },
    W: { pairs: 2 ** 25, sumX: -2.863319731645753e3, sumY: -6.320053679109499e3, accepted: 26354769 },
    A: { pairs: 2 ** 28, sumX: -4.295875165629892e3, sumY: -1.580732573678431e4, accepted: 210832767 },
  },
  size: ({ pairs }) => pairs,
  operations: ({ pairs }) => 2 * pairs,
  prepare({ pairs }) {
    return () => ep(cmssl, pairs);
  },
  verify: ({ sumX, sumY, counts }, published) =>
    agrees(sumX, published.sumX, 1e-8) &&
    agrees(sumY, published.sumY, 1e-8) &&
    counts.reduce((sum, count) => sum + count) === published.accepted,
};
