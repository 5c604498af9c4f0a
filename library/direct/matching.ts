/** Puts large entries on the diagonal: the rows are permuted to give it the largest product. */

import type { Scales } from '../../kernels/direct/rows.js';
import { DTYPES } from '../../kernels/dtype.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import { evaluate } from '../../runtime/expressions/assign.js';
import { cast, load, operate } from '../../runtime/expressions/node.js';
import { assignRows } from '../graphs/assignment.js';
import type { Csr } from '../sparse/csr.js';
import { listsOf } from './square.js';

export interface Matching {
  /** The row whose entry goes on the diagonal in each column. */
  readonly rowOf: Int32Array;
  /** They make the diagonal about 1, and no entry larger (Olschowka and Neumaier, LAA 240, 1996), if they are in range. */
  readonly scales: Scales<Float64Array> | undefined;
}

/** Scales may use this share of the exponents' range, which leaves the rest to b and x. */
const EXPONENTS = { float32: 64, float64: 512 };

/** For a structurally singular matrix, it gives a row that is left without a column. */
export function match(a: Csr): Matching | number {
  const { values } = a;
  const sizes = operate('abs', cast(load(values), DTYPES[values.dtype].parts > 1 ? 'complex128' : 'float64'));
  const costs = numbersOf(evaluate(sizes)).map((size) => -Math.log2(Math.min(size, Number.MAX_VALUE)));
  const assignment = assignRows(listsOf(a), costs);
  if (typeof assignment === 'number') return assignment;
  const { rowOf, rowPrices, columnPrices } = assignment;
  const limit = EXPONENTS[DTYPES[values.dtype].real as keyof typeof EXPONENTS];
  const areInRange = [rowPrices, columnPrices].every((prices) => prices.every((price) => Math.abs(price) <= limit));
  const [rowScales, columnScales] = [rowPrices, columnPrices].map((prices) =>
    prices.map((price) => 2 ** Math.round(price)),
  );
  return { rowOf, scales: areInRange ? { rowScales, columnScales } : undefined };
}
