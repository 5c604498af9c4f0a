/**
 * Eigenvectors from a Schur form: those of T by back substitution, a row of all of them at a time, and then their
 * products with Z. They are complex even where T is real. The columns of a conjugate pair then meet the same
 * operations but for signs, so they come out exactly conjugate.
 */

import { fill } from '../dense/copy.js';
import { multiplyPlainly } from '../dense/product.js';
import { DTYPES, isComplex } from '../dtype.js';
import {
  constant,
  index,
  loop,
  loopDown,
  type Matrix,
  nonzero,
  repeatWhile,
  type Span,
  select,
  type Value,
  type Vector,
  variable,
  when,
} from '../language/index.js';
import { product } from '../qr/block-reflector.js';
import { addSquare, squareOf, unitScale } from '../qr/reflector.js';
import { largestElement, powerFor } from './range.js';
import { isJoined } from './squares.js';

/** What the rows below contribute to this many rows is one matrix product. */
const BLOCK_ROWS = 16;

/** Some columns, from `first` on, of the eigenvectors X of `t`, with their eigenvalues. */
interface System {
  readonly t: Matrix;
  readonly x: Matrix;
  readonly values: Vector;
  readonly first: Value;
  /** No divisor is smaller, so that no quotient overflows. */
  readonly floor: Value;
  /** Makes it a step of inverse iteration: the values are not T's own, and X starts as the right-hand sides. */
  readonly isInverse: boolean;
}

/** A place to cut one instance, at or just before k, that parts no pair. */
export function cutNear(t: Matrix, k: Value): Value {
  return select(isJoined(t, k), k.sub(1), k);
}

/** Gives each column its elements in the rows of its own eigenvalue, and zeros elsewhere. */
function seed({ t, x, values, first }: System): void {
  fill(x, 0);
  loop(0, x.cols, (j) => x.set(first.add(j), j, 1));
  if (isComplex(t.dtype)) return;
  loop(1, x.cols, (j) => {
    const [k, above] = [first.add(j), first.add(j).sub(1)];
    const [isPair, b, root] = [isJoined(t, k), t.get(above, k), values.get(j.sub(1)).im];
    const scale = unitScale(b.abs().max(root));
    const [upper, lower] = [b.mul(scale), root.mul(scale).timesI()];
    const put = (row: Value, column: Value, value: Value): void =>
      x.set(row, column, select(isPair, value, x.get(row, column)));
    put(above, j.sub(1), upper);
    put(k, j.sub(1), lower);
    put(above, j, upper);
    put(k, j, lower.conj());
  });
}

/** Solves a system of order 2 with complete pivoting. `guarded` keeps a pivot from 0. */
function solvePair(matrix: readonly Value[], right: readonly Value[], guarded: (pivot: Value) => Value): Value[] {
  const swapped = (isSwapped: Value, x: Value, y: Value): Value[] => [select(isSwapped, y, x), select(isSwapped, x, y)];
  const sizes = matrix.map((element) => element.abs1());
  const isLower = sizes[2].max(sizes[3]).gt(sizes[0].max(sizes[1]));
  const [left, other] = [0, 1].map((j) => swapped(isLower, matrix[j], matrix[j + 2]));
  const isRight = other[0].abs1().gt(left[0].abs1());
  const [[a, b], [c, d]] = [0, 1].map((i) => swapped(isRight, left[i], other[i]));
  const [r, s] = swapped(isLower, right[0], right[1]);

  const inverse = sizes[0].like(1).div(guarded(a));
  const multiplier = c.mul(inverse);
  const second = s.subProduct(multiplier, r).div(guarded(d.subProduct(multiplier, b)));
  return swapped(isRight, r.mul(inverse).subProduct(b.mul(inverse), second), second);
}

/**
 * Solves for the block of `order` rows that ends with row k, in the lanes where `isWanted`. Its rows of X hold what the
 * rows from `end` on contribute.
 */
