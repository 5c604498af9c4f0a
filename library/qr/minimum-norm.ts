/**
 * The shortest least-squares solution of a system of any rank, by a complete orthogonal decomposition. Instances of
 * different rank go in step: what lies beyond the rank of one is set to zero.
 */

import { DTYPES } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate, where } from '../../runtime/expressions/node.js';
import { blockOf, sidesOf, transposeCells } from '../dense/cells.js';
import { upperOf } from './blocks.js';
import { lengthsOf } from './compress.js';
import { factorQr, rankOf } from './factors.js';
import { ADJOINT, cellsLike, divideByA, divideByR, isKept, multiplyByP, multiplyByQ } from './operations.js';

/** Cells of x, a rank for each matrix, and a row with the length of the residual for each column of x. */
export interface Solution {
  readonly x: View;
  readonly rank: Node;
  readonly residual: Node;
}

/** `a` has no more rows than columns. `noise` is the level of rounding errors in its columns. */
export function solveAnyRank(a: View, b: View, rcond: number, noise: number): Solution {
  const [rows, cols] = sidesOf(a);
  const factors = factorQr(a, { pivoting: 'scaled', rcond });
  const y = cellsLike(b, rows);
  multiplyByQ(y, b, factors, ADJOINT);
  const residual = load(lengthsOf(where(isKept(factors, [rows, 1]), 0, load(y))));

  // With D the lengths of the columns, R·D⁻¹ is [R₁ R₂] above zeros. What is left to solve is [I R₁⁻¹·R₂]·D·x = R₁⁻¹·y.
  const r = upperOf(factors.cells, rows);
  const lengths = cast(load(lengthsOf(r)), DTYPES[a.dtype].real);
  assign(factors.cells, operate('div', r, where(operate('gt', lengths, 0), lengths, 1)));
  const echelon = cellsLike(a, rows);
  divideByR(echelon, factors.cells, factors, { truncate: true });
  divideByR(y, y, factors, { truncate: true });
  // Each column now says how A's is made of the pivots. Noise there would let a long column stand in for a short one.
  const isNoise = operate('le', operate('abs', load(echelon)), noise);
  assign(echelon, where(isNoise, 0, operate('mul', load(echelon), lengths)));

  // A lone matrix drops its rows of zeros. In a stack, that would make the rounding of one follow the rank of another.
  const rank = evaluate(rankOf(factors));
  const equations = rank.rank === 0 ? (rank.read([]) as number) : rows;
  // The rows of the transpose differ in size as the columns of A do, which takes row pivoting.
  const second = factorQr(transposeCells(blockOf(echelon, 0, 0, equations)), { pivoting: 'complete', rcond: 0 });
  const x = cellsLike(b, cols);
  divideByA(x, blockOf(y, 0, 0, equations), second, { transpose: true });
  multiplyByP(x, x, factors, {});
  return { x, rank: load(rank), residual };
}
