/** The rows of the benchmark page, and how each is measured. */

import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Description } from '../../cli/info.js';
import { type Case, type Result, SUBJECTS } from '../suite.js';

export interface Row extends Case {
  /** `name:size`. */
  readonly key: string;
  readonly subject: string;
}

/** What has been measured, by the rows' keys. */
export interface Figures {
  readonly machine: Description;
  readonly results: Readonly<Record<string, Result>>;
}

export type MeasuredRow = Row & { readonly result: Result };

/** The page gives the NAS benchmarks in this class. */
const NAS_CLASS = 'A';

export function allRows(): Row[] {
  return Object.entries(SUBJECTS).flatMap(([subject, benchmarks]) =>
    benchmarks
      .map((benchmark) => benchmark.inClass?.(NAS_CLASS) ?? benchmark)
      .flatMap((benchmark) =>
        benchmark.sizes.map((size) => ({ benchmark, size, subject, key: `${benchmark.name}:${size}` })),
      ),
  );
}

/** Runs a row beside its peers, in a process of its own, so that its first call is a cold one. */
export function measureRow({ benchmark, key }: Row): { machine: Description; result: Result } {
  const command = fileURLToPath(new URL('../../cli/main.js', import.meta.url));
  const work = benchmark.inClass ? [benchmark.name, '--class', NAS_CLASS] : [key];
  const run = spawnSync(process.execPath, [command, 'bench', ...work, '--peers', '--json'], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const { machine, results = [] } = run.status === 0 ? JSON.parse(run.stdout) : { machine: undefined };
  if (results.length !== 1) throw new Error(`${key} gave a wrong answer, or none`);
  return { machine, result: results[0] };
}

/** The time of NumPy or SciPy over ours. */
export function ratioOf({ result }: MeasuredRow): number | undefined {
  return result.peers?.numpy?.ratio;
}

/** A capital starts the words, but not a routine's name or a formula. */
export function titleOf({ result: { work } }: MeasuredRow): string {
  const isCode = /^(\w+)( [=(]|\(x)|^(eig|eigsh|svd|linprog)\b/.test(work);
  return isCode ? work : work[0].toUpperCase() + work.slice(1);
}

export function showRatio(ratio: number): string {
  return `${ratio >= 9.95 ? ratio.toFixed(0) : ratio.toPrecision(2)}×`;
}
