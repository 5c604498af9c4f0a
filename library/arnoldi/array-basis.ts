/** The basis whose vectors are arrays of this machine. */

import { GRAIN, GROUP, passKernel, rotationKernel } from '../../kernels/arnoldi/basis.js';
import { DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Description } from '../../runtime/api/primitive.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { operate, scalar } from '../../runtime/expressions/node.js';
import { config } from '../../runtime/machine/config.js';
import { type Schedule, superstep } from '../../runtime/machine/superstep.js';
import { outsideScopes } from '../../runtime/memory/storage.js';
import { account } from '../../runtime/profile/ledger.js';
import { countOwners, ownersOf } from '../../runtime/profile/owners.js';
import { tuning } from '../../runtime/tuning.js';
import { ArraySpace } from '../krylov/array-space.js';
import { Scalar, ZERO } from '../krylov/scalar.js';
import type { Vector } from '../krylov/space.js';
import { random } from '../random/random.js';
import type { Basis, Pass } from './basis.js';
import { listOf, type Small, tabulate, upload } from './small.js';

/** Its arrays belong to no scope, since a generator may outlive any: `dispose` frees them, and those of its space. */
export class ArrayBasis implements Basis {
  readonly space: ArraySpace;
  readonly isComplex: boolean;
  readonly slots: number;
  readonly #dtype: FloatType;
  readonly #schedule: Schedule;
  readonly #arrays: Record<'tiles' | 'coefficients' | 'partials' | 'model', View>;

  constructor(description: Description, slots: number, space = new ArraySpace(description)) {
    this.space = space;
    this.#dtype = description.dtype as FloatType;
    this.isComplex = isComplex(this.#dtype);
    this.slots = slots;
    const { length } = space;
    const width = GRAIN * Math.min(tuning.basisGrains, Math.ceil(length / GRAIN) || 1);
    const count = Math.ceil(length / width);
    const tasks = Math.max(1, Math.min(config().pes, count, Math.floor(length / tuning.sweepTask)));
    this.#schedule = { tasks, work: length * slots };
    this.#arrays = outsideScopes(() => ({
      tiles: allocate(this.#dtype, [count, slots, width]),
      coefficients: allocate('complex128', [slots]),
      partials: allocate('complex128', [tasks, slots]),
      model: this.space.vector(),
    }));
  }

  pass(slot: number, { source, gain = 1, subtract = [], scale = 1, measure = [0, 0], sink }: Pass): Scalar[] {
    this.space.settle();
    const [{ tasks }, { tiles, coefficients, partials }] = [this.#schedule, this.#arrays];
    const numbers = coefficients.storage.window('complex128', 0, subtract.length);
    subtract.forEach(({ re, im }, i) => {
      numbers[2 * i] = re;
      numbers[2 * i + 1] = im;
    });
    const [length, subtracted] = [this.space.length, subtract.length];
    superstep(
      passKernel(this.#dtype),
      { tiles, tasks, length, slot, source, gain, subtracted, coefficients, scale, measure, partials, sink },
      this.#schedule,
    );

    const count = measure[1] - measure[0];
    this.#account(() => count + subtract.filter(({ abs }) => abs !== 0).length, count);
    const parts = partials.storage.window('complex128', 0, tasks * this.slots);
    return listOf(count, (k) => {
      let [re, im] = [0, 0];
      for (let at = 2 * (measure[0] + k); at < parts.length; at += 2 * this.slots) {
        re += parts[at];
        im += parts[at + 1];
      }
      return new Scalar(re, im);
    });
  }

  rotate(first: number, q: Small): void {
    const kept = q[0]?.length ?? 0;
    if (kept === 0) return;
    const padded = tabulate(q.length, GROUP * Math.ceil(kept / GROUP), (i, j) => q[i][j] ?? ZERO);
    const schedule = { ...this.#schedule, workspaceBytes: q.length * GRAIN * DTYPES[this.#dtype].bytes };
    scope(() => {
      const job = { tiles: this.#arrays.tiles, tasks: schedule.tasks, first, kept, q: upload(padded, this.#dtype) };
      superstep(rotationKernel(this.#dtype), job, schedule);
    });
    this.#account(() => q.length * kept, 0);
  }

  /** `offset` is the index of the first element of x in the whole vector. */
  randomise(x: Vector, seed: number, offset = 0): Vector {
    this.space.settle();
    const [dtype, middle] = [this.#dtype, scalar(this.#dtype, 0.5, this.isComplex ? 0.5 : 0)];
    scope(() => void assign(x, operate('sub', toNode(random(x.shape, { seed, dtype, offset }), 'x'), middle)));
    return x;
  }

  dispose(): void {
    this.space.dispose();
    disposeAll(Object.values(this.#arrays));
  }

  /** Enters so many multiply-adds for each element, and a reduction of so many sums. */
  #account(products: () => number, sums: number): void {
    account((ledger) => {
      const [{ model }, { parts }] = [this.#arrays, DTYPES[this.#dtype]];
      const pes = countOwners(ownersOf(model));
      ledger.flops(2 * parts ** 2 * products() * model.size, pes);
      ledger.uses(model);
      ledger.tree(range(pes), 8 * parts * sums);
    });
  }
}
