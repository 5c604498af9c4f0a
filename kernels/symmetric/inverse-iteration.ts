/**
 * Eigenvectors of one tridiagonal matrix by inverse iteration. In each round every vector is solved for, with an
 * eigenvalue in each lane, and is then made orthogonal to the earlier ones of its group. Vectors are rows.
 *
 * A real shift can fall so near one eigenvalue of a tight cluster that it draws every vector the same way, and then
 * orthogonalising leaves only rounding errors. So the shift is λ − 6η + iw, and the imaginary part of the solution is
 * kept. That weighs an eigenvalue t by w/((t − λ + 6η)² + w²): none gains more than twice what λ does, and of those
 * from λ on, the least gains most, so that none is left behind. A long, dense cluster that needs the later rounds gets
 * wider ones, which weigh it so evenly that orthogonalising cancels nothing.
 */

import { copy, setAll } from '../dense/copy.js';
import { columnGroups, sumsAlong } from '../dense/sums.js';
import { complexOf } from '../dtype.js';
import {
  blocks,
  complex,
  constant,
  index,
  lanesOf,
  loop,
  loopDown,
  Matrix,
  nonzero,
  type Pointer,
  procedure,
  repeatWhile,
  select,
  type Value,
  Vector,
  variable,
  when,
} from '../language/index.js';
import { ALIGNMENT } from '../language/ir.js';
import { addSquare, leastNormal, normOf, sumOfSquares } from '../qr/reflector.js';
import type { Scaled } from './bisection.js';
import { SideBySide } from './side-by-side.js';
import { epsilonOf, realLike, scaleBy } from './spectrum.js';

/** The width w of each round, in units of η, which is the error in the eigenvalues. */
const WIDTHS = [6, 6, 6, 12, 48];
export const ROUNDS = { least: 2, most: WIDTHS.length };
/** A solve needs this much scratch for each row: a real vector of lanes and four complex ones. */
export const SCRATCH_BYTES = 9 * ALIGNMENT;
/** The rows of `Iteration.lists`. */
export const ITERATION_LISTS = 3;
/** A vector is orthogonalised again, up to this often in all, while that leaves less than `INTACT` of its length. */
const PASSES = 4;
const INTACT = 0.9;
/** Eigenvalues within this many η of each other may have their vectors mixed. */
const UNRESOLVED = 64;
/** Besides ε of itself, an eigenvalue may be out by ε of this many times the largest element off the diagonal. */
const COUPLINGS = 4;

export interface Iteration {
  readonly t: Scaled;
  readonly lists: Matrix;
  readonly vectors: Matrix;
}

/** For each vector: its scaled eigenvalue, the first vector of its group, and its residual. */
function listsOf({ lists }: Iteration): Record<'targets' | 'firsts' | 'residuals', Vector> {
  return { targets: lists.row(0), firsts: lists.row(1), residuals: lists.row(2) };
}

/**
 * η, for an eigenvalue. Sturm counts are exact for a matrix whose diagonal is unchanged, so large elements there do not
 * widen it. Its square must not underflow.
 */
function resolutionOf({ d, norm, tolerance, coupling }: Scaled, value: Value): Value {
  const epsilon = epsilonOf(d);
  const size = value.abs().addProduct(coupling, COUPLINGS).min(norm);
  return size
    .mul(epsilon)
    .max(tolerance)
    .max(Math.sqrt(leastNormal(norm) / epsilon));
}

/** Finds the groups of ascending eigenvalues. Those that a round cannot tell apart are always grouped. */
export function planGroups(iteration: Iteration, values: Vector, group: Value): void {
  const [{ t }, { targets, firsts }] = [iteration, listsOf(iteration)];
  const [reach, first] = [group.mul(t.norm).max(resolutionOf(t, t.norm).mul(UNRESOLVED)), variable(index(0))];
  loop(0, values.length, (j) => {
    const target = values.get(j).mul(t.scale);
    targets.set(j, target);
    repeatWhile(
      () => targets.get(first.value).add(reach).lt(target),
      () => first.set(first.value.add(1)),
    );
    firsts.set(j, first.value);
  });
}

/** `x ← Im (T − shift·I)⁻¹·x` in each lane, by elimination with row swaps. `table` takes the triangular system. */
function solveShifted({ d, e }: Scaled, shift: Value, x: Vector, table: Matrix): void {
  const [inverses, nearer, further, sides] = [0, 1, 2, 3].map((row) => table.row(row));
  const last = d.length.sub(1);
  const widened = (value: Value): Value => value.to(table.dtype).spread(shift.lanes);
  const zero = widened(realLike(d, 0));
  const inverseOf = (pivot: Value): Value => pivot.conj().div(nonzero(addSquare(zero.re, pivot)));
  const [head, beside, side] = [d.get(0).sub(shift), e.get(0), x.get(0)].map((value) => variable(widened(value)));
  loop(0, last, (i) => {
    const next = i.add(1);
    const upper = [head.value, beside.value, zero, side.value];
    const lower = [e.get(i), d.get(next).sub(shift), e.get(next), x.get(next)];
    const swaps = upper[0].abs1().lt(lower[0].abs());
    const pivot = upper.map((own, k) => select(swaps, lower[k], own));
    const other = upper.map((own, k) => select(swaps, own, lower[k]));
    const inverse = inverseOf(pivot[0]);
    const multiple = other[0].mul(inverse);
    inverses.set(i, inverse);
    for (const [k, list] of [nearer, further, sides].entries()) list.set(i, pivot[k + 1]);
    for (const [k, cell] of [head, beside, side].entries()) cell.set(other[k + 1].subProduct(multiple, pivot[k + 1]));
  });
  const [first, second] = [side.value.mul(inverseOf(head.value)), zero].map(variable);
  x.set(last, first.value.im);
  loopDown(0, last, (i) => {
    const known = first.value;
    const rest = sides.get(i).subProduct(further.get(i), second.value).subProduct(nearer.get(i), known);
    first.set(rest.mul(inverses.get(i)));
    second.set(known);
    x.set(i, first.value.im);
  });
}

