/**
 * The rule of `singularity.ts` for one triangular factor L, which is Cholesky's or the transpose of QR's. A row of L
 * depends on those before it if some combination of them all is negligible beside its terms. For one instance or a bundle.
 */

import { DTYPES } from '../dtype.js';
import {
  constant,
  loop,
  loopDown,
  type Matrix,
  nonzero,
  procedure,
  type Span,
  select,
  unroll,
  type Value,
  variable,
  when,
} from '../language/index.js';
import { addSquare, normOf } from '../qr/reflector.js';
import { setAll } from './copy.js';
import { addAway, lowestThreshold, realRow, testSuspects } from './singularity.js';

/** The rows of scratch that the test needs, each as long as the diagonal. */
export const DEPENDENCE_ROWS = 3;
const [X, GROWTHS, LENGTHS] = Array(DEPENDENCE_ROWS).keys();

/** The level applies to L itself, or to L·Lᴴ, whose condition number is the square of L's. */
type Subject = 'factor' | 'product';

const testRows = procedure((l: Matrix, level: Value, spare: Matrix, status: Matrix, subject: Subject): void => {
  const [x, lengths] = [spare.row(X), realRow(spare, LENGTHS)];
  loop(0, l.rows, (i) => lengths.set(i, normOf(l.row(i).slice(0, i.add(1)))));
  testSuspects(realRow(spare, GROWTHS).slice(0, l.rows), level, status, (k) => {
    // The combination of rows in which all but column k cancel, and whose length is 1.
    setAll(x.slice(0, k), 0);
    x.set(k, 1);
    const squares = variable(level.like(0).spread(l.origin.bundle));
    loopDown(0, k.add(1), (i) => {
      const row = l.row(i);
      const coefficient = x.get(i).div(nonzero(row.get(i)));
      row.sweep(0, i, (j) => x.update(j, (value) => value.subProduct(coefficient, row.get(j))));
      squares.update((sum) => addSquare(sum, coefficient.mul(lengths.get(i))));
    });
    const condition = subject === 'product' ? squares.value : squares.value.sqrt();
    return l.get(k, k).eq(0).or(condition.mul(level).ge(1));
  });
});

/** Reports to `status` the first row of the square `l` that is dependent, at a positive `level`. */
export function reportDependentRow(l: Matrix, level: Value, spare: Matrix, status: Matrix, subject: Subject): void {
  const [x, growths] = [spare.row(X), realRow(spare, GROWTHS)];
  const total = variable(constant(DTYPES[l.dtype].real, 0).spread(l.origin.bundle));
  unroll(0, l.rows, (k) => {
    const [row, pivot] = [l.row(k), l.get(k, k)];
    const size = row.largest(0, k.add(1), (j) => row.get(j).abs1());
    const step = (sum: Value, j: Span): Value => sum.subProduct(row.get(j), x.get(j));
    const sum = row.fold(0, k, constant(l.dtype, 0), step, (a, b) => a.add(b));
    const solved = addAway(sum, size).div(nonzero(subject === 'product' ? pivot.re : pivot));
    x.set(k, solved);
    const growth = select(
      pivot.eq(0),
      Infinity,
      subject === 'product' ? addSquare(size.like(0), solved) : solved.abs1(),
    );
    growths.set(k, select(pivot.eq(pivot), growth, 0));
    total.update((value) => value.add(growth));
  });
  const isSuspect = total.value.lt(lowestThreshold(l.rows, level)).not();
  when(isSuspect.any(), () => testRows(l, level, spare, status, subject));
}
