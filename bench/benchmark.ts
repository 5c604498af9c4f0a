/** What a benchmark is. */

import type { NasClass } from './nas/program.js';

/** One piece of work, made ready. */
export interface Trial {
  /** Does the work once. */
  run(): void;
  /** Whether the last run gave the right answer, by a check that shares no code with what was timed. */
  verify(): boolean;
}

/** What a benchmark found on one configuration of the machine. */
export interface Measurement {
  readonly seconds: number;
  readonly verified: boolean;
  /** The time of the first run, which includes whatever had to be compiled for it. */
  readonly firstSeconds?: number;
  /** The most memory that the process held, where that is the point. */
  readonly peakBytes?: number;
  /** Of a NAS benchmark: its class, and millions of its operations in a second. */
  readonly class?: NasClass;
  readonly mops?: number;
  /** How many ranks did the work, if it ran on a cluster. */
  readonly ranks?: number;
  /** Further figures, each under the words that follow it in the report. */
  readonly figures?: Readonly<Record<string, number>>;
}

export interface Benchmark {
  /** The peers know the work by this name. */
  readonly name: string;
  /** The sizes that are run unless the user names another. */
  readonly sizes: readonly number[];
  describe(size: number): string;
  flops?(size: number): number;
  /** The size of the inputs and the results, which have to be read or written at least once. */
  bytes?(size: number): number;
  /** How many problems of that size there are, if more than one. */
  instances?(size: number): number;
  /** The module in `peers/` that has NumPy's way to do the work. */
  readonly numpy?: string;
  /** Further peers by name, each with the module in `peers/` that drives it. */
  readonly further?: Readonly<Record<string, string>>;
  /** Whether `peers/numpy-ts.ts` has the work too. */
  readonly hasNumpyTs?: boolean;
  /** Whether the work is the same for any number of threads. */
  readonly isOverhead?: boolean;
  /** Whether it takes minutes or many gigabytes, so that `cmssl bench` runs it only by name. */
  readonly isHeavy?: boolean;
  /** The same benchmark in another class, if it comes in classes. Each has one size. */
  inClass?(nasClass: NasClass): Benchmark;
  /** What keeps it from running here, if anything does. */
  obstacle?(): string | undefined;
  measure(size: number): Measurement;
}
