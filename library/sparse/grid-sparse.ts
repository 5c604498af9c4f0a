/** Makes grid sparse matrices. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import { broadcastShapes, type Shape } from '../../runtime/arrays/geometry.js';
import { checkOptions, checkShape, readOnly } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import {
  checkMatrixShape,
  dtypeField,
  listField,
  settleValues,
  shapeField,
  type TypeFrom,
  toValueList,
} from './arguments.js';
import { GridFormat } from './grid.js';
import { planMatrix, SparseMatrix } from './matrix.js';

const edge = z.enum(['periodic', 'fixed']);
const schema = z.strictObject({
  /** The extents of its one, two or three axes. */
  grid: shapeField,
  /** For the neighbour back along each axis, for the point itself, and for the neighbour forward along each axis. */
  coefficients: listField,
  /** The rows and columns of each coefficient, if it is a matrix. */
  block: shapeField.optional(),
  /** One kind for all the axes, or one for each. Beyond a fixed edge there is no neighbour. */
  edges: z.union([edge, readOnly(z.array(edge))], 'expected periodic, fixed, or a list of them').optional(),
  dtype: dtypeField,
});

function plan(given: unknown = {}): Call<SparseMatrix> {
  const parts = checkOptions(schema, given);
  const grid = checkShape(parts.grid, 'grid');
  if (grid.length < 1 || grid.length > 3) throw misuse('SHAPE', 'grid', 'of 1, 2 or 3 axes', showList(grid));
  const block = parts.block === undefined ? [] : checkMatrixShape(parts.block, 'block');
  const { edges = 'periodic' } = parts;
  const wraps = (typeof edges === 'string' ? grid.map(() => edges) : edges).map((kind) => kind === 'periodic');
  if (wraps.length !== grid.length)
    throw misuse('OPTION', 'edges', `one kind, or a list of ${grid.length}`, show(edges));

  const [settled, dtype] = settleValues(parts.coefficients, 'coefficients', parts.dtype);
  const views = toValueList(settled, 'coefficients', 2 * grid.length + 1, dtype).map(({ view }) => view);
  const instances = views
    .map(({ shape }): Shape => shape.slice(0, -(grid.length + block.length)))
    .reduce((a, b) => broadcastShapes(a, b, 'the instances of the coefficients,'));
  const matrix = new SparseMatrix(new GridFormat({ instances, grid, wraps, block }, dtype, views));
  return planMatrix(
    matrix,
    views.map((view) => new CMArray(view)),
  );
}

/**
 * The matrix of a 3-, 5- or 7-point operator whose coefficients may differ from point to point. They broadcast to
 * `[...instances, ...grid, ...block]`. Instances are blocks along the diagonal of the matrix.
 */
export const gridSparse = routine('gridSparse', plan) as <V extends Operand, T extends FloatType = TypeFrom<V>>(
  operator: z.input<typeof schema> & { coefficients: readonly V[]; dtype?: T },
) => SparseMatrix<T>;
