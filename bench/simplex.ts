/** Linear programs: those of a directory of MPS files, such as Netlib's, and a dense one that is generated. */

import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import {
  array,
  type CMArray,
  CmsslError,
  concatenate,
  eye,
  full,
  type LinprogResult,
  linprog,
  type MpsProblem,
  matvec,
  max,
  readMps,
  vecmat,
} from 'cmssl';
import type { Benchmark, Measurement } from './benchmark.js';
import { timeTrial, trialOf } from './timing.js';

type Problem = Pick<MpsProblem, 'c' | 'b_l' | 'b_u' | 'bounds' | 'maximize'> & {
  readonly A: CMArray<'float64'> | MpsProblem['A'];
};

const ACCURACY = 1e-9;

const denseOf = ({ A }: Problem): CMArray<'float64'> => ('toDense' in A ? A.toDense() : A);

/** The conditions of Karush, Kuhn and Tucker: all is within its limits, and only what is on one has a price. */
function isOptimal(problem: Problem, { status, x, duals }: LinprogResult): boolean {
  const [a, { c, b_l, b_u, bounds, maximize }] = [denseOf(problem), problem];
  const [near, small] = [x, c].map((numbers) => ACCURACY * (1 + max(numbers.abs())));
  function holds(...vectors: CMArray<'float64'>[]): boolean {
    const [values, lower, upper, prices] = vectors.map((vector) => vector.toTypedArray());
    return values.every((value, k) => {
      const [above, below, price] = [value - lower[k], upper[k] - value, maximize ? -prices[k] : prices[k]];
      return Math.min(above, below) >= -near && (price <= small || above <= near) && (price >= -small || below <= near);
    });
  }
  const reducedCosts = c.sub(vecmat(duals, a)).evaluate();
  return status === 'optimal' && holds(matvec(a, x), b_l, b_u, duals) && holds(x, bounds.lb, bounds.ub, reducedCosts);
}

/** Lets the rows be violated at a price. If the least total is not 0, the problem is infeasible. */
function isInfeasible(problem: Problem): boolean {
  const [m, n] = problem.A.shape;
  const extended = (part: CMArray<'float64'>, rest: number): CMArray<'float64'> =>
    concatenate([part, full([2 * m], rest)]) as CMArray<'float64'>;
  const elastic = {
    ...problem,
    A: concatenate([denseOf(problem), eye(m), eye(m).neg()], { axis: 1 }) as CMArray<'float64'>,
    c: extended(full([n], 0), 1),
    bounds: { lb: extended(problem.bounds.lb, 0), ub: extended(problem.bounds.ub, Infinity) },
    maximize: false,
    constant: 0,
  };
  const result = linprog(elastic);
  return isOptimal(elastic, result) && result.objective > ACCURACY;
}

function measure(make: () => Problem): Measurement {
  let iterations = 0;
  const measurement = timeTrial(() => {
    const problem = make();
    function solve(): LinprogResult {
      const result = linprog(problem);
      iterations = result.iterations;
      return result;
    }
    return trialOf(solve, (result) =>
      result.status === 'infeasible' ? isInfeasible(problem) : isOptimal(problem, result),
    );
  });
  return { ...measurement, figures: { iterations } };
}

/** Cubes modulo a prime, scaled to [−1, 1]: numbers that the peer can make too. */
function scattered(first: number, count: number): Float64Array {
  const prime = 67_108_859;
  return new Float64Array(count).map((_, k) => {
    const base = ((first + k) * 48_271) % prime;
    return (2 * ((((base * base) % prime) * base) % prime)) / prime - 1;
  });
}

/** Half of the rows are equalities, and all hold at x = 1/2. */
function denseProblem(m: number): Problem {
  const n = 2 * m;
  const A = array(scattered(n + 1, m * n), { shape: [m, n] });
  const b_l = matvec(A, full([n], 0.5));
  const b_u = b_l.add(Array.from({ length: m }, (_, i) => i % 2)).evaluate();
  return { c: array(scattered(1, n)), A, b_l, b_u, bounds: { lb: full([n], 0), ub: full([n], 10) }, maximize: false };
}

const directory = (): string => process.env.CMSSL_LP_DIR ?? '';

function mpsFiles(): string[] {
  const isThere = existsSync(directory()) && statSync(directory()).isDirectory();
  return (isThere ? readdirSync(directory()) : []).filter((name) => name.endsWith('.mps')).sort();
}

function fileOf(number: number): string {
  const files = mpsFiles();
  if (number <= files.length) return files[number - 1];
  throw new CmsslError('ARGUMENT', `netlib:${number} is past the ${files.length} .mps files of CMSSL_LP_DIR`);
}

export const SIMPLEX: readonly Benchmark[] = [
  {
    name: 'linprog',
    numpy: 'simplex',
    sizes: [500],
    describe: (m) => `linprog, dense ${m} × ${2 * m}`,
    measure: (m) => measure(() => denseProblem(m)),
  },
  {
    name: 'netlib',
    numpy: 'simplex',
    get sizes() {
      return Array.from({ length: mpsFiles().length || 1 }, (_, k) => k + 1);
    },
    obstacle: () => (mpsFiles().length > 0 ? undefined : 'set CMSSL_LP_DIR to a directory of .mps files'),
    describe: (number) => `linprog, ${fileOf(number)}`,
    measure: (number) => measure(() => readMps(join(directory(), fileOf(number)))),
  },
];
