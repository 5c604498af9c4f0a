/** What the one-call forms and reverse communication share: a run on this machine's arrays, and its result. */

import { complexOf, DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { answerAll } from '../../runtime/api/callbacks.js';
import { toNodeFor } from '../../runtime/api/expression.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { action, cast, load, type Node, operate } from '../../runtime/expressions/node.js';
import { misuse, showList } from '../../safety/errors.js';
import type { Operator } from '../krylov/operator.js';
import { ArrayBasis } from './array-basis.js';
import type { Options } from './options.js';
import type { Request, Requests } from './pencil.js';
import { slotsToRestart } from './restarted.js';
import { gainFor } from './scaling.js';
import { upload } from './small.js';
import { type Pair, type Problem, type Solution, solve } from './solve.js';
import { slotsToIterate } from './subspace.js';

export interface Report extends Omit<Solution, 'pairs'> {
  /** Whether all k were found, and their true residuals are small. If not, `status` says why. */
  readonly converged: boolean;
}

/** The eigenpairs that `eigsh` or `eigs` finds, and how the search went. */
export interface PartialEigensystem<Value extends FloatType = FloatType, Element extends FloatType = FloatType>
  extends Report {
  /** Those that converged. */
  readonly values: CMArray<Value>;
  /** The last axis counts them. */
  readonly vectors: CMArray<Element>;
  /** `‖A·x − λ·B·x‖₂` for each pair. */
  readonly residuals: readonly number[];
}

/** The vectors of a problem. */
export interface Vectors {
  readonly shape: Shape;
  readonly dtype: FloatType;
}

export const columnOf = (all: View, j: number): View =>
  all.with(all.shape.slice(0, -1), all.strides.slice(0, -1), j * all.strides[all.rank - 1]);

/** A problem that has yet to get its starting vectors. */
export type Posed = Omit<Problem, 'starts'>;

/** How many starting vectors of so many elements there are in a `v0` of the given shape. */
export function countStarts(given: Shape, order: number, { method, ncv }: Posed): number {
  const most = method === 'subspace' ? ncv : 1;
  const count = sizeOf(given) === order ? 1 : (given.at(-1) ?? 0);
  if (sizeOf(given) === count * order && count <= most) return count;
  const needed = `one vector of ${order} elements${most > 1 ? `, or up to ${most} in columns` : ''}`;
  throw misuse('SHAPE', 'v0', needed, `of shape ${showList(given)}`);
}

export function slotsFor(problem: Posed, order: number): number {
  return problem.method === 'subspace' ? slotsToIterate(problem) : slotsToRestart(problem, order);
}

/** The starting vectors, along a last axis. */
function startsOf(v0: unknown, { shape, dtype }: Vectors, problem: Posed): View[] {
  if (v0 === undefined) return [];
  const given = evaluate(cast(toNodeFor(dtype, v0, 'v0'), dtype));
  const count = countStarts(given.shape, sizeOf(shape), problem);
  checkFiniteArray(given, 'v0');
  const all = new CMArray(given).reshape([...shape, count]);
  return Array.from({ length: count }, (_, j) => columnOf(toNodeFor(dtype, all, 'v0').data as View, j));
}

function vectorsOf(basis: ArrayBasis, pairs: readonly Pair[], { shape, dtype }: Vectors): View {
  const [all, parts] = [allocate(dtype, [...shape, pairs.length]), basis.space.vectors(2)];
  for (const [j, { slots, sign }] of pairs.entries()) {
    const [re, im] = slots.map((slot, part): Node => {
      basis.pass(slot, { sink: parts[part] });
      return load(parts[part]);
    });
    assign(columnOf(all, j), im ? action('complex', dtype, [re, operate('mul', im, sign)]) : re);
  }
  return all;
}

/** Copies `v0` at once, so that nothing can change it. */
export function start(problem: Posed, vectors: Vectors, options: Options): Requests<PartialEigensystem> {
  const { shape, dtype } = vectors;
  const given = startsOf(options.v0, vectors, problem);
  const basis = new ArrayBasis({ shape, dtype, layout: defaultLayout(shape.length) }, slotsFor(problem, sizeOf(shape)));
  return startIn(basis, problem, given, options);
}

/** The basis is freed when the requests end, however they do. */
export function startIn(
  basis: ArrayBasis,
  problem: Posed,
  given: readonly View[],
  options: Options,
): Requests<PartialEigensystem> {
  const { shape, dtype } = basis.space.description as Vectors;
  const starts = given.map((x) => assign(basis.space.vector(), load(x)));
  if (starts.some((x) => gainFor(basis.space, x) === undefined)) {
    basis.dispose();
    throw misuse('ARGUMENT', 'v0', 'a vector other than 0', '0');
  }

  function* run(): Requests<PartialEigensystem> {
    try {
      const { pairs, ...report } = yield* solve(basis, { ...problem, starts });
      const [valueType, vectorType] = problem.isHermitian
        ? [DTYPES[dtype].real, dtype]
        : Array(2).fill(complexOf(dtype));
      const values = upload([pairs.map(({ value }) => value)], valueType).recut([pairs.length], [1]);
      const found = options.vectors !== false && vectorsOf(basis, pairs, { shape, dtype: vectorType });
      return {
        values: new CMArray(values),
        ...(found && { vectors: new CMArray(found) }),
        converged: report.status === 'converged',
        ...report,
        residuals: pairs.map(({ residual }) => residual),
      } as PartialEigensystem;
    } finally {
      basis.dispose();
    }
  }
  return run();
}

/** Answers every request of a run. */
export function drive<R>(requests: Requests<R>, operators: Partial<Record<Request['operator'], Operator>>): R {
  return answerAll(requests, ({ operator, out, x }) => operators[operator]?.apply(out, x, false));
}
