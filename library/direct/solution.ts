/** Solves with sparse factors: reads the right-hand sides, scales them, substitutes and refines. */

import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Call } from '../../runtime/api/routine.js';
import { scope } from '../../runtime/api/scope.js';
import { offsetOf, type Shape, sameList, sizeOf, unravel } from '../../runtime/arrays/geometry.js';
import { numbersOf, upload } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError } from '../../safety/errors.js';
import { blockOf } from '../dense/cells.js';
import { Stack } from '../dense/stacks.js';
import { orientationOptions, planSystem, SINGULAR, systemSchema } from '../dense/system.js';
import { accountPass } from './schedule.js';
import { errorFor, type Failure, factorWeighted, type Outcome } from './strategy.js';
import { acceptableError, type System } from './system.js';

export const solutionSchema = z.strictObject({
  ...systemSchema.shape,
  ...orientationOptions,
  /**
   * By default x is refined until its backward error is down to rounding. `true` goes on with residuals of twice the
   * precision, which makes its digits right; `false` only substitutes, and checks nothing.
   */
  refine: z.boolean().optional(),
});

export type SparseSolveOptions = z.input<typeof solutionSchema>;

/** Right-hand sides go this many at a time, which bounds the memory of a solve. */
const BATCH = 64;
/** The matrix is factored again at most so many times for one right-hand side. */
const MAX_REPAIRS = 4;

export function statusOf(failure: Failure | undefined): View {
  return upload([failure ? failure.at + 1 : 0]).recut([], []);
}

/**
 * Solves again for a column whose backward error refinement could not bring down, with new factors that suit it. Keeps
 * the better solution, and gives its error.
 */
function repair(
  system: System,
  x: View,
  b: View,
  { transpose = false, refine }: SparseSolveOptions,
  tries: number,
): number {
  const error = system.refine(x, b, transpose, false);
  if (error <= acceptableError(system.dtype) || error === Infinity) return error;
  const weights = numbersOf(evaluate(cast(load(system.residual(x, b, transpose, false).bounds), 'float64')));
  // A row whose terms are all 0 goes with the lightest of the others.
  const least = weights.reduce((known, weight) => (weight > 0 ? Math.min(known, weight) : known), Infinity);
  const matrix = transpose ? system.a.transposed : system.a.plain;
  const weighted = factorWeighted(
    matrix,
    weights.map((weight) => weight || least),
  );
  if (!weighted) return error;
  const other = allocate(x.dtype, x.shape);
  const otherError = solveBatch(weighted, other, b, { refine }, tries - 1);
  if (otherError < error) assign(x, load(other));
  return Math.min(error, otherError);
}

/** `x ← op(A)⁻¹·b` for a batch of columns. Gives the backward error, if it is measured. */
function solveBatch(system: System, x: View, b: View, options: SparseSolveOptions, tries = MAX_REPAIRS): number {
  const { transpose = false, conjugate, refine } = options;
  const { rowScales, columnScales } = system.a;
  const [before, after] = transpose ? [columnScales, rowScales] : [rowScales, columnScales];
  const scaled = (view: View, scales: View): Node =>
    operate('mul', conjugate ? operate('conj', load(view)) : load(view), load(scales.expand(1)));
  const sides = assign(allocate(x.dtype, x.shape), scaled(b, before));
  const solution = refine === false ? system.substitute(sides, transpose) : system.solve(sides, transpose);
  let error = refine === false ? 0 : system.refine(solution, sides, transpose, refine === true);
  // Cholesky's method has no pivots to choose.
  if (error > acceptableError(system.dtype) && system.triangles.kind === 'lu' && tries > 0) {
    const column = (view: View, j: number): View => blockOf(view, 0, j, undefined, 1);
    const repaired = (j: number): number =>
      scope(() => {
        const own = evaluate(load(column(solution, j)));
        const left = repair(system, own, evaluate(load(column(sides, j))), options, tries);
        assign(column(solution, j), load(own));
        return left;
      });
    error = Math.max(...range(x.shape[1]).map(repaired));
  }
  assign(x, scaled(solution, after));
  return error;
}

/** Solves for every instance of b. It throws rather than leave an x that is no solution. */
function solveAll(factored: System, x: View, b: View, options: SparseSolveOptions): void {
  const system = factored.as(x.dtype as FloatType);
  const [instances, [rows, count]] = [x.shape.slice(0, -2), x.shape.slice(-2)];
  const cell = (view: View, number: number): View =>
    view.with([rows, count], view.strides.slice(-2), offsetOf(unravel(number, instances), view.strides));
  unaccounted(() => {
    for (let number = 0; number < sizeOf(instances); number++) {
      for (let first = 0; first < count; first += BATCH) {
        const [to, from] = [x, b].map((view) =>
          blockOf(cell(view, number), 0, first, rows, Math.min(BATCH, count - first)),
        );
        const error = scope(() => solveBatch(system, to, from, options));
        if (error <= Math.sqrt(DTYPES[factored.dtype].epsilon)) continue;
        if (error === Infinity) throw new CmsslError('NON_FINITE', `the solution overflows ${x.dtype}`);
        const message = `a is too ill-conditioned for this b: the backward error stays at ${error.toPrecision(2)}`;
        throw new CmsslError('SINGULAR', message, { argument: 'a' });
      }
    }
  });
  const [{ kind, nonzeros, schedule }, { parts, bytes }] = [system.triangles, DTYPES[x.dtype]];
  const flops = (kind === 'lu' ? 2 : 4) * nonzeros * parts ** 2 * system.substitutions;
  accountPass(system.fronts, schedule, flops, (order) => 2 * order * bytes * system.substitutions);
}

/**
 * Plans a solve with a matrix whose vectors are flat or have the shape `space`. `factor` is called only once the
 * arguments have been checked.
 */
export function planSolution(
  space: Shape,
  b: Node,
  dtype: FloatType,
  options: SparseSolveOptions,
  factor: () => Outcome,
): Call<CMArray> {
  const size = sizeOf(space);
  if (space.length > 1 && sameList(b.shape, space)) {
    const x = Stack.result(options.out, dtype, space, [], [undefined, undefined]);
    const flat = planSolution(
      [size],
      load(evaluate(b).recut([size], [1])),
      dtype,
      { ...options, out: undefined },
      factor,
    );
    function execute(): CMArray {
      assign(x.view, toNode(flat.execute().reshape(space), 'x'));
      return options.out ?? new CMArray(x.view);
    }
    return { reads: flat.reads, writes: [], execute };
  }
  const a = { name: 'a', instances: [], rows: size, cols: size, axes: undefined, fault: SINGULAR };
  const call = planSystem(a, b, dtype, options, (x, sides) => {
    const isChecked = options.refine !== false;
    if (isChecked) checkFiniteArray(call.reads[0].view, 'b');
    const { system, failure } = factor();
    if (failure && options.onFailure !== 'nan') throw errorFor(failure);
    if (system && x.size > 0) solveAll(system, x, sides, options);
    if (system && isChecked) checkFiniteArray(x, 'the solution');
    return statusOf(failure);
  });
  return call;
}
