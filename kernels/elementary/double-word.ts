/** Sums and products together with their rounding errors, which carry about twice the working precision. */

import { type Operand, target, type Value } from '../language/index.js';
import { formatOf } from './tools.js';

/** The number high + low, where low is much the smaller. */
export interface DoubleWord {
  readonly high: Value;
  readonly low: Value;
}

/** a + b exactly, if |a| ≥ |b| or a is a multiple of b's last place (Dekker). */
export function fastTwoSum(a: Value, b: Value): DoubleWord {
  const high = a.add(b);
  return { high, low: b.sub(high.sub(a)) };
}

/** a + b exactly (Knuth). */
export function twoSum(a: Value, b: Value): DoubleWord {
  const high = a.add(b);
  const fromB = high.sub(a);
  return { high, low: a.sub(high.sub(fromB)).add(b.sub(fromB)) };
}

/** Two parts of half the precision each, whose products are exact (Veltkamp). */
export function halves(x: Value): DoubleWord {
  const sum = x.mul(2 ** Math.ceil(formatOf(x.re).bits / 2) + 1);
  const high = sum.sub(sum.sub(x));
  return { high, low: x.sub(high) };
}

/** a·b exactly, unless it underflows. Where multiply-adds are not fused, a and b must be well short of overflow. */
export function twoProduct(a: Value, operand: Operand): DoubleWord {
  const b = a.like(operand);
  const high = a.mul(b);
  if (target().fusedMultiplyAdd) return { high, low: high.neg().addProduct(a, b) };
  const x = halves(a);
  const y = a === b ? x : halves(b);
  const leading = x.high.mul(y.high).sub(high);
  return { high, low: leading.addProduct(x.high, y.low).addProduct(x.low, y.high).addProduct(x.low, y.low) };
}

/** c − a·b with one rounding, for a product that is close to c. */
export function residual(c: Value, a: Value, b: Value): Value {
  if (target().fusedMultiplyAdd) return c.subProduct(a, b);
  const { high, low } = twoProduct(a, b);
  return c.sub(high).sub(low);
}

/** The quotient, to little more than half a unit in the last place. */
export function quotient(a: DoubleWord, b: DoubleWord): Value {
  const reciprocal = b.high.like(1).div(b.high);
  const estimate = a.high.mul(reciprocal);
  const rest = residual(a.high, estimate, b.high).add(a.low.subProduct(estimate, b.low));
  return estimate.addProduct(rest, reciprocal);
}
