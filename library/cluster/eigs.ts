/** Lanczos and Arnoldi across the cut. Each rank holds its slab of the basis, and all of the small projected problem. */

import type { FloatType } from '../../kernels/dtype.js';
import { toDestination } from '../../runtime/api/array.js';
import { toAnyNode, toNodeFor } from '../../runtime/api/expression.js';
import type { RealOf } from '../../runtime/api/types.js';
import { type Shape, sameList, sizeOf } from '../../runtime/arrays/geometry.js';
import type { View } from '../../runtime/arrays/view.js';
import { DistributedArray } from '../../runtime/cluster/array.js';
import { materialiseCut } from '../../runtime/cluster/assign.js';
import { callBack, collective, extending, inSlab, together } from '../../runtime/cluster/collective.js';
import { checkCutAxis, evenCut } from '../../runtime/cluster/cut.js';
import { cutOf, stretch } from '../../runtime/cluster/pieces.js';
import { reshape, withCut } from '../../runtime/cluster/redistribute.js';
import { checkFiniteArray } from '../../runtime/expressions/finite.js';
import { checkOptions } from '../../safety/arguments.js';
import { CmsslError, misuse } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import {
  type ComplexOf,
  checkInverse,
  type GivenOptions,
  generalSchema,
  hermitianSchema,
  eigs as localEigs,
  eigsh as localEigsh,
  shapeFor,
  typeFor,
  type Without,
  type Working,
} from '../arnoldi/eigs.js';
import { type GeneralOptions, type HermitianOptions, type Options, problemOf } from '../arnoldi/options.js';
import {
  columnOf,
  countStarts,
  drive,
  type PartialEigensystem,
  type Posed,
  slotsFor,
  startIn,
} from '../arnoldi/run.js';
import { functionOperator } from '../krylov/operator.js';
import { type Functions, functionsOn, productWith, spreadLike, toCutMatrix, unanimous } from './operator.js';
import { CutBasis, type Spread } from './space.js';
import type { DistributedSparseMatrix } from './sparse-matrix.js';
import { rowBlockOf } from './sparse-matrix.js';

/** This rank's slabs of the starting vectors. */
function startsOf(v0: unknown, { shape, cut }: Spread, dtype: FloatType, problem: Posed): View[] {
  if (v0 === undefined) return [];
  const x = toNodeFor(dtype, v0, 'v0', toAnyNode);
  const count = countStarts(x.shape, sizeOf(shape), problem);
  const given = materialiseCut(x.shape.length > 0 ? x : stretch(x, [1]));
  together(() => inSlab(given.cut, () => checkFiniteArray(given.slab, 'v0')));
  const { slab } = withCut(reshape(given, [...shape, count]), cut);
  return Array.from({ length: count }, (_, j) => columnOf(slab, j));
}

/** Without a matrix to follow, vectors are cut as `v0` is, if that is along the first axis of one of them. */
function spreadFor(shape: Shape, v0: unknown): Spread {
  const guide = v0 === undefined ? undefined : toAnyNode(v0, 'v0');
  const isGuide = guide && sameList(guide.shape, shape) && cutOf(guide).axis === 0;
  return { shape, cut: isGuide ? cutOf(guide) : evenCut(shape, 0) };
}

function callingBack({ monitor, shifts, ...options }: HermitianOptions): Options {
  return {
    ...options,
    monitor: monitor && unanimous(monitor),
    shifts:
      shifts &&
      ((request: Parameters<typeof shifts>[0]): readonly number[] => callBack('shifts', () => shifts(request))),
  };
}

