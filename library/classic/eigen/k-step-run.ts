/** One run of `sym_lanczos` or `gen_arnoldi`: the library's requests as values of `ido`, and its result in `vec`. */

import { DTYPES } from '../../../kernels/dtype.js';
import type { Description } from '../../../runtime/api/primitive.js';
import { willWrite } from '../../../runtime/api/writes.js';
import { sizeOf } from '../../../runtime/arrays/geometry.js';
import type { View } from '../../../runtime/arrays/view.js';
import { ArrayBasis } from '../../arnoldi/array-basis.js';
import type { Product } from '../../arnoldi/frame.js';
import { type PartialSchur, partialSchur } from '../../arnoldi/partial-schur.js';
import { slotsToRestart } from '../../arnoldi/restarted.js';
import type { Which } from '../../arnoldi/selection.js';
import type { Scalar } from '../../krylov/scalar.js';
import type { Integers, Reals } from '../arguments.js';
import { copy, type Turns } from '../dialogue.js';
import { usableShifts, type WorkLayout } from './work.js';

export const IDO = { start: 0, firstProduct: -1, product: 1, weigh: 2, shifts: 3, done: 99 } as const;

/** What the first call of a run settles. */
export interface Terms {
  readonly vectors: Description;
  readonly layout: WorkLayout;
  readonly isSymmetric: boolean;
  readonly hasB: boolean;
  readonly hasStart: boolean;
  readonly asksShifts: boolean;
  readonly wantsVectors: boolean;
  readonly which: Which;
  readonly k: number;
  readonly nv: number;
  readonly tol: number;
  readonly maxIterations: number;
}

export interface Call extends Record<'resid' | 'vec' | 'src' | 'src1' | 'dst', View> {
  readonly iparam: Integers;
  readonly work: Reals;
  /** Those in `work`, if the call answers a request for them. */
  readonly shifts: readonly Scalar[];
}

const SEED = 0;

function settingsOf({ vectors, isSymmetric, hasB, asksShifts, which, k, nv, tol, maxIterations }: Terms) {
  return {
    ...{ k, which, maxIterations, asksShifts, seed: SEED, findCopies: true, isHermitian: isSymmetric },
    // Arnoldi's method does without the inner product of B, and so is safe from its null space.
    isWeighted: isSymmetric && hasB,
    // It needs room to keep a conjugate pair whole, and still to drop a vector.
    ncv: Math.min(sizeOf(vectors.shape), Math.max(nv, isSymmetric ? 0 : k + 2)),
    tolerance: Math.max(tol, DTYPES[vectors.dtype].epsilon),
  };
}

/** Has the program compute a product, and returns the call that answers. */
function* multiply({ operator, x, out }: Product, asking: Call, hasB: boolean, isFirst: boolean): Turns<Call, Call> {
  let call = asking;
  if (operator === 'l' && !isFirst) {
    if (hasB) call = yield* multiply({ operator: 'b', x, out }, call, hasB, false);
    copy(call.src1, hasB ? out : x);
  }
  copy(call.src, x);
  call = yield operator === 'b' ? IDO.weigh : isFirst ? IDO.firstProduct : IDO.product;
  copy(out, call.dst);
  return call;
}

/** Stores the result, and returns `info`. */
function deliver(basis: ArrayBasis, result: PartialSchur, { layout, k, wantsVectors }: Terms, call: Call): number {
  const [{ status, iterations, values, z, residual }, { vec }, sink] = [result, call, basis.space.vector()];
  function storeBasis(first: number): void {
    for (const slot of values.keys()) {
      basis.pass(slot, { sink });
      copy(vec.with(vec.shape.slice(1), vec.strides.slice(1), (first + slot) * vec.strides[0]), sink);
    }
  }
  const isCrowded = wantsVectors && values.length > k;
  storeBasis(0);
  if (wantsVectors && !isCrowded) {
    basis.rotate(0, z);
    storeBasis(k);
  }
  if (residual) copy(call.resid, residual);
  layout.storeResult(call.work, result);
  [call.iparam[2], call.iparam[4]] = [iterations, values.length];
  if (status === 'iteration-limit') return -9999;
  if (status === 'inaccurate') return 3;
  return status === 'exhausted' ? 1 : isCrowded ? 2 : 0;
}

export function* run(terms: Terms, first: Call): Turns<Call, number> {
  const settings = settingsOf(terms);
  const basis = new ArrayBasis(terms.vectors, slotsToRestart(settings, sizeOf(terms.vectors.shape)));
  try {
    let [call, isFirst] = [first, true];
    if (!terms.hasStart) basis.randomise(willWrite(call.resid), SEED);
    const starts = terms.hasStart ? [copy(basis.space.vector(), call.resid)] : [];
    const requests = partialSchur(basis, { ...settings, starts });
    let next = requests.next();
    for (; !next.done; next = requests.next()) {
      const request = next.value;
      if (request.operator === 'shifts') {
        terms.layout.storeRitz(call.work, request);
        call = yield IDO.shifts;
        request.shifts.push(...usableShifts(call.shifts, request));
      } else {
        call = yield* multiply(request, call, terms.hasB, isFirst);
        isFirst &&= request.operator === 'b';
      }
    }
    return deliver(basis, next.value, terms, call);
  } finally {
    basis.dispose();
  }
}
