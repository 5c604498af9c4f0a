/** Which eigenvalues are wanted. */

import { range } from '../../kernels/lists.js';
import { Scalar } from '../krylov/scalar.js';
import { type Symmetry, startsPair } from './projected.js';

export const HERMITIAN_WHICH = ['LM', 'SM', 'LA', 'SA', 'BE'] as const;
export const GENERAL_WHICH = ['LM', 'SM', 'LR', 'SR', 'LI', 'SI'] as const;

export type Which = (typeof HERMITIAN_WHICH | typeof GENERAL_WHICH)[number];

/** A candidate. It beats another only by more than the other's `margin`. */
export interface Ranked {
  readonly value: Scalar;
  readonly margin: number;
}

type Score = (value: Scalar) => number;

/** How many evenly spaced points stand for the border of the wanted region. */
const BORDER_POINTS = 256;
/** A straight border also has points that close in on the axis by so many halvings, for a spectrum of many scales. */
const BORDER_HALVINGS = 32;

export class Selection {
  readonly #which: Which;
  /** The ends of the spectrum that take turns. At each, a higher score is better. */
  readonly #ends: Score[];
  readonly #symmetry: Symmetry;

  constructor(which: Which, symmetry: Symmetry) {
    const measures: Record<string, Score> = {
      M: ({ abs }) => abs,
      I: ({ im }) => (symmetry === 'real' ? Math.abs(im) : im),
    };
    const measure = measures[which[1]] ?? (({ re }: Scalar): number => re);
    const signs = which === 'BE' ? [1, -1] : [which[0] === 'L' ? 1 : -1];
    this.#ends = signs.map((sign) => (value) => sign * measure(value));
    this.#symmetry = symmetry;
    this.#which = which;
  }

  /** The most wanted first. Ties go by modulus, and then keep their order, so pairs stay together. */
  rank<T extends Ranked>(items: readonly T[]): T[] {
    const lists = this.#ends.map((score) =>
      items.toSorted((a, b) => score(b.value) + b.margin - (score(a.value) + a.margin) || b.value.abs - a.value.abs),
    );
    return [...new Set(items.flatMap((_, place) => lists.map((list) => list[place])))];
  }

  /** The first `count` of a ranked list, and one more if that would part a pair. */
  best<T extends Ranked>(ranked: readonly T[], count: number): T[] {
    return ranked.slice(0, count + Number(startsPair(this.#symmetry, ranked[count - 1]?.value)));
  }

  /**
   * Points on the border of the region in which a value would beat `last`, where a search may have damped one out.
   * They include those nearest to `others`. A straight border is followed out to twice `radius`. At one end of a real
   * spectrum there are none, since shifts from the other side favour the best values most.
   */
  border(last: Scalar, others: readonly Scalar[], radius: number): Scalar[] {
    const [[, measure], isReal] = [this.#which, this.#symmetry === 'real'];
    if (this.#symmetry === 'hermitian') return measure === 'M' ? [last.neg] : [];
    if (isReal && this.#which === 'SI' && last.im === 0) return [];
    const even = range(BORDER_POINTS + 1).map((i) => (2 * i) / BORDER_POINTS - 1);
    const fine = range(BORDER_HALVINGS).flatMap((i) => [2 ** -i, -(2 ** -i)]);
    const along = [...even, ...fine].map((share) => 2 * radius * share);
    let points: Scalar[];
    if (measure === 'M') {
      const angles = [...even.map((share) => Math.PI * share), ...others.map(({ re, im }) => Math.atan2(im, re))];
      points = angles.map((angle) => new Scalar(Math.cos(angle), Math.sin(angle)).mul(last.abs));
    } else if (measure === 'R') points = [...along, ...others.map(({ im }) => im)].map((im) => new Scalar(last.re, im));
    else {
      const height = isReal ? Math.abs(last.im) : last.im;
      points = [...along, ...others.map(({ re }) => re)].map((re) => new Scalar(re, height));
    }
    return isReal ? points.filter(({ im }) => im >= 0) : points;
  }

  /** Those of the wanted values of which a further copy would displace another. */
  clearWinners<T extends Ranked>(wanted: readonly T[]): T[] {
    const ranked = this.rank(wanted);
    return this.#ends.flatMap((score, end) => {
      const own = ranked.filter((_, place) => place % this.#ends.length === end);
      return own.filter(({ value }) => own.some((other) => score(value) > score(other.value) + 2 * other.margin));
    });
  }
}
