/** The small eigenproblem that is left when an operator is projected on a basis. It is always in double precision. */

import { CMArray } from '../../runtime/api/array.js';
import { toNode } from '../../runtime/api/expression.js';
import { elementsOf } from '../../runtime/api/primitive.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { unaccounted } from '../../runtime/profile/ledger.js';
import { CmsslError } from '../../safety/errors.js';
import { Scalar, ZERO } from '../krylov/scalar.js';
import { eigenpairsInto, schurFormOf } from '../schur/schur.js';
import { eigh } from '../symmetric/eigh.js';
import { download, rowTimes, type Small, tabulate, upload } from './small.js';

/** A real matrix that is not symmetric keeps each conjugate pair together, the upper value first. */
export type Symmetry = 'hermitian' | 'real' | 'complex';

export interface Eigenpairs {
  readonly values: Scalar[];
  /** In columns of length 1. */
  readonly vectors: Small;
}

/** `H·Z = Z·T`, where Z has orthonormal columns. T is triangular, but for a block of order 2 for each pair. */
export interface Schur {
  readonly values: Scalar[];
  readonly t: Small;
  readonly z: Small;
}

export interface Ritz extends Schur {
  /** The residual of each Ritz pair. */
  readonly bounds: number[];
}

export function startsPair(symmetry: Symmetry, value: Scalar | undefined): boolean {
  return symmetry === 'real' && value !== undefined && value.im > 0;
}

function solve<R>(h: Small, isComplex: boolean, body: (h: View) => R): R {
  let result: R | undefined;
  scope(() => {
    result = unaccounted(() => body(upload(h, isComplex ? 'complex128' : 'float64')));
  });
  return result as R;
}

function checkStatus(status: View): void {
  if (status.read([]) !== 0) throw new CmsslError('NO_CONVERGENCE', 'the projected eigenproblem could not be solved');
}

export function eigenpairsOf(h: Small, symmetry: Symmetry): Eigenpairs {
  if (symmetry === 'hermitian') {
    const isComplex = h.some((row) => row.some(({ im }) => im !== 0));
    return solve(h, isComplex, (matrix) => {
      const found = eigh(new CMArray(matrix));
      const [values, vectors] = [found.values, found.vectors].map((x) => elementsOf(toNode(x, 'h'), 'h'));
      return { values: download(values.expand(0))[0], vectors: download(vectors) };
    });
  }
  return solve(h, symmetry === 'complex', (matrix) => {
    const [values, vectors] = [1, h.length].map((rows) => allocate('complex128', [rows, h.length]));
    checkStatus(eigenpairsInto(values, vectors, matrix, false).status);
    return { values: download(values)[0], vectors: download(vectors) };
  });
}

/** The eigenvectors of a real matrix, with the real and imaginary parts of the first in place of each pair. */
export function inParts({ values, vectors }: Eigenpairs): Small {
  return vectors.map((row) => row.map(({ re }, j) => new Scalar(values[j].im < 0 ? row[j - 1].im : re)));
}

/** The Ritz values of `L·V = V·H + v·bᵀ`, where v has length 1. */
export function ritzOf(h: Small, b: readonly Scalar[], symmetry: Symmetry): Ritz {
  if (symmetry === 'hermitian') {
    const { values, vectors: z } = eigenpairsOf(h, symmetry);
    const t = tabulate(h.length, h.length, (i, j) => (i === j ? values[i] : ZERO));
    return { values, t, z, bounds: rowTimes(b, z).map(({ abs }) => abs) };
  }
  const schur = solve(h, symmetry === 'complex', (matrix) => {
    const form = schurFormOf(matrix);
    checkStatus(form.status);
    return { values: download(form.values)[0], t: download(form.t), z: download(form.z) };
  });
  const { values, vectors } = eigenpairsOf(schur.t, symmetry);
  const [residuals, unmatched] = [rowTimes(rowTimes(b, schur.z), vectors), new Set(values.keys())];
  // The eigenvectors come in no promised order.
  const bounds = schur.values.map((value) => {
    const distance = (j: number): number => Math.abs(values[j].re - value.re) + Math.abs(values[j].im - value.im);
    const nearest = [...unmatched].reduce((best, j) => (distance(j) < distance(best) ? j : best));
    unmatched.delete(nearest);
    return residuals[nearest].abs;
  });
  return { ...schur, bounds };
}
