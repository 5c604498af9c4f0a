/** `cmssl bench`: runs benchmarks, and prints a row for each as it ends. */

import { machine } from 'cmssl';
import { type Command, InvalidArgumentError } from 'commander';
import colors from 'picocolors';
import type { NasClass } from '../bench/nas/program.js';
import { BENCHMARKS, type Case, type Comparison, type Result, runCase } from '../bench/suite.js';
import { describeMachine } from './info.js';
import { complain, plain, printJson, showNumber, showProgress, showSeconds } from './output.js';

interface Column {
  readonly title: string;
  readonly width: number;
  cell(result: Result): string | undefined;
}

export const BENCHMARK_NAMES: string = BENCHMARKS.map(({ name }) => name).join(', ');

/** Adds what one argument, `name` or `name:size`, asks for. */
export function parseCases(text: string, earlier: readonly Case[] = []): Case[] {
  const [, name, size] = /^([^:]*)(?::([1-9]\d{0,8}))?$/.exec(text) ?? [];
  const benchmark = BENCHMARKS.find((candidate) => candidate.name === name);
  if (!benchmark) throw new InvalidArgumentError(`Give NAME or NAME:SIZE; the names are ${BENCHMARK_NAMES}.`);
  if (size && benchmark.inClass) throw new InvalidArgumentError(`${name} takes no size: use --class.`);
  return [...earlier, ...(size ? [Number(size)] : benchmark.sizes).map((each) => ({ benchmark, size: each }))];
}

/** Moves the named NAS benchmarks to a class. With no names, it gives all of them. */
export function inClass(named: readonly Case[], nasClass: NasClass, command: Command): Case[] {
  const nas = BENCHMARKS.filter((benchmark) => benchmark.inClass).map(({ name }) => name);
  const cases = named.length > 0 ? named : nas.flatMap((name) => parseCases(name));
  if (!cases.some(({ benchmark }) => benchmark.inClass))
    command.error(`option '--class' is only for ${nas.join(', ')}`);
  return cases.map((item) => {
    const benchmark = item.benchmark.inClass?.(nasClass);
    return benchmark ? { benchmark, size: benchmark.sizes[0] } : item;
  });
}

export function parseThreads(text: string): number[] {
  const counts = text.split(',').map(Number);
  if (!counts.every((count) => Number.isInteger(count) && count >= 1 && count <= 256)) {
    throw new InvalidArgumentError('Give counts from 1 to 256, such as 4 or 1,2,4.');
  }
  return [...new Set(counts)].sort((a, b) => a - b);
}

/** 1, 2, 4, … up to the machine's count. */
function defaultThreads(): number[] {
  const { threads } = machine();
  return [...Array.from({ length: Math.ceil(Math.log2(threads)) }, (_, k) => 2 ** k), threads];
}

function showComparison(peer: Comparison | undefined): string | undefined {
  return peer && ('seconds' in peer ? `${showSeconds(peer.seconds)} ${showRatio(peer.ratio as number)}` : 'absent');
}

function showRatio(ratio: number): string {
  return `(${showNumber(ratio)}×)`;
}

function columnsFor(threads: readonly number[], peers: boolean, cases: readonly Case[]): Column[] {
  const onThreads = (count: number, k: number): Column => ({
    title: `${count} thread${count > 1 ? 's' : ''}${k > 0 ? ' (speed-up)' : ''}`,
    width: k > 0 ? 20 : 10,
    cell({ scaling }) {
      const run = scaling.find((entry) => entry.threads === count);
      return run && showSeconds(run.seconds) + (run === scaling[0] ? '' : ` ${showRatio(run.speedup)}`);
    },
  });
  const peer = (title: string, key = title): Column => ({
    title: `${title} (÷ ours)`,
    width: 16,
    cell: (result) => showComparison(result.peers?.[key]),
  });
  const further = new Set(cases.flatMap(({ benchmark }) => Object.keys(benchmark.further ?? {})));
  const againstPeers: Column[] = [
    peer('NumPy', 'numpy'),
    ...[...further].map((name) => peer(name)),
    { title: 'wasm', width: 8, cell: ({ wasmSeconds }) => (wasmSeconds ? showSeconds(wasmSeconds) : undefined) },
    { title: 'numpy-ts (÷ wasm)', width: 17, cell: (result) => showComparison(result.peers?.['numpy-ts']) },
  ];
  return [
    ...threads.map(onThreads),
    { title: 'Gflop/s', width: 7, cell: ({ gflops }) => (gflops ? showNumber(gflops) : undefined) },
    ...(peers ? againstPeers : []),
  ];
}

