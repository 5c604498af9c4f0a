/**
 * Sets several ranks against one, on the stencil and on CG. It starts the jobs itself:
 *
 *     node dist/bench/cluster/compare.js speed|memory [options for mpirun]
 */

import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Result } from '../suite.js';

const COMMAND = fileURLToPath(new URL('../../cli/main.js', import.meta.url));
const ROUNDS = 3;
const [what, ...options] = process.argv.slice(2);

/** Each run has processes of its own. */
function run(ranks: number, ...args: string[]): Result {
  const launcher = ranks > 1 ? ['mpirun', '--oversubscribe', ...options, '-n', String(ranks)] : [];
  const [file, ...rest] = [...launcher, process.execPath, COMMAND, 'bench', ...args, '--json'];
  return JSON.parse(execFileSync(file, rest, { encoding: 'utf8' })).results[0];
}

const percent = (ratio: number): string => `${(100 * ratio).toFixed(0)}%`;

/** The one process runs the local benchmark. The two take turns, and the best of each counts. */
function speed(name: string): string {
  const rounds = Array.from({ length: ROUNDS }, () => [run(1, name, '-t', '2'), run(2, name, '-t', '1', '--cluster')]);
  const [one, two] = [0, 1].map((k) => 1e3 * Math.min(...rounds.map((pair) => pair[k].seconds)));
  const times = `${one.toPrecision(3)} ms on 1 rank of 2 threads, ${two.toPrecision(3)} ms on 2 ranks of 1`;
  return `- ${rounds[0][0].work}: ${times}, or ${percent(one / two)} of the speed`;
}

function memory(name: string): string {
  const results = [1, 4].map((ranks) => run(ranks, name, '-t', '1', '--cluster'));
  const [one, four] = results.map(({ figures = {} }) => Object.values(figures)[0]);
  return `- ${results[0].work}: ${one.toFixed(0)} MB on 1 rank, ${four.toFixed(0)} MB on the fullest of 4, or ${percent(four / one)}`;
}

if (what === 'speed') for (const name of ['stencil:2048', 'cg']) console.log(speed(name));
else if (what === 'memory') for (const name of ['stencil:4096', 'cg']) console.log(memory(name));
else {
  console.error('Usage: node compare.js speed|memory [options for mpirun]');
  process.exitCode = 2;
}
