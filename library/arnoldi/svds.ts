/** A few singular triplets of a large matrix or operator. */

import * as z from 'zod';
import type { FloatType } from '../../kernels/dtype.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import type { Operand } from '../../runtime/api/types.js';
import type { Shape } from '../../runtime/arrays/geometry.js';
import { defaultLayout } from '../../runtime/arrays/layout.js';
import { checkOptions, checkShape } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { adjointOf } from '../dense/product.js';
import { workingType } from '../dense/stacks.js';
import { ArraySpace } from '../krylov/array-space.js';
import { functionOperator, type LinearOperator, matrixOperator, type Operator } from '../krylov/operator.js';
import { SparseMatrix } from '../sparse/matrix.js';
import type { Svd } from '../svd/svd.js';
import { limitsFor } from './accuracy.js';
import { type ElementOf, typeFor, type Without } from './eigs.js';
import { iterationOptions, problemOf } from './options.js';
import { drive, type Posed, type Report, start } from './run.js';
import { gainFor } from './scaling.js';
import { TallOperator, type Triplets } from './triplets.js';

/** The search for a left vector may take this many times the products that the right vectors took. */
const LEAST_SQUARES_STEPS = 8;

const schema = z.strictObject({
  ...iterationOptions,
  /** The largest singular values, or the smallest. */
  which: z.enum(['LM', 'SM']).optional(),
  /** `[rows, columns]`, for an operator. */
  shape: z.custom<Shape>().optional(),
});

export type SvdsOptions = z.input<typeof schema>;

/** The singular triplets that `svds` finds, and how the search went. */
export type PartialSvd<T extends FloatType = FloatType> = Svd<T> & Report;

/** A multiple of `Tᴴ·T`, which stays in range if T does. T is A, or with `isWide` its adjoint. */
function gramOperator(a: Operator, isWide: boolean, space: ArraySpace): Operator {
  const between = space.vector();
  let gain: number | undefined;
  return {
    hasAdjoint: false,
    apply(out, x) {
      a.apply(between, x, isWide);
      gain ??= gainFor(space, between);
      space.set(between, [gain ?? 1, between]);
      space.settle();
      a.apply(out, between, !isWide);
    },
  };
}

function plan(source: unknown, given?: unknown): Call<Partial<PartialSvd>> {
  const { shape: sides, which, vectors: hasVectors, ...rest } = checkOptions(schema, given);
  const functions = functionOperator(source, 'a');
  const matrix = functions ? undefined : source instanceof SparseMatrix ? source : toNode(source, 'a');
  if (matrix && sides) throw misuse('OPTION', 'shape', 'left out, since a is a matrix', 'given');
  const shape = matrix?.shape ?? checkShape(sides);
  if (shape.length !== 2) throw misuse('SHAPE', 'a', 'one matrix', `of shape ${showList(shape)}`);
  const dtype = typeFor(rest, matrix && [{ dtype: workingType(matrix) }]);
  const a = functions ?? matrixOperator(matrix as NonNullable<typeof matrix>, dtype, 'a');
  if (!a.hasAdjoint) throw misuse('ARGUMENT', 'a', 'a matrix or { matvec, rmatvec }', 'without rmatvec');
  const [isWide, long, short] = [shape[0] < shape[1], Math.max(...shape), Math.min(...shape)];
  const options = { ...rest, which: which === 'SM' ? 'SA' : 'LA' } as const;
  const problem = problemOf(options, { isHermitian: true, hasB: false, order: short, dtype });

  function search(space: ArraySpace): Partial<PartialSvd> {
    const [tall, gram] = [new TallOperator(a, shape, dtype), gramOperator(a, isWide, space)];
    const { good, acceptable } = limitsFor(problem.tolerance, space.epsilon);
    function attempt(posed: Posed): Triplets & Report & { error: number } {
      const { vectors, values, residuals, ...report } = drive(start(posed, { shape: [short], dtype }, options), {
        a: gram,
      });
      const checked = (found: Triplets): Triplets & Report & { error: number } => ({
        ...found,
        ...report,
        error: tall.errorOf(found, problem.tolerance),
      });
      const plain = checked(tall.triplets(vectors));
      if (plain.error <= good || which !== 'SM') return plain;
      const repaired = checked(tall.withNewLeftVectors(plain, LEAST_SQUARES_STEPS * report.products));
      return repaired.error < Math.min(plain.error, acceptable) ? repaired : plain;
    }

    const first = attempt(problem);
    const isEnded = ({ status }: Report): boolean => status === 'converged' || status === 'inaccurate';
    const maxIterations = problem.maxIterations - first.iterations;
    const repeats = first.error > good && isEnded(first) && maxIterations > 0;
    const second = repeats ? attempt({ ...problem, isBadlyScaled: true, maxIterations }) : undefined;
    const best = second && isEnded(second) && second.error < first.error ? second : first;
    const status = !isEnded(best)
      ? best.status
      : best.error <= acceptable && best.s.size === problem.k
        ? 'converged'
        : 'inaccurate';
    const report = {
      converged: status === 'converged',
      status,
      iterations: first.iterations + (second?.iterations ?? 0),
      products: first.products + (second?.products ?? 0),
    };
    const { u, s, v } = best;
    if (hasVectors === false) return { s, ...report };
    return { u: isWide ? v : u, s, vh: adjointOf(isWide ? u : v), ...report };
  }

  function execute(): Partial<PartialSvd> {
    const space = new ArraySpace({ shape: [long], dtype, layout: defaultLayout(1) });
    try {
      return search(space);
    } finally {
      space.dispose();
    }
  }
  return { reads: a.reads ?? [], writes: [], execute };
}

interface Svds {
  <A extends SparseMatrix | Operand, const O extends SvdsOptions = Record<never, never>>(
    a: A,
    options?: O,
  ): Without<PartialSvd<O extends { dtype: FloatType } ? FloatType : ElementOf<A>>, O, 'u' | 'vh'>;
  <T extends FloatType = 'float64'>(
    a: Required<LinearOperator<T>>,
    options: SvdsOptions & { shape: Shape; dtype?: T },
  ): PartialSvd<T>;
}

/** `k` singular values, descending, and their vectors, by the Lanczos method on the smaller of `aᴴ·a` and `a·aᴴ`. */
export const svds = routine('svds', plan) as Svds;
