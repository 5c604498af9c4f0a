/** `cmssl eig`: the eigenvalues of a matrix in a file. */

import {
  CMArray,
  CmsslError,
  type Complex,
  type EigshOptions,
  type EigsOptions,
  eig,
  eigh,
  eigs,
  eigsh,
  max,
  norm,
  writeMatrix,
} from 'cmssl';
import { readCoefficients, showShape } from './inputs.js';
import { isHermitian, isSingular, type Matrix, operatorOf } from './operator.js';
import { printFields, printJson, showPrecisely, showProgress, showSeconds } from './output.js';

export const WHICH = ['LM', 'SM', 'LA', 'SA', 'BE', 'LR', 'SR', 'LI', 'SI'];

/** Unless told otherwise, a sparse matrix up to this order gets all its eigenvalues, and a larger one this many. */
const [MOST_DENSE_ORDER, DEFAULT_COUNT] = [2000, 6];
/** A longer list is printed by its two ends. */
const MOST_LINES = 20;

interface Options {
  readonly k?: number;
  readonly which?: string;
  readonly sigma?: Complex;
  readonly maxIterations?: number;
  readonly out?: string;
  readonly vectors?: string;
  readonly json?: boolean;
}

interface Found {
  readonly method: string;
  readonly values: CMArray;
  readonly vectors: CMArray;
  readonly status: string;
}

function findAll(matrix: Matrix, isSymmetric: boolean): Found {
  const a = matrix instanceof CMArray ? matrix : matrix.toDense();
  const { values, vectors } = isSymmetric ? eigh(a) : eig(a);
  return {
    method: isSymmetric ? 'dense, by tridiagonal form' : 'dense, by Schur form',
    values,
    vectors,
    status: 'converged',
  };
}

function findSome(a: Matrix, isSymmetric: boolean, options: Options): Found {
  const { k = Math.min(DEFAULT_COUNT, a.shape[0]), which = 'LM', sigma, maxIterations } = options;
  if (which === 'SM' && !sigma) {
    try {
      return findSome(a, isSymmetric, { ...options, which: 'LM', sigma: { re: 0, im: 0 } }); // It is far faster.
    } catch (error) {
      if (!isSingular(error)) throw error;
    }
  }
  const monitor = ({ iteration }: { iteration: number }): void => showProgress(`restart ${iteration}`);
  const common = { k, maxIterations, monitor };
  // The largest values are those with the largest real parts, whichever name was used.
  const { values, vectors, status } =
    isSymmetric && !sigma?.im
      ? eigsh(a, { ...common, sigma: sigma?.re, which: which.replace('R', 'A') as EigshOptions['which'] })
      : eigs(a, {
          ...common,
          sigma: sigma?.im ? sigma : sigma?.re,
          which: which.replace('A', 'R') as EigsOptions['which'],
        });
  showProgress('');
  const shift = sigma ? `, shifted by ${showValue(sigma)} and inverted` : '';
  return { method: `${isSymmetric && !sigma?.im ? 'Lanczos' : 'Arnoldi'}${shift}`, values, vectors, status };
}

function showValue(value: number | Complex): string {
  if (typeof value === 'number') return showPrecisely(value);
  return value.im === 0
    ? showPrecisely(value.re)
    : `${showPrecisely(value.re)} ${value.im < 0 ? '-' : '+'} ${showPrecisely(Math.abs(value.im))}i`;
}

/** The largest ‖A·x − λ·x‖₂ / ‖A‖∞. The vectors have length 1. */
function residualOf(a: Matrix, { values, vectors }: Found): number {
  if (values.size === 0) return 0;
  const operator = operatorOf(a);
  return (
    (max(norm(operator.times(vectors, false).sub(vectors.mul(values)), { axis: 0 })) as number) / (operator.norm || 1)
  );
}

export function eigenvaluesOfFile(path: string, options: Options): void {
  const a = readCoefficients(path, options);
  const [order, cols] = a.shape;
  if (order !== cols) throw new CmsslError('SHAPE', `${path} must hold a square matrix, but is ${showShape(a)}`);
  const isSymmetric = isHermitian(a);
  const isChosen = [options.k, options.which, options.sigma].some((given) => given !== undefined);

  const start = performance.now();
  const found =
    isChosen || !(a instanceof CMArray || order <= MOST_DENSE_ORDER)
      ? findSome(a, isSymmetric, options)
      : findAll(a, isSymmetric);
  const seconds = (performance.now() - start) / 1000;
  const [{ method, status }, residual] = [found, residualOf(a, found)];
  const values = found.values.toArray() as (number | Complex)[];
  if (status === 'converged' && options.out !== undefined) writeMatrix(options.out, found.values);
  if (status === 'converged' && options.vectors !== undefined) writeMatrix(options.vectors, found.vectors);

  if (options.json)
    printJson({ rows: order, cols, dtype: a.dtype, hermitian: isSymmetric, method, status, seconds, residual, values });
  else {
    const symmetry = a.dtype.startsWith('complex') ? ', Hermitian' : ', symmetric';
    printFields({
      size: `${showShape(a)}, ${a.dtype}${isSymmetric ? symmetry : ''}`,
      method,
      time: `${showSeconds(seconds)} with start-up`,
      residual: residual.toExponential(1),
      eigenvalues: String(values.length),
    });
    const lines = values.map(showValue);
    const hidden = isChosen ? 0 : lines.length - MOST_LINES;
    if (hidden > 0) lines.splice(MOST_LINES / 2, hidden, `… ${hidden} more, which --out or --json gives`);
    for (const line of lines) console.log(`  ${line}`);
  }
  if (status !== 'converged')
    throw new CmsslError(
      'NO_CONVERGENCE',
      `${status === 'inaccurate' ? 'the pairs that were found are inaccurate' : `the search ended early (${status})`}; --sigma near the wanted values may help`,
    );
}
