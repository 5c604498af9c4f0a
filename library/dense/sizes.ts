/** The sizes of the rows and columns of cells. */

import { COLUMN_WEIGHTS, ROW_WEIGHTS, WEIGHT_ROWS, weigh } from '../../kernels/dense/equilibration.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { type Matrix, variants } from '../../kernels/language/index.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { load, type Node, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Method, output } from '../../runtime/instances/method.js';
import { asCells, blockOf, instancesOf, sidesOf, transposeCells } from './cells.js';

const SMALL_SIDE = 32;

/** Reduces each cell to a cell of one element. */
export function inCell(by: 'minimum' | 'maximum' | 'or', x: Node): Node {
  return load(asCells(reduce(by, x, [x.shape.length - 2, x.shape.length - 1])));
}

/** The largest modulus in each column (axis −2) or each row (axis −1) of cells, which keep that axis. */
export function largestAlong(cells: View, axis: -2 | -1): Node {
  const along = cells.rank + axis;
  return load(reduce('maximum', operate('abs', load(cells)), [along]).expand(along));
}

const weighingMethod = variants((dtype: FloatType): Method<'a' | 'weights'> => {
  const ports = { a: { dtype, access: 'read' }, weights: { dtype: DTYPES[dtype].real, access: 'write' } } as const;
  const method = ({ a, weights }: Record<'a' | 'weights', Matrix>): void => weigh(a, weights);
  return { name: 'equilibration', dtype, ports, smallSide: SMALL_SIDE, small: method, medium: method };
});

/** The weights that equilibrate the rows of each cell, as a column. */
function rowWeightsOf(a: View): View {
  const isWide = sidesOf(a)[0] < sidesOf(a)[1];
  const [tall, instances] = [isWide ? transposeCells(a) : a, instancesOf(a)];
  const [rows, cols] = sidesOf(tall);
  const weights = allocate(DTYPES[a.dtype].real, [...instances, WEIGHT_ROWS, rows]);
  const operands = { a: input(tall), weights: output(weights) };
  forEachInstance(weighingMethod(a.dtype as FloatType), operands, { instances, side: rows, flops: 4 * rows * cols });
  return transposeCells(blockOf(weights, isWide ? COLUMN_WEIGHTS : ROW_WEIGHTS, 0, 1, sidesOf(a)[0]));
}

/** A function that copies cells, with each row times the power of two that equilibrates that row of `a`. */
export function rowScalingOf(a: View): (cells: View) => View {
  const scales = load(evaluate(operate('pow', 2, operate('floor', operate('log2', load(rowWeightsOf(a)))))));
  return (cells) => evaluate(operate('mul', load(cells), scales));
}
