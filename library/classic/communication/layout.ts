/** Chapter 14: transposes, vector moves, and the orderings of axes. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { blockShape } from '../../../runtime/arrays/layout.js';
import { transpose } from '../../../runtime/news/transpose.js';
import { moveVector } from '../../../runtime/router/vector-move.js';
import { misuse } from '../../../safety/errors.js';
import { axisOf, type Integers, integerIn, matrixAxes } from '../arguments.js';
import { withIer } from '../call.js';
import { checkArray, checkList, checkResultList, IER, reconstructed } from '../reconstructed.js';

export const gen_matrix_transpose = reconstructed(
  'gen_matrix_transpose',
  (dest: CMArray, source: CMArray, row_axis: number, col_axis: number): undefined => {
    const { dtype, shape } = checkArray('source', source, { ranks: [2, Infinity] }).array;
    const [row, col] = matrixAxes(source, row_axis, col_axis);
    checkArray('dest', dest, { dtype, shape: shape.with(row, shape[col]).with(col, shape[row]) });
    transpose(source, { axes: [row, col], out: dest });
  },
);

/** The indices, from 0, that pick a vector along an axis. The coordinate on that axis is not read. */
function placeOfVector({ shape }: CMArray, axis: number, coords: Integers, name: string): number[] {
  checkList(coords, name, shape.length);
  const others = [...shape.keys()].toSpliced(axis, 1);
  return withIer(IER.INDEX, () => others.map((k) => integerIn(coords[k], 1, shape[k], `${name}[${k}]`) - 1));
}

export const vector_move = reconstructed(
  'vector_move',
  (
    dest: CMArray,
    source: CMArray,
    dest_axis: number,
    source_axis: number,
    dest_coords: Integers,
    source_coords: Integers,
  ): undefined => {
    checkArray('source', source);
    checkArray('dest', dest, { dtype: source.dtype, ranks: [source.ndim] });
    const [destAxis, axis] = [axisOf(dest, dest_axis, 'dest_axis'), axisOf(source, source_axis, 'source_axis')];
    const [room, length] = [dest.shape[destAxis], source.shape[axis]];
    if (room !== length) throw misuse('SHAPE', 'dest', `${length} long on dest_axis, to match source`, `${room} long`);
    const to = placeOfVector(dest, destAxis, dest_coords, 'dest_coords');
    moveVector(dest, to, source, placeOfVector(source, axis, source_coords, 'source_coords'), { axis, destAxis });
  },
);

export const vector_move_utils = reconstructed(
  'vector_move_utils',
  (pe_layout: Integers, subgrid_shape: Integers, A: CMArray): undefined => {
    const { shape, grid } = checkArray('A', A).array;
    for (const [name, list] of Object.entries({ pe_layout, subgrid_shape })) checkResultList(list, name, shape.length);
    Object.assign(pe_layout, grid);
    Object.assign(subgrid_shape, blockShape(shape, grid));
  },
);

/** As on the CM-5, the two orderings are the same, so there is nothing to move. */
export const [send_to_news, news_to_send] = ['send_to_news', 'news_to_send'].map((name) =>
  reconstructed(name, (A: CMArray, axes: Integers): undefined => {
    checkArray('A', A);
    checkList(axes, 'axes', 0);
    for (const [k, axis] of axes.entries()) axisOf(A, axis, `axes[${k}]`);
  }),
);