/** The solves of one round, for the vectors `from ≤ j < to`. */
export const solveRound = procedure(
  (iteration: Iteration, round: Value, from: Value, to: Value, scratch: Pointer): void => {
    const { t, vectors } = iteration;
    const [lanes, n] = [lanesOf(vectors.dtype), vectors.cols];
    const width = WIDTHS.reduce((chosen, own, k) => select(round.eq(k), own, chosen), realLike(t.d, 0));
    const x = new Vector(scratch.as(vectors.dtype, lanes), n);
    const table = new Matrix(x.origin.at(n).as(complexOf(vectors.dtype), lanes), 4, n, n);
    blocks(from, to, lanes, (first, count) => {
      const [own, inLanes] = [vectors.block(first, 0, count), new Matrix(scratch, count, n, 1, lanes)];
      const targets = new SideBySide(first, to, lanes).get(listsOf(iteration).targets);
      const eta = resolutionOf(t, targets);
      when(count.lt(lanes), () => loop(0, n, (i) => x.set(i, 0)));
      copy(own, inLanes);
      solveShifted(t, complex(targets.subProduct(eta, WIDTHS[0]), width.mul(eta)), x, table);
      copy(inLanes, own);
    });
  },
);

/** Takes from `x` its parts along the orthonormal rows of `earlier`, by Gram–Schmidt a few rows at a time. */
function project(x: Vector, earlier: Matrix): void {
  columnGroups(earlier.transposed, (rows) => {
    const zeros = rows.map(() => realLike(x, 0));
    const parts = sumsAlong(x, 0, zeros, (sum, at, k) => sum.addProduct(rows[k].get(at), x.get(at)));
    x.sweep(0, x.length, (at) =>
      x.update(at, (value) => rows.reduce((rest, row, k) => rest.subProduct(parts[k], row.get(at)), value)),
    );
  });
}

/** ‖T·x − λ·x‖. */
function residualOf({ d, e }: Scaled, lambda: Value, x: Vector): Value {
  const [sum, above] = [variable(realLike(x, 0)), variable(realLike(x, 0))];
  loop(0, x.length, (i) => {
    const below = x.get(i.add(1).min(x.length.sub(1)));
    const element = above.value.addProduct(d.get(i).sub(lambda), x.get(i)).addProduct(e.get(i), below);
    sum.update((value) => value.addProduct(element, element));
    above.set(e.get(i).mul(x.get(i)));
  });
  return sum.value.sqrt();
}

/** Orthonormalises each chain of overlapping groups that starts at some `from ≤ j < to`, and notes the residuals. */
export const orthogonaliseRound = procedure((iteration: Iteration, from: Value, to: Value): void => {
  const [{ t, vectors }, { targets, firsts, residuals }] = [iteration, listsOf(iteration)];
  const chainFrom = (start: Value): Value => {
    const j = variable(start);
    repeatWhile(
      () => j.value.lt(vectors.rows).and(index(firsts.get(j.value.min(vectors.rows.sub(1)))).lt(j.value)),
      () => j.set(j.value.add(1)),
    );
    return j.value;
  };
  loop(chainFrom(from), chainFrom(to), (j) => {
    const [x, first] = [vectors.row(j), index(firsts.get(j))];
    const one = realLike(x, 1);
    const [length, passes] = [variable(normOf(x)), variable(index(0))];
    const normalise = (): void => scaleBy(x, one.div(nonzero(length.value)));
    normalise();
    length.set(select(length.value.gt(0), one, 0));
    repeatWhile(
      () => first.lt(j).and(passes.value.eq(0).or(length.value.lt(INTACT).and(passes.value.lt(PASSES)))),
      () => {
        project(x, vectors.block(first, 0, j.sub(first)));
        length.set(sumOfSquares(x, one).sqrt());
        normalise();
        passes.set(passes.value.add(1));
      },
    );
    residuals.set(j, select(length.value.ge(INTACT), residualOf(t, targets.get(j), x), Infinity));
  });
});

/** Whether a residual is within so many η, and so many roundings of the norm. */
function isWithin(iteration: Iteration, j: Value, etas: number, roundings: Value): Value {
  const [{ t }, { residuals }] = [iteration, listsOf(iteration)];
  return residuals.get(j).le(roundings.mul(t.norm).mul(epsilonOf(t.d)).addProduct(resolutionOf(t, t.norm), etas));
}

/** Whether every residual is as small as a further round could make it. */
export function isSettled(iteration: Iteration): Value {
  const [verdict, { d }] = [variable(constant('bool', 1)), iteration.t];
  const roundings = realLike(d, d.length).sqrt();
  loop(0, iteration.vectors.rows, (j) => verdict.set(verdict.value.and(isWithin(iteration, j, 2, roundings))));
  return verdict.value;
}

/** Zeroes the vectors whose residuals are too large to accept, and says whether there were none. */
export function discardFailures(iteration: Iteration): Value {
  const [verdict, { vectors, t }] = [variable(constant('bool', 1)), iteration];
  loop(0, vectors.rows, (j) =>
    when(isWithin(iteration, j, UNRESOLVED, realLike(t.d, t.d.length.mul(5))).not(), () => {
      const x = vectors.row(j);
      setAll(x, 0);
      verdict.set(0);
    }),
  );
  return verdict.value;
}
