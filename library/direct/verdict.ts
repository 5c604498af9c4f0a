/**
 * Decides whether factors can be trusted, by solving with a random right-hand side. Rounding seldom leaves a singular
 * matrix an exact zero for a pivot, but no x gives it a small residual.
 */

import { singularLevel } from '../../kernels/dense/singularity.js';
import { DTYPES } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { GOAL, largest, type System, sizesOf } from './system.js';

/** Other pivots may cure an `unstable` elimination. */
export interface Doubt {
  readonly reason: 'singular' | 'unstable';
  /** The column in which the solution was largest. */
  readonly at: number;
}

/** Enough rounds of inverse iteration to cross the whole range of a type. */
const MAX_ROUNDS = 21;

const modulusOfSum = (terms: Node): number => largest(sizesOf(reduce('add', terms, [0])));

/**
 * Whether changing each entry by 8ε of itself could make A singular, to first order: whether
 * `|yᵀ·A·x| ≤ 8ε·|y|ᵀ·|A|·|x|` for the x and y that A⁻¹ magnifies most. That does not depend on how A is scaled.
 */
function isSingular(system: System, solution: View, size: number): boolean {
  const level = singularLevel(system.dtype);
  const normalised = (v: View): View => evaluate(operate('div', load(v), largest(sizesOf(v))));
  const phases = (v: View): Node => operate('conj', operate('sign', load(v)));
  const iterate = (side: Node, transpose: boolean): View => normalised(system.substitute(evaluate(side), transpose));
  let x = normalised(solution);
  let y = iterate(phases(x), true);
  // Poor scaling can magnify other vectors more than the null vectors. Each weighted round favours those by 1 / level.
  for (let round = 1; ; round++) {
    const { r, bounds } = system.product(x, false, true);
    const terms = modulusOfSum(operate('mul', sizesOf(y), load(bounds)));
    if (!(modulusOfSum(operate('mul', load(y), load(r))) > level * terms)) return true;
    if (size * level ** round < 1 || round === MAX_ROUNDS) return false;
    x = iterate(operate('mul', phases(y), load(bounds)), false);
    y = iterate(operate('mul', phases(x), load(system.product(y, true, false).bounds)), true);
  }
}

export function doubtAbout(system: System): Doubt | undefined {
  if (system.a.plain.rows === 0) return undefined;
  const { epsilon } = DTYPES[system.dtype];
  const b = system.randomColumn();
  const x = system.solve(b, false);
  const { r, bounds } = system.residual(x, b, false, false);
  // If uᵀ·A = 0 then uᵀ·r = uᵀ·b, which is this small only by a chance as small.
  const misfit = operate('add', sizesOf(r), operate('mul', load(bounds), epsilon));
  if (Math.sqrt(modulusOfSum(operate('mul', misfit, misfit))) < Math.cbrt(epsilon)) return undefined;

  const size = largest(sizesOf(x));
  const [at] = findFirst(operate('not', operate('lt', sizesOf(x), size))) as number[];
  if (size === Infinity) return { reason: 'unstable', at };
  if (isSingular(system, x, size)) return { reason: 'singular', at };
  if (system.refine(x, b, false, false) <= Math.sqrt(epsilon)) return undefined;
  // Rows that are wrong only beside their own small terms are mended when there is a real b to suit the pivots to.
  const refined = system.residual(x, b, false, false);
  const isStable = largest(sizesOf(refined.r)) <= GOAL * epsilon * largest(load(refined.bounds));
  return isStable ? undefined : { reason: 'unstable', at };
}
