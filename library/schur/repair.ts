/**
 * Balancing makes eigenvalues more accurate, but undoing it can magnify the errors of a vector until its residual is
 * large (Watkins, ETNA 23, 2006). Such vectors are found again, by inverse iteration on the matrix as it was given.
 */

import { DTYPES, isComplex } from '../../kernels/dtype.js';
import { toNode } from '../../runtime/api/expression.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, shift, where } from '../../runtime/expressions/node.js';
import { sidesOf } from '../dense/cells.js';
import { multiplyCells } from '../dense/product.js';
import { inCell, largestAlong } from '../dense/sizes.js';
import { random } from '../random/random.js';
import { iterateInversely } from './schur.js';

/** Scaling by less than this factor cannot do much harm. */
const MILD = 16;
/** A residual is large from this many times n·ε of the matrix's largest element on. */
const LARGE = 4;
/** A random start may have little of the direction that a solve magnifies, so up to this many are tried. */
const STARTS = 4;

/** The largest element of each column of `A·V − V·Λ`, over that of A, as rows. */
function residualsOf(a: View, values: View, vectors: View): Node {
  const size = inCell('maximum', operate('abs', load(a)));
  const scaled = (x: View): Node => operate('div', load(x), where(operate('eq', size, 0), 1, size));
  const gaps = evaluate(operate('mul', load(vectors), scaled(values)));
  multiplyCells(evaluate(cast(scaled(a), vectors.dtype)), vectors, gaps, { update: 'subtract' });
  return largestAlong(gaps, -2);
}

/** Each column starts from its own numbers, so that equal values get independent vectors; but a pair starts alike. */
function startsFor(a: View, values: View, seed: number): Node {
  const [n] = sidesOf(a);
  const noise = operate('sub', toNode(random([n, n], { seed }), 'a'), 0.5);
  return isComplex(a.dtype)
    ? noise
    : where(operate('lt', operate('imag', load(values)), 0), shift(noise, -1, 1), noise);
}

/** `scales` are those of the balancing. What is done to an instance depends on that instance alone. */
export function repairVectors(a: View, values: View, vectors: View, scales: View): void {
  const isDrastic = operate('or', operate('ge', load(scales), MILD), operate('le', load(scales), 1 / MILD));
  if (!findFirst(isDrastic)) return;
  const isScaled = inCell('or', isDrastic);
  for (let seed = 1; seed <= STARTS; seed++) {
    const residuals = residualsOf(a, values, vectors);
    const isLarge = operate('gt', residuals, LARGE * sidesOf(a)[0] * DTYPES[a.dtype].epsilon);
    const isSpoilt = operate('and', isLarge, isScaled);
    if (!findFirst(isSpoilt)) return;
    const others = assign(allocate(vectors.dtype, vectors.shape), startsFor(a, values, seed));
    iterateInversely(others, a, values);
    assign(vectors, load(others), operate('and', isSpoilt, operate('lt', residualsOf(a, values, others), residuals)));
  }
}
