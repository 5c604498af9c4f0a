/** General band systems, in the storage of SciPy's `solve_banded`. */

import * as z from 'zod';
import type { Profile } from '../../kernels/banded/staircase.js';
import type { FloatType } from '../../kernels/dtype.js';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { sameList } from '../../runtime/arrays/geometry.js';
import { along } from '../../runtime/arrays/section.js';
import { type Node, operate, position } from '../../runtime/expressions/node.js';
import { tuning } from '../../runtime/tuning.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { instancesOf } from '../dense/cells.js';
import { axesOption, type Common, matrixAxes, Stack, workingType } from '../dense/stacks.js';
import { coefficientsOf, planSystem, systemSchema } from '../dense/system.js';
import { type BandLU, type BandMatrix, checkZeroPivot, planFactoring, planSolve, zeroPivotOption } from './band-lu.js';
import { fromColumnsMethod } from './band-methods.js';
import { factorPivoted, solvePivoted } from './pivoted.js';
import type { Source } from './source.js';

const schema = z.strictObject({ axes: axesOption, zeroPivot: zeroPivotOption });
const solveSchema = z.strictObject({ ...schema.shape, ...systemSchema.shape });
const bandwidthsSchema = z.tuple([z.int().min(0), z.int().min(0)]);

export type SolveBandedOptions = z.input<typeof solveSchema>;

export type LuBandedOptions = z.input<typeof schema>;

/** How many diagonals lie below the main one, and how many above it. */
type Bandwidths = readonly [lower: number, upper: number];

/** A wide band is factored in blocks, of an order that leaves few of their elements outside it. */
function pivotedProfile(lower: number, upper: number): Profile {
  const block = lower < tuning.wideBand ? 1 : lower < 4 * tuning.wideBand ? 16 : 32;
  return { block, lower: Math.ceil(lower / block), upper: Math.ceil((lower + upper) / block) };
}

function matrixOf(bandwidths: unknown, value: Node, dtype: FloatType, options: z.output<typeof schema>): BandMatrix {
  const { data } = bandwidthsSchema.safeParse(bandwidths);
  if (!data) throw misuse('ARGUMENT', 'bandwidths', '[lower, upper], two integers from 0 up', show(bandwidths));
  const zeroPivot = checkZeroPivot(options.zeroPivot, dtype);
  const { shape } = value;
  const [row, col] = matrixAxes(options.axes, 'ab', shape);
  const ab = Stack.of('ab', value, dtype, [row, col]);
  const { instances, cols: n } = ab;
  const main = data[1];
  if (ab.rows !== data[0] + main + 1) {
    throw misuse('SHAPE', 'ab', `of ${data[0] + main + 1} rows, one for each diagonal`, `of shape ${showList(shape)}`);
  }
  const [lower, upper] = data.map((width) => Math.max(0, Math.min(width, n - 1)));
  const profile = { block: 1, lower, upper };
  const coefficients = { ...coefficientsOf(ab, options.axes), rows: n };
  const place = position(
    shape,
    shape.map((_, axis) => Number(axis === row || axis === col)),
  );
  const unused = operate('or', operate('lt', place, main), operate('ge', place, main + n));

  const source = (): Source => ({
    dtype,
    instances,
    order: n,
    profile,
    pivoted: pivotedProfile(lower, upper),
    isPeriodic: false,
    zeroPivot,
    views: [along(ab.cells(), -2, main - upper, upper + 1), along(ab.cells(), -2, main, lower + 1)],
    assembly: (build) => fromColumnsMethod(dtype, build),
  });
  return {
    dtype,
    instances,
    parts: [Object.assign(ab, { unused })],
    site: { view: ab.view, dataAxes: [col, row] },
    method: 'auto',
    order: n,
    profile,
    planSystem(b, type, { axis, ...rest }, solver) {
      if (axis !== undefined) throw misuse('OPTION', 'axis', 'left out: b follows the axes of ab', show(axis));
      return planSystem(coefficients, b, type, rest, solver);
    },
    factor: () => factorPivoted(source()),
    solveAtOnce: (x, b) => (sameList(instancesOf(x), instances) ? solvePivoted(source(), x, b) : undefined),
  };
}

function plan(bandwidths: unknown, matrix: unknown, right: unknown, given?: unknown): Call<CMArray> {
  const { out, onFailure, ...options } = checkOptions(solveSchema, given);
  const [ab, b] = [toNode(matrix, 'ab'), toNode(right, 'b')];
  return planSolve(matrixOf(bandwidths, ab, workingType(ab, b), options), b, { out, onFailure });
}

function planLu(bandwidths: unknown, matrix: unknown, given?: unknown): Call<BandLU> {
  const options = checkOptions(schema, given);
  const ab = toNode(matrix, 'ab');
  return planFactoring(matrixOf(bandwidths, ab, workingType(ab), options));
}

/**
 * The x for which `a·x = b`, where `ab[upper + i − j, j]` is `a[i, j]`, by LU factorisation with partial pivoting. It
 * reads `b`, and meets singular matrices, as `solve` does.
 */
export const solveBanded = routine('solveBanded', plan) as <A extends Operand, B extends Operand>(
  bandwidths: Bandwidths,
  ab: A,
  b: B,
  options?: SolveBandedOptions,
) => CMArray<Common<A, B>>;

/** Factors the matrices of `solveBanded`. A singular one is no error here: see `status`. */
export const luBanded = routine('luBanded', planLu) as <A extends Operand>(
  bandwidths: Bandwidths,
  ab: A,
  options?: LuBandedOptions,
) => BandLU<Floating<TypeOf<A>>>;
