/** Chapter 3: the products of arrays in memory. To the library, each is a product of matrices of some shape. */

import type { CMArray } from '../../../runtime/api/array.js';
import { toNode } from '../../../runtime/api/expression.js';
import { routine } from '../../../runtime/api/routine.js';
import { type Factor, planProduct } from '../../dense/product.js';
import type { CellAxes, Stack } from '../../dense/stacks.js';
import { axisOf, matrixAxes } from '../arguments.js';
import { classic, fault, type Returned, withIer } from '../call.js';
import {
  checkApart,
  checkComplex,
  checkFloating,
  checkRank,
  checkShape,
  checkType,
  type Named,
  named,
} from '../checks.js';
import { underNames } from '../finite.js';
import { checkInstances, stackOf } from '../matrices.js';

/** The number of each fault. Those of `result` are the ones that lie in the destination. */
interface Codes {
  readonly array: number;
  readonly rank: number;
  readonly resultRank: number;
  readonly axis: number;
  readonly floating: number;
  readonly type: number;
  readonly complex: number;
  readonly depth: number;
  readonly rows: number;
  readonly cols: number;
  readonly instances: number;
  readonly resultInstances: number;
  readonly term: number;
}

/** An argument in its part as a matrix. `rank` counts the axes that one instance has. */
interface Part {
  readonly name: string;
  readonly value: unknown;
  readonly rank: number;
  axes(array: CMArray): CellAxes;
}

const scalars = (name: string, value: unknown): Part => ({ name, value, rank: 0, axes: () => [undefined, undefined] });

function vectors(as: 'row' | 'column', name: string, value: unknown, vector_axis: number): Part {
  const axes = (array: CMArray): CellAxes => {
    const axis = axisOf(array, vector_axis, `${name}_vector_axis`);
    return as === 'row' ? [undefined, axis] : [axis, undefined];
  };
  return { name, value, rank: 1, axes };
}

function matrices(name: string, value: unknown, row_axis: number, col_axis: number, isTransposed = false): Part {
  const axes = (array: CMArray): CellAxes => {
    const [row, col] = matrixAxes(array, row_axis, col_axis);
    return isTransposed ? [col, row] : [row, col];
  };
  return { name, value, rank: 2, axes };
}

/** Which factor is conjugated, as in the suffixes `_c1` and `_c2`. */
type Conjugated = 1 | 2 | undefined;
type Parts = readonly [result: Part, left: Part, right: Part];

/** The result and the two factors, once they are known to fit together. */
function conforming(codes: Codes, parts: Parts, arrays: readonly Named[]): Stack[] {
  const [result, left, right] = arrays;
  checkRank(codes.rank, left, parts[1].rank, Infinity);
  const instanceRank = left.array.ndim - parts[1].rank;
  checkRank(codes.rank, right, instanceRank + parts[2].rank);
  checkRank(codes.resultRank, result, instanceRank + parts[0].rank);
  const [c, a, b] = withIer(codes.axis, () => parts.map(({ axes }, k) => stackOf(arrays[k], axes(arrays[k].array))));
  function checkExtent(ier: number, { name }: Stack, extent: number, other: Stack, wanted: number): void {
    if (extent !== wanted) throw fault(ier, 'SHAPE', name, `${wanted} long, to match ${other.name}`, `${extent} long`);
  }
  checkExtent(codes.depth, b, b.rows, a, a.cols);
  checkExtent(codes.rows, c, c.rows, a, a.rows);
  checkExtent(codes.cols, c, c.cols, b, b.cols);
  checkInstances(codes.instances, b, a.instances);
  checkInstances(codes.resultInstances, c, a.instances);
  return [c, a, b];
}

