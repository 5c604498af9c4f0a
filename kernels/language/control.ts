/** Variables, branches and loops. JavaScript's own `if` and `for` run while the kernel is built; these, when it runs. */

import { builder, constantRef } from './builder.js';
import type { Ref } from './ir.js';
import { spread } from './operations.js';
import { index, type Operand, type Value } from './value.js';

function copyOf(ref: Ref): Ref {
  return builder().compute('copy', ref.kind, ref.lanes, [ref]);
}

/** A mutable cell. It keeps the type and the lanes of its first value. */
export class Variable {
  readonly #cell: Value;

  constructor(initial: Value) {
    this.#cell = initial.mapParts(copyOf);
  }

  get value(): Value {
    return this.#cell.mapParts(copyOf);
  }

  set(operand: Operand): void {
    const value = this.#cell.like(operand);
    if (value.ref.kind !== this.#cell.ref.kind || (value.isComplex && !this.#cell.isComplex)) {
      throw new TypeError(`cannot put ${value.type} in a variable of ${this.#cell.type}`);
    }
    const parts = value.to(this.#cell.type).spread(this.#cell.lanes).refs;
    this.#cell.refs.forEach((variable, part) => {
      builder().emit({ type: 'set', variable, value: parts[part] });
    });
  }

  update(f: (value: Value) => Value): void {
    this.set(f(this.value));
  }
}

export function variable(initial: Value): Variable {
  return new Variable(initial);
}

function scalarCondition(condition: Value): Ref {
  if (condition.type !== 'bool' || condition.lanes !== 1) {
    throw new TypeError('a branch needs one bool; use select or any for a vector');
  }
  return condition.ref;
}

export function when(condition: Value, yes: () => void, no: () => void = () => {}): void {
  const ref = scalarCondition(condition);
  if (ref.constant !== undefined) (ref.constant ? yes : no)();
  else builder().emit({ type: 'if', condition: ref, yes: builder().block(yes), no: builder().block(no) });
}

/** Runs the action of the first case whose condition holds, if any does, and else `otherwise`. */
export function cases(list: readonly (readonly [Value, () => void])[], otherwise?: () => void): void {
  if (list.length === 0) otherwise?.();
  else when(...list[0], () => cases(list.slice(1), otherwise));
}

export function repeatWhile(test: () => Value, body: () => void): void {
  let condition = constantRef('bool', 0);
  const head = builder().block(() => {
    condition = scalarCondition(test());
  });
  builder().emit({ type: 'while', head, condition, body: builder().block(body) });
}

/** Runs `body` for `from ≤ i < to`, by a positive step. */
export type Loop = (from: Operand, to: Operand, body: (i: Value) => void, step?: Operand) => void;

/** A loop that is written out if its bounds are known, and it runs at most `limit` times. */
function loopUnrolledTo(limit: number): Loop {
  return (from, to, body, step = 1) => {
    const [first, end, by] = [from, to, step].map((bound) => index(bound).constant);
    if (first !== undefined && end !== undefined && by !== undefined && end - first <= limit * by) {
      for (let i = first; i < end; i += by) body(index(i));
      return;
    }
    const counter = variable(index(from));
    repeatWhile(
      () => counter.value.lt(index(to)),
      () => {
        const i = counter.value;
        body(i);
        counter.set(i.add(step));
      },
    );
  };
}

export const loop: Loop = loopUnrolledTo(4);

/** A loop over a side of a cell: worth writing out where the kernel is built for one small size. */
export const unroll: Loop = loopUnrolledTo(32);

/** Runs `body` for `to > i ≥ from`, downwards. */
export function loopDown(from: Operand, to: Operand, body: (i: Value) => void, upwards: Loop = loop): void {
  const last = index(to).sub(1);
  upwards(0, index(to).sub(from), (step) => body(last.sub(step)));
}

/** Cuts `from ≤ i < to` into blocks of the given size, of which the last may be shorter. */
export function blocks(from: Operand, to: Operand, size: Operand, body: (start: Value, count: Value) => void): void {
  loop(from, to, (start) => body(start, index(to).sub(start).min(size)), size);
}

/** Visits `from ≤ i < to`, which has room for one step at least, by steps. The last overlaps the one before. */
export function coverWith(step: number, from: Operand, to: Value, body: (i: Value) => void): void {
  loop(from, to, (i) => body(i.min(to.sub(step))), step);
}

/** Where a part starts and ends, when `total` items are dealt out in `parts` runs of nearly equal length. */
export function share(total: Value, parts: Value, part: Value): [Value, Value] {
  const least = total.div(parts);
  const start = (which: Value): Value => least.mul(which).add(which.min(total.mod(parts)));
  return [start(part), start(part.add(1))];
}

/** The same, where every run starts at a multiple of `grain`. */
export function shareInGrains(total: Value, parts: Value, part: Value, grain: number): [Value, Value] {
  const [from, to] = share(total.ceilDiv(grain), parts, part);
  return [from.mul(grain).min(total), to.mul(grain).min(total)];
}

/**
 * Declares that what `body` computes is used only in the lanes where `condition` holds. Nothing is skipped, but the
 * `checked` back end does not report zero divisors and unset memory in the other lanes.
 */
export function usedWhere<R>(condition: Value, body: () => R): R {
  const outer = builder().active;
  const lanes = Math.max(condition.lanes, outer?.lanes ?? 1);
  const own = spread(condition.ref, lanes);
  return builder().withActive(outer ? builder().compute('and', 'bool', lanes, [spread(outer, lanes), own]) : own, body);
}

/**
 * Builds two computations of one form, neither of which writes what the other uses, with their instructions in turns.
 * A processor overlaps two long chains far better that way.
 */
export function interleave<R>(first: () => R, second: () => R): R[] {
  const results: R[] = [];
  const [a, b] = [first, second].map((body) => builder().block(() => results.push(body())));
  for (let k = 0; k < Math.max(a.length, b.length); k++) {
    if (k < a.length) builder().emit(a[k]);
    if (k < b.length) builder().emit(b[k]);
  }
  return results;
}

/** Records how far the kernel has got, so that a fault can be traced to an element or an instance. */
export function mark(position: Value): void {
  builder().emit({ type: 'mark', position: position.ref });
}
