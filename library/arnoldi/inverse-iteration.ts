/** One eigenvector from an estimate of its value, by inverse iteration (Peters and Wilkinson, 1979). */

import * as z from 'zod';
import { type Complex, DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { findFirst } from '../../runtime/expressions/finite.js';
import { cast, load, operate, position, scalar } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { workingType } from '../dense/stacks.js';
import type { ArraySpace } from '../krylov/array-space.js';
import { matrixOperator } from '../krylov/operator.js';
import { infinityNorm } from '../krylov/rows.js';
import type { Scalar } from '../krylov/scalar.js';
import { Accuracy } from './accuracy.js';
import { ArrayBasis } from './array-basis.js';
import { type ElementOf, type Stored, typeFor } from './eigs.js';
import { checkProduct } from './frame.js';
import { checkSameOrder, largestOf, shiftedInverse, toMatrix } from './matrices.js';
import { numberOrComplex, toScalar } from './options.js';
import { Pencil, type Requests } from './pencil.js';
import { drive } from './run.js';
import { normalise } from './scaling.js';

const schema = z.strictObject({
  /** For the problem `a·x = λ·b·x`. */
  b: z.custom<Stored>().optional(),
  /** When to stop: see the manual's page on selected eigenpairs. */
  mode: z.enum(['well-conditioned', 'ill-conditioned', 'badly-scaled']).optional(),
  /** The relative error of the matrices' elements. */
  tolerance: z.number().min(0).max(1).optional(),
  maxIterations: z.int().min(1).optional(),
});

export type InverseIterationOptions = z.input<typeof schema>;

/** What `inverseIteration` finds. */
export interface Eigenpair<T extends FloatType = FloatType, V = number | Complex> {
  readonly value: V;
  /** Its largest element is 1. */
  readonly vector: CMArray<T>;
  readonly converged: boolean;
  readonly iterations: number;
  /** What each iteration would add to the estimate. */
  readonly corrections: readonly V[];
  /** `‖a·x − λ·b·x‖₂ / ((‖a‖∞ + |λ|·‖b‖∞)·‖x‖₂)`. */
  readonly residual: number;
}

/** A residual or a change is small if it is this many times the tolerance. */
const SLACK = 8;

/** How many starting vectors are tried for an ill-conditioned value. */
const STARTS = 5;

/** A shift that is exactly right is moved by so many ε. */
const NUDGES = [2, 16, 128, 1024];

interface Setting {
  readonly pencil: Pencil;
  readonly accuracy: Accuracy;
  readonly space: ArraySpace;
  readonly estimate: Scalar;
  /** `‖A‖ + |λ|·‖B‖`. */
  sizeAt(value: Scalar): number;
}

type Found = { x: View; value: Scalar; residual: number; values: Scalar[]; converged: boolean; iterations: number };

/** Column j of an orthogonal matrix. The phase keeps it from being symmetric or antisymmetric, as eigenvectors often are. */
function setStart(x: View, j: number): View {
  const angles = operate(
    'mul',
    operate('add', cast(position(x.shape), 'float64'), 0.5),
    (Math.PI * (j + 0.5)) / x.size,
  );
  return assign(x, cast(operate('cos', angles), x.dtype));
}

/** Further steps would lead away from an ill-conditioned value, so each start gets one solve, and the value stays. */
function* solveOnce({ pencil, space, estimate, sizeAt }: Setting, limit: number, most: number): Requests<Found> {
  const [start, x, best] = space.vectors(3);
  let [least, iterations] = [Infinity, 0];
  while (least > limit && iterations < Math.min(STARTS, space.dimension, most)) {
    space.settle();
    yield { operator: 'inverse', x: setStart(start, iterations++), out: x };
    checkProduct(normalise(space, x));
    const residual = (yield* pencil.residual(estimate, [x])) / sizeAt(estimate);
    if (residual < least) space.set(best, [1, x]);
    least = Math.min(least, residual);
  }
  return { x: best, value: estimate, residual: least, values: [], converged: least <= limit, iterations };
}

/** The power method on `(A − σ·B)⁻¹·B`. Where the elements vary widely, a small residual proves nothing. */
function* iterate(
  { pencil, accuracy, space, sizeAt }: Setting,
  limit: number,
  most: number,
  mustSettle: boolean,
): Requests<Found> {
  let [x, next] = space.vectors(2);
  const copy = space.vector();
  normalise(space, setStart(x, 0));
  const values: Scalar[] = [];
  for (let lastChange = Infinity; ; [x, next] = [next, x]) {
    yield* pencil.serve({ operator: 'l', x, out: next });
    const growth = checkProduct(normalise(space, next));
    const value = pencil.eigenvalue(space.dot(x, next).mul(growth));
    const change = values.length > 0 ? value.sub(values[values.length - 1]).abs : Infinity;
    values.push(value);
    const length = yield* pencil.residual(value, [next]);
    const residual = length / sizeAt(value);
    const isSettled = change <= limit * value.abs || (change >= lastChange && values.length > 2);
    const converged =
      residual <= limit &&
      (isSettled || !mustSettle) &&
      (yield* accuracy.assess(value, [space.set(copy, [1, next])], length)).error <= accuracy.limits.good;
    if (converged || values.length === most || growth === 0) {
      return { x: growth === 0 ? x : next, value, residual, values, converged, iterations: values.length };
    }
    lastChange = change;
  }
}

function withLargestOne(x: View): View {
  const moduli = operate('abs', load(x));
  const [at] = findFirst(operate('ge', moduli, load(reduce('maximum', moduli, [0])))) as number[];
  const result = assign(allocate(x.dtype, x.shape), operate('div', load(x), load(x.with([], [], at))));
  assign(result.with([], [], at), scalar(x.dtype, 1));
  return result;
}

function plan(left: unknown, mu: unknown, given?: unknown): Call<Eigenpair> {
  const { b: right, mode, tolerance = 0, maxIterations = 30 } = checkOptions(schema, given);
  const { data: sigma } = numberOrComplex.safeParse(mu);
  if (sigma === undefined) throw misuse('ARGUMENT', 'estimate', 'a finite number', show(mu));
  const matrices = [toMatrix(left, 'a'), ...(right === undefined ? [] : [toMatrix(right, 'b')])];
  const order = checkSameOrder(matrices[0], matrices[1]);
  const dtype = typeFor(
    { sigma },
    matrices.map(({ elements }) => ({ dtype: workingType(elements) })),
  );
  const [a, b] = matrices.map(({ name, elements }) => matrixOperator(elements, dtype, name));

  function execute(): Eigenpair {
    const zero = matrices.find((matrix) => largestOf(matrix) === 0);
    if (zero) throw misuse('ARGUMENT', zero.name, 'a matrix with an element other than 0', 'without one');
    const [{ epsilon }, estimate] = [DTYPES[dtype], toScalar(sigma as number | Complex)];
    const [normA, normB = 1] = matrices.map(({ elements }) => infinityNorm(elements));
    const nudges = NUDGES.map((times) => times * epsilon);
    const { inverse, sigma: shift } = shiftedInverse([matrices[0], matrices[1]], estimate, dtype, nudges);
    const basis = new ArrayBasis({ shape: [order], dtype, layout: defaultLayout(1) }, 1);
    const { space } = basis;
    try {
      const pencil = new Pencil(space, { mode: 'shift-invert', sigma: shift, hasB: b !== undefined });
      const accuracy = new Accuracy(basis, pencil, tolerance);
      const setting = { pencil, accuracy, space, estimate, sizeAt: ({ abs }: Scalar): number => normA + abs * normB };
      const limit = SLACK * Math.max(tolerance, epsilon);
      const requests =
        mode === 'ill-conditioned'
          ? solveOnce(setting, limit * Math.sqrt(order), maxIterations)
          : iterate(setting, limit, maxIterations, mode === 'badly-scaled');
      const { x, value, values, ...rest } = drive(requests, { a, b, inverse });
      const plain = ({ re, im }: Scalar): number | Complex => (isComplex(dtype) ? { re, im } : re);
      space.settle();
      const corrections = values.map((each) => plain(each.sub(estimate)));
      return { value: plain(value), vector: new CMArray(withLargestOne(x)), corrections, ...rest };
    } finally {
      basis.dispose();
    }
  }
  return { reads: [a, b].flatMap((operator) => operator?.reads ?? []), writes: [], execute };
}

interface InverseIteration {
  <A extends Stored>(
    a: A,
    estimate: number,
    options?: InverseIterationOptions,
  ): Eigenpair<FloatType, ElementOf<A> extends 'float32' | 'float64' ? number : Complex>;
  (a: Stored, estimate: Complex, options?: InverseIterationOptions): Eigenpair;
}

/** The eigenvalue nearest an estimate, and its vector, from one factorisation of a band, sparse or dense matrix. */
export const inverseIteration = routine('inverseIteration', plan) as InverseIteration;
