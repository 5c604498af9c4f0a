/**
 * The small eigenvalues of one large, badly scaled matrix. A reduction to tridiagonal form leaves errors of ε‖A‖ in
 * them, but still separates their invariant subspace from that of the large ones. The matrix is projected on that
 * subspace and solved again, and so on down. Each value then has an error of about `ε·|x|ᵀ·|A|·|x|`, for its vector x.
 */

import type { FloatType } from '../../kernels/dtype.js';
import { range } from '../../kernels/lists.js';
import { CMArray } from '../../runtime/api/array.js';
import { array } from '../../runtime/api/create.js';
import { toNode } from '../../runtime/api/expression.js';
import { max, sum, where } from '../../runtime/api/functions.js';
import { toSource } from '../../runtime/api/primitive.js';
import { scope } from '../../runtime/api/scope.js';
import { upload } from '../../runtime/arrays/host.js';
import type { View } from '../../runtime/arrays/view.js';
import { assign } from '../../runtime/expressions/assign.js';
import { load } from '../../runtime/expressions/node.js';
import { gather } from '../../runtime/router/gather.js';
import { matmul } from '../dense/matmul.js';
import { adjointOf } from '../dense/product.js';
import type { Spectrum } from './plans.js';
import { solveByReduction } from './tridiagonal-solvers.js';

type Dense = CMArray<FloatType>;

/** The values below this share of the largest are found again, so none loses more than 8 bits. */
const SMALL = 2 ** -8;

/** Each round of `decouple` gains a factor of about ε², so this many span the range of the numbers. */
const ROUNDS = 24;

const columns = (x: Dense, chosen: readonly number[]): Dense => gather(x, new CMArray<'int32'>(upload(chosen)));

/**
 * Rotates the columns of `small` against the eigenvectors in `large`, until what A couples between the two no longer
 * moves the small values. Returns the projection of A on `small`.
 */
function decouple(a: Dense, large: Dense, values: readonly number[], small: Dense): Dense {
  const divisors = array(values).reshape(values.length, 1);
  // A rotation is applied to first order, so its square must be negligible. A greater angle comes of rounding error.
  const greatestAngle = Math.sqrt(Number.EPSILON / a.shape[0]);
  const image = matmul(a, small);
  for (let round = 0, isCoupled = true; isCoupled && round < ROUNDS; round++) {
    isCoupled = scope(() => {
      const coupling = matmul(adjointOf(large), image);
      const isUsable = coupling.abs().lt(divisors.abs().mul(greatestAngle));
      const angles = where(isUsable, coupling, 0).div(divisors).evaluate();
      const change = max(sum(angles.abs().mul(coupling.abs()), { axis: 0 }));
      const size = max(sum(small.conj().mul(image), { axis: 0 }).abs());
      if (!(change > Number.EPSILON * SMALL * size)) return false;
      const step = matmul(large, angles);
      large.assign(large.add(matmul(small, adjointOf(angles))));
      small.assign(small.sub(step));
      matmul(a, small, { out: image });
      return true;
    });
  }
  return matmul(adjointOf(small), image);
}

/** The whole spectrum of one Hermitian matrix in double precision, which is held in full. */
export function solveByRefinement(matrix: View, to: Spectrum): void {
  const [a, [order]] = [new CMArray<FloatType>(matrix), matrix.shape];
  function solve(h: Dense): { values: number[]; vectors: Dense } {
    const form = { dtype: a.dtype, instances: [], axes: [0, 1], rows: h.shape[0] } as const;
    const { values, vectors, status } = solveByReduction(toSource(h, 'a'), form, {}).spectrum;
    assign(to.status, load(status));
    return { values: [...new CMArray<'float64'>(values).toTypedArray()], vectors: new CMArray(vectors as View) };
  }

  // The pairs before `done` are final.
  let { values, vectors } = solve(a);
  for (let done = 0; to.status.read([0, 0]) === 0; ) {
    const least = SMALL * values.slice(done).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const small = range(order).filter((j) => j >= done && Math.abs(values[j]) < least);
    if (small.length === 0 || least === Infinity) break;
    const large = range(order).filter((j) => j < done || Math.abs(values[j]) >= least);
    done = large.length;
    scope(() => {
      const [kept, basis, known] = [columns(vectors, large), columns(vectors, small), large.map((j) => values[j])];
      const found = solve(decouple(a, kept, known, basis));
      vectors.slice(':', `:${done}`).assign(kept);
      vectors.slice(':', `${done}:`).assign(matmul(basis, found.vectors));
      values = [...known, ...found.values];
    });
  }
  const ascending = range(order).sort((i, j) => values[i] - values[j]);
  assign(to.values, toNode(array(ascending.map((j) => values[j])), 'values'));
  if (to.vectors) assign(to.vectors, toNode(columns(vectors, ascending), 'vectors'));
}
