/** The SVD of cells, for the library's own use. Every view has the instance axes first. */

import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { ALIGNMENT, alignUp } from '../../kernels/language/ir.js';
import { ABREAST } from '../../kernels/schur/chain.js';
import { BIDIAGONAL } from '../../kernels/svd/bidiagonal.js';
import { PROGRESS } from '../../kernels/svd/iteration.js';
import { logLength } from '../../kernels/svd/rotations.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate } from '../../runtime/expressions/assign.js';
import { load, operate, position } from '../../runtime/expressions/node.js';
import { allocateCells, forEachInstance } from '../../runtime/instances/driver.js';
import { type Operand, output } from '../../runtime/instances/method.js';
import { asCells, blockOf, instancesOf, sidesOf, transposeCells } from '../dense/cells.js';
import { accountProduct, factorFlops } from '../dense/traffic.js';
import { upperOf } from '../qr/blocks.js';
import { factorQr } from '../qr/factors.js';
import { applyReflectors } from '../qr/operations.js';
import { extentFor, smallSide } from '../schur/plans.js';
import { inRangeMethod, rangeMethod, wholeMethod } from './methods.js';

/** A matrix with this many rows for each column, and this many elements, is first reduced to the R of its QR. */
const TALL = { aspect: 2, elements: 2 ** 11 };
/** The rotations of this many sweeps are applied together, if the matrix is large enough to gain by that. */
const BATCH = 32;
/** The iteration's flops, over n² for the values and over n³ for the vectors (Golub and Van Loan, section 8.6). */
const FLOPS = { values: 30, vectors: 12 };

/** What the matrices were multiplied by, as cells, and the `STATUS` of each. */
export type Scaling = Record<'gain' | 'status', View>;

/** Where the singular vectors go. Each has min(m, n) of them, or is square. */
export type Vectors = Record<'u' | 'vh', View>;

function scalingFor(a: View): Scaling {
  const instances = instancesOf(a);
  return { gain: allocate(DTYPES[a.dtype].real, [...instances, 1, 1]), status: allocate('int32', instances) };
}

const cellsLike = (a: View): View => allocateCells(a.dtype, instancesOf(a), ...(sidesOf(a) as [number, number]));

/** A copy of some cells in which each is finite and in range. */
export function inRange(a: View): Scaling & { readonly cells: View } {
  const [{ gain, status }, cells, [rows, cols]] = [scalingFor(a), cellsLike(a), sidesOf(a)];
  const operands = { a: output(cells, a), gain: output(gain), status: output(asCells(status)) };
  const extent = extentFor(a, 4 * rows * cols);
  forEachInstance(rangeMethod(a.dtype as FloatType), operands, extent);
  return { cells, gain, status };
}

/** Makes cells the identity, outside their leading square of the given order. */
function border(u: View, order: number): void {
  const [rows, cols] = sidesOf(u);
  assign(blockOf(u, 0, order, order), operate('eq', position([order, cols - order]), -1));
  assign(blockOf(u, order, 0), operate('eq', position([rows - order, cols], [-1, 1]), order));
}

/** Where the real vectors of a bidiagonal matrix are worked on, before they go to `square`. */
function basisFor(square: View): View {
  const [{ real }, [n]] = [DTYPES[square.dtype], sidesOf(square)];
  if (n <= smallSide && real === square.dtype) return square;
  // A ragged edge would cost as much as several whole strips.
  const unit = n <= smallSide ? 1 : (ABREAST * ALIGNMENT) / DTYPES[real].bytes;
  return allocateCells(real, instancesOf(square), n, alignUp(n, unit));
}

/** For cells that are not wide. If `known` is given, they are in range already. */
function decomposeDirectly(s: View, vectors: Vectors | undefined, a: View, known?: Scaling): Scaling {
  const [dtype, instances, [m, n]] = [a.dtype as FloatType, instancesOf(a), sidesOf(a)];
  const scaling = known ?? scalingFor(a);
  const kept = vectors && {
    cells: cellsLike(a),
    taus: allocate(dtype, [...instances, 1, n]),
    rowTaus: allocate(dtype, [...instances, 1, n - 1]),
  };
  const squares = vectors && [transposeCells(vectors.u), vectors.vh].map((x) => blockOf(x, 0, 0, n, n));
  const bases = squares?.map(basisFor);
  const basis = (side: number): Operand => (bases ? output(bases[side]) : { rows: 0, cols: 0 });
  const [depth, status] = [2 * Math.min(BIDIAGONAL.panel, n), asCells(scaling.status)];
  const operands = {
    a: { rows: m, cols: n, from: a, to: kept?.cells },
    taus: { rows: 1, cols: n, to: kept?.taus },
    rowTaus: { rows: 1, cols: n - 1, to: kept?.rowTaus },
    lefts: { rows: depth, cols: m },
    rights: { rows: depth, cols: n },
    overlaps: { rows: 1, cols: depth },
    d: output(s),
    e: { rows: 1, cols: n + 1 },
    progress: { rows: 1, cols: Object.keys(PROGRESS).length },
    log: { rows: n > smallSide ? 2 * BATCH : 2, cols: logLength(n) },
    ut: basis(0),
    wt: basis(1),
    status: output(status, known && status),
  };
  const flops = 4 * factorFlops(m, n) + FLOPS.values * n ** 2 + (vectors ? FLOPS.vectors * n ** 3 : 0);
  const extent = extentFor(a, flops);
  accountProduct([a, blockOf(a, 0, 0, n), a], flops);
  if (known) forEachInstance(inRangeMethod(dtype), operands, extent);
  else forEachInstance(wholeMethod(dtype), { ...operands, gain: output(scaling.gain) }, extent);
  if (!vectors || !kept || !squares || !bases) return scaling;

  for (const [side, square] of squares.entries())
    if (bases[side] !== square) assign(square, load(blockOf(bases[side], 0, 0, n, n)));
  const [{ u, vh }, { cells, taus, rowTaus }] = [vectors, kept];
  border(u, n);
  applyReflectors(u, u, { cells, taus }, 'product');
  const w = blockOf(transposeCells(vh), 1, 0);
  applyReflectors(w, w, { cells: transposeCells(blockOf(cells, 0, 1, n)), taus: rowTaus }, 'product');
  return scaling;
}

function decomposeThroughQr(s: View, vectors: Vectors | undefined, a: View): Scaling {
  const [{ cells, ...scaling }, [, n]] = [inRange(a), sidesOf(a)];
  const factors = factorQr(cells, { rcond: 0 }, cells);
  const inner = vectors && { ...vectors, u: blockOf(vectors.u, 0, 0, n, n) };
  decomposeDirectly(s, inner, evaluate(upperOf(cells, n)), scaling);
  if (vectors) {
    border(vectors.u, n);
    applyReflectors(vectors.u, vectors.u, factors, 'product');
  }
  return scaling;
}

/** Writes the singular values of `gain·a` to the rows `s`, and the vectors if they are wanted. */
export function decomposeInto(s: View, vectors: Vectors | undefined, a: View): Scaling {
  const [m, n] = sidesOf(a);
  if (m < n) {
    const exchanged = vectors && { u: transposeCells(vectors.vh), vh: transposeCells(vectors.u) };
    return decomposeInto(s, exchanged, transposeCells(a));
  }
  if (a.size > 0) {
    const isTall = m >= TALL.aspect * n && m * n >= TALL.elements;
    return (isTall ? decomposeThroughQr : decomposeDirectly)(s, vectors, a);
  }
  if (vectors) border(vectors.u, 0);
  return inRange(blockOf(a, 0, 0, 0, 0)); // The other side may be of any length.
}
