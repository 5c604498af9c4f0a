/** The factors of a sparse matrix, as an object that solves again and again. */

import { inspect } from 'node:util';
import * as z from 'zod';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { type Call, routine } from '../../runtime/api/routine.js';
import { HELD, type Holder, scope } from '../../runtime/api/scope.js';
import type { Operand, RealOf } from '../../runtime/api/types.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { entriesOf, upload } from '../../runtime/arrays/host.js';
import { disposeAll, type View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { cast, scalar } from '../../runtime/expressions/node.js';
import { live } from '../../runtime/router/arguments.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show, showList } from '../../safety/errors.js';
import { guardMethods } from '../../safety/guard.js';
import { Opaque } from '../../safety/opaque.js';
import { estimateNorm, normSchema } from '../dense/condition.js';
import { type Common, workingType } from '../dense/stacks.js';
import type { Orientation } from '../dense/substitution.js';
import { checkSquare } from '../dense/system.js';
import type { Csr } from '../sparse/csr.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import type { Analysis } from './analysis.js';
import { ORDERINGS, type Ordering, type OrderingName } from './ordering.js';
import { planSolution, type SparseSolveOptions, solutionSchema, statusOf } from './solution.js';
import { errorFor, type Failure, factor, type Outcome, type Settings } from './strategy.js';

export const factorSchema = z.strictObject({
  /** By default, Cholesky's for a Hermitian definite matrix, and LU for any other. */
  method: z.enum(['auto', 'cholesky', 'lu']).optional(),
  /** How fill is kept low: by a method, or by eliminating the columns in the order given. */
  ordering: z.custom<(typeof ORDERINGS)[number] | Operand>().optional(),
});

export type FactorSparseOptions = z.input<typeof factorSchema>;

/** A square sparse matrix, in compressed rows. */
export function squareRows(a: unknown): Csr {
  if (!(a instanceof SparseMatrix)) throw misuse('ARGUMENT', 'a', 'a sparse matrix', show(a));
  checkSquare({ name: 'a', rows: a.shape[0], cols: a.shape[1] });
  const rows = formatOf(a).csr();
  live(rows.values);
  return rows;
}

function checkOrdering(given: unknown, size: number): Ordering {
  if (typeof given === 'string') {
    const name = ORDERINGS.find((known) => known === given);
    if (name) return name;
    throw misuse('OPTION', 'ordering', `one of ${ORDERINGS.map(show).join(', ')}, or a permutation`, show(given));
  }
  const list = toNode(given, 'ordering');
  if (list.shape.length !== 1 || list.shape[0] !== size) {
    throw misuse('SHAPE', 'ordering', `of shape [${size}]`, `of shape ${showList(list.shape)}`);
  }
  if (!['int32', 'float32', 'float64'].includes(list.dtype))
    throw misuse('DTYPE', 'ordering', 'of integers', list.dtype);
  const [columns, isSeen] = [evaluate(cast(list, 'float64')).storage.window('float64', 0, size), new Uint8Array(size)];
  for (const [k, column] of columns.entries()) {
    if (isSeen[column] !== 0)
      throw misuse('INDEX', `ordering[${k}]`, `a column below ${size} that is not yet listed`, show(column));
    isSeen[column] = 1;
  }
  return Int32Array.from(columns);
}

export function settingsFor(a: Csr, { method = 'auto', ordering = 'auto' }: FactorSparseOptions): Settings {
  return { method, ordering: checkOrdering(ordering, a.rows) };
}

/** Private copies of the starts and the columns of a matrix. */
type Pattern = readonly Int32Array[];

const patternOf = ({ starts, columns }: Csr): Pattern => [starts, columns].map(entriesOf);

function samePattern(one: Pattern, other: Pattern): boolean {
  const bytes = (list: Int32Array): Buffer => Buffer.from(list.buffer, list.byteOffset, list.byteLength);
  return one.every((list, k) => bytes(list).equals(bytes(other[k])));
}

/** The factors of a sparse matrix. They have their own copy of it, for refinement. */
export class SparseFactors<T extends FloatType = FloatType> extends Opaque implements Holder {
  readonly kind: 'cholesky' | 'lu';
  /** 0, or k + 1 if factoring failed at row or column k. `solve` then says why. */
  readonly status: CMArray<'int32'>;
  /** How the columns were ordered, unless the matrix failed before that. */
  readonly ordering: OrderingName | undefined;
  /** The elements stored of L, or of L and U with one diagonal; 0 if there are no factors. */
  readonly nnz: number;
  readonly [HELD]: readonly View[];
  readonly #outcome: Outcome;
  readonly #settings: Settings;
  readonly #pattern: Pattern;
  readonly #dtype: FloatType;
  readonly #space: Shape;

  /** @internal */
  constructor(matrix: SparseMatrix, settings: Settings, known?: { analysis?: Analysis; pattern: Pattern }) {
    super();
    const a = formatOf(matrix).csr();
    this.#dtype = matrix.dtype;
    this.#space = formatOf(matrix).spaces[0];
    const { kind, analysis = known?.analysis, system, failure } = factor(a, this.#dtype, settings, known?.analysis);
    const status = statusOf(failure);
    this.kind = kind;
    this.status = new CMArray(status);
    this.ordering = analysis?.ordering;
    this.nnz = system?.triangles.nonzeros ?? 0;
    // The first is a token that lives just as long as the factors, whatever becomes of `status`.
    this[HELD] = [upload([]), status, ...(system?.views ?? [])];
    this.#outcome = { kind, analysis, system, failure };
    this.#settings = settings;
    this.#pattern = known?.pattern ?? patternOf(a).map((list) => list.slice());
  }

  /** The x for which `a·x = b`. `b` is a vector, or has the right-hand sides in its columns. */
  solve<B extends Operand>(b: B, options?: SparseSolveOptions): CMArray<Common<{ dtype: T }, B>> {
    const plan = (): Call<CMArray> => {
      const [checked, sides] = [checkOptions(solutionSchema, options), toNode(b, 'b')];
      live(this[HELD][0]);
      return planSolution(this.#space, sides, workingType({ dtype: this.#dtype }, sides), checked, () => this.#outcome);
    };
    return routine('factorSparse.solve', plan)() as CMArray<never>;
  }

  /** New factors, of a matrix with the same pattern, for which the ordering and the analysis serve again. */
  refactor<U extends FloatType>(a: SparseMatrix<U>): SparseFactors<U> {
    const plan = (): Call<SparseFactors<U>> => {
      const [rows, known] = [squareRows(a), { analysis: this.#outcome.analysis, pattern: this.#pattern }];
      if (!samePattern(patternOf(rows), known.pattern)) {
        throw misuse('STRUCTURE', 'a', 'of the pattern that was factored, stored zeros included', 'of another');
      }
      return { reads: [], writes: [], execute: () => new SparseFactors(a, this.#settings, known) };
    };
    return routine('factorSparse.refactor', plan)();
  }

  /** An estimate of ‖A⁻¹‖, by default in the infinity norm; infinity if there are no factors. */
  inverseNorm(options?: z.input<typeof normSchema>): CMArray<RealOf<T>> {
    const { ord = Infinity } = checkOptions(normSchema, options);
    live(this[HELD][0]);
    if (this.#outcome.failure) return new CMArray(evaluate(scalar(DTYPES[this.#dtype].real, Infinity)));
    const apply = (column: View, orientation: Orientation): void => {
      const x = new CMArray(column);
      this.solve(x, { out: x, refine: false, ...orientation });
    };
    return scope(() => new CMArray(estimateNorm(this.#dtype, [], sizeOf(this.#space), ord, apply)));
  }

  /** The columns in the planned order of their elimination, as the option `ordering` takes them. */
  permutation(): CMArray<'int32'> {
    const { analysis, failure } = this.#outcome;
    if (!analysis) throw errorFor(failure as Failure);
    return new CMArray(upload(analysis.columnOf));
  }

  /** Frees the factors and `status` now. The analysis is kept, for `refactor`, until the object is dropped. */
  dispose(): void {
    disposeAll(this[HELD]);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const size = sizeOf(this.#space);
    return `SparseFactors(${size} × ${size}, kind=${this.kind}, nnz=${this.nnz}, dtype=${this.#dtype})`;
  }
}

guardMethods(SparseFactors, { prefix: 'factorSparse.' });

function plan(a: unknown, options?: unknown): Call<SparseFactors> {
  const [checked, rows] = [checkOptions(factorSchema, options), squareRows(a)];
  const settings = settingsFor(rows, checked);
  return { reads: [], writes: [], execute: () => new SparseFactors(a as SparseMatrix, settings) };
}

/** Factors a square sparse matrix, by Cholesky's method or as LU. A singular matrix is no error here: see `status`. */
export const factorSparse = routine('factorSparse', plan) as <T extends FloatType>(
  a: SparseMatrix<T>,
  options?: FactorSparseOptions,
) => SparseFactors<T>;
