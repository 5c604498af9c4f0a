/** The parts of the benchmark page that start MPI jobs, whose programs print Markdown. */

import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const outputOf = (file: string, ...args: string[]): string => execFileSync(file, args, { encoding: 'utf8' }).trim();

export const hasMpi = (): boolean => spawnSync('mpirun', ['--version']).status === 0;

export function overSharedMemory(): string {
  const flags = [
    ...(process.getuid?.() === 0 ? ['--allow-run-as-root'] : []),
    ...['--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader', '--mca', 'oob_tcp_if_include', 'lo'],
  ];
  const compare = (what: string): string => outputOf(process.execPath, pathOf('../cluster/compare.js'), what, ...flags);
  const messages = outputOf('mpirun', ...flags, '-n', '2', process.execPath, pathOf('../cluster/messages.js'));
  return `${compare('speed')}\n${compare('memory')}\n\n${messages}`;
}

/** The script prints the NAS benchmarks before the costs, and the namespaces' traffic after them. */
export function overTcp(): string {
  const printed = outputOf(pathOf('../../../scripts/cluster-over-tcp.sh'));
  return printed.slice(printed.indexOf('Measured on'), printed.lastIndexOf('|') + 1);
}
