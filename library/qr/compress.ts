/** Turns a tall least-squares problem into a triangular one with the same solutions. */

import { DTYPES, promote } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate } from '../../runtime/expressions/node.js';
import { tuning } from '../../runtime/tuning.js';
import { blockOf, instancesOf, pieces, sidesOf } from '../dense/cells.js';
import { euclidean } from '../dense/norm.js';
import { upperOf } from './blocks.js';
import { factorQr } from './factors.js';
import { ADJOINT, cellsLike, multiplyByQ } from './operations.js';

/** `‖A·x − b‖² = ‖R·x − c‖² + residual²`. What lies below the diagonal of `r` is not a part of R. */
export interface Compressed {
  readonly r: View;
  readonly c: View;
  /** A row, with one for each column of `c`. */
  readonly residual: View;
  /** As for `QrFactors`. */
  readonly graded?: View;
}

/** The lengths of the columns of each cell, as a row, in double precision. */
export function lengthsOf(cells: Node): View {
  const axis = cells.shape.length - 2;
  return evaluate(euclidean(cast(cells, promote(cells.dtype, 'float64')), [axis])).expand(axis);
}

/** A slab has at least this many rows for each column, so that little is left for the next round. */
const SLAB_ASPECT = 8;

function compressWhole(a: View, b: View): Compressed {
  const [rows, cols] = sidesOf(a);
  const [factors, y] = [factorQr(a, { rcond: 0 }), cellsLike(b, rows)];
  multiplyByQ(y, b, factors, ADJOINT);
  const residual = lengthsOf(load(blockOf(y, cols, 0)));
  return { r: blockOf(factors.cells, 0, 0, cols), c: blockOf(y, 0, 0, cols), residual, graded: factors.graded };
}

/**
 * A very tall matrix goes by slabs that fit the cache, on all PEs, and their triangles, one below the other, make a
 * shorter problem: the TSQR of Demmel, Grigori, Hoemmen and Langou.
 */
export function compress(a: View, b: View): Compressed {
  const [rows, cols] = sidesOf(a);
  const least = Math.max(SLAB_ASPECT * cols, Math.ceil(tuning.slabBytes / (cols * DTYPES[a.dtype].bytes)));
  const count = Math.floor(rows / least);
  if (count < SLAB_ASPECT) return compressWhole(a, b);

  const height = Math.floor(rows / count);
  const slabs = compressWhole(pieces(a, 0, count, height), pieces(b, 0, count, height));
  const stacked = (whole: View, tops: Node): View => {
    const next = cellsLike(whole, count * cols + (rows % count));
    assign(pieces(next, 0, count, cols), tops);
    assign(blockOf(next, count * cols, 0), load(blockOf(whole, count * height, 0)));
    return next;
  };
  const rest = compress(stacked(a, upperOf(slabs.r, cols)), stacked(b, load(slabs.c)));
  const lost = lengthsOf(load(slabs.residual.permute([...instancesOf(slabs.c).keys(), slabs.c.rank - 1])));
  return { ...rest, residual: evaluate(operate('hypot', load(rest.residual), load(lost))) };
}
