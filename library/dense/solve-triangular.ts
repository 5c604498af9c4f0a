/** Triangular systems. */

import * as z from 'zod';
import type { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { diagonalOf } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkOptions } from '../../safety/arguments.js';
import { axesOption, type Common, matrixAxes, Stack, workingType } from './stacks.js';
import { oriented, substituteInto } from './substitution.js';
import { checkSquare, coefficientsOf, orientationOptions, planSystem, type Solver, systemSchema } from './system.js';

const schema = z.strictObject({
  axes: axesOption,
  /** Which triangle is read; by default the upper, as in SciPy. */
  lower: z.boolean().optional(),
  /** Takes the diagonal to be all ones, without reading it. */
  unitDiagonal: z.boolean().optional(),
  ...orientationOptions,
  ...systemSchema.shape,
});

export type SolveTriangularOptions = z.input<typeof schema>;

/** For each instance 0, or one more than the place of the first zero on its diagonal. */
function firstZeros(a: Stack, isUnit: boolean | undefined): View {
  const status = allocate('int32', a.instances);
  if (isUnit) return assign(status, scalar('int32', 0));
  const isZero = operate('eq', load(diagonalOf(a.cells(), 0)), 0);
  const first = load(reduce('minimum', where(isZero, position([a.rows]), Infinity), [status.rank]));
  return assign(status, where(operate('lt', first, Infinity), operate('add', first, 1), 0));
}

function plan(left: unknown, right: unknown, given?: unknown): Call<CMArray> {
  const options = checkOptions(schema, given);
  const [matrix, b] = [toNode(left, 'a'), toNode(right, 'b')];
  const dtype = workingType(matrix, b);
  const a = Stack.of('a', matrix, dtype, matrixAxes(options.axes, 'a', matrix.shape));
  checkSquare(a).structure = options.lower ? 'lower triangular' : 'upper triangular';
  const steps = oriented([{ upper: !options.lower, unit: options.unitDiagonal || undefined }], options);
  const solver: Solver = (x, sides, instances) => {
    substituteInto(x, sides, { cells: a.cells() }, steps, instances);
    return firstZeros(a, options.unitDiagonal);
  };
  return planSystem(coefficientsOf(a, options.axes), b, dtype, options, solver, [a]);
}

/** The x for which `a·x = b`, where `a` is triangular. A zero on the diagonal is met as `solve` meets a singular matrix. */
export const solveTriangular = routine('solveTriangular', plan) as <A extends Operand, B extends Operand>(
  a: A,
  b: B,
  options?: SolveTriangularOptions,
) => CMArray<Common<A, B>>;
