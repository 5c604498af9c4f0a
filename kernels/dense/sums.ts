/** Sums along vectors, several at a time. They work on a bundle, or on one instance. */

import { DTYPES } from '../dtype.js';
import {
  blocks,
  constant,
  index,
  type Loop,
  loop,
  type Matrix,
  type Operand,
  ramp,
  type Span,
  select,
  unroll,
  type Value,
  type Variable,
  type Vector,
  variable,
  when,
} from '../language/index.js';

/** Sums over this many long columns run side by side, so that none waits for its own last step. */
const ABREAST = 4;
/** Sums start afresh after this many vectors. Equal terms all round one way, so one long run would drift. */
const RUN = 128;

/**
 * Several sums in one sweep of the positions of `along`, from `from` on. `step` adds a span's terms to sum `which`,
 * and writes nothing.
 */
export function sumsAlong(
  along: Vector,
  from: Operand,
  zeros: readonly Value[],
  step: (sum: Value, at: Span, which: number) => Value,
): Value[] {
  const { width, length } = along;
  const fresh = (lanes: number): Variable[] => zeros.map((zero) => variable(zero.spread(lanes)));
  const carry = (sums: readonly Variable[], over: Loop, first: Operand, end: Operand, count: number): void => {
    const add = (start: Value): void => {
      for (const [which, sum] of sums.entries()) sum.update((value) => step(value, { start, count }, which));
    };
    over(first, end, add, count);
  };
  const results = fresh(along.origin.bundle);

  function byVectors(): void {
    // The first vector overlaps the second, and counts only in the lanes that come before it.
    const head = length.sub(from).sub(1).mod(width).add(1);
    const { real } = DTYPES[along.origin.dtype];
    const isOwn = ramp(constant(real, 0), 1, width).lt(head.to(real));
    const totals = zeros.map((zero, which) =>
      variable(select(isOwn, step(zero.spread(width), { start: index(from), count: width }, which), zero)),
    );
    blocks(head.add(from), length, RUN * width, (first, count) => {
      const sums = fresh(width);
      carry(sums, loop, first, first.add(count), width);
      for (const [which, total] of totals.entries()) total.update((value) => value.add(sums[which].value));
    });
    for (const [which, result] of results.entries()) result.set(totals[which].value.fold((a, b) => a.add(b)));
  }
  if (width === 1) carry(results, unroll, from, length, 1);
  else when(length.sub(from).ge(width), byVectors, () => carry(results, loop, from, length, 1));
  return results.map((result) => result.value);
}

/** Visits the columns of `c` a few at a time. `first` is the number of the first of them. */
export function columnGroups(c: Matrix, body: (columns: Vector[], first: Value) => void): void {
  const visit = (from: Operand, to: Operand, count: number): void => {
    const group = (first: Value): Vector[] => Array.from({ length: count }, (_, k) => c.column(first.add(k)));
    loop(from, to, (first) => body(group(first), first), count);
  };
  const split = c.origin.bundle > 1 ? 0 : c.cols.sub(c.cols.mod(ABREAST));
  visit(0, split, ABREAST);
  visit(split, c.cols, 1);
}
