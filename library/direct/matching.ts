/** Puts large entries on the diagonal: the rows are permuted to give it the largest product. */

import { MAX_EXPONENT, type Scales } from '../../kernels/direct/rows.js';
import { DTYPES } from '../../kernels/dtype.js';
import { numbersOf } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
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

/** Scales may move by this share of the exponents' range, which leaves the rest to b and x. */
const EXPONENTS = { float32: 64, float64: 512 };

/**
 * For a structurally singular matrix, it gives a row that is left without a column. Many scales suit one matching, and
 * these stay near the `balanced` ones, which share a huge entry between its row and its column. If either took all of
 * it, the other's small entries would look large enough to be pivots.
 */
export function match(a: Csr, balanced: Scales<View>): Matching | number {
  const { values } = a;
  const sizes = operate('abs', cast(load(values), DTYPES[values.dtype].parts > 1 ? 'complex128' : 'float64'));
  const costs = numbersOf(evaluate(sizes)).map((size) => -Math.log2(Math.min(size, Number.MAX_VALUE)));
  const [ofRows, ofColumns] = [balanced.rowScales, balanced.columnScales].map((view) => numbersOf(view).map(Math.log2));
  const graph = listsOf(a);
  for (let row = 0; row < graph.size; row++) {
    for (let e = graph.starts[row]; e < graph.starts[row + 1]; e++)
      costs[e] -= ofRows[row] + ofColumns[graph.neighbours[e]];
  }
  const assignment = assignRows(graph, costs);
  if (typeof assignment === 'number') return assignment;
  const { rowOf, rowPrices, columnPrices } = assignment;
  const limit = EXPONENTS[DTYPES[values.dtype].real as keyof typeof EXPONENTS];
  const scalesFor = (prices: Float64Array, exponents: Float64Array): Float64Array | undefined => {
    const isInRange = (price: number, k: number): boolean =>
      Math.abs(price) <= limit && Math.abs(price + exponents[k]) <= MAX_EXPONENT;
    return prices.every(isInRange) ? prices.map((price, k) => 2 ** (Math.round(price) + exponents[k])) : undefined;
  };
  const [rowScales, columnScales] = [scalesFor(rowPrices, ofRows), scalesFor(columnPrices, ofColumns)];
  return { rowOf, scales: rowScales && columnScales && { rowScales, columnScales } };
}
