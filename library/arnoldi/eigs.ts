/** A few eigenpairs of a large matrix or operator, in one call. */

import * as z from 'zod';
import { type ComplexType, complexOf, DTYPES, type FloatType } from '../../kernels/dtype.js';
import { toAnyNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Floating, Operand, Promote, RealOf, TypeOf } from '../../runtime/api/types.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { checkOptions, checkShape } from '../../safety/arguments.js';
import { CmsslError, misuse, show } from '../../safety/errors.js';
import { workingType } from '../dense/stacks.js';
import {
  checkVector,
  functionOperator,
  type LinearOperator,
  matrixOperator,
  type Operator,
  type VectorFunction,
} from '../krylov/operator.js';
import type { SparseMatrix } from '../sparse/matrix.js';
import {
  type Band,
  checkSameOrder,
  inverseFromBelow,
  inverseNear,
  inverseOfB,
  type Matrix,
  type ShiftedInverse,
  shiftedInverse,
  toMatrix,
} from './matrices.js';
import {
  type GeneralOptions,
  generalOptions,
  type HermitianOptions,
  hermitianOptions,
  type Options,
  problemOf,
  toScalar,
} from './options.js';
import { drive, type PartialEigensystem, type Posed, start } from './run.js';

export type Stored = SparseMatrix | Band | Operand;
type Functions<T extends FloatType> = VectorFunction<T> | LinearOperator<T>;

interface Operands<T extends FloatType = FloatType> {
  /** For the problem `a·x = λ·b·x`. */
  b?: Stored | Functions<T>;
  /** Solves with `a − σ·b`, or if there is no `sigma` with `b`, in place of a factorisation. */
  inverse?: Functions<T>;
  /** The shape of a vector. */
  shape?: Shape | number;
  dtype?: T;
}

export type EigshOptions<T extends FloatType = FloatType> = HermitianOptions & Operands<T>;
export type EigsOptions<T extends FloatType = FloatType> = Omit<GeneralOptions, 'method'> & Operands<T>;

const operands = { b: z.unknown().optional(), inverse: z.unknown().optional(), shape: z.unknown().optional() };

/** The type that holds the matrices, `dtype`, and a complex σ. Failing the first two, it is that of `v0`. */
export function typeFor({ dtype, v0, sigma = 0 }: Options, matrices: readonly { dtype: FloatType }[] = []): FloatType {
  const known = dtype ? [...matrices, { dtype }] : matrices;
  const type =
    known.length > 0 ? workingType(...known) : v0 === undefined ? 'float64' : workingType(toAnyNode(v0, 'v0'));
  return toScalar(sigma).im === 0 ? type : complexOf(type);
}

/** The shape of a vector. `order` is that of the matrices, if there are any. */
export function shapeFor(given: unknown, v0: unknown, order: number | undefined): Shape {
  const shape = given === undefined ? undefined : checkShape(given);
  if (order !== undefined && shape) checkVector(shape, order, 'shape');
  if (shape || order !== undefined) return shape ?? [order as number];
  if (v0 !== undefined) return toAnyNode(v0, 'v0').shape;
  throw new CmsslError('OPTION', 'a is a function, so option shape or v0 must give the shape of a vector', {
    argument: 'shape',
  });
}

/** The option `inverse`, which `toOperator` reads. */
export function checkInverse(
  solver: unknown,
  { mode, hasB }: Posed,
  toOperator: (value: unknown, name: string) => Operator | undefined,
): Operator | undefined {
  if (solver === undefined) return undefined;
  const own = toOperator(solver, 'inverse');
  if (!own) throw misuse('OPTION', 'inverse', 'a function', show(solver));
  if (mode === 'regular' && !hasB) throw misuse('OPTION', 'inverse', 'left out, with neither sigma nor b', 'given');
  return own;
}

export type GivenOptions = Options & Partial<Record<keyof typeof operands, unknown>>;

