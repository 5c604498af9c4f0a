/** What all the symmetric eigensolvers share: their verdicts, the scaling of their input, and the final sort. */

import { fill } from '../dense/copy.js';
import { exchange } from '../dense/pivoting.js';
import { DTYPES, type FloatType } from '../dtype.js';
import {
  constant,
  index,
  loop,
  type Matrix,
  type Operand,
  select,
  unroll,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { unitScale } from '../qr/reflector.js';

export const STATUS = { solved: 0, notFinite: 1, notDefinite: 2, notConverged: 3 } as const;

export function statusOf(isInRange: Value, isConverged: Value = constant('bool', 1)): Value {
  return select(
    isInRange,
    select(isConverged, constant('int32', STATUS.solved), STATUS.notConverged),
    STATUS.notFinite,
  );
}

/** A real symmetric matrix: its diagonal, and what lies beside it. A working copy has a zero at the end of `e`. */
export interface Tridiagonal {
  readonly d: Vector;
  readonly e: Vector;
}

export const epsilonOf = (x: Vector): number => DTYPES[x.origin.dtype].epsilon;

/** A real number of the precision of `x`, in each lane of its bundle. */
export function realLike(x: Vector, value: Operand): Value {
  const { real } = DTYPES[x.origin.dtype as FloatType];
  return (typeof value === 'number' ? constant(real, value) : value.to(real)).spread(x.origin.bundle);
}

/** The larger part of a number, in size. NaN counts as infinite. */
export function magnitude(x: Value): Value {
  return select(x.eq(x), x.isComplex ? x.re.abs().max(x.im.abs()) : x.abs(), Infinity);
}

export function largestIn(x: Vector): Value {
  return x.largest(0, x.length, (at) => magnitude(x.get(at)));
}

/** The power of two that brings a matrix with this largest element near 1, and NaN if that is not finite. */
export function scaleFor(largest: Value): Value {
  return select(largest.lt(Infinity), unitScale(largest), Number.NaN);
}

/** Makes a working copy with elements near 1, and returns `scaleFor` it. A matrix that is not finite becomes zero. */
export function normalise(from: Tridiagonal, to: Tridiagonal): Value {
  const n = to.d.length;
  const [d, e] = [from.d, from.e.slice(0, n.sub(1))];
  const scale = scaleFor(largestIn(d).max(largestIn(e)));
  const scaled = (x: Value): Value => select(scale.eq(scale), x.mul(scale), 0);
  d.sweep(0, n, (at) => to.d.set(at, scaled(d.get(at))));
  e.sweep(0, e.length, (at) => to.e.set(at, scaled(e.get(at))));
  to.e.set(e.length, 0);
  return scale;
}

export function scaleBy(x: Vector, factor: Value): void {
  x.sweep(0, x.length, (at) => x.update(at, (value) => value.mul(factor)));
}

/** Undoes a scaling by a power of two. */
export function unscale(x: Vector, scale: Value): void {
  scaleBy(x, scale.like(1).div(scale));
}

/** The 1-norm of a working copy, which is also its ∞-norm, or 1 if it is zero. */
export function normOfTridiagonal({ d, e }: Tridiagonal): Value {
  const [norm, above] = [variable(realLike(d, 0)), variable(realLike(d, 0))];
  loop(0, d.length, (i) => {
    const below = e.get(i).abs();
    norm.update((value) => value.max(d.get(i).abs().add(above.value).add(below)));
    above.set(below);
  });
  return select(norm.value.eq(0), 1, norm.value);
}

/** Makes `z` the rows of the identity from `first` on. */
export function setIdentity(z: Matrix, first: Operand = 0): void {
  fill(z, 0);
  unroll(0, z.rows, (i) => z.set(i, index(first).add(i), 1));
}

/** In the lanes where the condition holds, exchanges two elements of `x`, and those columns of `z`. */
export function exchangeWhere(condition: Value, i: Value, j: Value, x: Vector, z?: Matrix): void {
  const [p, q] = [x.get(i), x.get(j)];
  x.set(i, select(condition, q, p));
  x.set(j, select(condition, p, q));
  if (z) exchange(z.column(i), z.column(j), condition);
}

/** Puts the values in ascending order, and the columns of `z` with them. Selection moves the fewest columns. */
export function sortSpectrum(values: Vector, z?: Matrix): void {
  const n = values.length;
  loop(0, n.sub(1), (i) => {
    const least = variable(values.get(i));
    loop(i.add(1), n, (j) => least.update((value) => value.min(values.get(j))));
    loop(i.add(1), n, (j) => {
      const isLeast = values
        .get(j)
        .eq(least.value)
        .and(least.value.lt(values.get(i)));
      when(isLeast.any(), () => exchangeWhere(isLeast, i, j, values, z));
    });
  });
}
