/** What the reductions by reflectors from both sides, to Hessenberg and to bidiagonal form, have in common. */

import { isComplex } from '../dtype.js';
import { type Matrix, share, type Value, type Vector } from '../language/index.js';
import { reflectColumns } from '../qr/reflector.js';

/** Where a reduction stands: at step `k` of the panel `start ≤ k < end`, in one of the tasks that share the step. */
export type Stage = Record<'start' | 'end' | 'k' | 'task' | 'tasks', Value>;

/** A part of a step. How it rounds does not depend on the number of tasks. */
export interface Phase<Cells> {
  readonly isShared: boolean;
  run(cells: Cells, stage: Stage): void;
}

/** A blocked reduction of one instance. All tasks meet after each phase. */
export interface Reduction<Cells> {
  /** The steps of a panel. The rest of the matrix is updated once for each panel, by matrix products. */
  readonly panel: number;
  readonly eachStep: readonly Phase<Cells>[];
  readonly eachPanel: readonly Phase<Cells>[];
  /** Follows at the end, for each panel from the last to the first. */
  readonly backwards: readonly Phase<Cells>[];
}

/** The start and the length of a task's part of `from ≤ i < to`. */
export function ownPart({ task, tasks }: Stage, from: Value, to: Value): [Value, Value] {
  const [first, end] = share(to.sub(from), tasks, task);
  return [from.add(first), end.sub(first)];
}

export function conjugate(x: Vector): void {
  if (isComplex(x.origin.dtype)) x.sweep(0, x.length, (at) => x.update(at, (value) => value.conj()));
}

export function assignVector(to: Vector, from: Vector, f: (x: Value) => Value = (x) => x): void {
  to.sweep(0, to.length, (at) => to.set(at, f(from.get(at))));
}

/** `c ← c·H`. */
export function reflectRows(v: Vector, tau: Value, c: Matrix): void {
  conjugate(v);
  reflectColumns(v, tau, c.transposed);
  conjugate(v);
}
