/**
 * The Fiedler vector of a connected graph: the eigenvector of its Laplacian for the least eigenvalue above zero. It
 * minimises the Rayleigh quotient among vectors of mean zero, and is found by conjugate gradients on that quotient,
 * preconditioned by multigrid. Each level starts from the vector of the next coarser one.
 */

import { advance, aim, prolong, relax, type Step } from '../../kernels/mesh/laplacian.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { account } from '../../runtime/profile/ledger.js';
import type { Dice } from '../graphs/graph.js';
import type { Hierarchy } from './hierarchy.js';
import { Multigrid } from './multigrid.js';

/** The last step is that from a residual r with `r·L⁻¹·r` below this share of the eigenvalue. */
const TOLERANCE = 1e-3;
const MAX_STEPS = 40;
/** A level with fewer vertices says too little about the graph to give a start. */
const LEAST_START = 32;

/**
 * The step to the least quotient in the plane of x and p, from the sums of `aim`. Here x has unit length and the
 * quotient `value`. There is none if p adds nothing to x and the constants.
 */
function bestStep([sum, xp, pp, xLp, pLp]: number[], mass: number, value: number): Step | undefined {
  const mean = sum / mass;
  const square = pp - mean * sum - xp * xp;
  if (!(square > 1e-12 * pp)) return undefined;
  // The Laplacian is [value, coupling; coupling, other] on x and the unit vector of the plane that is normal to it.
  const length = Math.sqrt(square);
  const [coupling, other] = [(xLp - xp * value) / length, (pLp - 2 * xp * xLp + xp * xp * value) / square];
  const angle = Math.atan2(-2 * coupling, other - value) / 2;
  const [c, s] = [Math.cos(angle), Math.sin(angle)];
  const stride = s / length;
  return { keep: c - stride * xp, stride, mean, value: c * c * value + 2 * c * s * coupling + s * s * other };
}

/** Turns the guess in `y` of level k into its Fiedler vector `x`, and gives the eigenvalue. */
function descend(grid: Multigrid, k: number, mass: number): number {
  const level = grid.levels[k];
  function sumsAlong(beta: number): number[] {
    grid.apply(k, aim, { level, beta });
    return [0, 1, 2, 3, 4].map((which) => grid.sum(k, which));
  }

  grid.apply(k, relax, { level });
  const [sum, , pp, , pLp] = sumsAlong(0);
  const square = pp - (sum * sum) / mass;
  let value = pLp / square;
  grid.run(advance, { level, keep: 0, stride: 1 / Math.sqrt(square), mean: sum / mass, value });

  for (let steps = 0, previous = Infinity; steps < MAX_STEPS; steps++) {
    const overlap = grid.sum(k);
    grid.cycle(k);
    const error = grid.sum(k);
    // The formula of Polak and Ribière.
    const step = bestStep(sumsAlong(Math.max(0, (error - overlap) / previous)), mass, value);
    if (!step) break;
    grid.run(advance, { level, ...step });
    [value, previous] = [step.value, error];
    if (!(error > TOLERANCE * value)) break;
  }
  return value;
}

/** For a graph of two vertices or more. The vector has unit length. */
export function fiedler(hierarchy: Hierarchy, dice: Dice, work: number): { value: number; vector: View } {
  const grid = new Multigrid(hierarchy, work);
  const { levels } = grid;
  const first = Math.max(
    0,
    levels.findLastIndex(({ size }) => size >= LEAST_START),
  );
  const guess = numbersOf(levels[first].y);
  for (let v = 0; v < guess.length; v++) guess[v] = dice(2 ** 30) / 2 ** 29 - 1;

  let value = descend(grid, first, levels[0].size);
  for (let k = first - 1; k >= 0; k--) {
    grid.run(prolong, { level: levels[k], coarse: levels[k + 1].x, scale: 1 });
    value = descend(grid, k, levels[0].size);
  }
  account((ledger) => grid.tally(ledger));
  return { value, vector: levels[0].x };
}
