/**
 * The order of the rows of a badly scaled pencil. `L⁻¹·A·L⁻ᴴ` mixes each row into the later ones, so the small rows
 * keep their digits only if they come first.
 */

import { CMArray } from '../../runtime/api/array.js';
import { toSource } from '../../runtime/api/primitive.js';
import { rowMajorStrides } from '../../runtime/arrays/geometry.js';
import { flat, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, position, where } from '../../runtime/expressions/node.js';
import { argsort } from '../../runtime/intrinsics/sort.js';
import { gather } from '../../runtime/router/gather.js';
import { instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { flagsOf } from './badly-scaled.js';
import { completed } from './pencil.js';

/** The permutations that sort the rows of cells. */
const sorting = (rows: View): View => toSource(argsort(new CMArray<'float64'>(rows), { axis: -1 }), 'a');

/** Element (i, j) of each result is element `(rows[i], cols[j])` of its cell. */
function permuted(cells: Node, rows: View, cols: Node): View {
  const strides = rowMajorStrides(cells.shape);
  const starts = cast(position(cells.shape, strides.with(-1, 0).with(-2, 0)), 'float64');
  const down = operate('mul', cast(load(transposeCells(rows)), 'float64'), strides[strides.length - 2]);
  const pointers = evaluate(operate('add', operate('add', starts, down), cols));
  return toSource(gather(new CMArray(flat(evaluate(cells))), new CMArray<'float64'>(pointers)), 'a');
}

export interface SortedPencil {
  readonly a: View;
  readonly b: View;
  /** Puts the rows of the eigenvectors back in the caller's order. */
  restore(vectors: View): void;
}

/** Sorts each badly scaled pencil by `|aᵢᵢ/bᵢᵢ|`, if there is any. Both matrices have the same instances. */
export function sortIfBadlyScaled(a: View, b: View): SortedPencil | undefined {
  const isBadlyScaled = operate('ne', operate('add', load(flagsOf(a)), load(flagsOf(b))), 0);
  if (!findFirst(isBadlyScaled)) return undefined;
  const [order] = sidesOf(a);
  const [ofA, ofB] = [a, b].map((cells) => {
    const [down, across] = cells.strides.slice(-2);
    const diagonal = cells.with([...instancesOf(a), 1, order], cells.strides.with(-1, down + across));
    return cast(operate('abs', operate('real', load(diagonal))), 'float64');
  });
  const ratios = operate('div', ofA, where(operate('gt', ofB, 0), ofB, 1));
  const isUsable = operate('and', isBadlyScaled, operate('isFinite', ratios));
  const rows = sorting(evaluate(where(isUsable, ratios, cast(position([order]), 'float64'))));
  return {
    a: permuted(completed(a), rows, load(rows)),
    b: permuted(completed(b), rows, load(rows)),
    restore(vectors) {
      if (vectors.size > 0)
        assign(vectors, load(permuted(load(vectors), sorting(rows), position([sidesOf(vectors)[1]]))));
    },
  };
}
