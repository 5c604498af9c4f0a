/** Schur forms and eigenpairs of cells, for the library's own use. Every view has the instance axes first. */

import { complexOf, DTYPES, type FloatType } from '../../kernels/dtype.js';
import { HESSENBERG } from '../../kernels/schur/hessenberg.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { load, operate } from '../../runtime/expressions/node.js';
import { allocateCells, type Extent, forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Operand, output } from '../../runtime/instances/method.js';
import { asCells, instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { accountProduct } from '../dense/traffic.js';
import { eigenpairsMethod, hessenbergMethod, schurMethod, vectorsMethod } from './methods.js';
import { extentFor } from './plans.js';

/** Flops over n³. Those of the iteration are the usual estimates (Golub and Van Loan, section 7.5). */
const FLOPS = { reduction: 10 / 3, basis: 4 / 3, values: 20 / 3, schur: 20, vectors: 4 / 3, inverse: 3 };

type Reduced = Record<'h' | 'q' | 'swaps' | 'scales' | 'gain' | 'status', View>;

/** Enters a stage in the ledger, and gives its size. */
function stageOf(cells: View, cubes: number): Extent {
  const [side] = sidesOf(cells);
  accountProduct([cells, cells, cells], cubes * side ** 3);
  return extentFor(cells, cubes * side ** 3);
}

function reduce(a: View, isBalanced: boolean, hasBasis: boolean): Reduced {
  const [dtype, instances, [n]] = [a.dtype as FloatType, instancesOf(a), sidesOf(a)];
  const [{ real }, order] = [DTYPES[dtype], hasBasis ? n : 0];
  const reduced = {
    h: allocateCells(dtype, instances, n, n),
    q: allocateCells(dtype, instances, order, order),
    swaps: allocate('int32', [...instances, 2, n]),
    scales: allocate(real, [...instances, 1, n]),
    gain: allocate(real, [...instances, 1, 1]),
    status: allocate('int32', instances),
  };
  const panel = { rows: Math.min(HESSENBERG.panel, n), cols: n };
  const operands = {
    a: output(reduced.h, a),
    q: output(reduced.q),
    taus: { rows: 1, cols: Math.max(n - 2, 0) },
    swaps: output(reduced.swaps),
    scales: output(reduced.scales),
    gain: output(reduced.gain),
    status: output(asCells(reduced.status)),
    vs: panel,
    ys: panel,
    overlaps: { rows: 1, cols: panel.rows },
  };
  forEachInstance(
    hessenbergMethod(dtype, isBalanced),
    operands,
    stageOf(a, FLOPS.reduction + (hasBasis ? FLOPS.basis : 0)),
  );
  return reduced;
}

function iterationOperands(
  { h, gain, status }: Reduced,
  values: View,
): Record<'t' | 'roots' | 'values' | 'gain' | 'status', Operand> {
  return {
    t: output(h, h),
    roots: { rows: 1, cols: sidesOf(h)[0] },
    values: output(values),
    gain: input(gain),
    status: output(asCells(status), asCells(status)),
  };
}

/**
 * Writes the eigenvalues of square cells to the rows `values`, and their eigenvectors to the columns of `vectors`, if
 * given. Both are complex. Returns the `STATUS` of each instance, and the scales of its balancing. The order must be
 * at least 1.
 */
export function eigenpairsInto(
  values: View,
  vectors: View | undefined,
  a: View,
  isBalanced: boolean,
): Pick<Reduced, 'status' | 'scales'> {
  const [dtype, [n], reduced] = [a.dtype as FloatType, sidesOf(a), reduce(a, isBalanced, vectors !== undefined)];
  const common = iterationOperands(reduced, values);
  if (!vectors) {
    forEachInstance(schurMethod(dtype), { ...common, zt: { rows: 0, cols: 0 } }, stageOf(a, FLOPS.values));
    return reduced;
  }
  const operands = {
    ...common,
    zt: input(transposeCells(reduced.q)),
    swaps: input(reduced.swaps),
    scales: input(reduced.scales),
    x: { rows: n, cols: n },
    vectors: output(vectors),
  };
  forEachInstance(eigenpairsMethod(dtype), operands, stageOf(a, FLOPS.schur + FLOPS.vectors));
  return reduced;
}

/** `A = Z·T·Zᴴ`. A real T has a block of order 2 for each conjugate pair. `values` are rows, in the order of T. */
export type SchurForm = Record<'t' | 'z' | 'values' | 'status', View>;

/** Leaves T, times the gain, in `h`, and Z in `q`. */
function toSchurForm(a: View): Reduced & { readonly values: View } {
  const [reduced, values] = [reduce(a, false, true), allocate(complexOf(a.dtype), a.shape.with(-2, 1))];
  const zt = transposeCells(reduced.q);
  const operands = { ...iterationOperands(reduced, values), zt: output(zt, zt) };
  forEachInstance(schurMethod(a.dtype as FloatType), operands, stageOf(a, FLOPS.schur));
  return { ...reduced, values };
}

/** The Schur form of square cells of order 1 or more. They are not balanced, so that Z is unitary. */
export function schurFormOf(a: View): SchurForm {
  const { h, q, gain, values, status } = toSchurForm(a);
  return { t: assign(h, operate('div', load(h), load(gain))), z: q, values, status };
}

/** Overwrites column j of `x` with `Z·(T − λⱼ)⁻¹` times it, normalised, where the λⱼ are the rows `shifts`. */
export function iterateInversely(x: View, a: View, shifts: View): void {
  const [{ h, q, gain, swaps, scales }, [n]] = [toSchurForm(a), sidesOf(a)];
  const operands = {
    t: input(h),
    zt: input(transposeCells(q)),
    roots: input(evaluate(operate('mul', load(shifts), load(gain)))),
    swaps: input(swaps),
    scales: input(scales),
    x: { rows: n, cols: n, from: x },
    vectors: output(x),
  };
  forEachInstance(vectorsMethod(a.dtype as FloatType, true), operands, stageOf(a, FLOPS.inverse));
}
