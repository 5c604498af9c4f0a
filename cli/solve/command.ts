/** `cmssl solve`: a linear system from files. It chooses the solver, and reports. */

import { CMArray, CmsslError, ones, type SparseMatrix, writeMatrix } from 'cmssl';
import { readCoefficients, readSides } from '../inputs.js';
import { isSingular, type Matrix, operatorOf } from '../operator.js';
import { printFields, printJson, showNumber, showSeconds } from '../output.js';
import { solveDense } from './dense.js';
import { solveExternal } from './external.js';
import { KRYLOV_METHODS, solveByIteration } from './iterative.js';
import { plotHistory } from './plot.js';
import type { Request, Solution } from './solution.js';
import { solveSparse } from './sparse.js';

export const METHODS = ['auto', 'dense', 'lu', 'cholesky', ...KRYLOV_METHODS];
export const PRECONDITIONERS = ['none', 'jacobi', 'ic', 'ilu'];

/** A matrix with more rows than this, and more entries in each than a planar grid has, is likely to fill in too much. */
const [MOST_DIRECT_ROWS, PLANAR_ENTRIES] = [200_000, 6];
/** What an iteration that nobody asked for is given, before a factorisation takes over. */
const TRIAL = { tolerance: 1e-12, maxIterations: 1000 };
/** A rank-deficient sparse matrix of so many elements is solved as a dense one. */
const MOST_DENSE_ELEMENTS = 2 ** 24;

interface Options extends Omit<Request, 'path' | 'sides'> {
  readonly memory?: number;
  readonly out?: string;
  readonly json?: boolean;
}

/** What `solve` gives, or nothing if the matrix is singular to it. */
function attempt(solve: () => Solution): Solution | undefined {
  try {
    return solve();
  } catch (error) {
    if (isSingular(error)) return undefined;
    throw error;
  }
}

function chooseForSparse(a: SparseMatrix, b: CMArray, request: Request): Solution {
  const [rows, cols] = a.shape;
  const isFit = request.leastSquares || rows !== cols;
  if (isFit && rows * cols <= MOST_DENSE_ELEMENTS)
    return attempt(() => solveSparse(a, b, request)) ?? solveDense(a.toDense(), b, request);
  const isHuge = !isFit && !request.refine && rows > MOST_DIRECT_ROWS && a.nnz > PLANAR_ENTRIES * rows;
  const trial = isHuge ? attempt(() => solveByIteration(a, b, { ...request, ...TRIAL })) : undefined;
  return trial?.iteration?.status === 'converged' ? trial : solveSparse(a, b, request);
}

function solveInMemory(a: Matrix, request: Request): Solution {
  const { method = 'auto', preconditioner, tolerance, maxIterations, leastSquares, refine } = request;
  const b = request.sides(a.shape[0], () => operatorOf(a).times(ones([a.shape[1]], { dtype: a.dtype }), false));
  if (method === 'cholesky' && (leastSquares || a.shape[0] !== a.shape[1])) {
    throw new CmsslError('OPTION', '--method cholesky is for square systems, not for least squares');
  }
  if (
    KRYLOV_METHODS.includes(method) ||
    [preconditioner, tolerance, maxIterations].some((given) => given !== undefined)
  ) {
    if (leastSquares || refine || !['auto', ...KRYLOV_METHODS].includes(method)) {
      throw new CmsslError('OPTION', 'the options of iterative methods do not go with those of direct ones');
    }
    return solveByIteration(a, b, request);
  }
  if (!(a instanceof CMArray) && method !== 'dense')
    return (method === 'auto' ? chooseForSparse : solveSparse)(a, b, request);
  return solveDense(a instanceof CMArray ? a : a.toDense(), b, request);
}

export function solveFiles(path: string, bPath: string | undefined, options: Options): void {
  const { memory, out, json } = options;
  const request: Request = {
    ...options,
    path,
    sides: (rows, rowSums) => (bPath === undefined ? rowSums() : readSides(bPath, rows, options)),
  };
  const { x, flops, iteration, ...solution } = memory
    ? solveExternal(memory, request)
    : solveInMemory(readCoefficients(path, options), request);
  const { rows, cols, seconds, firstSeconds, backwardError, condition, rank, residual, fill } = solution;
  const isSolved = !iteration || iteration.status === 'converged';
  if (isSolved && Number.isNaN(backwardError)) throw new CmsslError('NON_FINITE', `the solution overflows ${x.dtype}`);
  const written = isSolved ? out : undefined;
  if (written !== undefined) writeMatrix(written, x);

  const sides = x.size / cols;
  const gflops = flops && ((x.dtype.startsWith('complex') ? 4 : 1) * flops) / seconds / 1e9;
  if (json) printJson({ ...solution, ...iteration, rightHandSides: sides, dtype: x.dtype, gflops, out: written });
  else {
    printFields({
      size: `${rows} × ${cols}, ${x.dtype}, ${bPath === undefined ? 'b = A·1' : `${sides} right-hand side${sides > 1 ? 's' : ''}`}`,
      method: solution.method,
      fill: fill?.toLocaleString('en-US'),
      iterations: iteration && `${iteration.iterations}, ${iteration.status}`,
      time: showSeconds(seconds) + (firstSeconds > seconds ? ` (${showSeconds(firstSeconds)} with start-up)` : ''),
      rate: gflops ? `${showNumber(gflops)} Gflop/s` : undefined,
      rank: rank?.toString(),
      residual: residual?.toExponential(6),
      'backward error': backwardError.toExponential(1),
      condition: condition === undefined ? undefined : `${condition.toExponential(1)} (an estimate)`,
      solution: written,
    });
    if (iteration && iteration.iterations > 0) console.log(plotHistory(iteration.history));
  }
  if (!isSolved)
    throw new CmsslError(
      'NO_CONVERGENCE',
      `${solution.method} did not converge (${iteration.status}); try another --method or --preconditioner`,
    );
}
