/** `cmssl solve` by sparse factorisation. */

import {
  arange,
  type CMArray,
  CmsslError,
  concatenate,
  type FactorSparseOptions,
  factorSparse,
  full,
  max,
  type SparseFactors,
  type SparseMatrix,
  sparse,
  zeros,
} from 'cmssl';
import { isSingular, operatorOf } from '../operator.js';
import { errorsOf, type Request, type Solution, timed } from './solution.js';

/** The identity in an augmented matrix is this much of A's largest element. Refinement makes up for the guess. */
const IDENTITY_SCALE = 1e-3;

/** `[αI T; Tᴴ 0]`, where T is whichever of A and Aᴴ is tall (Björck, BIT 7, 1967). */
function augmented(a: SparseMatrix): SparseMatrix {
  const { rows, cols, values } = a.toTriplets();
  const [length, order] = [Math.max(...a.shape), a.shape[0] + a.shape[1]];
  const [i, j, t] =
    a.shape[0] >= a.shape[1] ? [rows, cols.add(length), values] : [cols, rows.add(length), values.conj()];
  const [diagonal, scale] = [
    arange(length),
    full([length], IDENTITY_SCALE * (max(values.abs()) as number), { dtype: a.dtype }),
  ];
  return sparse({
    shape: [order, order],
    rows: concatenate([diagonal, i, j]),
    cols: concatenate([diagonal, j, i]),
    values: concatenate([scale, t, t.conj()]),
  });
}

export function solveSparse(a: SparseMatrix, b: CMArray, { path, method, leastSquares, refine }: Request): Solution {
  const [[rows, cols], operator] = [a.shape, operatorOf(a)];
  const isFit = leastSquares || rows !== cols;
  const padding = zeros(b.shape.with(0, cols), { dtype: b.dtype });
  const [matrix, sides] = isFit ? [augmented(a), concatenate(rows >= cols ? [b, padding] : [padding, b])] : [a, b];

  function solve(): { factors: SparseFactors; y: CMArray } {
    const factors = factorSparse(matrix, { method: isFit ? 'lu' : (method as FactorSparseOptions['method']) });
    try {
      return { factors, y: factors.solve(sides, { refine }) };
    } catch (error) {
      if (!isSingular(error)) throw error;
      const reason = error.message.replace(/^[\w.]+: a /, `${path} `);
      throw new CmsslError(
        'SINGULAR',
        isFit ? `${path} is rank-deficient; --method dense gives the shortest best fit` : reason,
      );
    }
  }
  const [{ factors, y }, timing] = timed(solve);
  const x = !isFit ? y : y.slice(rows >= cols ? `${rows}:` : `:${cols}`);
  const name = `sparse ${factors.kind === 'lu' ? 'LU' : 'Cholesky'}, ordered by ${factors.ordering?.replace('-', ' ')}`;
  const common = { x, rows, cols, fill: factors.nnz, ...timing, ...errorsOf(operator, x, b, isFit) };
  if (isFit) return { method: `least squares as an augmented system, by ${name}`, ...common };
  return { method: name, ...common, condition: operator.norm * factors.inverseNorm().get() };
}
