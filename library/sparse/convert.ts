/** Between compressed rows and dense arrays. */

import { DTYPES } from '../../kernels/dtype.js';
import { readRowMajor } from '../../runtime/api/array.js';
import { checkTypedLength, entriesOf } from '../../runtime/arrays/host.js';
import { allocate, flat, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { cast, keep, operate, scalar } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { BARE, fetching, move } from '../../runtime/router/move.js';
import { checkCount, MASKED } from '../../runtime/router/pointers.js';
import { type Csr, pick } from './csr.js';

export function denseOf({ rows, cols, starts, columns, values }: Csr): View {
  const { dtype } = values;
  const dense = allocate(dtype, [rows, cols]);
  checkTypedLength(dense);
  assign(dense, scalar(dtype, 0));
  const [start, column, { parts }] = [entriesOf(starts), entriesOf(columns), DTYPES[dtype]];
  const [from, to] = [values, dense].map((view) => view.storage.window(dtype, view.offset, view.size));
  for (let i = 0; i < rows; i++) {
    for (let k = start[i]; k < start[i + 1]; k++) {
      for (let part = 0; part < parts; part++) to[(i * cols + column[k]) * parts + part] = from[k * parts + part];
    }
  }
  return dense;
}

/** The elements of a matrix that are not zero. */
export function csrOfDense(dense: View): Csr {
  checkCount(dense.size, 'the number of elements');
  const [rows, cols] = dense.shape;
  const mask = evaluate(operate('ne', keep(dense), 0));
  const count = reduce('add', cast(keep(mask), 'int32'), [0, 1]).read([]) as number;
  const [starts, columns, sources] = [rows + 1, count, count].map((length) => allocate('int32', [length]));
  const [start, column, source] = [starts, columns, sources].map(entriesOf);
  const flags = mask.storage.window('bool', 0, mask.size);
  start[0] = 0;
  for (let i = 0, k = 0; i < rows; i++) {
    for (let j = 0; j < cols; j++) {
      if (!flags[i * cols + j]) continue;
      column[k] = j;
      source[k++] = i * cols + j;
    }
    start[i + 1] = k;
  }
  return { rows, cols, starts, columns, values: readRowMajor(dense, (view) => pick(flat(view), sources)) };
}

/** The first row of the diagonal that lies `offset` places above the main one, and its length. */
export function extentOfDiagonal(rows: number, cols: number, offset: number): [top: number, length: number] {
  const top = Math.max(0, -offset);
  return [top, Math.max(0, Math.min(rows, cols - offset) - top)];
}

export function diagonalOfCsr({ rows, cols, starts, columns, values }: Csr, offset: number): View {
  const [top, length] = extentOfDiagonal(rows, cols, offset);
  const sources = allocate('int32', [length]);
  const [start, column, source] = [starts, columns, sources].map(entriesOf);
  for (let i = top; i < top + length; i++) {
    let k = start[i];
    while (k < start[i + 1] && column[k] < i + offset) k++;
    source[i - top] = k < start[i + 1] && column[k] === i + offset ? k : MASKED;
  }
  const diagonal = zeros(values.dtype, [length]);
  move(fetching(sources, BARE, true), values, diagonal, BARE);
  return diagonal;
}
