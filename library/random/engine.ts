/** Engines, which make random bits, and the counter-based one. */

import type { RealType } from '../../kernels/dtype.js';
import { counterDraw, type Runs } from '../../kernels/random/counter.js';
import type { Distribution } from '../../kernels/random/variates.js';
import type { View } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { tuning } from '../../runtime/tuning.js';
import { CmsslError } from '../../safety/errors.js';

/** What is to be drawn. `DrawJob` explains the numbers. */
export interface Law {
  readonly distribution: Distribution;
  readonly location: number;
  readonly scale: number;
}

export const UNIFORM: Law = { distribution: 'uniform', location: 0, scale: 1 };

export interface Engine {
  /** Fills a contiguous vector of a real type, and moves on. */
  draw(law: Law, out: View): void;
  jump(steps: number): void;
}

export function freshSeed(): number {
  return Math.floor(Math.random() * 2 ** 53);
}

export function positionAfter(position: number, steps: number): number {
  if (Number.isSafeInteger(position + steps)) return position + steps;
  throw new CmsslError('LIMIT', `a stream ends at position 2⁵³ − 1, but ${steps} steps were asked for at ${position}`);
}

export function workOf({ distribution }: Law, count: number): number {
  return count * (distribution === 'normal' ? 16 : 4);
}

/** How many tasks share work that comes in so many pieces. No value depends on it. */
export function tasksFor(work: number, pieces: number): number {
  return Math.min(pieces, work < tuning.parallelWork ? 1 : config().pes);
}

export class CounterEngine implements Engine {
  position: number;
  readonly key: bigint;

  constructor(key: bigint, position = 0) {
    this.key = key;
    this.position = position;
  }

  /** With `runs`, it takes only those parts of the stream that a slab of a larger draw would hold. */
  draw(law: Law, out: View, runs: Runs = { length: out.size, stride: 0 }): void {
    const [end, work] = [positionAfter(this.position, out.size), workOf(law, out.size)];
    const job = {
      ...law,
      ...runs,
      out,
      width: 64,
      key: this.key,
      counter: BigInt(this.position),
      tasks: tasksFor(work, out.size),
    };
    superstep(counterDraw(law.distribution, out.dtype as RealType), job, { tasks: job.tasks, work });
    this.position = end;
  }

  jump(steps: number): void {
    this.position = positionAfter(this.position, steps);
  }
}
