/**
 * Gravity between all pairs of bodies, in memory that grows only with their number: a copy of the bodies rotates past
 * those at home. Equal masses on a ring, at the right speed, must turn as one rigid wheel.
 */

import assert from 'node:assert/strict';
import * as cm from 'cmssl';

const [n, steps, dt] = [128, 40, 0.002];
const layout = ['serial', 'news'] as const;
const angles = cm.arange(n).mul((2 * Math.PI) / n);

/** The coordinates of the bodies, as two rows, when their ring has turned by an angle. */
function ring(radius: number, turn: number): cm.CMArray<'float64'> {
  const phases = angles.add([[turn], [turn - Math.PI / 2]]);
  return cm.empty([2, n], { layout }).assign(phases.cos().mul(radius));
}

const masses = cm.full([n], 1 / n);
const acceleration = cm.zeros([2, n], { layout });

function accelerate(positions: cm.CMArray<'float64'>): void {
  const [visitors, theirMasses] = [positions.copy(), masses.copy()];
  const gap = visitors.sub(positions);
  const [dx, dy] = [0, 1].map((axis) => visitors.slice(axis).sub(positions.slice(axis)));
  // The visitors move under this formula, which is to follow them.
  const pull = gap.mul(theirMasses.div(dx.hypot(dy).pow(3))).live();
  acceleration.assign(0);
  for (const step of cm.allToAllRotate([visitors, theirMasses])) {
    if (step > 0) acceleration.assign(acceleration.add(pull)); // At step 0 each body meets itself.
  }
}

// The pull towards the centre is Σₖ m / (4 sin(πk/n)), which is the square of the speed that balances it.
const sines = angles.div(2).sin();
const speed = Math.sqrt(cm.sum(masses.div(sines.mul(4)), { where: angles.gt(0) }));
const [positions, velocities] = [ring(1, 0), ring(speed, Math.PI / 2)];

for (let step = 0; step < steps; step++) {
  positions.assign(positions.add(velocities.mul(dt / 2)));
  accelerate(positions);
  velocities.assign(velocities.add(acceleration.mul(dt)));
  positions.assign(positions.add(velocities.mul(dt / 2)));
}

const turn = speed * dt * steps;
const error = cm.max(positions.sub(ring(1, turn)).abs());
assert(error < 1e-6, `a body is ${error} from its place`);
console.log(`${n} bodies turned by ${turn.toFixed(4)} rad, and are within ${error.toExponential(1)} of their places.`);