function canRun({ benchmark }: Case): boolean {
  const obstacle = benchmark.obstacle?.();
  if (obstacle) complain(`could not time ${benchmark.name}: ${obstacle}`);
  return !obstacle;
}

interface Options {
  readonly class?: NasClass;
  readonly cluster?: boolean;
  readonly threads?: number[];
  readonly peers?: boolean;
  readonly json?: boolean;
}

export async function bench(named: readonly Case[], options: Options, command: Command): Promise<void> {
  const classed = (cases: readonly Case[]): readonly Case[] =>
    options.class ? inClass(cases, options.class, command) : cases;
  if (!options.cluster) return report(classed(named), options);

  // Only this import joins an MPI job.
  const { CLUSTER, rank } = await import('../bench/cluster/suite.js');
  const across = ({ benchmark: { name }, size }: Case): Case => ({
    size,
    benchmark:
      CLUSTER.find((other) => other.name === name) ??
      command.error(`option '--cluster' is only for ${CLUSTER.map((other) => other.name).join(', ')}`),
  });
  const all = CLUSTER.filter((benchmark) => benchmark.inClass || !options.class).flatMap(({ name }) =>
    parseCases(name),
  );
  const cases = classed((named.length > 0 ? named : all).map(across));
  // Ranks may have different shares of cores, but must make the same number of runs.
  const threads = options.threads ?? [machine().threads];
  if (rank === 0) report(cases, { ...options, threads });
  else for (const item of cases) runCase(item, { threads, peers: false, announce: () => undefined });
}

function report(named: readonly Case[], options: Options): void {
  const cases = (
    named.length > 0 ? named : BENCHMARKS.flatMap(({ name, isHeavy }) => (isHeavy ? [] : parseCases(name)))
  ).filter(canRun);
  const { threads = defaultThreads(), peers = false, json } = options;
  const host = describeMachine();
  const columns = columnsFor(threads, peers, cases);
  const labelWidth = Math.max(...cases.map(({ benchmark, size }) => benchmark.describe(size).length));
  const row = (label: string, cell: (column: Column) => string | undefined): string =>
    [label.padEnd(labelWidth), ...columns.map((column) => (cell(column) ?? '').padStart(column.width))].join('  ');

  if (!json) {
    const backend = host.backend === 'auto' && !host.native.available ? 'wasm' : host.backend;
    console.log(colors.dim(`${host.cpu}, ${host.pes} PEs, back end ${backend}, float64, best warm run`));
    console.log(colors.bold(row('', ({ title }) => title)));
  }
  const results = cases.map((item, k) => {
    const announce = (step: string): void =>
      showProgress(`[${k + 1}/${cases.length}] ${item.benchmark.describe(item.size)}: ${step}`);
    const result = runCase(item, { threads, peers, announce });
    showProgress('');
    const verdict = result.verified ? colors.green('verified') : colors.red('WRONG');
    const memory = result.peakBytes ? `, peak ${showNumber(result.peakBytes / 1e6)} MB` : '';
    const figures = Object.entries(result.figures ?? {}).map(([words, value]) => `, ${showNumber(value)} ${words}`);
    if (result.mops) figures.push(`, ${showNumber(result.mops)} Mop/s`);
    if (result.ranks) figures.push(`, ${result.ranks} rank${result.ranks > 1 ? 's' : ''}`);
    if (!json)
      console.log(`${row(result.work, (column) => column.cell(result))}  ${verdict}${memory}${figures.join('')}`);
    return result;
  });

  if (json) printJson({ machine: host, results });
  const absences = results.flatMap((result) =>
    Object.entries(result.peers ?? {}).flatMap(([name, peer]) =>
      'unavailable' in peer ? `${name}: ${peer.unavailable}` : [],
    ),
  );
  for (const reason of new Set(absences)) console.error(`cmssl: could not time ${plain(reason)}`);
  if (!results.every(({ verified }) => verified)) process.exitCode = 1;
}
