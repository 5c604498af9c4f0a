/** Eigenpairs of tridiagonal matrices, on cells: the choice among the methods, and the cutting of a range. */

import { STATUS } from '../../kernels/symmetric/spectrum.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, materialise } from '../../runtime/expressions/assign.js';
import { cast, load, scalar } from '../../runtime/expressions/node.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { blockOf, instancesOf, sidesOf } from '../dense/cells.js';
import { multiplyCells } from '../dense/product.js';
import { countUpTo, findValues } from './bisection-method.js';
import { solveByDivision } from './divide-method.js';
import { findVectors } from './inverse-iteration-method.js';
import { SMALL_ORDER, SMALL_ORDER_OF_VALUES, type Spectrum, type Tridiagonals } from './plans.js';
import { solveByQl } from './ql-method.js';
import { changeBasis, reduceCells } from './reduction-method.js';
import { type MethodName, type Range, type Request, rangeByIndex } from './request.js';
import { type Form, Results } from './results.js';

/** Inverse iteration beats divide and conquer for up to this share of the vectors, even if all are in one group. */
const FEW = 1 / 8;

export function fastest(order: number, count: number, hasVectors: boolean): MethodName {
  if (order <= (hasVectors ? SMALL_ORDER : SMALL_ORDER_OF_VALUES)) return 'qr';
  return !hasVectors || count <= FEW * order ? 'bisection' : 'divide';
}

export function rangeOf(t: Tridiagonals, request: Request): Range {
  const [, order] = sidesOf(t.d);
  return request.subsetByValue && order > 0 ? countUpTo(t, request.subsetByValue) : rangeByIndex(request, order);
}

/** What is left to do for matrices of order 0. */
export function solveNothing({ status }: Spectrum): void {
  assign(status, scalar('int32', STATUS.solved));
}

/** Fills `part` with the eigenpairs from number `first` on, by a solver that finds all of them. */
export function cutFromWhole(part: Spectrum, first: number, order: number, solve: (whole: Spectrum) => void): void {
  const { values, vectors, status } = part;
  const [instances, [, count]] = [instancesOf(values), sidesOf(values)];
  if (count === order) {
    solve(part);
    return;
  }
  const whole = {
    values: allocate(values.dtype, [...instances, 1, order]),
    vectors: vectors && allocateCells(vectors.dtype, instances, sidesOf(vectors)[0], order),
    status,
  };
  solve(whole);
  assign(values, load(blockOf(whole.values, 0, first, 1, count)));
  if (vectors) assign(vectors, load(blockOf(whole.vectors as View, 0, first, undefined, count)));
}

/** Fills `to` by a solver that finds the real eigenvectors of the tridiagonal matrices themselves. */
function throughReal(
  to: Spectrum,
  order: number,
  basis: View | undefined,
  solve: (real: Required<Spectrum>) => void,
): void {
  const { values, vectors } = to;
  if (vectors?.dtype === values.dtype && !basis) {
    solve({ ...to, vectors });
    return;
  }
  const real = allocateCells(values.dtype, instancesOf(values), order, sidesOf(values)[1]);
  solve({ ...to, vectors: real });
  if (vectors && basis)
    multiplyCells(basis, materialise(cast(load(real), vectors.dtype)), vectors, { update: 'assign' });
  else if (vectors) assign(vectors, cast(load(real), vectors.dtype));
}

/** The vectors of the eigenvalues that `to` holds already. */
export function solveForVectors(t: Tridiagonals, to: Spectrum, request: Request, basis?: View): void {
  throughReal(to, sidesOf(t.d)[1], basis, (real) => findVectors(t, real, request));
}

/** Fills `to` with the eigenpairs from number `first` on. With a `basis`, the vectors are multiplied by it. */
export function solveTridiagonals(t: Tridiagonals, to: Spectrum, first: number, request: Request, basis?: View): void {
  const [[, order], [, count]] = [sidesOf(t.d), sidesOf(to.values)];
  const { method: given = 'auto' } = request;
  const method = given === 'auto' ? fastest(order, count, Boolean(to.vectors)) : given;
  if (order === 0) solveNothing(to);
  else if (method === 'bisection' || count === 0) {
    findValues(t, to, first, request);
    if (to.vectors && count > 0) solveForVectors(t, to, request, basis);
  } else if (method === 'qr') cutFromWhole(to, first, order, (whole) => solveByQl(t, whole, basis));
  else {
    const divide = (whole: Spectrum): void => solveByDivision(t, whole as Required<Spectrum>);
    throughReal(to, order, basis, (real) => cutFromWhole(real, first, order, divide));
  }
}

/** Solves Hermitian cells of order 1 or more by way of their tridiagonal forms. */
export function solveByReduction(a: View, form: Form, request: Request): Results {
  const { basis, ...t } = reduceCells(a, request.vectors !== false);
  const [first, end] = rangeOf(t, request);
  const results = new Results(form, end - first, request);
  const { vectors } = results.spectrum;
  solveTridiagonals(t, results.spectrum, first, request);
  if (vectors && basis) changeBasis(vectors, vectors, basis, 'product');
  return results;
}
