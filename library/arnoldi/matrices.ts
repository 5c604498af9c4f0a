/** The matrices of an eigenproblem, in any storage, and the factors of their combinations. */

import * as z from 'zod';
import { DTYPES, type FloatType, isComplex } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { CMArray } from '../../runtime/api/array.js';
import { ones, zeros } from '../../runtime/api/create.js';
import { toNode } from '../../runtime/api/expression.js';
import type { Operand } from '../../runtime/api/types.js';
import { allocate, flat, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load, type Node, operate, scalar, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { checkOptions, isRecord } from '../../safety/arguments.js';
import { CmsslError, misuse, showList } from '../../safety/errors.js';
import { luBanded } from '../banded/general.js';
import { blockOf } from '../dense/cells.js';
import { cholesky } from '../dense/cholesky.js';
import { lu } from '../dense/lu.js';
import { workingType } from '../dense/stacks.js';
import { factorSparse } from '../direct/factors.js';
import { type Operator, type SquareMatrix, toSquareMatrix } from '../krylov/operator.js';
import { ONE, Scalar, ZERO } from '../krylov/scalar.js';
import { csrOfTriplets } from '../sparse/compress.js';
import { denseOf } from '../sparse/convert.js';
import { rowsOfEntries } from '../sparse/csr.js';
import { matrixOfCsr } from '../sparse/elementwise.js';
import { formatOf, SparseMatrix } from '../sparse/matrix.js';
import { sparse } from '../sparse/sparse.js';

const bandSchema = z.strictObject({ bandwidths: z.tuple([z.int().min(0), z.int().min(0)]), ab: z.custom<Operand>() });

/** The first two arguments of `solveBanded`. */
export interface Band<A extends Operand = Operand> {
  readonly bandwidths: readonly [lower: number, upper: number];
  readonly ab: A;
}

export interface Matrix {
  readonly name: string;
  /** What products use. */
  readonly elements: SquareMatrix;
  readonly band?: { readonly lower: number; readonly upper: number; readonly ab: View };
}

function bandMatrix(name: string, [lower, upper]: Band['bandwidths'], given: Node): Matrix {
  const [rows, n] = given.shape;
  if (given.shape.length !== 2 || rows !== lower + upper + 1) {
    const needed = `a matrix of ${lower + upper + 1} rows, one for each diagonal`;
    throw misuse('SHAPE', `${name}.ab`, needed, `of shape ${showList(given.shape)}`);
  }
  const dtype = workingType(given);
  const ab = materialise(cast(given, dtype));
  const offsets = Array.from({ length: rows }, (_, row) => upper - row).filter((offset) => Math.abs(offset) < n);
  const diagonals = offsets.map(
    (offset) => new CMArray(blockOf(ab, upper - offset, Math.max(0, offset), 1, n - Math.abs(offset)).permute([1])),
  );
  return { name, elements: sparse({ shape: [n, n], offsets, diagonals, dtype }), band: { lower, upper, ab } };
}

export function toMatrix(value: unknown, name: string): Matrix {
  if (!isRecord(value) || !('ab' in value || 'bandwidths' in value)) {
    return { name, elements: toSquareMatrix(value, name) };
  }
  const { bandwidths, ab } = checkOptions(bandSchema, value, 'ARGUMENT');
  return bandMatrix(name, bandwidths, toNode(ab, `${name}.ab`));
}

export function checkSameOrder(a: Matrix, b: Matrix | undefined): number {
  const [order, other = order] = [a.elements.shape[0], b?.elements.shape[0]];
  if (order === other) return order;
  throw misuse('SHAPE', 'b', `of order ${order}, to match a`, `of order ${other}`);
}

/** The largest modulus of an element, all of which must be finite. The identity is `undefined`. */
export function largestOf(matrix: Matrix | undefined): number {
  if (!matrix) return 1;
  const { name, elements } = matrix;
  const values = elements instanceof SparseMatrix ? load(formatOf(elements).csr().values) : elements;
  if (values.shape.includes(0)) return 0;
  const largest = reduce('maximum', cast(operate('abs', values), 'float64'), [...values.shape.keys()]).read(
    [],
  ) as number;
  if (Number.isFinite(largest)) return largest;
  throw new CmsslError('NON_FINITE', `${name} holds NaN or infinity`, { argument: name });
}

/** The least modulus on the diagonal that is not 0, or infinity. It is the scale of the rows that have no penalty. */
function leastOnDiagonal({ elements }: Matrix): number {
  const matrix = elements instanceof SparseMatrix ? elements : new CMArray(materialise(elements));
  const sizes = cast(operate('abs', toNode(matrix.diagonal(), 'a')), 'float64');
  return reduce('minimum', where(operate('gt', sizes, 0), sizes, Infinity), [0]).read([]) as number;
}

/** Multiples of matrices, to be summed. */
type Terms = readonly (readonly [Scalar, Matrix])[];

const times = ({ re, im }: Scalar, x: Node, dtype: FloatType): Node =>
  operate('mul', cast(x, dtype), scalar(dtype, re, im));

function denseSum(terms: Terms, dtype: FloatType): CMArray {
  const parts = terms.map(([by, { elements: a }]) =>
    times(by, a instanceof SparseMatrix ? load(denseOf(formatOf(a).csr())) : a, dtype),
  );
  return new CMArray(materialise(parts.reduce((sum, part) => operate('add', sum, part))));
}

function sparseSum(terms: Terms, dtype: FloatType): SparseMatrix {
  const parts = terms.map(([, { elements }]) => formatOf(elements as SparseMatrix).csr());
  const count = parts.reduce((sum, { values }) => sum + values.size, 0);
  const triplets = (['int32', 'int32', dtype] as const).map((type) => allocate(type, [count]));
  let at = 0;
  for (const [k, part] of parts.entries()) {
    const { size } = part.values;
    const sources = [load(rowsOfEntries(part)), load(part.columns), times(terms[k][0], load(part.values), dtype)];
    for (const [field, source] of sources.entries()) assign(triplets[field].with([size], [1], at), source);
    at += size;
  }
  const [rows, cols, values] = triplets;
  return matrixOfCsr(csrOfTriplets(terms[0][1].elements.shape, rows, cols, values));
}

function bandSum(terms: Terms, dtype: FloatType): [Band['bandwidths'], CMArray] {
  const bands = terms.map(([, { band }]) => band as NonNullable<Matrix['band']>);
  const [lower, upper] = (['lower', 'upper'] as const).map((side) => Math.max(...bands.map((band) => band[side])));
  const sum = materialise(toNode(zeros([lower + upper + 1, bands[0].ab.shape[1]], { dtype }), 'a'));
  for (const [k, band] of bands.entries()) {
    const rows = blockOf(sum, upper - band.upper, 0, band.ab.shape[0]);
    assign(rows, operate('add', load(rows), times(terms[k][0], load(band.ab), dtype)));
  }
  return [[lower, upper], new CMArray(sum)];
}

interface Factors {
  readonly status: CMArray<'int32'>;
  solve(b: Operand, options: { out: CMArray }): unknown;
  dispose(): void;
}

function factorSum(terms: Terms, dtype: FloatType, isDefinite: boolean): Factors {
  if (!isDefinite && terms.every(([, { band }]) => band)) return luBanded(...bandSum(terms, dtype));
  if (!terms.every(([, { elements }]) => elements instanceof SparseMatrix)) {
    return (isDefinite ? cholesky : lu)(denseSum(terms, dtype));
  }
  const factors = factorSparse(sparseSum(terms, dtype), { method: isDefinite ? 'cholesky' : 'auto' });
  // Threshold pivoting loses digits, which would be lost from the eigenvalues.
  const refine = factors.kind === 'lu' ? undefined : false;
  return {
    status: factors.status,
    solve: (b, { out }) => factors.solve(b, { out, refine }),
    dispose: () => factors.dispose(),
  };
}

function inverseOfSum(terms: Terms, dtype: FloatType, isDefinite = false): Operator | undefined {
  const factors = factorSum(terms, dtype, isDefinite);
  if (factors.status.get() !== 0) return void factors.dispose();
  return { hasAdjoint: false, apply: (out, x) => factors.solve(new CMArray(flat(x)), { out: new CMArray(flat(out)) }) };
}

export function inverseOfB(b: Matrix, dtype: FloatType, isDefinite: boolean): Operator {
  largestOf(b);
  const inverse = inverseOfSum([[ONE, b]], dtype, isDefinite);
  if (inverse) return inverse;
  const fault = isDefinite ? 'not Hermitian and positive definite' : 'singular';
  throw new CmsslError('SINGULAR', `b is ${fault}; one that is singular needs sigma`, { argument: 'b' });
}

/** A matrix is badly scaled, for the choice of a shift, if a diagonal element is this far below its largest. */
const SCALE_GAP = 2 ** -16;

/** A shift below the spectrum is sought by so many steps, each of which makes it this many times larger. */
const [DESCENTS, DESCENT] = [12, 16];

export interface ShiftedInverse {
  readonly inverse: Operator;
  readonly sigma: Scalar;
}

/** `(A − σ·B)⁻¹`, for the first of the shifts that leaves the matrix regular, or if it must be so, definite. */
function firstInverse(
  [a, b]: readonly [Matrix, Matrix?],
  shifts: readonly Scalar[],
  dtype: FloatType,
  isDefinite: boolean,
): ShiftedInverse | undefined {
  const weight = b ?? bandMatrix('b', [0, 0], toNode(ones([1, a.elements.shape[0]], { dtype }), 'b'));
  // The shift that the matrix gets must be the one that is added back.
  const round = DTYPES[dtype].real === 'float32' ? Math.fround : Number;
  for (const { re, im } of shifts) {
    const sigma = new Scalar(round(re), isComplex(dtype) ? round(im) : 0);
    const terms = [
      [ONE, a],
      [sigma.neg, weight],
    ] as const;
    const inverse = inverseOfSum(terms, dtype, isDefinite);
    if (inverse) return { inverse, sigma };
  }
  return undefined;
}

/** The sizes that the eigenvalues have, the lesser first: two if A is badly scaled. */
function scalesOf([a, b]: readonly [Matrix, Matrix?]): number[] {
  const [least, largest] = [leastOnDiagonal(a), largestOf(a)];
  return (least < SCALE_GAP * largest ? [least, largest] : [largest]).map((size) => size / (largestOf(b) || 1));
}

/**
 * `(A − σ·B)⁻¹`. If σ is an eigenvalue, it is lowered by each of the `nudges` in turn, as a fraction of the size of the
 * problem, until the matrix is regular. The σ that served is returned.
 */
export function inverseNear(
  matrices: readonly [Matrix, Matrix?],
  wanted: Scalar,
  dtype: FloatType,
  nudges: readonly number[],
): ShiftedInverse | undefined {
  const steps = scalesOf(matrices).flatMap((size) => nudges.map((nudge) => nudge * (size + wanted.abs || 1)));
  return firstInverse(
    matrices,
    [0, ...steps].map((step) => wanted.sub(new Scalar(step))),
    dtype,
    false,
  );
}

/** The same, where a matrix that stays singular is an error. */
export function shiftedInverse(...given: Parameters<typeof inverseNear>): ShiftedInverse {
  const found = inverseNear(...given);
  if (found) return found;
  const [[, b]] = given;
  const message = `a − σ·${b ? 'b' : 'I'} is singular: move the shift off the eigenvalue${b ? ', unless a and b share a null vector' : ''}`;
  throw new CmsslError('SINGULAR', message, { argument: 'sigma' });
}

/** `(A − σ·B)⁻¹` for Hermitian matrices and a σ below all their eigenvalues, if one is found near the small ones. */
export function inverseFromBelow(matrices: readonly [Matrix, Matrix?], dtype: FloatType): ShiftedInverse | undefined {
  const [size] = scalesOf(matrices);
  const shifts = range(DESCENTS).map((step) => new Scalar(-size * DESCENT ** (step - DESCENTS / 3)));
  return firstInverse(matrices, [ZERO, ...shifts], dtype, true);
}
