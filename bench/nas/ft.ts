/** FT: the diffusion equation on a periodic box, solved by Fourier transforms. */

import type { Complex } from 'cmssl';
import * as cmssl from 'cmssl';
import { drawsAt, SEED } from './generator.js';
import type { Program } from './program.js';

const STEPS = 6;
const DIFFUSIVITY = 1e-6;
const SAMPLES = 1024;

type Module = Pick<typeof cmssl, 'fft' | 'forall' | 'ifft' | 'sum'>;

/** The checksum after each step. The width must divide the samples, and the other two sides the width. */
export function ft(cm: Module, shape: readonly number[]): Complex[] {
  const [depth, height, width] = shape;
  const u = cm.forall(shape, (indices, tools) => {
    const draw = drawsAt(indices, tools, { shape, seed: SEED, each: 2 });
    return tools.complex(draw(), draw()).astype('complex128');
  });
  const damping = cm.forall(shape, (indices) => {
    const [kz, ky, kx] = indices.map((i, axis) => i.minimum(i.rsub(shape[axis])));
    const squared = kx.square().add(ky.square()).add(kz.square());
    return squared.mul(-4 * DIFFUSIVITY * Math.PI ** 2).exp();
  });
  // The samples lie on a line that winds round the box, and comes back to its start after `width` of them.
  const isSampled = cm.forall(shape, ([z, y, x]) => y.eq(x.mul(3).mod(height)).and(z.eq(x.mul(5).mod(depth))));
  const laps = SAMPLES / width;

  const axes = [0, 1, 2];
  const spectrum = cm.fft(u, { axes });
  return Array.from({ length: STEPS }, () => {
    spectrum.assign(spectrum.mul(damping));
    cm.ifft(spectrum, { axes, out: u });
    return cm.sum(u.mul(laps), { where: isSampled });
  });
}

export interface FtProblem {
  readonly shape: readonly number[];
  /** The real and the imaginary part of each. */
  readonly checksums: readonly (readonly [number, number])[];
}

export const FT: Program<FtProblem, Complex[]> = {
  name: 'FT',
  classes: {
    S: {
      shape: [64, 64, 64],
      checksums: [
        [554.6087004964, 484.5363331978],
        [554.6385409189, 486.5304269511],
        [554.6148406171, 488.3910722336],
        [554.5423607415, 490.1273169046],
        [554.4255039624, 491.7475857993],
        [554.2683411902, 493.2597244941],
      ],
    },
    W: {
      shape: [32, 128, 128],
      checksums: [
        [567.3612178944, 529.3246849175],
        [563.1436885271, 528.2149986629],
        [559.402408997, 527.0996558037],
        [556.069804702, 526.0027904925],
        [553.089899125, 524.9400845633],
        [550.4159734538, 523.9212247086],
      ],
    },
    A: {
      shape: [128, 256, 256],
      checksums: [
        [504.6735008193, 511.404790551],
        [505.9412319734, 509.8809666433],
        [506.9376896287, 509.8144042213],
        [507.7892868474, 510.1336130759],
        [508.5233095391, 510.4914655194],
        [509.1487099959, 510.7917842803],
      ],
    },
  },
  size: ({ shape }) => shape[0] * shape[1] * shape[2],
  operations(problem) {
    const n = FT.size(problem);
    return n * (14.8157 + 7.19641 * Math.log(n) + STEPS * (5.23518 + 7.21113 * Math.log(n)));
  },
  prepare({ shape }) {
    return () => ft(cmssl, shape);
  },
  verify: (found, { checksums }) =>
    checksums.every(([re, im], t) => Math.hypot(found[t].re - re, found[t].im - im) <= 1e-12 * Math.hypot(re, im)),
};
