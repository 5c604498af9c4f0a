/** Estimates of norms and condition numbers from QR factors. Dependent columns are left out of all of them. */

import type { FloatType } from '../../kernels/dtype.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load, operate, where } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { sidesOf } from '../dense/cells.js';
import { estimateNorm } from '../dense/condition.js';
import { upperOf } from './blocks.js';
import type { QrFactors } from './factors.js';
import { divideByR, isKept, type Operation } from './operations.js';

/** The norm of what `divide` multiplies by, which is square. `ord` is 1 or infinity. */
export function inverseNormOf(divide: Operation, factors: QrFactors, ord: number): View {
  const { cells, taus, status } = factors;
  return estimateNorm(cells.dtype as FloatType, status.shape, sidesOf(taus)[1], ord, (x, orientation) =>
    divide(x, x, factors, { ...orientation, truncate: true }),
  );
}

export function conditionOfR(factors: QrFactors, ord: number): View {
  const [order, row] = [sidesOf(factors.taus)[1], factors.status.rank];
  const sizes = where(isKept(factors, [1, order]), operate('abs', upperOf(factors.cells, order, order)), 0);
  const norm = reduce('maximum', load(reduce('add', sizes, [ord === 1 ? row : row + 1])), [row]);
  const estimate = inverseNormOf(divideByR, factors, ord);
  return order === 0 ? estimate : assign(estimate, operate('mul', load(estimate), load(norm)));
}
