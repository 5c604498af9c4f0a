/** Passes over lines of float64 that are padded to whole grains, so that no loop has a remainder. */

import {
  constant,
  lanesOf,
  loop,
  ramp,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
} from '../language/index.js';

export const GRAIN = 16;

export const real = (value: number): Value => constant('float64', value);

export function sweep(line: Vector, body: (at: Span) => void): void {
  const count = lanesOf('float64');
  loop(0, line.length, (start) => body({ start, count }), count);
}

/** A sweep that carries a result, in several chains, so that each step need not wait for the last. */
export function fold(
  line: Vector,
  initial: number,
  step: (result: Value, at: Span) => Value,
  merge: (a: Value, b: Value) => Value,
): Value {
  const count = lanesOf('float64');
  const chains = Array.from({ length: Math.min(4, GRAIN / count) }, () => variable(real(initial).spread(count)));
  const advance = (first: Value): void => {
    for (const [k, chain] of chains.entries()) chain.set(step(chain.value, { start: first.add(k * count), count }));
  };
  loop(0, line.length, advance, chains.length * count);
  return chains
    .map(({ value }) => value)
    .reduce(merge)
    .fold(merge);
}

export function total(line: Vector, step: (sum: Value, at: Span) => Value): Value {
  return fold(line, 0, step, (a, b) => a.add(b));
}

/** The first position with the highest score, or −1 if no score is positive. */
export function placeOfBest(line: Vector, score: (at: Span) => Value): Value {
  const count = lanesOf('float64');
  const [best, place] = [0, -1].map((initial) => variable(real(initial).spread(count)));
  const here = variable(ramp(real(0), 1, count));
  sweep(line, (at) => {
    const value = score(at);
    place.set(select(value.gt(best.value), here.value, place.value));
    best.update((most) => most.max(value));
    here.update((position) => position.add(count));
  });
  const isBest = best.value.eq(best.value.fold((a, b) => a.max(b)));
  return select(isBest, place.value, Infinity)
    .fold((a, b) => a.min(b))
    .to('index');
}
