/** Section 4.4: products with the nearest-neighbour operator of a periodic grid. Every usage error has the number −1. */

import type { CMArray } from '../../../runtime/api/array.js';
import { type Shape, sameList } from '../../../runtime/arrays/geometry.js';
import { misuse, show, showList } from '../../../safety/errors.js';
import { gridSparse } from '../../sparse/grid-sparse.js';
import { checkConstant, frontEnd, type Integers } from '../arguments.js';
import { classic, withIer } from '../call.js';
import { checkFloating, checkRank, checkShape, checkType, type Named, named } from '../checks.js';
import { underNames } from '../finite.js';
import { deallocator, type Setup, Setups } from '../setup.js';
import { CMSSL_block_axis, CMSSL_grid_axis, CMSSL_instance_axis } from './constants.js';

type GridSetup = Setup<'grid_sparse_setup'>;
type Labels = Integers | readonly number[];
type Operands = [y: CMArray, x: CMArray, a: CMArray, b: CMArray, c: CMArray, ...d_to_g: CMArray[]];

/** The extents of an array's axes of each kind. */
interface Extents {
  readonly instance: Shape;
  readonly grid: Shape;
  readonly block: Shape;
}

interface Field extends Extents {
  readonly name: string;
  readonly labels: readonly number[];
  /** The axes in the library's order: the instances, the grid, and the block. */
  readonly order: readonly number[];
}

/** A set-up describes x, and holds no arrays. */
const setups = new Setups<'grid_sparse_setup', Field & { shape: Shape }>('grid_sparse_setup');

function fieldOf({ name, array: { shape } }: Named, argument: string, given: unknown): Field {
  const labels = [...frontEnd(given as Integers, 'integers', shape.length, argument).slice(0, shape.length)];
  for (const [k, label] of labels.entries()) {
    checkConstant(undefined, `${argument}[${k}]`, label, { CMSSL_block_axis, CMSSL_grid_axis, CMSSL_instance_axis });
  }
  const kinds = [CMSSL_instance_axis, CMSSL_grid_axis, CMSSL_block_axis].map((label) =>
    [...shape.keys()].filter((axis) => labels[axis] === label),
  );
  const [instance, grid, block] = kinds.map((axes) => axes.map((axis) => shape[axis]));
  if (grid.length < 1 || grid.length > 3 || block.length > 2) {
    const found = `${grid.length} and ${block.length}`;
    throw misuse('AXIS', argument, 'labels of 1 to 3 grid axes and at most 2 block axes', `those of ${found}`);
  }
  return { name, labels, order: kinds.flat(), instance, grid, block };
}

function checkExtents(field: Field, wanted: Extents): void {
  for (const kind of ['instance', 'grid', 'block'] as const) {
    if (sameList(field[kind], wanted[kind])) continue;
    const needed = `of extents ${showList(wanted[kind])} along its ${kind} axes`;
    throw misuse('SHAPE', field.name, needed, showList(field[kind]));
  }
}

export const grid_sparse_setup = classic('grid_sparse_setup', (x: CMArray, x_axes: Labels) =>
  withIer(-1, () => {
    const source = named(undefined, 'x', x);
    checkFloating(undefined, source);
    return { setup: setups.create({ ...fieldOf(source, 'x_axes', x_axes), shape: x.shape }) };
  }),
);

export const deallocate_grid_sparse_setup = deallocator('deallocate_grid_sparse_setup', setups);

/** The labels of x and y, which only the products with vectors are given. */
interface VectorAxes {
  readonly x_axes: unknown;
  readonly y_axes: unknown;
}