const multiply = routine('product', (codes: Codes, parts: Parts, conjugated: Conjugated, term?: Part) => {
  const arrays = [...parts, ...(term ? [term] : [])].map(({ name, value }) => named(codes.array, name, value));
  const [result, left, right, add] = arrays as [Named, Named, Named, Named?];
  for (const each of arrays) checkType(codes.type, each, left.array.dtype);
  checkFloating(codes.floating, left);
  if (conjugated) checkComplex(codes.complex, left);
  const stacks = conforming(codes, parts, arrays);
  if (add) checkShape(codes.term, add, result.array.shape);
  for (const source of [left, right]) checkApart([source, result]);
  const factor = (k: 1 | 2): Factor => {
    const { name, axes } = stacks[k];
    return { name, value: toNode(arrays[k].array, name), axes, isConjugated: conjugated === k };
  };
  return planProduct(factor(1), factor(2), { add: add?.array, out: result.array }, () => stacks[0].axes);
});

/** A routine that adds to its result, its `_noadd` form, and its `_addto` form, which takes a term after the arrays. */
type Family<Arrays extends unknown[], Term extends unknown[], Axes extends unknown[]> = readonly [
  (...args: [...Arrays, ...Axes]) => Returned,
  (...args: [...Arrays, ...Axes]) => Returned,
  (...args: [...Arrays, ...Term, ...Axes]) => Returned,
];

/** The routines' arguments, but for the term. */
type Reader = (result: unknown, first: unknown, second: unknown, ...axes: number[]) => Parts;

function family(name: string, codes: Codes, termName: string, conjugated: Conjugated, read: Reader) {
  function run(parts: Parts, term?: Part): undefined {
    underNames({ out: parts[0].name, add: (term ?? parts[0]).name }, () => multiply(codes, parts, conjugated, term));
  }
  return [
    classic(name, (...args: Parameters<Reader>) => {
      const parts = read(...args);
      return run(parts, parts[0]);
    }),
    classic(`${name}_noadd`, (...args: Parameters<Reader>) => run(read(...args))),
    classic(`${name}_addto`, (result: unknown, first: unknown, second: unknown, term: unknown, ...axes: number[]) =>
      run(read(result, first, second, ...axes), scalars(termName, term)),
    ),
  ] as const;
}

const INNER: Codes = {
  array: -1,
  rank: -2,
  resultRank: -22,
  axis: -13,
  floating: -11,
  type: -10,
  complex: -12,
  depth: -3,
  rows: -24,
  cols: -24,
  instances: -4,
  resultInstances: -24,
  term: -8,
};
const VECTOR: Codes = {
  array: -32,
  rank: -1,
  resultRank: -1,
  axis: -16,
  floating: -4,
  type: -4,
  complex: -4,
  depth: -2,
  rows: -2,
  cols: -2,
  instances: -8,
  resultInstances: -8,
  term: -8,
};
const MATRIX: Codes = {
  array: -64,
  rank: -1,
  resultRank: -1,
  axis: -32,
  floating: -128,
  type: -128,
  complex: -128,
  depth: -2,
  rows: -4,
  cols: -8,
  instances: -16,
  resultInstances: -16,
  term: -16,
};

function inner(
  name: string,
  conjugated?: 1,
): Family<[z: CMArray, x: CMArray, y: CMArray], [u: CMArray], [x_vector_axis: number, y_vector_axis: number]> {
  return family(name, INNER, 'u', conjugated, (z, x, y, x_vector_axis, y_vector_axis) => [
    scalars('z', z),
    vectors('row', 'x', x, x_vector_axis),
    vectors('column', 'y', y, y_vector_axis),
  ]);
}

function outer(
  name: string,
  conjugated?: 2,
): Family<
  [A: CMArray, x: CMArray, y: CMArray],
  [B: CMArray],
  [row_axis: number, col_axis: number, x_vector_axis: number, y_vector_axis: number]
> {
  return family(name, VECTOR, 'B', conjugated, (A, x, y, row_axis, col_axis, x_vector_axis, y_vector_axis) => [
    matrices('A', A, row_axis, col_axis),
    vectors('column', 'x', x, x_vector_axis),
    vectors('row', 'y', y, y_vector_axis),
  ]);
}

