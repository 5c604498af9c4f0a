/** Reverse communication as Fortran had it: a generator that is carried on by one call after another. */

import { type CMArray, toDestination } from '../../runtime/api/array.js';
import type { Description } from '../../runtime/api/primitive.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { misuse, show } from '../../safety/errors.js';
import { checkShape, checkType, named } from './checks.js';

/** A run yields each `ido`, and returns the last. It is sent each call's arguments, since they may be other arrays. */
export type Turns<Call, R> = Generator<number, R, Call>;

/** The run that a set-up has under way, if any. `Terms` is what its first call settled. */
export class Dialogue<Terms, Call, R> {
  #run: { readonly terms: Terms; readonly turns: Turns<Call, R>; ido?: number } | undefined;

  /** Abandons the run before. */
  begin(terms: Terms, turns: Turns<Call, R>): void {
    this.end();
    this.#run = { terms, turns };
  }

  /** The terms of the run that a call with this `ido` answers. `first` is the value that starts one. */
  termsFor(ido: unknown, first: string): Terms {
    if (this.#run && ido === this.#run.ido) return this.#run.terms;
    const needed = this.#run ? `${this.#run.ido}, as it was returned, or ${first}` : `${first}, as no run is under way`;
    throw misuse('ARGUMENT', 'ido', needed, show(ido));
  }

  /** An error ends the run, too. */
  advance(call: Call): IteratorResult<number, R> {
    const run = this.#run;
    if (!run) throw new Error('no run is under way');
    this.#run = undefined;
    const next = run.turns.next(call);
    if (!next.done) this.#run = Object.assign(run, { ido: next.value });
    return next;
  }

  end(): void {
    this.#run?.turns.return(undefined as never);
    this.#run = undefined;
  }
}

/** The program's vectors, by name, which must all have one shape and type. */
export function vectorsLike<Name extends string>(
  { shape, dtype }: Description,
  arrays: Record<Name, CMArray>,
): Record<Name, View> {
  const views = Object.entries(arrays).map(([name, value]) => {
    const vector = named(undefined, name, value);
    checkShape(undefined, vector, shape);
    checkType(undefined, vector, dtype);
    return [name, toDestination(value, name)];
  });
  return Object.fromEntries(views);
}

export const copy = (to: View, from: View): View => assign(to, load(from));
