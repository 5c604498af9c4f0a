/** The Krylov solvers across the cut: the local run, on slabs, in a space that spans the ranks. */

import type { FloatType } from '../../kernels/dtype.js';
import { type CMArray, Formula, toDestination } from '../../runtime/api/array.js';
import { toAnyNode, toNodeFor } from '../../runtime/api/expression.js';
import type { Floating, Operand, TypeOf } from '../../runtime/api/types.js';
import { sizeOf } from '../../runtime/arrays/geometry.js';
import { DistributedArray, type DistributedExpression, toCutResult } from '../../runtime/cluster/array.js';
import { assignCut, checkFinite, slabOf } from '../../runtime/cluster/assign.js';
import { extending } from '../../runtime/cluster/collective.js';
import { checkCutAxis, type Distributed } from '../../runtime/cluster/cut.js';
import { cutOf } from '../../runtime/cluster/pieces.js';
import { checkBroadcast, distributed, load, type Node } from '../../runtime/expressions/node.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse } from '../../safety/errors.js';
import { type Common, workingType } from '../dense/stacks.js';
import type { ArraySpace } from '../krylov/array-space.js';
import { KINDS, type Kind } from '../krylov/incomplete.js';
import type { Outcome, Progress } from '../krylov/iteration.js';
import { checkVector, type Operator } from '../krylov/operator.js';
import { Preconditioner } from '../krylov/preconditioner.js';
import { Run, type RunOptions } from '../krylov/run.js';
import {
  checkFits,
  complete,
  iterativeSchema,
  solveIterative as local,
  sidesOf,
  toInverse,
  usable,
} from '../krylov/solve.js';
import { type Functions, functionsOn, productWith, spreadLike, toCutMatrix, unanimous } from './operator.js';
import { cutInverseOf, DistributedPreconditioner } from './preconditioner.js';
import { CutSpace, type Spread } from './space.js';
import type { CutMatrix, DistributedSparseMatrix, WithOut } from './sparse-matrix.js';
import { rowBlockOf } from './sparse-matrix.js';

function whole(spread: Spread, slab: CMArray): Distributed {
  return { ...spread, slab: toDestination(slab, 'x') };
}

/** Its vectors, and so its result, are this rank's slabs. */
class CutRun extends Run {
  readonly #spread: Spread;

  constructor(b: Node, dtype: FloatType, spread: Spread, { x0, shadow, monitor, out: _, ...options }: RunOptions) {
    const { shape, cut } = spread;
    function mine(x: Node, name: string): Node {
      checkFinite(checkBroadcast(x, shape, name), name, undefined, shape, cut);
      return load(slabOf(x, shape, cut));
    }
    const optional = (given: unknown, name: string): Operand | undefined =>
      given === undefined ? undefined : new Formula(mine(toNodeFor(dtype, given, name, toAnyNode), name));
    const report = ({ x, ...rest }: Progress<CMArray>): unknown =>
      monitor?.(x ? { ...rest, x: new DistributedArray(whole(spread, x)) as never } : rest);
    super(mine(b, 'b'), dtype, {
      ...options,
      x0: optional(x0, 'x0'),
      shadow: optional(shadow, 'shadow'),
      monitor: monitor && unanimous(report),
    });
    this.#spread = spread;
  }

  protected override makeSpace(): ArraySpace {
    return new CutSpace(this.#spread, this.description.dtype as FloatType, this.description.layout);
  }
}

function inverseOn(spread: Spread, given: unknown, name: string, a: CutMatrix | undefined, dtype: FloatType): Operator {
  const m = a && KINDS.includes(given as Kind) ? new DistributedPreconditioner(a, given as Kind) : given;
  if (m instanceof Preconditioner) throw misuse('DISTRIBUTED', name, 'distributed, as the system is', 'local');
  if (!(m instanceof DistributedPreconditioner)) {
    // What is no function either gets the local refusal.
    return functionsOn(spread, m, name) ?? toInverse(m, name, undefined, spread.shape, dtype);
  }
  checkFits(cutInverseOf(m), name, spread.shape, dtype);
  return cutInverseOf(m).on(spread);
}

function solve(left: unknown, right: unknown, given?: unknown): Outcome<unknown> {
  const { preconditioner, ...options } = checkOptions(iterativeSchema, given);
  const [matrix, b, sides] = [toCutMatrix(left, 'a'), toAnyNode(right, 'b'), sidesOf(preconditioner)];
  if (matrix) checkVector(b.shape, matrix.shape[0], 'b');
  checkCutAxis(b.shape);
  const block = matrix && rowBlockOf(matrix);
  block?.checkNoEmptyRow();
  const dtype = matrix ? workingType(matrix, b) : workingType(b);
  const [stored] = sides.flatMap(([, , m]) => (m instanceof DistributedPreconditioner ? [cutInverseOf(m)] : []));
  const rows = block?.cuts[0] ?? (stored?.order === sizeOf(b.shape) ? stored.cut : undefined);
  const spread = rows ? spreadLike(b.shape, rows) : { shape: b.shape, cut: cutOf(b) };
  const result = options.out === undefined ? undefined : toCutResult(options.out, dtype, b.shape);

  const run = new CutRun(b, dtype, spread, options);
  const a = usable(matrix ? productWith(matrix, spread) : (functionsOn(spread, left, 'a') as Operator), 'a', options);
  const inverses = sides.map(
    ([side, name, m]) => [side, usable(inverseOn(spread, m, name, matrix, dtype), name, options)] as const,
  );
  const outcome = complete(run, a, new Map(inverses), block && (() => block.infinityNorm()));
  const x = whole(spread, outcome.x);
  if (result) assignCut(result, distributed(x));
  return { ...outcome, x: options.out ?? new DistributedArray(x) };
}

type Inverse<T extends FloatType> = Kind | DistributedPreconditioner | Functions<T>;

type Options<T extends FloatType> = WithOut<Omit<RunOptions, 'monitor'>> & {
  monitor?: (progress: Progress<DistributedArray<T>>) => unknown;
  preconditioner?: Inverse<T> | { left?: Inverse<T>; right?: Inverse<T> };
};

interface SolveAcross {
  <A extends DistributedSparseMatrix, B extends Operand>(
    a: A,
    b: B,
    options?: Options<Common<A, B>>,
  ): Outcome<DistributedArray<Common<A, B>>>;
  <B extends DistributedExpression>(
    a: Functions<Floating<TypeOf<B>>>,
    b: B,
    options?: Options<Floating<TypeOf<B>>>,
  ): Outcome<DistributedArray<Floating<TypeOf<B>>>>;
}

/** Solves `a·x = b` by a Krylov method: across the ranks if an argument is distributed, and otherwise on this one. */
export const solveIterative = extending(local, solve) as SolveAcross & typeof local;
