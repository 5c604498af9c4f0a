/**
 * Poisson's equation, −∇²u = f, by transforms that make ∇² diagonal: Fourier's in a periodic cube, and the sine
 * transform in a square with u = 0 on its sides. The solutions are known, and smooth, so the error falls faster than
 * any power of the spacing.
 */

import assert from 'node:assert/strict';
import * as cm from 'cmssl';

type Field = cm.Expression<'float64'>;

/** A function of one coordinate, laid along an axis. */
function along(axis: number, rank: number, g: Field): Field {
  return g.evaluate().reshape(new Array<number>(rank).fill(1).with(axis, g.size));
}

/** u = g(x)·g(y)·…, and −∇²u, from g and −g″. */
function separable(rank: number, g: Field, curvature: Field): { u: Field; f: Field } {
  let [u, f] = [along(0, rank, g), along(0, rank, curvature)];
  for (let axis = 1; axis < rank; axis++) {
    f = f.mul(along(axis, rank, g)).add(u.mul(along(axis, rank, curvature)));
    u = u.mul(along(axis, rank, g));
  }
  return { u, f };
}

/** The eigenvalues of −∇², from the wavenumbers along each axis. */
function eigenvalues(wavenumbers: readonly Field[]): Field {
  return wavenumbers.map((k, axis) => along(axis, wavenumbers.length, k.square())).reduce((sum, term) => sum.add(term));
}

/** g = sin t·exp(cos t), which has period 2π and is odd, and −g″. */
function profile(t: Field): [Field, Field] {
  const g = t.sin().mul(t.cos().exp());
  return [g, g.mul(t.cos().mul(t.cos().add(3)))];
}

function periodicError(n: number): number {
  const axes = [0, 1, 2];
  const t = cm.linspace(0, 2 * Math.PI, n, { endpoint: false });
  const { u, f } = separable(3, ...profile(t));
  const k2 = eigenvalues([cm.fftfreq(n, 1 / n), cm.fftfreq(n, 1 / n), cm.rfftfreq(n, 1 / n)]);
  // The constant term is free, and is taken to be 0.
  const spectrum = cm.rfft(f, { axes }).div(cm.where(k2.eq(0), Infinity, k2));
  return cm.max(cm.irfft(spectrum, { axes }).sub(u).abs());
}

function fixedError(n: number): number {
  const options = { axes: [0, 1], type: 1 } as const;
  const k = cm.linspace(1, n - 1, n - 1);
  const { u, f } = separable(2, ...profile(k.mul(Math.PI / n)));
  const spectrum = cm.dst(f, options).div(eigenvalues([k, k]));
  return cm.max(cm.idst(spectrum, options).sub(u).abs());
}

for (const n of [8, 16, 32]) {
  const [periodic, fixed] = [periodicError(n), fixedError(n)];
  console.log(`${n} cells a side: error ${periodic.toExponential(1)} periodic, ${fixed.toExponential(1)} fixed`);
  assert(n < 32 || Math.max(periodic, fixed) < 1e-13, 'the error should be that of rounding');
}
