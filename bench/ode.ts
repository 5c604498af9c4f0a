/**
 * An ensemble of Lorenz systems. Tolerances mean different things to different integrators, so the work is defined by
 * its accuracy: each side gets the loosest tolerance that brings 99% of the systems within a bound of their true states.
 */

import { array, type CMArray, type OdeOptions, scope, solveOdeEnsemble } from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { showCount } from './counts.js';
import { timeTrial, trialOf } from './timing.js';

const [SIGMA, RHO, BETA, END] = [10, 28, 8 / 3, 5];

/** From 10⁻³ to 10⁻¹³, four to a decade. */
const TOLERANCES = Array.from({ length: 41 }, (_, k) => 10 ** (-3 - k / 4));

type Method = NonNullable<OdeOptions['method']>;

/** Points spread evenly through the cube [−10, 10]³. */
function starts(count: number): number[][] {
  return Array.from({ length: count }, (_, i) => [2, 3, 5].map((p) => 20 * (((i + 1) * Math.sqrt(p)) % 1) - 10));
}

/** The last state by Taylor series, whose terms follow from the equations. It is good to about 10⁻¹⁰. */
function byTaylorSeries(start: readonly number[]): number[] {
  const [steps, order] = [400, 14];
  const [x, y, z] = start.map((value) => new Float64Array(order + 1).fill(value));
  for (let step = 0; step < steps; step++) {
    for (let k = 0; k < order; k++) {
      let [xy, xz] = [0, 0];
      for (let j = 0; j <= k; j++) {
        xy += x[j] * y[k - j];
        xz += x[j] * z[k - j];
      }
      const factor = END / steps / (k + 1);
      x[k + 1] = factor * SIGMA * (y[k] - x[k]);
      y[k + 1] = factor * (RHO * x[k] - xz - y[k]);
      z[k + 1] = factor * (xy - BETA * z[k]);
    }
    for (const terms of [x, y, z]) for (let k = 1; k <= order; k++) terms[0] += terms[k];
  }
  return [x[0], y[0], z[0]];
}

function integrate(y0: CMArray<'float64'>, method: Method, tolerance: number): CMArray<'float64'> {
  return solveOdeEnsemble(
    (_, [x, y, z]) => [y.sub(x).mul(SIGMA), x.mul(z.rsub(RHO)).sub(y), x.mul(y).sub(z.mul(BETA))],
    [0, END],
    y0,
    { method, rtol: tolerance, atol: tolerance },
  ).y;
}

function measure(count: number, method: Method, bound: number): Measurement {
  const exact = starts(count).map(byTaylorSeries);
  function isAccurate(found: CMArray<'float64'>): boolean {
    const states = found.toArray() as number[][];
    const near = states.filter((state, i) => state.every((value, k) => Math.abs(value - exact[i][k]) <= bound));
    return near.length >= 0.99 * count;
  }
  return timeTrial(() => {
    const y0 = array(starts(count));
    const tolerance = TOLERANCES.find((each) => scope(() => isAccurate(integrate(y0, method, each)))) ?? TOLERANCES[0];
    return trialOf(() => scope(() => integrate(y0, method, tolerance)), isAccurate);
  });
}

function lorenz(name: string, method: Method, bound: number): Benchmark {
  return {
    name,
    numpy: 'ode',
    sizes: [10_000],
    describe: (count) => `${showCount(count)} Lorenz systems within ${bound.toExponential()}, by ${method}`,
    measure: (count) => measure(count, method, bound),
  };
}

export const ODE: readonly Benchmark[] = [
  lorenz('lorenz', 'pd87', 1e-3),
  lorenz('lorenz-fine', 'pd87', 1e-6),
  lorenz('lorenz-rkf', 'rkf45', 1e-3),
];
