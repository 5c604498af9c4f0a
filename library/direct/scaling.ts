/** Scaling by powers of two, which rounds nothing, and what the sizes of the entries say about a matrix. */

import { asymmetryKernel, MAX_EXPONENT, measureKernel, type Scales, scaleKernel } from '../../kernels/direct/rows.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { type Csr, pick } from '../sparse/csr.js';
import { overRows, type Square } from './square.js';

/** `diag(rowScales)·A·diag(columnScales)`. */
export interface Scaled extends Square, Scales<View> {}

/** Each sweep about halves the exponents' distance from 0. */
const MAX_SWEEPS = 12;
/** A row or column is balanced if its largest entry is within this factor of 1. */
const BALANCE = 4;
/** Mirror entries may differ by this many ε of their diagonal ones: the rounding of sums taken in different orders. */
const ASYMMETRY = 16;

/** See `measureKernel`. */
export interface Measures {
  readonly largest: Float64Array;
  readonly diagonal: Float64Array;
  readonly next: View;
}

function scalesFrom(size: number, given?: Float64Array): View {
  const scales = allocate('float64', [size]);
  if (given) numbersOf(scales).set(given);
  else numbersOf(scales).fill(1);
  return scales;
}

function measure(a: Csr, rowScales: View, columnScales: View, isByDiagonal = false): Measures {
  const [largest, diagonal, next] = [0, 1, 2].map(() => allocate('float64', [a.rows]));
  const job = { rowScales, columnScales, largest, diagonal, next, isByDiagonal };
  overRows(measureKernel(a.values.dtype as FloatType), a, job);
  return { largest: numbersOf(largest), diagonal: numbersOf(diagonal), next };
}

/** The sizes in the rows as they are. `next` would bring the diagonal near 1. */
export function survey(a: Csr): Measures {
  const ones = scalesFrom(a.rows);
  return measure(a, ones, ones, true);
}

function scale({ plain, transposed, sources }: Square, rowScales: View, columnScales: View): Scaled {
  const values = allocate(plain.values.dtype, plain.values.shape);
  overRows(scaleKernel(values.dtype as FloatType), plain, { rowScales, columnScales, scaled: values });
  return {
    plain: { ...plain, values },
    transposed: { ...transposed, values: pick(values, sources) },
    sources,
    rowScales,
    columnScales,
  };
}

/** Scales both sides alike, to a diagonal near 1. A negative one is made positive by the rows' scales. */
export function scaleSymmetrically(a: Square, { diagonal, next }: Measures): Scaled {
  return scale(a, diagonal[0] < 0 ? evaluate(operate('neg', load(next))) : next, next);
}

/** The first row in which a symmetrically scaled matrix is not Hermitian but for rounding, or −1. */
export function firstAsymmetricRow({ plain, transposed }: Scaled): number {
  const [gaps, dtype] = [allocate('float64', [plain.rows]), plain.values.dtype as FloatType];
  overRows(asymmetryKernel(dtype), plain, { transposed, gaps });
  return numbersOf(gaps).findIndex((gap) => gap > ASYMMETRY * DTYPES[dtype].epsilon);
}

/** Brings the largest entry of every row and column near 1, by Ruiz's iteration (RAL-TR-2001-034). */
export function equilibrate(a: Square, start?: Scales<Float64Array>): Scaled & Pick<Measures, 'diagonal'> {
  let [rowScales, columnScales] = [start?.rowScales, start?.columnScales].map((given) =>
    scalesFrom(a.plain.rows, given),
  );
  const isBalanced = ({ largest }: Measures): boolean =>
    largest.every((size) => size <= BALANCE && size * BALANCE >= 1);
  for (let sweep = 0; ; sweep++) {
    const [rows, columns] = [measure(a.plain, rowScales, columnScales), measure(a.transposed, columnScales, rowScales)];
    if (sweep === MAX_SWEEPS || (isBalanced(rows) && isBalanced(columns))) {
      return { ...scale(a, rowScales, columnScales), diagonal: rows.diagonal };
    }
    [rowScales, columnScales] = [rows.next, columns.next];
  }
}

/** Divides each row by about its weight, and then each column by about its largest entry. */
export function scaleByWeights(a: Square, weights: Float64Array): Scaled {
  const scaleFor = (size: number): number =>
    2 ** -Math.max(-MAX_EXPONENT, Math.min(MAX_EXPONENT, Math.round(Math.log2(size))));
  const { rows } = a.plain;
  const rowScales = scalesFrom(rows, weights.map(scaleFor));
  const { largest } = measure(a.transposed, scalesFrom(rows), rowScales);
  return scale(a, rowScales, scalesFrom(rows, largest.map(scaleFor)));
}
