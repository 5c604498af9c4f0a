/** What each way to solve a system reports, and the measures that they share. */

import { type CMArray, CmsslError, type Expression, type IterativeResult, max, norm, scope, where } from 'cmssl';
import { secondsOf } from '../../bench/timing.js';
import { isSingular, type Operator } from '../operator.js';

export interface Request {
  readonly path: string;
  /** The right-hand sides, given the matrix's rows and a way to make A·1. */
  sides(rows: number, rowSums: () => CMArray): CMArray;
  readonly leastSquares?: boolean;
  readonly refine?: boolean;
  readonly method?: string;
  readonly preconditioner?: 'none' | 'jacobi' | 'ic' | 'ilu';
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

export interface Timing {
  readonly seconds: number;
  readonly firstSeconds: number;
}

export interface Solution extends Timing {
  readonly x: CMArray;
  /** In words. */
  readonly method: string;
  readonly rows: number;
  readonly cols: number;
  /** As if the numbers were real. */
  readonly flops?: number;
  readonly backwardError: number;
  readonly condition?: number;
  readonly rank?: number;
  /** The largest 2-norm of a column of b − A·x, in a least-squares problem. */
  readonly residual?: number;
  /** The elements of sparse factors. */
  readonly fill?: number;
  /** How an iteration ended; for several right-hand sides, the worst. */
  readonly iteration?: Pick<IterativeResult, 'status' | 'iterations' | 'history'>;
}

/** The first solve includes compiling and starting threads, so unless it is long it is repeated for a while. */
const LONG_SECONDS = 5;
const REPEAT_SECONDS = 0.2;

export function timed<R>(solve: () => R): [R, Timing] {
  let result: R | undefined;
  const firstSeconds = secondsOf(() => {
    result = solve();
  });
  let seconds = firstSeconds;
  for (let spent = 0; spent < REPEAT_SECONDS && firstSeconds < LONG_SECONDS; ) {
    const again = secondsOf(() => scope(() => void solve()));
    seconds = Math.min(seconds, again);
    spent += again;
  }
  return [result as R, { seconds, firstSeconds }];
}

/** Runs `solve`, and puts a singular matrix in the words of the command line. */
export function orSingular<R>(message: string, solve: () => R): R {
  try {
    return solve();
  } catch (error) {
    throw isSingular(error) ? new CmsslError('SINGULAR', message) : error;
  }
}

export function denseFlops(rows: number, cols: number, sides: number, isQr: boolean): number {
  const [order, length] = [Math.min(rows, cols), Math.max(rows, cols)];
  return (isQr ? 2 : 1) * order * (order * (length - order / 3) + 2 * length * sides);
}

/** How good x is. In least squares, what should vanish is not the residual r but Aᴴ·r. */
export function errorsOf(
  a: Operator,
  x: CMArray,
  b: CMArray,
  isLeastSquares: boolean,
): Pick<Solution, 'backwardError' | 'residual'> {
  const sizes = (columns: Expression): CMArray => max(columns.abs(), { axis: 0 });
  const r = b.sub(a.times(x, false)).evaluate();
  const scale = sizes(x).mul(a.norm).add(sizes(b));
  const relative = r.div(where(scale.eq(0), 1, scale)).evaluate();
  if (!isLeastSquares) return { backwardError: max(relative.abs()) as number };
  const backwardError = (max(a.times(relative, true).abs()) as number) / (a.norm || 1);
  return { backwardError, residual: max(norm(r, { axis: 0 })) as number };
}