function solveRows(system: System, k: Value, end: Value, order: number, isWanted: Value): void {
  const { t, x, values, first, floor, isInverse } = system;
  const rows = Array.from({ length: order }, (_, i) => k.add(i + 1 - order));
  const step = (at: Span): void => {
    const old = rows.map((i) => x.row(i).get(at));
    const sums = old.map(variable);
    loop(k.add(1), isInverse ? end : end.min(first.add(at.start).add(at.count + 1)), (l) => {
      const known = x.row(l).get(at);
      for (const [i, sum] of sums.entries()) sum.update((value) => value.subProduct(t.get(rows[i], l), known));
    });
    const lambda = values.get(at);
    // A repeated eigenvalue is moved by a rounding error, as in LAPACK.
    const least = lambda.abs1().mul(DTYPES[t.dtype].epsilon).max(floor);
    const guarded = (pivot: Value): Value => select(pivot.abs1().lt(least), least, pivot);
    const matrix = rows.flatMap((i) => rows.map((j) => (i === j ? t.get(i, j).sub(lambda) : t.get(i, j))));
    const right = sums.map(({ value }) => value);
    const solved = order === 1 ? [right[0].div(guarded(matrix[0]))] : solvePair(matrix, right, guarded);
    const fresh = solved.map((value, i) => select(isWanted, value, old[i]));
    for (const [i, value] of fresh.entries()) x.row(rows[i]).set(at, value);

    const size = solved.map((value) => value.abs1()).reduce((a, b) => a.max(b));
    const isLarge = size.gt(powerFor(t, 10, 100)).and(isWanted);
    when(isLarge.any(), () => {
      const scale = select(isLarge, unitScale(size), 1);
      loop(0, x.rows, (i) => x.row(i).update(at, (value) => value.mul(scale)));
    });
  };
  when(isWanted.any(), () => x.row(0).sweep(isInverse ? 0 : k.add(1).sub(first).max(0), x.cols, step));
}

function substitute(system: System, start: Value, end: Value): void {
  loopDown(start, end, (k) => {
    const [isLower, isUpper] = [isJoined(system.t, k), isJoined(system.t, k.add(1))];
    solveRows(system, k, end, 1, isLower.or(isUpper).not());
    solveRows(system, k, end, 2, isLower);
  });
}

/** `c ← c ± a·b`, where `b` and `c` are complex and `a` may be real. */
function mixedProduct(a: Matrix, b: Matrix, c: Matrix, update: 'add' | 'subtract'): void {
  if (isComplex(a.dtype)) product(a, b, c, update);
  else product(a, b.parts, c.parts, update);
}

/** The least divisor that `eigenvectors` may use. */
export function floorFor(t: Matrix): Value {
  return largestElement(t)
    .max(1)
    .mul(powerFor(t, -90, -850));
}

/**
 * Writes the eigenvectors of `Z·T·Zᴴ` from number `first` on, not yet normalised, to the columns of `v`. `x` is scratch
 * of the same shape. The columns must part no pair, and are all there are in a bundle.
 */
export function eigenvectors(system: System, z: Matrix, v: Matrix): void {
  const { t, first, isInverse } = system;
  const height = isInverse ? t.rows : first.add(v.cols);
  const x = system.x.block(0, 0, height);
  const own = { ...system, x };
  if (!isInverse) seed(own);
  if (v.origin.bundle > 1) {
    substitute(own, index(0), height);
    multiplyPlainly(z, x, v, { update: 'assign' });
    return;
  }
  const done = variable(height);
  repeatWhile(
    () => done.value.gt(0),
    () => {
      const end = done.value;
      const [start, j] = [cutNear(t, end.sub(BLOCK_ROWS).max(0)), isInverse ? 0 : end.sub(first).max(0)];
      const rows = end.sub(start);
      mixedProduct(t.block(start, end, rows, height.sub(end)), x.block(end, j), x.block(start, j, rows), 'subtract');
      substitute(own, start, end);
      done.set(start);
    },
  );
  fill(v, 0);
  mixedProduct(z.block(0, 0, z.rows, height), x, v, 'add');
}

/** Gives each column length 1, and makes its largest element real and positive. */
export function normalise(v: Matrix): void {
  v.row(0).sweep(0, v.cols, (at) => {
    const down = (initial: Value, step: (result: Value, x: Value) => Value): Value => {
      const result = variable(initial.spread(at.count * v.origin.bundle));
      loop(0, v.rows, (i) => result.update((value) => step(value, v.row(i).get(at))));
      return result.value;
    };
    const zero = constant(DTYPES[v.dtype].real, 0);
    const scale = unitScale(down(zero, (most, x) => most.max(x.abs1())));
    const squares = down(zero, (sum, x) => addSquare(sum, x.mul(scale)));
    const peak = down(constant(v.dtype, 0), (best, x) =>
      select(squareOf(x.mul(scale)).gt(squareOf(best)), x.mul(scale), best),
    );
    const length = nonzero(squares.mul(squareOf(peak)).sqrt());
    const inverse = length.like(1).div(length);
    loop(0, v.rows, (i) => v.row(i).update(at, (x) => x.mul(scale).mul(peak.conj()).mul(inverse)));
  });
}
