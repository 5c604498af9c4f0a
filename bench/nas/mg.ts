/** MG: V-cycles of multigrid for Poisson's equation on a periodic cube. */

import { argmax, argmin, type CMArray, empty, mean, scope, stencil, zeros } from 'cmssl';
import { draws, SEED } from './generator.js';
import { agrees, type Program } from './program.js';

const CYCLES = 4;
const CHARGES = 10;

type Grid = CMArray<'float64'>;

/** The 27 weights of a stencil, from those of the centre, the faces, the edges and the corners. */
function cube(...weights: number[]): number[][][] {
  const steps = [1, 0, 1];
  return steps.map((i) => steps.map((j) => steps.map((k) => weights[i + j + k])));
}

const MINUS_A = cube(8 / 3, 0, -1 / 6, -1 / 12);
const SMOOTHER = cube(-3 / 8, 1 / 32, -1 / 64, 0);

/** The even and the odd planes across an axis. Coarse points lie on the odd ones. */
function planes(x: Grid, axis: number): Grid[] {
  return ['0::2', '1::2'].map((range) => x.slice(...Array(axis).fill(':'), range));
}

/** The mean with weights ¼, ½ and ¼, along one axis. */
function coarsen(fine: Grid, axis: number): Grid {
  const [even, odd] = planes(fine, axis);
  const neighbours = even.add(even.cshift(1, axis));
  return odd.mul(0.5).add(neighbours.mul(0.25)).evaluate();
}

/** Linear interpolation, along one axis. */
function refine(coarse: Grid, axis: number): Grid {
  const fine = empty(coarse.shape.with(axis, 2 * coarse.shape[axis]));
  const [even, odd] = planes(fine, axis);
  even.assign(coarse.add(coarse.cshift(-1, axis)).mul(0.5));
  odd.assign(coarse);
  return fine;
}

/** A is the same on every level, so the residual takes the square of the doubled spacing. */
function restrict(fine: Grid): Grid {
  const coarse = scope(() => [0, 1, 2].reduce(coarsen, fine));
  return coarse.assign(coarse.mul(4));
}

/** The last axis goes first, so that the largest grid is stored by whole rows. */
function prolong(coarse: Grid): Grid {
  return scope(() => [2, 1, 0].reduce(refine, coarse));
}

/** One V-cycle: roughly the z for which A·z = r. */
function correction(r: Grid): Grid {
  if (r.shape[0] === 2) return stencil(r, SMOOTHER);
  return scope(() => {
    const z = prolong(correction(restrict(r)));
    return stencil(stencil(z, MINUS_A, { add: r }), SMOOTHER, { add: z });
  });
}

/** The root mean square of v − A·u after the cycles. */
export function mg(v: Grid): number {
  const [u, r] = [zeros(v.shape), v.copy()];
  for (let cycle = 0; cycle < CYCLES; cycle++) {
    scope(() => u.assign(u.add(correction(r))));
    stencil(u, MINUS_A, { add: v, out: r });
  }
  return Math.sqrt(mean(r.square()));
}

/** +1 at the points with the largest draws, and −1 at those with the smallest. */
function chargesOf(n: number): Grid {
  const field = draws([n, n, n], SEED).reshape(-1);
  const v = zeros(field.shape);
  function place(charge: number, point: number): void {
    v.slice(point).assign(charge);
    field.slice(point).assign(0.5);
  }
  for (let k = 0; k < CHARGES; k++) {
    place(1, argmax(field));
    place(-1, argmin(field));
  }
  return v.reshape(n, n, n);
}

export const MG: Program<{ readonly n: number; readonly norm: number }, number> = {
  name: 'MG',
  classes: {
    S: { n: 32, norm: 0.5307707005734e-4 },
    W: { n: 128, norm: 0.6467329375339e-5 },
    A: { n: 256, norm: 0.2433365309069e-5 },
  },
  size: ({ n }) => n ** 3,
  operations: ({ n }) => 58 * CYCLES * n ** 3,
  prepare({ n }) {
    const v = scope(() => chargesOf(n));
    return () => mg(v);
  },
  verify: (norm, published) => agrees(norm, published.norm, 1e-8),
};
