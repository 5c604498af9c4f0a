/** The cosine and sine transforms of types I to III, as steps around a real Fourier transform. None is scaled. */

import type { ComplexType } from '../../kernels/dtype.js';
import { root } from '../../kernels/fft/roots.js';
import { inverseRealSteps, realSteps } from './fourier-steps.js';
import { complex, copy, mix, number, piece, real, resize, type Step } from './steps.js';
import { tabulate } from './tables.js';

export type Type = 1 | 2 | 3;

/** Multiplies the first element, and perhaps the last. */
function weighEnds(n: number, factor: number, both: boolean): Step[] {
  if (factor === 1) return [];
  const last = Number(both);
  const pieces = [copy([0, 1], 1, [0, 1], factor), copy([1, 1], n - 1 - last, [1, 1])];
  return [mix(real(n), [...pieces, copy([n - 1, 1], last, [n - 1, 1], factor)])];
}

/**
 * Type I is the transform of the line's even extension. Types II and III follow Makhoul (IEEE Trans. ASSP 28, 1980):
 * with the even elements in order and then the odd ones backwards, a transform of the same length does.
 */
export function cosineSteps(dtype: ComplexType, n: number, type: Type, isOrthogonal: boolean): Step[] {
  const edge = isOrthogonal ? Math.SQRT2 : 1;
  if (type === 1) {
    const extension = mix(real(2 * n - 2), [copy([0, 1], n, [0, 1]), copy([n, 1], n - 2, [n - 2, -1])]);
    const spectrum = [extension, ...realSteps(dtype, 2 * n - 2), ...resize(complex(n), real(n))];
    return [...weighEnds(n, edge, true), ...spectrum, ...weighEnds(n, 1 / edge, true)];
  }
  const [odds, evens] = [Math.floor(n / 2), Math.ceil(n / 2)];
  const table = tabulate(dtype, odds, (k) => root(type === 2 ? k + 1 : -k - 1, 4 * n));
  if (type === 2) {
    const turned = [
      copy([0, 1], 1, [0, 1], 2 / edge),
      piece([1, 1], odds, { from: [1, 1], times: number(2) }),
      piece([n - 1, -1], evens - 1, { from: [1, 1], times: number(0, 2) }),
    ];
    const dealt = [copy([0, 1], evens, [0, 2]), copy([n - 1, -1], odds, [1, 2])];
    return [mix(real(n), dealt), ...realSteps(dtype, n), mix(real(n), turned, table)];
  }
  const turned = [
    copy([0, 1], 1, [0, 1], edge),
    piece([1, 1], odds, { from: [1, 1], times: number(1) }, { from: [n - 1, -1], times: number(0, -1) }),
  ];
  const dealt = [copy([0, 2], evens, [0, 1]), copy([1, 2], odds, [n - 1, -1])];
  return [mix(complex(odds + 1), turned, table), ...inverseRealSteps(dtype, n), mix(real(n), dealt)];
}

/** Type I is the transform of the odd extension. The others are cosine transforms between a reversal and signs. */
export function sineSteps(dtype: ComplexType, n: number, type: Type, isOrthogonal: boolean): Step[] {
  if (type === 1) {
    const extension = [piece([0, n + 1], 2), copy([1, 1], n, [0, 1]), copy([n + 2, 1], n, [n - 1, -1], -1)];
    const imaginary = piece([0, 1], n, { from: [1, 1], plus: number(0, 1) });
    return [mix(real(2 * n + 2), extension), ...realSteps(dtype, 2 * n + 2), mix(real(n), [imaginary])];
  }
  const signs = mix(real(n), [copy([0, 2], Math.ceil(n / 2), [0, 2]), copy([1, 2], Math.floor(n / 2), [1, 2], -1)]);
  const reversal = mix(real(n), [copy([0, 1], n, [n - 1, -1])]);
  const steps = cosineSteps(dtype, n, type, isOrthogonal);
  return type === 2 ? [signs, ...steps, reversal] : [reversal, ...steps, signs];
}
