/** Chapter 14: permutations that lie on the front end. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { arange, array } from '../../../runtime/api/create.js';
import { all } from '../../../runtime/api/functions.js';
import { argsort, sort } from '../../../runtime/intrinsics/sort.js';
import { permute } from '../../../runtime/router/permute.js';
import { show } from '../../../safety/errors.js';
import type { Integers } from '../arguments.js';
import { classic, fault, withIer } from '../call.js';
import { embedding, matricesIn } from '../matrices.js';
import { checkList, checkResultList } from '../reconstructed.js';
import { cyclingOf, ordersOf } from './cyclic.js';

export const compute_fe_block_cyclic_perms = classic(
  'compute_fe_block_cyclic_perms',
  (
    row_perm: Integers,
    row_perm_inv: Integers,
    col_perm: Integers,
    col_perm_inv: Integers,
    A: CMArray,
    m: number,
    n: number,
    row_axis: number,
    col_axis: number,
    nblock: number,
  ): undefined => {
    const { rows, cols } = ordersOf(cyclingOf(A, embedding(A, m, n, row_axis, col_axis), m, n, nblock));
    const lists = Object.entries({ row_perm, row_perm_inv, col_perm, col_perm_inv });
    const orders = [rows, cols].flatMap((order) => [order, argsort(order)]);
    for (const [k, [name, list]] of lists.entries()) checkResultList(list, name, orders[k].size);
    for (const [k, [, list]] of lists.entries()) Object.assign(list, orders[k].add(1).toArray());
  },
);

export const permute_cm_matrix_axis_from_fe = classic(
  'permute_cm_matrix_axis_from_fe',
  (A: CMArray, m: number, n: number, row_axis: number, col_axis: number, axis: number, perm: Integers): undefined => {
    const matrices = matricesIn(embedding(A, m, n, row_axis, col_axis), m, n);
    if (axis !== row_axis && axis !== col_axis) throw fault(-30, 'AXIS', 'axis', 'row_axis or col_axis', show(axis));
    const [along, length] = axis === row_axis ? [-2, m] : [-1, n];
    checkList(perm, 'perm', length);
    const numbers = withIer(-90, () => array(perm.slice(0, length)));
    if (numbers.ndim !== 1 || !all(sort(numbers).eq(arange(1, length + 1)))) {
      throw fault(-90, 'INDEX', 'perm', `the numbers from 1 to ${length} in some order`, show(perm));
    }
    permute(matrices, numbers.sub(1).astype('int32'), { axis: along, out: matrices });
  },
);
