/** A profile in words and figures, for the terminal and the page alike. */

import { CM5_MODEL } from '../../runtime/profile/cm5.js';
import { NETWORKS, type Network } from '../../runtime/profile/ledger.js';
import type { Costs, Recording, Volume } from '../../runtime/profile/recorder.js';

export const NETWORK_NAMES: Readonly<Record<Network, string>> = {
  news: 'NEWS',
  router: 'Router',
  reduction: 'Reduction',
};

/** Three digits, with the SI prefix that suits. */
export function showQuantity(value: number, unit: string): string {
  if (value === 0) return `0 ${unit}`;
  const rounded = Number(value.toPrecision(3));
  const [least, most] = unit === 's' ? [-2, 0] : [0, 5];
  const power = Math.max(least, Math.min(Math.floor(Math.log10(rounded) / 3), most));
  const scaled = rounded / 1000 ** power;
  const digits = scaled >= 100 || (power === 0 && unit !== 's') ? scaled.toFixed(0) : scaled.toPrecision(3);
  return `${digits} ${['µ', 'm', '', 'k', 'M', 'G', 'T', 'P'][power + 2]}${unit}`;
}

export const showCount = (count: number): string => count.toLocaleString('en-US');

export function showVolume({ messages, bytes }: Volume): string {
  return `${showQuantity(bytes, 'B')} in ${showCount(messages)}`;
}

export function summaryOf({ pes, threads, seconds, total }: Recording): string {
  const machine = `${showCount(pes)} PE${pes > 1 ? 's' : ''} on ${threads} thread${threads > 1 ? 's' : ''}`;
  return `${machine}: ${showQuantity(seconds, 's')}, of which ${showQuantity(total.seconds, 's')} in the library`;
}

export function notesOf({ pes, total }: Recording): string[] {
  return [
    'Traffic is the bytes that cross subgrids, in so many messages. Times include compiling kernels.',
    `Estimate for a CM-5 of ${showCount(pes)} vector unit${pes > 1 ? 's' : ''}: ${showQuantity(total.cm5Seconds, 's')}.`,
    `Its model: ${CM5_MODEL}.`,
  ];
}

/** The heading, a row for each routine, and the total. */
export function tableOf({ routines, total }: Recording): string[][] {
  const orDash = (value: number, text: string): string => (value > 0 ? text : '-');
  const row = (name: string, costs: Costs): string[] => [
    name,
    showCount(costs.calls),
    showQuantity(costs.seconds, 's'),
    orDash(costs.flops, showQuantity(costs.flops, 'flop')),
    ...NETWORKS.map((network) => orDash(costs[network].messages, showVolume(costs[network]))),
    orDash(costs.cm5Seconds, showQuantity(costs.cm5Seconds, 's')),
  ];
  return [
    ['Routine', 'Calls', 'Time', 'Flops', ...Object.values(NETWORK_NAMES), 'CM-5 (estimate)'],
    ...routines.map((routine) => row(routine.name, routine)),
    row('Total', total),
  ];
}

/** The heading, and a row for each kernel. */
export function kernelTableOf({ kernels }: Recording): string[][] {
  const rows = kernels.map(({ name, backend, launches, seconds, compileSeconds }) => [
    name,
    backend,
    showCount(launches),
    showQuantity(seconds, 's'),
    showQuantity(compileSeconds, 's'),
  ]);
  return [['Kernel', 'Back end', 'Launches', 'Time', 'Compiling'], ...rows];
}

function linesOf(table: readonly string[][]): string[] {
  const widths = table[0].map((_, k) => Math.max(...table.map((row) => row[k].length)));
  return table.map((row) =>
    row.map((cell, k) => (k === 0 ? cell.padEnd(widths[k]) : cell.padStart(widths[k]))).join('  '),
  );
}

export function toText(recording: Recording): string {
  const parts = [
    [summaryOf(recording)],
    linesOf(tableOf(recording)),
    notesOf(recording),
    linesOf(kernelTableOf(recording)),
  ];
  return parts.map((lines) => lines.join('\n')).join('\n\n');
}
