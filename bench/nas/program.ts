/** What the five NAS Parallel Benchmarks have in common. */

export const CLASSES = ['S', 'W', 'A'] as const;
export type NasClass = (typeof CLASSES)[number];

/** A program, and the problem of each class, which includes the published answer. */
export interface Program<Problem, Result> {
  readonly name: string;
  readonly classes: Readonly<Record<NasClass, Problem>>;
  /** The pairs, rows, points or keys. */
  size(problem: Problem): number;
  /** By the convention of NAS, for the rate in Mop/s. */
  operations(problem: Problem): number;
  /** Does what is not timed, and gives what is, which can run many times. */
  prepare(problem: Problem): () => Result;
  verify(result: Result, problem: Problem): boolean;
}

/** Whether the relative error is within the tolerance. */
export function agrees(found: number, published: number, tolerance: number): boolean {
  return Math.abs(found - published) <= tolerance * Math.abs(published);
}
