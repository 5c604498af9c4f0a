/** Keeps a kernel with hundreds of elementary functions small enough to compile. */

import type { DType } from '../dtype.js';
import { builder } from '../language/builder.js';
import { type Pointer, procedure, scratch, type Value } from '../language/index.js';

export type Formula = (...operands: Value[]) => Value;

/** A kernel with so many registers expands no more long formulas. WebAssembly allows a function 50,000. */
const MOST_REGISTERS = 10_000;

const procedures = new Map<Formula, (result: Pointer, operands: readonly Value[]) => void>();

/**
 * A formula whose result has the type of its first operand. It is expanded in place while the kernel is small, and
 * after that called as a procedure, with the same results.
 */
export function applyLongFormula(formula: Formula, operands: readonly Value[]): Value {
  if (builder().registerCount < MOST_REGISTERS) return formula(...operands);
  const call =
    procedures.get(formula) ?? procedure((to: Pointer, args: readonly Value[]) => to.store(formula(...args)));
  procedures.set(formula, call);
  const [dtype, lanes] = [operands[0].type as DType, Math.max(...operands.map((x) => x.lanes))];
  const result = scratch(dtype, lanes).as(dtype, lanes);
  call(result, operands);
  return result.load();
}
