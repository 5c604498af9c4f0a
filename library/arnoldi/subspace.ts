/** Simultaneous iteration with Chebyshev acceleration (Rutishauser, 1970), for a Hermitian L's largest values. */

import { range } from '../../kernels/lists.js';
import { type Scalar, ZERO } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import type { Basis } from './basis.js';
import { Frame, type Products } from './frame.js';
import { eigenpairsOf } from './projected.js';
import { gainFor } from './scaling.js';
import { allowance, type Iteration, type Settings } from './settings.js';
import { columnsOf, identity, type Small, tabulate } from './small.js';

/** The filter has at most this degree, and magnifies no value more than this many times as much as the least. */
const MOST_DEGREE = 64;
const MOST_GROWTH = 1000;

/** The damped interval ends at least this far below the last wanted value, or a copy of that would never gain on it. */
const CLEARANCE = 0.998;

/** These residuals are computed and not estimated, so they cannot fall below some ε of the operator, */
const ROUNDING = 16;
/** nor below the error of a solve. If they are small, and have not fallen for so many iterations, that is the reason. */
const PATIENCE = 8;

/** A random block can hold exact eigenvectors of a much repeated value, so better ones get this long to show. */
const LEAST_ITERATIONS = 5;

/** The block, its image, and one for the frame. */
export function slotsToIterate({ ncv }: Pick<Settings, 'ncv'>): number {
  return 2 * ncv + 1;
}

/** Turns the first `size` vectors into Ritz vectors, the longest image first, and gives their residuals. */
function* rayleighRitz(frame: Frame, size: number): Products<{ values: Scalar[]; bounds: number[] }> {
  const { basis } = frame;
  const columns: Small = [];
  let gain: number | undefined;
  for (let j = 0; j < size; j++) {
    const source = yield* frame.image(frame.fetch(j));
    gain ??= gainFor(basis.space, source);
    columns.push(yield* frame.measure(size + j, { source, gain }, 0));
  }
  const h = tabulate(size, size, (i, j) => columns[j][i].add(columns[i][j].conj).mul(0.5));
  const { values, vectors } = eigenpairsOf(h, 'hermitian');
  for (const first of [0, size]) basis.rotate(first, vectors);

  const bounds: number[] = [];
  for (const [j, value] of values.entries()) {
    const [square] = yield* frame.measure(size + j, { subtract: [...Array<Scalar>(j).fill(ZERO), value] }, size + j);
    bounds.push(Math.sqrt(Math.abs(square.re)));
  }
  // A blend of large values of both signs has a small Ritz value, but a long image.
  const reach = (j: number): number => Math.hypot(values[j].re, bounds[j]);
  const order = [...values.keys()].sort((i, j) => reach(j) - reach(i));
  basis.rotate(0, columnsOf(identity(size), order));
  return { values: order.map((j) => values[j].div(gain ?? 1)), bounds: order.map((j) => bounds[j] / (gain ?? 1)) };
}

/** `T(L/edge)·x`, for the Chebyshev polynomial of some degree, which damps all values within ±edge. */
function* filter(frame: Frame, x: Vector, spare: Vector, degree: number, edge: number): Products<Vector> {
  if (degree === 1) return yield* frame.image(x);
  const { space } = frame.basis;
  let [last, next] = [x, space.set(spare, [1 / edge, yield* frame.image(x)])];
  for (let step = 1; step < degree; step++) {
    [last, next] = [next, space.set(last, [2 / edge, yield* frame.image(next)], [-1, last])];
  }
  return next;
}

export function* subspace(basis: Basis, settings: Settings): Iteration {
  const { k, ncv, starts, tolerance, maxIterations, monitor, isInverse } = settings;
  const [frame, spare] = [new Frame(basis, settings), basis.space.vector()];
  let size = 0;
  while (size < ncv && (yield* frame.renew(size, starts[size])) && (!isInverse || (yield* frame.purify(size)))) size++;
  if (size === 0) return { status: 'exhausted', iterations: 0, values: [], order: [] };

  const [{ epsilon }, last] = [basis.space, Math.min(k, size) - 1];
  const least = starts.length >= k || size === basis.space.dimension ? 1 : LEAST_ITERATIONS;
  let record = { bound: Infinity, iteration: 0 };
  for (let iterations = 1; ; iterations++) {
    const { values, bounds } = yield* rayleighRitz(frame, size);
    const reach = values.map(({ abs }, j) => Math.hypot(abs, bounds[j]));
    const [largest, edge, bound] = [
      reach[0],
      Math.min(reach[size - 1], CLEARANCE * reach[last]),
      Math.max(...bounds.slice(0, k)),
    ];
    if (bound < record.bound || bound > epsilon ** 0.25 * largest) record = { bound, iteration: iterations };
    const isAtFloor = isInverse && iterations >= record.iteration + PATIENCE;
    const isOpen = (value: Scalar, j: number): boolean =>
      j >= k ||
      iterations < least ||
      (!isAtFloor && bounds[j] > allowance(value, tolerance, ROUNDING * epsilon, largest));
    const found = values.some(isOpen) ? values.findIndex(isOpen) : size;
    const isStopped = monitor?.({ iteration: iterations, values, bounds, found }) === 'stop';
    const result = { iterations, values: values.slice(0, found), order: range(found) };
    if (found > last && isInverse) for (let j = 0; j < found; j++) yield* frame.purify(j);
    if (found > last) return { ...result, status: found < k ? 'exhausted' : 'converged' };
    if (isStopped || iterations >= maxIterations)
      return { ...result, status: isStopped ? 'stopped' : 'iteration-limit' };

    // Early Ritz values say little of the spectrum, so the degree rises by steps.
    const safe = Math.floor(Math.acosh(MOST_GROWTH) / Math.acosh(largest / edge));
    const degree = Math.max(1, Math.min(safe || 1, MOST_DEGREE, 2 ** (iterations - 1)));
    for (let j = found; j < size; j++) {
      const { length } = yield* frame.admit(j, yield* filter(frame, frame.fetch(j), spare, degree, edge));
      if (length === 0) yield* frame.renew(j);
    }
  }
}
