/** The reduction of Hermitian matrices to real tridiagonal form, and the changes of basis that go with it. */

import { inspect } from 'node:util';
import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { STATUS } from '../../kernels/symmetric/spectrum.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { allocate, disposeAll, type View } from '../../runtime/arrays/view.js';
import { assign, materialise, zeros } from '../../runtime/expressions/assign.js';
import { cast, load, operate, position, scalar, where } from '../../runtime/expressions/node.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { checkOptions } from '../../safety/arguments.js';
import { showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { axesOption, type Common, matrixAxes, remainingAxis, Stack, workingType } from '../dense/stacks.js';
import { type Coefficients, coefficientsOf, planSystem, systemSchema } from '../dense/system.js';
import { hermitianStack } from './eigh.js';
import { realOf } from './plans.js';
import { changeBasis, type Reflectors, reduceInto } from './reduction-method.js';
import { areFinite } from './results.js';

const schema = z.strictObject({ axes: axesOption });
const changeSchema = z.strictObject({ out: systemSchema.shape.out });

export type TridiagonalizeOptions = z.input<typeof schema>;

function changeBy(
  name: string,
  use: 'product' | 'adjoint',
): (q: Coefficients, basis: Reflectors, b: unknown, options: unknown) => CMArray {
  return routine(`tridiagonalize.${name}`, (q: Coefficients, basis: Reflectors, right: unknown, given: unknown) => {
    const b = toNode(right, 'b');
    const dtype = workingType(basis.cells, b);
    const [cells, taus] = [basis.cells, basis.taus].map((part) => materialise(cast(load(part), dtype)));
    return planSystem(q, b, dtype, checkOptions(changeSchema, given), (x, sides) => {
      changeBasis(x, sides, { cells, taus }, use);
      return zeros('int32', []);
    });
  });
}

const [toTridiagonal, fromTridiagonal] = [changeBy('toTridiagonal', 'adjoint'), changeBy('fromTridiagonal', 'product')];

const formQ = routine(
  'tridiagonalize.q',
  ({ instances, rows, axes }: Coefficients, basis: Reflectors): Call<CMArray> => {
    const { dtype } = basis.cells;
    const q = Stack.result(
      undefined,
      dtype,
      instances,
      [rows, rows],
      matrixAxes(axes, 'Q', [...instances, rows, rows]),
    );
    function execute(): CMArray {
      const cells = assign(q.cells(), cast(operate('eq', position([rows, rows], [-1, 1]), 0), dtype));
      changeBasis(cells, cells, basis, 'product');
      return new CMArray(q.view);
    }
    return { reads: [], writes: [q], execute };
  },
);

export let reflectorsOf: (t: Tridiagonalization) => Reflectors;

/** `T = Qᴴ·A·Q`, for every instance. */
export class Tridiagonalization<T extends FloatType = FloatType> extends Opaque implements Holder {
  /** The diagonal of T. It has the axes of `a`, less the column axis. */
  readonly d: CMArray<RealOf<T>>;
  /** The n − 1 elements beside it. */
  readonly e: CMArray<RealOf<T>>;
  /** For each instance 0, or 1 if it is not finite. */
  readonly status: CMArray<'int32'>;
  readonly [HELD]: readonly View[];
  readonly #q: Coefficients;
  readonly #basis: Reflectors;

  static {
    reflectorsOf = (t) => t.#live;
  }

  /** @internal */
  constructor(q: Coefficients, basis: Reflectors, d: View, e: View, status: View) {
    super();
    this.d = new CMArray(d);
    this.e = new CMArray(e);
    this.status = new CMArray(status);
    this[HELD] = [d, e, status, basis.cells, basis.taus];
    this.#q = q;
    this.#basis = basis;
  }

  /** `Qᴴ·b`: the coordinates, in the basis of T, of vectors given in that of A. It reads `b` as `solve` does. */
  toTridiagonal<B extends Operand>(b: B, options?: z.input<typeof changeSchema>): CMArray<Common<{ dtype: T }, B>> {
    return toTridiagonal(this.#q, this.#live, b, options) as CMArray<never>;
  }

  /** `Q·b`, which turns eigenvectors of T into those of A. */
  fromTridiagonal<B extends Operand>(b: B, options?: z.input<typeof changeSchema>): CMArray<Common<{ dtype: T }, B>> {
    return fromTridiagonal(this.#q, this.#live, b, options) as CMArray<never>;
  }

  q(): CMArray<T> {
    return formQ(this.#q, this.#live) as CMArray<T>;
  }

  /** Frees the reflectors, `d`, `e` and `status` now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const { rows, instances } = this.#q;
    return `Tridiagonalization(${rows} × ${rows}, instances=${showList(instances)}, dtype=${this.#basis.cells.dtype})`;
  }

  get #live(): Reflectors {
    this.#basis.cells.storage.checkLive(); // Refuses reflectors that were disposed of, even if there are none.
    return this.#basis;
  }
}

guardMethods(Tridiagonalization, { prefix: 'tridiagonalize.' });

function plan(matrix: unknown, given?: unknown): Call<Tridiagonalization> {
  const { axes } = checkOptions(schema, given);
  const node = toNode(matrix, 'a');
  const dtype = workingType(node);
  const a = hermitianStack('a', node, dtype, axes);
  const { instances, rows: order } = a;

  function execute(): Tridiagonalization {
    const along = remainingAxis(...(a.axes as [number, number]));
    const [d, e] = [order, Math.max(0, order - 1)].map((length) =>
      Stack.result(undefined, realOf(dtype), instances, [1, length], [undefined, along]),
    );
    const cells = allocateCells(dtype, instances, order, order);
    const taus = order > 0 ? reduceInto({ d: d.cells(), e: e.cells() }, a.cells(), cells) : cells;
    const isInRange = operate('and', load(areFinite(d.cells())), load(areFinite(e.cells())));
    const status = assign(
      allocate('int32', instances),
      where(isInRange, scalar('int32', STATUS.solved), STATUS.notFinite),
    );
    return new Tridiagonalization({ ...coefficientsOf(a, axes), name: 'Q' }, { cells, taus }, d.view, e.view, status);
  }
  return { reads: [a], writes: [], execute };
}

/** Reduces every instance, of which it reads the lower triangle, by Householder reflections. */
export const tridiagonalize = routine('tridiagonalize', plan) as <A extends Operand>(
  a: A,
  options?: TridiagonalizeOptions,
) => Tridiagonalization<Common<A, A>>;
