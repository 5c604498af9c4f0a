/**
 * Decides whether factors can be trusted, by solving with a random right-hand side. Rounding seldom leaves a singular
 * matrix an exact zero for a pivot, but no x gives it a small residual.
 */

import { DTYPES } from '../../kernels/dtype.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, type Node, operate, scalar } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { newDice } from '../graphs/graph.js';
import { largest, type System, sizesOf } from './system.js';

/** Other pivots may cure an `unstable` elimination. */
export interface Doubt {
  readonly reason: 'singular' | 'unstable';
  /** The column in which the solution was largest. */
  readonly at: number;
}

function probeFor({ a, dtype }: System): View {
  const [probe, dice, faces] = [allocate('float64', [a.plain.rows, 1]), newDice(), 2 ** 24];
  const numbers = numbersOf(probe);
  for (let i = 0; i < numbers.length; i++) numbers[i] = (2 * dice(faces)) / faces - 1;
  return evaluate(cast(load(probe), dtype));
}

const modulusOfSum = (terms: Node): number => largest(sizesOf(reduce('add', terms, [0])));

/**
 * Whether changing each entry by ε of itself could make A singular, to first order: whether `|yᵀ·A·x| ≤ ε·|y|ᵀ·|A|·|x|`
 * for the x and y that A⁻¹ magnifies most. Like the dense verdict, it does not depend on how A is scaled.
 */
function isSingular(system: System, solution: View, size: number): boolean {
  const x = evaluate(operate('div', load(solution), size));
  const y = system.substitute(evaluate(operate('conj', operate('sign', load(x)))), true);
  const zero = assign(allocate(x.dtype, x.shape), scalar(x.dtype, 0));
  const { r, bounds } = system.residual(x, zero, false, true);
  const uncertainty = DTYPES[x.dtype].epsilon * modulusOfSum(operate('mul', sizesOf(y), load(bounds)));
  return !(modulusOfSum(operate('mul', load(y), load(r))) > uncertainty);
}

export function doubtAbout(system: System): Doubt | undefined {
  if (system.a.plain.rows === 0) return undefined;
  const { epsilon } = DTYPES[system.dtype];
  const b = probeFor(system);
  const x = system.solve(b, false);
  const { r, bounds } = system.residual(x, b, false, false);
  // If uᵀ·A = 0 then uᵀ·r = uᵀ·b, which is this small only by a chance as small.
  const misfit = operate('add', sizesOf(r), operate('mul', load(bounds), epsilon));
  if (Math.sqrt(modulusOfSum(operate('mul', misfit, misfit))) < Math.cbrt(epsilon)) return undefined;

  const size = largest(sizesOf(x));
  const [at] = findFirst(operate('not', operate('lt', sizesOf(x), size))) as number[];
  if (size === Infinity) return { reason: 'unstable', at };
  if (isSingular(system, x, size)) return { reason: 'singular', at };
  return system.refine(x, b, false, false) <= Math.sqrt(epsilon) ? undefined : { reason: 'unstable', at };
}
