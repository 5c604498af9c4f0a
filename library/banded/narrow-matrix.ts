/** A matrix that is given by its diagonals: how it is checked, and which method gets it. */

import * as z from 'zod';
import { complexOf, type FloatType, isComplex } from '../../kernels/dtype.js';
import { toNode } from '../../runtime/api/expression.js';
import { broadcastShapes, type Shape, sameList } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { load, type Node } from '../../runtime/expressions/node.js';
import { readOnly } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { instancesOf } from '../dense/cells.js';
import { commonInstances, Stack, workingType } from '../dense/stacks.js';
import { planSolution } from '../dense/system.js';
import { type BandMatrix, checkZeroPivot, zeroPivotOption } from './band-lu.js';
import { fromDiagonalsMethod } from './band-methods.js';
import { type Axes, Diagonal, dataAxesOf, leastRank, vectorAxesOf } from './diagonals.js';
import { DISTRIBUTED_METHODS, factorDistributed } from './distributed.js';
import { factorPivoted, solvePivoted } from './pivoted.js';
import type { Source } from './source.js';
import { pesAlong } from './traffic.js';
import { factorTridiagonals, solveTridiagonals } from './tridiagonal.js';

export const bandSchema = z.strictObject({
  /** The axis along which the equations lie: by default the last that is not a block's. */
  axis: z.custom<number>().optional(),
  /** The row axis and the column axis of the blocks, if the diagonals hold blocks. */
  blockAxes: readOnly(z.tuple([z.number(), z.number()])).optional(),
  /** The elements that would lie outside the matrix wrap around into its corners. */
  periodic: z.boolean().optional(),
  method: z.enum(['auto', ...DISTRIBUTED_METHODS]).optional(),
  /** A number that replaces zero pivots. */
  zeroPivot: zeroPivotOption,
});

export type LuTridiagonalOptions = z.input<typeof bandSchema>;

const NAMES: Readonly<Record<number, readonly string[]>> = {
  3: ['lower', 'diagonal', 'upper'],
  5: ['lower2', 'lower', 'diagonal', 'upper', 'upper2'],
};

/** As in an expression, a lone JavaScript number does not widen the arrays that it meets. */
function typeOf(operands: readonly Node[]): FloatType {
  const arrays = operands.filter(({ op }) => op !== 'scalar');
  const dtype = workingType(...(arrays.length > 0 ? arrays : operands));
  return operands.some((x) => isComplex(x.dtype)) ? complexOf(dtype) : dtype;
}

function vectorsOf(b: Node, dtype: FloatType, axes: Axes): Stack {
  const least = axes.blockAxes ? 2 : 1;
  if (b.shape.length < least) throw misuse('SHAPE', 'b', `of rank ${least} or more`, `of shape ${showList(b.shape)}`);
  return Stack.of('b', b, dtype, vectorAxesOf(axes, b.shape.length));
}

/** Checks that the diagonals agree, and gives their length and the order of their blocks. */
function sizesOf(diagonals: readonly Diagonal[], otherwise: number | undefined): [n: number, block: number] {
  const main = diagonals[diagonals.length >> 1];
  const model = [main, ...diagonals].find(({ isConstant }) => !isConstant);
  const [n, [block = 1]] = [model?.length ?? otherwise, main.block];
  if (n === undefined) throw misuse('SHAPE', main.name, 'an array, to tell the order of the system', 'a constant');
  for (const { name, length, block: sides, dataAxes, view } of diagonals) {
    const found = `of shape ${showList(view.shape)}`;
    if (sides.some((side) => side !== block)) throw misuse('SHAPE', name, `of blocks of ${block} × ${block}`, found);
    if (length !== undefined && length !== n)
      throw misuse('SHAPE', name, `of length ${n} along axis ${dataAxes[0]}, like ${model?.name}`, found);
  }
  return [n, block];
}

/** One status for each matrix, given one for each instance that the matrices were stretched to. */
function narrowed(status: View, instances: Shape): View {
  if (sameList(status.shape, instances)) return status;
  return evaluate(load(status.with(instances, status.strides.slice(status.rank - instances.length))));
}

