/**
 * Lorenz's convection, for many heatings at once: `node lorenz.js [picture.png]`. The picture shows where the
 * trajectories dwell, with ρ across and x up: at rest, then in one of two steady rolls, and at last in chaos.
 */

import * as cm from 'cmssl';
import { writePicture } from './picture.js';

const [sigma, beta] = [10, 8 / 3];
const [columns, rows, copies] = [600, 400, 8];
const [mostRho, mostX] = [40, 25];

// Each column of instances has its own ρ, and each instance starts somewhere else.
const rho = cm.linspace(0, mostRho, columns);
const starts = cm.random([copies, columns, 3], { seed: 1 }).sub(0.5).mul(20);

const { status, y, samples, steps } = cm.solveOdeEnsemble(
  (_, [x, y, z], { rho }) => [y.sub(x).mul(sigma), x.mul(rho.sub(z)).sub(y), x.mul(y).sub(z.mul(beta))],
  [0, 100],
  starts,
  { parameters: { rho }, tEval: cm.linspace(80, 100, 500), method: 'pd87', rtol: 1e-9 },
);
console.log(`${status.size} systems took from ${cm.min(steps)} to ${cm.max(steps)} steps each`);
if (cm.any(status.ne(0))) throw new Error('a system did not finish');

// Below ρ = 1 the fluid comes to rest. Above, it settles where x² = β·(ρ − 1), until that turns unstable near 24.74.
const miss = y.slice(':', ':', 0).square().sub(rho.sub(1).maximum(0).mul(beta)).abs();
const unrest = cm.max(miss, { where: rho.lt(0.8).or(rho.gt(1.5).and(rho.lt(13))) });
console.log(`the steady states are met to ${unrest.toExponential(1)}`);
if (!(unrest < 1e-6)) throw new Error('a system did not settle');

// On the attractor, d(x²)/dt and dz/dt average to 0, so the mean of x² is β times that of z.
const chaotic = (component: number): cm.CMArray<'float64'> => samples.slice(':', ':', `${columns * 0.75}:`, component);
const ratio = cm.mean(chaotic(0).square()) / cm.mean(chaotic(2));
console.log(`in chaos, mean x² over mean z is ${ratio.toFixed(3)}, and β is ${beta.toFixed(3)}`);
if (!(Math.abs(ratio - beta) < 0.01)) throw new Error('the averages are wrong');

if (process.argv[2]) {
  const height = samples
    .slice(':', ':', ':', 0)
    .div(-2 * mostX)
    .add(0.5)
    .mul(rows);
  const pixels = height
    .floor()
    .maximum(0)
    .minimum(rows - 1)
    .mul(columns)
    .add(cm.arange(columns))
    .astype('int32');
  const visits = cm.zeros([rows * columns]);
  cm.scatter(visits, pixels, 1, { op: 'add' });
  writePicture(process.argv[2], visits.reshape([rows, columns]).div(-20).exp());
}