function find(isHermitian: boolean, left: unknown, given: GivenOptions): unknown {
  const { b: right, inverse: solver, shape: vectorShape, ...rest } = given;
  const [options, sides] = [callingBack(rest as HermitianOptions), [left, ...(right === undefined ? [] : [right])]];
  const stored = sides.map((side, k) => toCutMatrix(side, 'ab'[k]));
  const matrices = stored.filter((matrix) => matrix !== undefined);
  const [order, other = order] = matrices.map(({ shape }): number | undefined => shape[0]);
  if (order !== other) throw misuse('SHAPE', 'b', `of order ${order}, to match a`, `of order ${other}`);
  const [dtype, shape] = [typeFor(options, matrices), shapeFor(vectorShape, options.v0, order)];
  const problem = problemOf(options, { isHermitian, hasB: sides.length === 2, order: sizeOf(shape), dtype });
  checkCutAxis(shape);
  const spread =
    matrices.length > 0 ? spreadLike(shape, rowBlockOf(matrices[0]).cuts[0]) : spreadFor(shape, options.v0);
  const [a, b] = stored.map((matrix, k) =>
    matrix ? productWith(matrix, spread) : functionsOn(spread, sides[k], 'ab'[k]),
  );
  const inverse = checkInverse(solver, problem, (value, name) => functionsOn(spread, value, name));
  if (!inverse && (b || problem.mode !== 'regular')) {
    const system = problem.mode === 'regular' ? 'b' : 'a − σ·b';
    const message = `nothing is factored across ranks, so option inverse must solve with ${system}`;
    throw new CmsslError('DISTRIBUTED', message, { argument: 'inverse' });
  }

  const starts = startsOf(options.v0, spread, dtype, problem);
  const basis = new CutBasis(spread, dtype, slotsFor(problem, sizeOf(shape)));
  const found = drive(startIn(basis, problem, starts, options), { a, b, inverse });
  if (!found.vectors) return found;
  const slab = toDestination(found.vectors, 'vectors');
  return { ...found, vectors: new DistributedArray({ shape: [...shape, found.values.size], cut: spread.cut, slab }) };
}

/** A function has no vectors yet to say where it works. Like `zeros`, this makes them distributed. */
function across(local: typeof localEigsh | typeof localEigs, isHermitian: boolean): unknown {
  const body = (a: unknown, options?: unknown): unknown =>
    find(isHermitian, a, checkOptions(isHermitian ? hermitianSchema : generalSchema, options));
  const [always, ifDistributed] = [collective(local.name, body), extending(local, body)];
  return guard(local.name, (a: unknown, options?: unknown) =>
    (functionOperator(a, 'a') ? always : ifDistributed)(a, options),
  );
}

interface Operands<T extends FloatType = FloatType> {
  b?: DistributedSparseMatrix | Functions<T>;
  /** Solves with `a − σ·b`, or if there is no `sigma` with `b`. It is needed with either. */
  inverse?: Functions<T>;
  shape?: Shape | number;
  dtype?: T;
}

/** The values are local, and the same on all ranks. */
type Found<Value extends FloatType, Element extends FloatType> = Omit<PartialEigensystem<Value>, 'vectors'> & {
  readonly vectors: DistributedArray<Element>;
};

interface Eigsh {
  <T extends FloatType, const O extends HermitianOptions & Operands>(
    a: DistributedSparseMatrix<T>,
    options?: O,
  ): Without<Found<RealOf<Working<T, O>>, Working<T, O>>, O, 'vectors'>;
  <T extends FloatType = 'float64'>(a: Functions<T>, options: HermitianOptions & Operands<T>): Found<RealOf<T>, T>;
}

interface Eigs {
  <T extends FloatType, const O extends GeneralOptions & Operands>(
    a: DistributedSparseMatrix<T>,
    options?: O,
  ): Without<Found<ComplexOf<Working<T, O>>, ComplexOf<Working<T, O>>>, O, 'vectors'>;
  <T extends FloatType = 'float64'>(
    a: Functions<T>,
    options: GeneralOptions & Operands<T>,
  ): Found<ComplexOf<T>, ComplexOf<T>>;
}

/** `k` eigenpairs of a symmetric or Hermitian problem: across the ranks, unless it is one of local matrices. */
export const eigsh = across(localEigsh, true) as Eigsh & typeof localEigsh;

/** `k` eigenpairs of any square problem, likewise. */
export const eigs = across(localEigs, false) as Eigs & typeof localEigs;
