/** The factors of band matrices, as an object that solves again and again; and the solve in one call. */

import { inspect } from 'node:util';
import * as z from 'zod';
import { type Complex, type FloatType, isComplex } from '../../kernels/dtype.js';
import { apart, CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Argument, type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder } from '../../runtime/api/scope.js';
import type { Operand } from '../../runtime/api/types.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { evaluate, zeros } from '../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { load, type Node } from '../../runtime/expressions/node.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { Opaque } from '../../safety/opaque.js';
import { type Common, workingType } from '../dense/stacks.js';
import { type Solver, type SystemOptions, systemSchema } from '../dense/system.js';
import type { Factored } from './factored.js';
import { accountFactoring, accountSolving, type Work } from './traffic.js';

/** Takes the place of every pivot that is exactly zero. No matrix is then singular. */
export const zeroPivotOption = z.union([z.number(), z.strictObject({ re: z.number(), im: z.number() })]).optional();

export function checkZeroPivot(given: number | Complex | undefined, dtype: FloatType): Complex | undefined {
  if (given === undefined) return undefined;
  const { re, im } = typeof given === 'number' ? { re: given, im: 0 } : given;
  const size = Math.hypot(re, im);
  const rounded = dtype === 'float32' || dtype === 'complex64' ? Math.fround(size) : size;
  if (rounded === 0 || rounded === Infinity || (im !== 0 && !isComplex(dtype))) {
    throw misuse('OPTION', 'zeroPivot', `a ${dtype} other than 0`, show(given));
  }
  return { re, im };
}

const solveSchema = z.strictObject({
  ...systemSchema.shape,
  /** The axis of `b` along which the equations lie, if not the matrix's. */
  axis: z.custom<number>().optional(),
});

export type BandSolveOptions = z.input<typeof solveSchema>;

/** An array of the matrix. Its corners may lie outside the matrix, and may then hold anything. */
export interface Part extends Argument {
  readonly unused?: Node;
}

/** A band matrix whose arguments have been checked. */
export interface BandMatrix extends Work {
  readonly dtype: FloatType;
  readonly instances: Shape;
  readonly parts: readonly Part[];
  /** Reads a right-hand side, in the given type. */
  planSystem(b: Node, dtype: FloatType, options: BandSolveOptions, solver: Solver): Call<CMArray>;
  /** For matrices that are not empty. */
  factor(): Factored;
  /** Factors and solves in one pass, and gives the status, if it has a way to. x does not overlap b. */
  solveAtOnce(x: View, b: View): View | undefined;
}

function checkParts({ parts }: BandMatrix): void {
  for (const { view, name, dataAxes, unused } of parts) {
    view.storage.checkLive();
    if (getSafety() > 0) unaccounted(() => checkFiniteArray(view, name, dataAxes, unused));
  }
}

function factorOf(a: BandMatrix): Factored {
  if (a.order * sizeOf(a.instances) > 0) return a.factor();
  return { status: zeros('int32', a.instances), views: [], solve() {} };
}

/** Plans a solve in one call. */
export function planSolve(a: BandMatrix, b: Node, options: SystemOptions): Call<CMArray> {
  const call = a.planSystem(b, a.dtype, options, (x, sides) => {
    checkParts(a);
    accountFactoring(a, a.dtype, a.instances);
    accountSolving(a, x);
    return unaccounted(() => {
      // A solve in one pass may have to start again.
      const status = x.size > 0 ? a.solveAtOnce(x, apart(sides, x)) : undefined;
      if (status) return status;
      const factors = factorOf(a);
      if (x.size > 0) factors.solve(x, sides);
      return factors.status;
    });
  });
  return { ...call, unchecked: a.parts };
}

const solveWith = routine('bandLU.solve', (a: BandMatrix, factors: Factored, right: unknown, given: unknown) => {
  const options = checkOptions(solveSchema, given);
  const b = toNode(right, 'b');
  const call = a.planSystem(b, workingType(a, b), options, (x, sides) => {
    accountSolving(a, x);
    if (x.size > 0) unaccounted(() => factors.solve(x, sides));
    return factors.status;
  });
  return { ...call, reads: [...call.reads, { name: 'the status', view: factors.status, dataAxes: [] }] };
});

/** The factors of band matrices. They are a copy: the arrays that they came from may change or go. */
export class BandLU<T extends FloatType = FloatType> extends Opaque implements Holder {
  /** For each instance 0, or k + 1 if column k has no pivot. */
  readonly status: CMArray<'int32'>;
  readonly [HELD]: readonly View[];
  readonly #matrix: BandMatrix;
  readonly #factors: Factored;

  /** @internal */
  constructor(matrix: BandMatrix, factors: Factored) {
    super();
    const status = unaccounted(() => evaluate(load(factors.status)));
    this.status = new CMArray(status);
    this.#matrix = matrix;
    this.#factors = factors;
    this[HELD] = [status, factors.status, ...factors.views];
  }

  /** The x for which `a·x = b`. It reads `b`, and meets singular instances, as the solve in one call does. */
  solve<B extends Operand>(b: B, options?: BandSolveOptions): CMArray<Common<{ dtype: T }, B>> {
    return solveWith(this.#matrix, this.#factors, b, options) as CMArray<never>;
  }

  /** Frees the factors and `status` now. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const { order, instances, dtype, method } = this.#matrix;
    return `BandLU(${order} × ${order}, instances=${showList(instances)}, dtype=${dtype}, method=${method})`;
  }
}

guardMethods(BandLU, { prefix: 'bandLU.' });

export function planFactoring(a: BandMatrix): Call<BandLU> {
  function execute(): BandLU {
    checkParts(a);
    accountFactoring(a, a.dtype, a.instances);
    return new BandLU(
      a,
      unaccounted(() => factorOf(a)),
    );
  }
  return { reads: [], writes: [], execute };
}
