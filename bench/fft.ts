/** Fourier transforms of complex128 arrays, into new arrays. */

import { arange, type CMArray, fft, random, sum } from 'cmssl';
import type { Benchmark } from './benchmark.js';
import { timeTrial, trialOf } from './timing.js';

const BATCH = 4096;

/** Whether some elements of y are those of x's transform along its last `rank` axes, by the defining sum. */
function isTransform(x: CMArray<'complex128'>, y: CMArray<'complex128'>, rank: number): boolean {
  const n = x.shape[x.ndim - 1];
  return [0, 0.137, 0.5, 0.999].every((fraction) => {
    const index = x.shape.map((extent, axis) => Math.floor(extent * fraction ** (1 + axis)));
    const [instance, frequencies] = [index.slice(0, -rank), index.slice(-rank)];
    const terms = frequencies.reduce(
      (product, k, axis) => {
        const wave = arange(n)
          .astype('float64')
          .mul(k)
          .mod(n)
          .mul({ re: 0, im: (-2 * Math.PI) / n })
          .exp();
        return product.mul(wave.evaluate().reshape(frequencies.map((_, own) => (own === axis ? n : 1))));
      },
      x.slice(...instance).mul(1),
    );
    const [want, got] = [sum(terms), y.get(...index)];
    return Math.hypot(got.re - want.re, got.im - want.im) < 1e-13 * n ** rank;
  });
}

function transform(
  name: string,
  size: number,
  instances: number,
  rank: number,
  describe: (n: number) => string,
): Benchmark {
  return {
    name,
    numpy: 'fft',
    further: { FFTW: 'fftw' },
    sizes: [size],
    describe,
    instances: () => instances,
    flops: (n) => 5 * instances * n ** rank * Math.log2(n ** rank),
    measure: (n) =>
      timeTrial(() => {
        const x = random([instances, ...new Array<number>(rank).fill(n)], { seed: 1, dtype: 'complex128' });
        const axes = Array.from({ length: rank }, (_, axis) => axis + 1);
        return trialOf(
          () => fft(x, { axes }),
          (y) => isTransform(x, y, rank),
        );
      }),
  };
}

export const FFT: readonly Benchmark[] = [
  transform('fft-3d', 128, 1, 3, (n) => `FFT, ${n}³`),
  transform('fft-batch', 512, BATCH, 1, (n) => `${BATCH} FFTs of ${n} points`),
  transform('fft', 2 ** 22, 1, 1, (n) => `FFT of ${n} points`),
];