/** The matrix that has these diagonals, from the lowest up. `right` is what it will be solved for, if that is known. */
export function matrixOf(given: readonly unknown[], options: LuTridiagonalOptions, right?: Node): BandMatrix {
  const { axis, blockAxes, periodic: isPeriodic = false, method = 'auto' } = options;
  const [names, reach, axes] = [NAMES[given.length], given.length >> 1, { axis, blockAxes }];
  const values = given.map((value, k) => toNode(value, names[k]));
  const dtype = typeOf(right ? [...values, right] : values);
  const zeroPivot = checkZeroPivot(options.zeroPivot, dtype);
  if (zeroPivot && method !== 'auto' && method !== 'pipelined-pivoting') {
    throw misuse('OPTION', 'method', "'auto' or 'pipelined-pivoting' to go with zeroPivot", show(method));
  }
  const parts = values.map((value, k) => new Diagonal(names[k], value, dtype, axes, isPeriodic ? 0 : k - reach));
  const varying = parts.filter(({ isConstant }) => !isConstant);
  const vectors = right && varying.length === 0 ? vectorsOf(right, dtype, axes) : undefined;
  const [n, block] = sizesOf(parts, vectors?.rows);
  const instances = parts.reduce<Shape>(
    (shape, part) => broadcastShapes(shape, part.instances, 'the instances of the diagonals,'),
    [],
  );
  if (!right) dataAxesOf(axes, instances.length + leastRank(axes));

  const site =
    vectors ??
    [parts[reach], ...varying].filter((part) => !part.isConstant).reduce((a, b) => (b.view.size > a.view.size ? b : a));
  const width = isPeriodic ? 2 * reach : reach;
  const profile = { block, lower: width, upper: width };
  const isPlain = method === 'auto' && width === 1 && block === 1 && !zeroPivot;
  const cellsOf = (stack: Shape): View[] => parts.map((part) => part.cells(stack, n));
  const source = (): Source => ({
    dtype,
    instances,
    order: n * block,
    profile,
    pivoted: { ...profile, upper: 2 * width },
    isPeriodic,
    zeroPivot,
    views: cellsOf(instances),
    assembly: (build) => fromDiagonalsMethod(dtype, build, parts.length, block, isPeriodic),
  });

  return {
    dtype,
    instances,
    parts,
    site,
    method,
    order: n * block,
    profile,
    planSystem(value, type, { axis: own = axis, ...rest }, solver) {
      const wanted = { axis: own, blockAxes };
      const b = vectorsOf(value, type, wanted);
      if (b.rows !== n || b.cols !== block) {
        const needed = `of length ${n} along axis ${b.axes[0]}${blockAxes ? ` and ${block} along axis ${b.axes[1]}` : ''}`;
        throw misuse('SHAPE', 'b', `${needed}, to match the diagonals`, `of shape ${showList(value.shape)}`);
      }
      const a = { name: 'the matrix', instances, rows: n, cols: n, axes, fault: faultOf(method) };
      const stack = commonInstances(a, b);
      dataAxesOf(wanted, stack.length + leastRank(wanted));
      const x = Stack.result(rest.out, type, stack, [n, block], vectorAxesOf(wanted, stack.length + b.dataAxes.length));
      return planSolution(a, b, x, rest, solver);
    },
    factor() {
      if (method !== 'auto') return factorDistributed(source(), method, pesAlong(site));
      return isPlain ? factorTridiagonals(cellsOf(instances)) : factorPivoted(source());
    },
    solveAtOnce(x, b) {
      if (!isPlain) {
        return method === 'auto' && sameList(instancesOf(x), instances) ? solvePivoted(source(), x, b) : undefined;
      }
      const [lower, diagonal, upper] = cellsOf(instancesOf(x));
      return narrowed(solveTridiagonals({ lower, diagonal, upper, b, x }), instances);
    },
  };
}

function faultOf(method: string): string {
  const pivots = method === 'auto' || method === 'pipelined-pivoting';
  return pivots ? 'singular to working precision' : 'singular or needs pivoting';
}
