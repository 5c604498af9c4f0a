/** `cmssl lp`: a linear program in an MPS file. */

import {
  type CMArray,
  CmsslError,
  type LinprogResult,
  linprog,
  type ReadSparseOptions,
  readMps,
  writeMatrix,
} from 'cmssl';
import { withFlags } from './advice.js';
import { wholeBytes } from './file-options.js';
import { plain, printFields, printJson, showPrecisely, showSeconds } from './output.js';

/** So many of the variables that are not zero are printed. */
const MOST_LINES = 20;

const FAILURES: Readonly<Record<Exclude<LinprogResult['status'], 'optimal'>, string>> = {
  infeasible: 'the problem is infeasible: no point meets all its constraints',
  unbounded: 'the problem is unbounded: its objective improves without end',
  'iteration-limit': 'the limit on iterations was reached; --max-iterations raises it',
  undecided: 'the problem is too ill-conditioned: no result passed the check against its data',
};

interface Options {
  readonly maximize?: boolean;
  readonly maxIterations?: number;
  readonly tolerance?: number;
  readonly memory?: number;
  readonly encoding?: ReadSparseOptions['encoding'];
  readonly out?: string;
  readonly json?: boolean;
}

function printSolution(names: readonly string[], x: CMArray<'float64'>): void {
  const nonzero = [...x.toTypedArray().entries()].filter(([, value]) => value !== 0);
  const lines = nonzero.slice(0, MOST_LINES).map(([j, value]) => [plain(names[j]), showPrecisely(value)]);
  const width = Math.max(0, ...lines.map(([name]) => name.length));
  for (const [name, value] of lines) console.log(`  ${name.padEnd(width)}  ${value}`);
  if (nonzero.length > MOST_LINES) console.log(`  … ${nonzero.length - MOST_LINES} more, which --out or --json gives`);
}

const inOwnWords = <R>(work: () => R): R => withFlags(work, '', { maxBytes: '--memory' });

export function solveLinearProgram(path: string, options: Options): void {
  const { maxIterations, tolerance, memory, out } = options;
  const maxBytes = memory && wholeBytes(memory);
  const problem = inOwnWords(() => readMps(path, { maxBytes, encoding: options.encoding }));
  problem.maximize ||= options.maximize === true;
  const start = performance.now();
  const result = inOwnWords(() => linprog(problem, { maxIterations, tolerance, maxBytes }));
  const seconds = (performance.now() - start) / 1000;
  const { name, A, maximize, constant, rowNames, columnNames } = problem;
  const [[rows, cols], { status, objective, iterations }] = [A.shape, result];
  const isOptimal = status === 'optimal';
  if (isOptimal && out !== undefined) writeMatrix(out, result.x);

  if (options.json) {
    const vectors = (['x', 'reducedCosts', 'rowValues', 'duals'] as const).map((key) => [key, result[key].toArray()]);
    const solution = isOptimal && { columnNames, rowNames, ...Object.fromEntries(vectors) };
    printJson({
      name,
      rows,
      cols,
      nnz: A.nnz,
      maximize,
      status,
      objective,
      constant,
      iterations,
      seconds,
      ...solution,
    });
  } else {
    const remark = constant === 0 ? '' : `, with the constant ${showPrecisely(constant)}`;
    printFields({
      problem: name || undefined,
      size: `${rows} × ${cols}, ${A.nnz} entries`,
      status,
      iterations: String(iterations),
      time: `${showSeconds(seconds)} with start-up`,
      objective: Number.isFinite(objective)
        ? `${showPrecisely(objective)} (${maximize ? 'maximised' : 'minimised'}${remark})`
        : undefined,
    });
    if (isOptimal) printSolution(columnNames, result.x);
  }
  if (!isOptimal) throw new CmsslError('NO_CONVERGENCE', FAILURES[status]);
}