/** Checks the arrays, and gives their fields: those of y, of x and of the coefficients. */
function fieldsOf(setup: unknown, coeff_axes: unknown, operands: Operands, vectors: VectorAxes | undefined): Field[] {
  const known = setups.open(setup);
  const count = 2 * known.grid.length + 1;
  if (operands.length !== 2 + count) {
    const needed = `${count} arrays, for a grid of rank ${known.grid.length}`;
    throw misuse('ARGUMENT', 'the coefficients', needed, String(Math.max(0, operands.length - 2)));
  }
  const [y, x, ...coefficients] = operands.map((array, k) => named(undefined, 'yxabcdefg'[k], array));
  checkFloating(undefined, x);
  for (const operand of [y, ...coefficients]) checkType(undefined, operand, x.array.dtype);
  for (const coefficient of coefficients) checkShape(undefined, coefficient, coefficients[0].array.shape);
  checkShape(undefined, x, known.shape);
  if (vectors && !sameList(fieldOf(x, 'x_axes', vectors.x_axes).labels, known.labels)) {
    throw misuse('AXIS', 'x_axes', `${showList(known.labels)}, as in the set-up`, show(vectors.x_axes));
  }
  if (!vectors) checkRank(undefined, y, x.array.ndim);
  return [
    fieldOf(y, 'y_axes', vectors ? vectors.y_axes : known.labels),
    known,
    fieldOf(coefficients[0], 'coeff_axes', coeff_axes),
  ];
}

/** The blocks of x and y must go with those of the coefficients, and all else must agree. */
function checkProduct([y, x, a]: readonly Field[], isOnRight: boolean, areVectors: boolean): void {
  if (areVectors ? x.block.length > 1 : x.block.length < 2) {
    throw misuse('AXIS', 'x', `of ${areVectors ? '0 or 1' : 2} block axes`, `of ${x.block.length}`);
  }
  if (a.block.length !== (x.block.length > 0 ? 2 : 0)) {
    throw misuse('AXIS', 'a', `of ${x.block.length > 0 ? 2 : 0} block axes, to go with x`, `of ${a.block.length}`);
  }
  const [inner, outer, at] = isOnRight ? [0, 1, -1] : [1, 0, 0];
  const fitting = (side: number): Shape => (a.block.length > 0 ? x.block.with(at, a.block[side]) : []);
  checkExtents(a, { ...x, block: a.block });
  checkExtents(x, { ...x, block: fitting(inner) });
  checkExtents(y, { ...x, block: fitting(outer) });
}

/** X·A is the transpose of Aᵀ·Xᵀ, block by block. */
function multiply(
  isOnRight: boolean,
  setup: unknown,
  coeff_axes: unknown,
  operands: Operands,
  vectors?: VectorAxes,
): undefined {
  const [ofY, ofX, { grid, block, order }] = withIer(-1, () => {
    const fields = fieldsOf(setup, coeff_axes, operands, vectors);
    checkProduct(fields, isOnRight, vectors !== undefined);
    return fields;
  });
  const [y, x, ...given] = operands;
  const coefficients = given.map((array) => array.transpose(order));
  const names = Object.fromEntries(given.map((_, k) => [`coefficients[${k}]`, 'abcdefg'[k]]));
  const matrix = underNames(names, () =>
    gridSparse({ grid, coefficients, block: block.length > 0 ? block : undefined }),
  );
  const asColumns = (array: CMArray, { order: axes }: Field): CMArray => {
    if (vectors) return array.transpose(axes).slice('...', null);
    return array.transpose(isOnRight ? axes.toSpliced(-2, 2, ...axes.slice(-2).reverse()) : axes);
  };
  underNames({ out: 'y' }, () => matrix.matmul(asColumns(x, ofX), { transpose: isOnRight, out: asColumns(y, ofY) }));
}

const withVectors = (name: string, isOnRight: boolean) =>
  classic(name, (setup: GridSetup, y_axes: Labels, coeff_axes: Labels, x_axes: Labels, ...operands: Operands) =>
    multiply(isOnRight, setup, coeff_axes, operands, { x_axes, y_axes }),
  );

const withMatrices = (name: string, isOnRight: boolean) =>
  classic(name, (setup: GridSetup, coeff_axes: Labels, ...operands: Operands) =>
    multiply(isOnRight, setup, coeff_axes, operands),
  );

export const grid_sparse_matrix_vector_mult = withVectors('grid_sparse_matrix_vector_mult', false);
export const vector_grid_sparse_matrix_mult = withVectors('vector_grid_sparse_matrix_mult', true);
export const grid_sparse_mat_gen_mat_mult = withMatrices('grid_sparse_mat_gen_mat_mult', false);
export const gen_mat_grid_sparse_mat_mult = withMatrices('gen_mat_grid_sparse_mat_mult', true);
