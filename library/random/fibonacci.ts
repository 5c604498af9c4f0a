/** The lagged-Fibonacci engines, Fast and VP. They have the same streams, and deal them out to elements differently. */

import type { RealType } from '../../kernels/dtype.js';
import {
  fastDraw,
  jumpAhead,
  jumpWorkspaceBytes,
  type RingJob,
  VP_GRAIN,
  vpDraw,
} from '../../kernels/random/fibonacci.js';
import { KEY_USE_BIT, MOST_ATTEMPTS } from '../../kernels/random/variates.js';
import { copyOf } from '../../runtime/api/array.js';
import { fromHost } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { load, type Node, operate, shift } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { reshaped } from '../../runtime/intrinsics/lines.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { misuse } from '../../safety/errors.js';
import { CounterEngine, type Engine, type Law, positionAfter, tasksFor, UNIFORM, workOf } from './engine.js';
import { jumpWeights, type Lags } from './trinomial.js';

export interface FibonacciSettings extends Lags {
  readonly method: 'fast' | 'vp';
  readonly seed: number;
  readonly width: number;
  readonly streams: number;
}

/** Tables are filled under a key that `random` and the redrawing of integers never use. */
const SEEDING = BigInt(MOST_ATTEMPTS) << BigInt(KEY_USE_BIT);

/** A number modulo 2⁶⁴ as its low and high words, to go with the last axis of a table. */
function wordsOf(bits: bigint): Node {
  return load(fromHost(new Int32Array(BigUint64Array.of(bits).buffer), 'bits'));
}

/** The value 1, which has its bit at the bottom of the width. */
const unitOf = (width: number): bigint => 1n << BigInt(64 - width);

/** Terms, oldest first, from Threefry. Each stream starts on an odd one, since without any its period would be short. */
function seededTerms({ seed, streams, tableLag, width }: FibonacciSettings): View {
  const terms = allocate('int32', [streams, tableLag, 2]);
  new CounterEngine(BigInt(seed) ^ SEEDING).draw(UNIFORM, reshaped(terms, [terms.size]));
  if (width < 64) assign(terms, operate('and', load(terms), wordsOf(-unitOf(width))));
  const oldest = terms.permute([0, 2]);
  assign(oldest, operate('or', load(oldest), wordsOf(unitOf(width))));
  return terms;
}

/** Refuses terms that no generator could have come to. */
function checkTerms(terms: View, width: number): View {
  const has = (bits: bigint): Node => operate('ne', operate('and', load(terms), wordsOf(bits)), 0);
  if (findFirst(has(unitOf(width) - 1n))) throw misuse('ARGUMENT', 'table', `of width ${width}`, 'wider');
  const even = findFirst(operate('not', load(reduce('or', has(unitOf(width)), [1, 2]))));
  if (even) throw misuse('ARGUMENT', 'table', 'odd somewhere in each stream', `all even in stream ${even[0]}`);
  return terms;
}

export class FibonacciEngine implements Engine {
  readonly settings: FibonacciSettings;
  /** As `RingJob` has it. */
  readonly table: View;
  position: number;
  #head = 0;

  /** `terms` is what `terms()` gave. Without it, the streams are seeded, and jump to the position. */
  constructor(settings: FibonacciSettings, position: number, terms?: View) {
    const { method, streams, tableLag, width } = settings;
    this.settings = settings;
    this.table =
      method === 'fast'
        ? allocate('int32', [2, streams, tableLag], ['serial', 'news', 'serial']).permute([1, 2, 0])
        : allocate('int32', [2, tableLag, streams], ['serial', 'serial', 'news']).permute([2, 1, 0]);
    assign(this.table, load(terms ? checkTerms(terms, width) : seededTerms(settings)));
    this.position = terms ? position : 0;
    this.jump(position - this.position);
  }

  /** A row-major copy of the table with the oldest terms first. */
  terms(): View {
    return assign(allocate('int32', this.table.shape), shift(load(this.table), this.#head, 1));
  }

  draw(law: Law, out: View): void {
    this.#step(Math.ceil(out.size / this.settings.streams), law, out);
  }

  jump(steps: number): void {
    const { streams, tableLag } = this.settings;
    // The polynomial costs tableLag² products for each stream, however short the jump.
    if (steps <= tableLag ** 2) {
      this.#step(steps, UNIFORM, allocate('int32', [0]));
      return;
    }
    const [end, work] = [positionAfter(this.position, steps), 4 * streams * tableLag ** 2];
    const words = fromHost(new Int32Array(jumpWeights(this.settings, steps).buffer), 'weights');
    const job = { ...this.#rings(work, streams), weights: copyOf(reshaped(words, [tableLag, 2]).permute([1, 0])) };
    superstep(jumpAhead, job, { tasks: job.tasks, work, workspaceBytes: jumpWorkspaceBytes(tableLag) });
    [this.position, this.#head] = [end, 0];
  }

  #rings(work: number, pieces: number): RingJob {
    return { table: this.table, shortLag: this.settings.shortLag, head: this.#head, tasks: tasksFor(work, pieces) };
  }

  /** Every stream takes so many steps, even if `out` has no room for all that they give. */
  #step(steps: number, law: Law, out: View): void {
    if (steps === 0) return;
    const { method, seed, streams, tableLag, width } = this.settings;
    const [end, work] = [positionAfter(this.position, steps), workOf(law, steps * streams)];
    const [draw, pieces] = method === 'fast' ? [fastDraw, streams] : [vpDraw, Math.ceil(streams / VP_GRAIN)];
    const counter = BigInt(this.position) * BigInt(streams);
    const job = { ...this.#rings(work, pieces), ...law, out, steps, width, key: BigInt(seed), counter };
    superstep(draw(law.distribution, out.dtype as RealType), job, { tasks: job.tasks, work });
    [this.position, this.#head] = [end, (this.#head + steps) % tableLag];
  }
}
