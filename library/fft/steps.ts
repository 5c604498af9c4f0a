/**
 * The steps that every transform of a line is made of. `program.ts` joins them into one pass for lines that fit the
 * cache, and `prepare.ts` takes them one at a time through memory for the others.
 */

import type { Complex } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';

export interface Line {
  readonly length: number;
  readonly isReal: boolean;
}

/** The elements `first + k·step` of a line, for k = 0, 1, … */
export type Run = readonly [first: number, step: number];

/** An element of a run, or its conjugate or real part, times `plus + times·table[k]`. */
export interface Term {
  readonly from: Run;
  readonly take?: 'conj' | 'real';
  readonly plus?: Complex;
  readonly times?: Complex;
}

/** `count` elements of a result, each the sum of some terms. A real line keeps the real part. */
export interface Piece {
  readonly to: Run;
  readonly count: number;
  readonly terms: readonly Term[];
}

/** Its pieces cover the result. */
export interface Mix extends Line {
  readonly kind: 'mix';
  readonly pieces: readonly Piece[];
  /** A complex vector. A piece reads it from the start. */
  readonly table?: View;
}

/**
 * A step that works on the line as complex points: the unscaled transform of a length that has radices, or the
 * bit-reversal of a power of two. In a real line, neighbours pair up as the parts of a point.
 */
export interface Sweep extends Line {
  readonly kind: 'forward' | 'inverse' | 'reversal';
}

/** A step describes the line that it leaves. */
export type Step = Mix | Sweep;

export function realsIn({ length, isReal }: Line): number {
  return isReal ? length : 2 * length;
}

export function real(length: number): Line {
  return { length, isReal: true };
}

export function complex(length: number): Line {
  return { length, isReal: false };
}

export function number(re: number, im = 0): Complex {
  return { re, im };
}

export function mix(line: Line, pieces: readonly Piece[], table?: View): Mix {
  return { kind: 'mix', ...line, pieces: pieces.filter(({ count }) => count > 0), table };
}

export function piece(to: Run, count: number, ...terms: Term[]): Piece {
  return { to, count, terms };
}

/** A piece that is a multiple of a run. */
export function copy(to: Run, count: number, from: Run, factor = 1): Piece {
  return piece(to, count, { from, plus: number(factor) });
}

/** Cuts a line short or pads it with zeros, and makes it real or complex. */
export function resize(from: Line, to: Line): Step[] {
  if (from.length === to.length && from.isReal === to.isReal) return [];
  const kept = Math.min(from.length, to.length);
  return [mix(to, [copy([0, 1], kept, [0, 1]), piece([kept, 1], to.length - kept)])];
}
