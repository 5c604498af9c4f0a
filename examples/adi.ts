/**
 * The heat equation on the unit square, by alternating directions (Peaceman and Rachford, 1955). Each half step is
 * implicit along one axis: a tridiagonal system for every line of the grid, all with one matrix, and no transpose.
 */

import * as cm from 'cmssl';

const n = 511;
const steps = 100;
const [h, dt] = [1 / (n + 1), 1e-4];
const r = dt / (2 * h * h);

// The edges are held at 0, so a product of sines only decays, at a known rate.
const x = cm.arange(1, n + 1).mul(Math.PI * h);
const start = x.sin().evaluate().reshape(n, 1).mul(x.mul(2).sin());
const exact = start.mul(Math.exp(-5 * Math.PI ** 2 * dt * steps));

const u = start.evaluate();
const implicit = cm.luTridiagonal(-r, cm.full([n], 1 + 2 * r), -r);
const explicit = [0, 1].map((axis) =>
  u
    .eoshift(1, axis, 0)
    .add(u.eoshift(-1, axis, 0))
    .mul(r)
    .add(u.mul(1 - 2 * r))
    .live(),
);

const began = performance.now();
for (let step = 0; step < steps; step++) {
  implicit.solve(explicit[1], { axis: 0, out: u });
  implicit.solve(explicit[0], { axis: 1, out: u });
}
const milliseconds = performance.now() - began;

// The scheme is of second order in both time and space.
const error = cm.max(u.sub(exact).abs());
const limit = 2 * h * h + 100 * dt * dt;
console.log(
  `${steps} steps on ${n} × ${n} points, each ${(8 * r).toFixed(0)} times the explicit limit, in ${milliseconds.toFixed(0)} ms`,
);
console.log(
  `largest error ${error.toExponential(2)}, limit ${limit.toExponential(2)}: ${error < limit ? 'passed' : 'FAILED'}`,
);
process.exitCode = error < limit ? 0 : 1;