/** `xᵀ·A` is `Aᵀ·x`, so the matrix is the first factor either way. */
function withVector(
  name: string,
  isTransposed: boolean,
  conjugated?: 1,
): Family<
  [y: CMArray, A: CMArray, x: CMArray],
  [v: CMArray],
  [y_vector_axis: number, row_axis: number, col_axis: number, x_vector_axis: number]
> {
  return family(name, VECTOR, 'v', conjugated, (y, A, x, y_vector_axis, row_axis, col_axis, x_vector_axis) => [
    vectors('column', 'y', y, y_vector_axis),
    matrices('A', A, row_axis, col_axis, isTransposed),
    vectors('column', 'x', x, x_vector_axis),
  ]);
}

function withMatrix(
  suffix: '' | '_t1' | '_h1' | '_t2' | '_h2' | '_t1_t2',
): Family<[C: CMArray, A: CMArray, B: CMArray], [D: CMArray], [row_axis: number, col_axis: number]> {
  const conjugated = suffix === '_h1' ? 1 : suffix === '_h2' ? 2 : undefined;
  return family(`gen_matrix_mult${suffix}`, MATRIX, 'D', conjugated, (C, A, B, row_axis, col_axis) => [
    matrices('C', C, row_axis, col_axis),
    matrices('A', A, row_axis, col_axis, suffix.includes('1')),
    matrices('B', B, row_axis, col_axis, suffix.includes('2')),
  ]);
}

export const [gen_inner_product, gen_inner_product_noadd, gen_inner_product_addto] = inner('gen_inner_product');
export const [gen_inner_product_c1, gen_inner_product_c1_noadd, gen_inner_product_c1_addto] = inner(
  'gen_inner_product_c1',
  1,
);
export const [gen_outer_product, gen_outer_product_noadd, gen_outer_product_addto] = outer('gen_outer_product');
export const [gen_outer_product_c2, gen_outer_product_c2_noadd, gen_outer_product_c2_addto] = outer(
  'gen_outer_product_c2',
  2,
);
export const [gen_matrix_vector_mult, gen_matrix_vector_mult_noadd, gen_matrix_vector_mult_addto] = withVector(
  'gen_matrix_vector_mult',
  false,
);
export const [gen_matrix_vector_mult_c1, gen_matrix_vector_mult_c1_noadd, gen_matrix_vector_mult_c1_addto] = withVector(
  'gen_matrix_vector_mult_c1',
  false,
  1,
);
export const [gen_vector_matrix_mult, gen_vector_matrix_mult_noadd, gen_vector_matrix_mult_addto] = withVector(
  'gen_vector_matrix_mult',
  true,
);
export const [gen_vector_matrix_mult_c2, gen_vector_matrix_mult_c2_noadd, gen_vector_matrix_mult_c2_addto] = withVector(
  'gen_vector_matrix_mult_c2',
  true,
  1,
);
export const [gen_matrix_mult, gen_matrix_mult_noadd, gen_matrix_mult_addto] = withMatrix('');
export const [gen_matrix_mult_t1, gen_matrix_mult_t1_noadd, gen_matrix_mult_t1_addto] = withMatrix('_t1');
export const [gen_matrix_mult_h1, gen_matrix_mult_h1_noadd, gen_matrix_mult_h1_addto] = withMatrix('_h1');
export const [gen_matrix_mult_t2, gen_matrix_mult_t2_noadd, gen_matrix_mult_t2_addto] = withMatrix('_t2');
export const [gen_matrix_mult_h2, gen_matrix_mult_h2_noadd, gen_matrix_mult_h2_addto] = withMatrix('_h2');
export const [gen_matrix_mult_t1_t2, gen_matrix_mult_t1_t2_noadd, gen_matrix_mult_t1_t2_addto] = withMatrix('_t1_t2');
