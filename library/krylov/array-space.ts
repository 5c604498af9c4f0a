/** The space whose vectors are arrays of this machine. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { type SweepJob, type SweepPlan, sweepKernel } from '../../kernels/krylov/sweep.js';
import { variants } from '../../kernels/language/index.js';
import { range } from '../../kernels/lists.js';
import type { Description } from '../../runtime/api/primitive.js';
import { sizeOf } from '../../runtime/arrays/geometry.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { account, type Ledger } from '../../runtime/profile/ledger.js';
import { countOwners, ownersOf } from '../../runtime/profile/owners.js';
import { tuning } from '../../runtime/tuning.js';
import { Scalar, ZERO } from './scalar.js';
import { type Measure, Space, type Term, type Vector } from './space.js';

/** Longer sums, longer queues and longer lists of measures go in pieces, so that few kernels serve them all. */
const MOST_TERMS = 4;
const MOST_UPDATES = 8;
const MOST_MEASURES = 6;

const kernelFor = variants((dtype: FloatType, plan: string) => sweepKernel(dtype, JSON.parse(plan)));

function tally(ledger: Ledger, { vectors, coefficients, length }: SweepJob, { updates, measures }: SweepPlan): void {
  const { parts } = DTYPES[vectors[0].dtype];
  const pes = countOwners(ownersOf(vectors[0] as View));
  const products = coefficients.filter(({ re, im }) => re !== 1 || im !== 0).length;
  const sums = updates.reduce((count, update) => count + Math.max(0, update.length - 2), 0);
  const perProduct = parts === 1 ? 1 : 6;
  ledger.flops(length * ((products + measures.length) * perProduct + (sums + measures.length) * parts), pes);
  ledger.uses(vectors[0] as View);
  ledger.tree(range(pes), 8 * parts * measures.length);
}

/** Its arrays belong to no scope, since a generator may outlive any: `dispose` frees them. */
export class ArraySpace extends Space {
  readonly dimension: number;
  readonly epsilon: number;
  readonly description: Description;
  /** How many elements of a vector this process holds. */
  readonly length: number;
  readonly #tasks: number;
  readonly #partials: View;
  readonly #pool: Vector[] = [];
  #used = 0;
  #waiting: (readonly [target: Vector, terms: readonly Term[]])[] = [];

  constructor(description: Description, dimension = sizeOf(description.shape)) {
    super();
    this.dimension = dimension;
    this.length = sizeOf(description.shape);
    this.epsilon = DTYPES[description.dtype].epsilon;
    this.description = description;
    this.#tasks = Math.max(1, Math.min(config().pes, Math.floor(this.length / tuning.sweepTask)));
    this.#partials = outsideScopes(() => allocate('complex128', [this.#tasks * MOST_MEASURES]));
  }

  vector(): Vector {
    const { dtype, shape, layout } = this.description;
    this.#pool[this.#used] ??= outsideScopes(() => allocate(dtype, shape, layout));
    return this.#pool[this.#used++];
  }

  mark(): () => void {
    const used = this.#used;
    return () => {
      this.settle();
      this.#used = used;
    };
  }

  set(target: Vector, ...terms: Term[]): Vector {
    if (this.#waiting.length === MOST_UPDATES) this.settle();
    if (terms.length <= MOST_TERMS) {
      this.#waiting.push([target, terms]);
      return target;
    }
    this.settle();
    for (let done = 0; done < terms.length; ) {
      const sum: Term[] = done === 0 ? [] : [[1, target]];
      while (sum.length < MOST_TERMS && done < terms.length) sum.push(terms[done++]);
      this.set(target, ...sum);
      this.settle();
    }
    return target;
  }

  measure(...measures: Measure[]): Scalar[] {
    const totals: Scalar[] = [];
    while (this.#waiting.length > 0 || totals.length < measures.length) {
      totals.push(...this.#sweep(measures.slice(totals.length, totals.length + MOST_MEASURES)));
    }
    return totals;
  }

  dispose(): void {
    disposeAll([this.#partials, ...this.#pool]);
  }

  #sweep(measures: readonly Measure[]): Scalar[] {
    const vectors: Vector[] = [];
    const numberOf = (x: Vector): number => (vectors.includes(x) ? vectors.indexOf(x) : vectors.push(x) - 1);
    const coefficients: Scalar[] = [];
    for (const [, terms] of this.#waiting) for (const [by] of terms) coefficients.push(Scalar.of(by));
    const plan: SweepPlan = {
      updates: this.#waiting.map(([target, terms]) => [numberOf(target), ...terms.map(([, x]) => numberOf(x))]),
      measures: measures.map(([gauge, x, y = x]) => [gauge, numberOf(x), numberOf(y)]),
    };
    this.#waiting = [];

    const [length, tasks] = [this.length, this.#tasks];
    const job = { length, tasks, vectors, coefficients, partials: this.#partials };
    const kernel = kernelFor(this.description.dtype as FloatType, JSON.stringify(plan));
    const work = length * (vectors.length + coefficients.length + measures.length);
    superstep(kernel, job, { tasks, work });
    account((ledger) => tally(ledger, job, plan));
    if (measures.length === 0) return [];

    const partials = this.#partials.storage.window('complex128', 0, tasks * measures.length);
    return measures.map(([gauge], k) => {
      let total = ZERO;
      for (let at = 2 * k; at < partials.length; at += 2 * measures.length) {
        const part = new Scalar(partials[at], partials[at + 1]);
        total = gauge === 'largest' ? new Scalar(Math.max(total.re, part.re)) : total.add(part);
      }
      return total;
    });
  }
}
