/** The Fourier transforms of complex and real lines of any length, as steps. None is scaled. */

import type { ComplexType } from '../../kernels/dtype.js';
import { root } from '../../kernels/fft/roots.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { fastLength, radicesOf } from './lengths.js';
import { prepare } from './prepare.js';
import { complex, copy, mix, number, type Piece, piece, real, resize, type Step, type Term } from './steps.js';
import { tabulate } from './tables.js';

export type Direction = 'forward' | 'inverse';

/** 1 where the exponent is that of `root`, and −1 where it is the opposite. */
function senseOf(direction: Direction): number {
  return direction === 'forward' ? 1 : -1;
}

/** k² mod m, with no product beyond 2⁵³. */
function squareModulo(k: number, m: number): number {
  const low = k % 2 ** 16;
  return (((((k - low) / 2 ** 16) * k) % m) * 2 ** 16 + low * k) % m;
}

/**
 * Bluestein's method (IEEE Trans. Audio Electroacoust. 18, 1970). Since 2jk = j² + k² − (k − j)², the transform is a
 * convolution with a chirp, between two products with its conjugate; and the convolution may have any fast length.
 */
function bluestein(dtype: ComplexType, n: number, direction: Direction): Step[] {
  const padded = complex(fastLength(2 * n - 1));
  const m = padded.length;
  const chirp = tabulate(dtype, n, (k) => root(senseOf(direction) * squareModulo(k, 2 * n), 2 * n));
  const product = (count: number): Piece => piece([0, 1], count, { from: [0, 1], times: number(1) });
  const mirrored = (first: number): Term => ({ from: [first, 1], take: 'conj', plus: number(1 / m) });
  const wrap = [piece([0, 1], n, mirrored(0)), piece([n, 1], m - 2 * n + 1), piece([m - 1, -1], n - 1, mirrored(1))];
  const filter: View = allocate(dtype, [m]);
  const spectrum = prepare(dtype, complex(n), [mix(padded, wrap), { kind: 'forward', ...padded }], 1);
  spectrum.run(chirp, filter, { scale: 1, work: m * Math.log2(m) });
  return [
    mix(padded, [product(n), piece([n, 1], m - n)], chirp),
    { kind: 'forward', ...padded },
    mix(padded, [product(m)], filter),
    { kind: 'inverse', ...padded },
    mix(complex(n), [product(n)], chirp),
  ];
}

export function complexSteps(dtype: ComplexType, n: number, direction: Direction): Step[] {
  return radicesOf(n) ? [{ kind: direction, ...complex(n) }] : bluestein(dtype, n, direction);
}

/**
 * Between the transform of 2m real numbers and that of the m points which they pair up into. Element k of either comes
 * from elements k and m − k of the other; `ends` says how for k = 0.
 */
function untangle(dtype: ComplexType, m: number, direction: Direction, length: number, ends: Piece[]): Step {
  const sense = senseOf(direction);
  const size = direction === 'forward' ? 1 / 2 : 1;
  const middle = piece(
    [1, 1],
    m - 1,
    { from: [1, 1], plus: number(size), times: number(0, -sense * size) },
    { from: [m - 1, -1], take: 'conj', plus: number(size), times: number(0, sense * size) },
  );
  const table = tabulate(dtype, m - 1, (k) => root(sense * (k + 1), 2 * m));
  return mix(complex(length), [middle, ...ends], table);
}

/** From n real numbers to the ⌊n/2⌋ + 1 frequencies that are not negative. */
export function realSteps(dtype: ComplexType, n: number): Step[] {
  const m = Math.floor(n / 2);
  if (n % 2 === 1) {
    return [
      ...resize(real(n), complex(n)),
      ...complexSteps(dtype, n, 'forward'),
      ...resize(complex(n), complex(m + 1)),
    ];
  }
  const pairs = piece([0, 1], m, { from: [0, 2], plus: number(1) }, { from: [1, 2], plus: number(0, 1) });
  const ends = [1, -1].map((sign, k) =>
    piece(
      [k * m, 1],
      1,
      { from: [0, 1], plus: number(1 / 2, -sign / 2) },
      { from: [0, 1], take: 'conj', plus: number(1 / 2, sign / 2) },
    ),
  );
  return [
    ...(radicesOf(m) ? [] : [mix(complex(m), [pairs])]),
    ...complexSteps(dtype, m, 'forward'),
    untangle(dtype, m, 'forward', m + 1, ends),
  ];
}

/** The way back. It ignores the imaginary parts that symmetry makes zero. */
export function inverseRealSteps(dtype: ComplexType, n: number): Step[] {
  const m = Math.floor(n / 2);
  const realPart = (k: number, re: number, im: number): Term => ({ from: [k, 1], take: 'real', plus: number(re, im) });
  if (n % 2 === 1) {
    // The negative frequencies would add as much again to the real part.
    const doubled = [piece([0, 1], 1, realPart(0, 1, 0)), copy([1, 1], m, [1, 1], 2), piece([m + 1, 1], m)];
    return [mix(complex(n), doubled), ...complexSteps(dtype, n, 'inverse'), ...resize(complex(n), real(n))];
  }
  const tangle = untangle(dtype, m, 'inverse', m, [piece([0, 1], 1, realPart(0, 1, 1), realPart(m, 1, -1))]);
  if (radicesOf(m)) return [tangle, { kind: 'inverse', ...real(n) }];
  const parts = [copy([0, 2], m, [0, 1]), piece([1, 2], m, { from: [0, 1], plus: number(0, -1) })];
  return [tangle, ...bluestein(dtype, m, 'inverse'), mix(real(n), parts)];
}

/** CMSSL's real transform: m points hold 2m real numbers, or their spectrum with frequency m beside frequency 0. */
export function packedSteps(dtype: ComplexType, m: number, direction: Direction): Step[] {
  const ends = [piece([0, 1], 1, { from: [0, 1], take: 'conj', plus: number(1, 1) })];
  const [transform, symmetry] = [complexSteps(dtype, m, direction), untangle(dtype, m, direction, m, ends)];
  return direction === 'forward' ? [...transform, symmetry] : [symmetry, ...transform];
}