function plan(isHermitian: boolean, left: unknown, given: GivenOptions): Call<PartialEigensystem> {
  const { b: right, inverse: solver, shape: vectorShape, ...options } = given;
  const sides = [left, ...(right === undefined ? [] : [right])];
  const functions = sides.map((side, k) => functionOperator(side, 'ab'[k]));
  const stored = sides.map((side, k) => (functions[k] ? undefined : toMatrix(side, 'ab'[k])));
  const matrices = stored.filter((matrix) => matrix !== undefined);
  const dtype = typeFor(
    options,
    matrices.map(({ elements }) => ({ dtype: workingType(elements) })),
  );
  const shape = shapeFor(vectorShape, options.v0, matrices[0] && checkSameOrder(matrices[0], matrices[1]));
  const problem = problemOf(options, { isHermitian, hasB: sides.length === 2, order: sizeOf(shape), dtype });
  const [a, b] = stored.map((matrix, k) => functions[k] ?? matrixOperator((matrix as Matrix).elements, dtype, 'ab'[k]));

  const isRegular = problem.mode === 'regular';
  const own = checkInverse(solver, problem, functionOperator);
  if (!own && (isRegular ? functions[1] : functions.some(Boolean))) {
    const message = `a function cannot be factored, so option inverse must solve with ${isRegular ? 'b' : 'a − σ·b'}`;
    throw new CmsslError('OPTION', message, { argument: 'inverse' });
  }

  // Only with orthogonal eigenvectors can a nearly singular inverse be trusted for the other eigenvalues.
  const nudges = isHermitian ? [1, 32].map((times) => times * DTYPES[dtype].epsilon ** (2 / 3)) : [];
  function factor(): { inverse?: Operator; sigma?: typeof problem.sigma } {
    if (own || isRegular) return { inverse: own ?? (stored[1] && inverseOfB(stored[1], dtype, isHermitian)) };
    return shiftedInverse([matrices[0], matrices[1]], problem.sigma, dtype, nudges);
  }

  /** An inverse whose largest values are the wanted ones, if those are the least and the matrices can be factored. */
  function inverseForLeast(): ShiftedInverse | undefined {
    if (!isRegular || matrices.length < sides.length || options.shifts) return undefined;
    if (problem.which === 'SA') return inverseFromBelow([matrices[0], matrices[1]], dtype);
    return problem.which === 'SM' ? inverseNear([matrices[0], matrices[1]], problem.sigma, dtype, nudges) : undefined;
  }

  function execute(): PartialEigensystem {
    const { inverse, sigma = problem.sigma } = factor();
    const found = drive(start({ ...problem, sigma }, { shape, dtype }, options), { a, b, inverse });
    // Products with a badly scaled matrix may be too inexact for its small values, where solves are not.
    const shifted = found.status === 'inaccurate' && inverseForLeast();
    if (!shifted) return found;
    const inverted = { ...problem, mode: 'shift-invert', which: 'LM', sigma: shifted.sigma } as const;
    const again = drive(start(inverted, { shape, dtype }, options), { a, b, inverse: shifted.inverse });
    return { ...again, iterations: found.iterations + again.iterations, products: found.products + again.products };
  }
  return { reads: [a, b].flatMap((operator) => operator?.reads ?? []), writes: [], execute };
}

export const hermitianSchema = z.strictObject({ ...hermitianOptions, ...operands });
export const generalSchema = z.strictObject({ ...generalOptions, ...operands });

export type ElementOf<A> = Floating<TypeOf<A extends Band<infer E> ? E : A>>;
/** The complex type of the same precision. */
export type ComplexOf<T extends FloatType> = Extract<Promote<T, 'complex64'>, ComplexType>;

/** The type that is worked in, given that of `a` and the options. */
export type Working<T extends FloatType, O> = Floating<
  Promote<
    Promote<T, O extends { b: infer B extends Stored } ? ElementOf<B> : T>,
    O extends { dtype: infer D extends FloatType } ? D : T
  >
>;

/** With `vectors: false`, a result lacks these members. */
export type Without<R, O, Keys extends keyof R> = O extends { vectors: false } ? Omit<R, Keys> : R;

interface Eigsh {
  <A extends Stored, const O extends EigshOptions>(
    a: A,
    options?: O,
  ): Without<PartialEigensystem<RealOf<Working<ElementOf<A>, O>>, Working<ElementOf<A>, O>>, O, 'vectors'>;
  <T extends FloatType = 'float64'>(a: Functions<T>, options: EigshOptions<T>): PartialEigensystem<RealOf<T>, T>;
}

interface Eigs {
  <A extends Stored, const O extends EigsOptions>(
    a: A,
    options?: O,
  ): Without<
    PartialEigensystem<ComplexOf<Working<ElementOf<A>, O>>, ComplexOf<Working<ElementOf<A>, O>>>,
    O,
    'vectors'
  >;
  <T extends FloatType = 'float64'>(
    a: Functions<T>,
    options: EigsOptions<T>,
  ): PartialEigensystem<ComplexOf<T>, ComplexOf<T>>;
}

/**
 * `k` eigenpairs of a symmetric or Hermitian problem, by the implicitly restarted Lanczos method. The values ascend,
 * and `vectorsᴴ·b·vectors = I`. A run that does not converge throws nothing: it says why, and holds the pairs that did.
 */
export const eigsh = routine('eigsh', (a: unknown, options?: unknown) =>
  plan(true, a, checkOptions(hermitianSchema, options)),
) as Eigsh;

/**
 * `k` eigenpairs of any square problem, by the implicitly restarted Arnoldi method. They are complex, with the most
 * wanted first, and the vectors have length 1. A run that does not converge says why, and holds the pairs that did.
 */
export const eigs = routine('eigs', (a: unknown, options?: unknown) =>
  plan(false, a, checkOptions(generalSchema, options)),
) as Eigs;
