/** The measured parts of the benchmark page and the README, as Markdown. */

import { showNumber, showSeconds } from '../../cli/output.js';
import { type Figures, type MeasuredRow, ratioOf, showRatio, titleOf } from './rows.js';
import { HEADLINES, TARGETS } from './targets.js';

type Columns = Readonly<Record<string, (row: MeasuredRow) => string | undefined>>;

const time = (seconds: number | undefined): string | undefined => (seconds ? showSeconds(seconds) : undefined);

/** The work comes first, and columns with nothing in them are left out. */
function table(rows: readonly MeasuredRow[], columns: Columns): string {
  const kept = Object.entries(columns).filter(([, cell]) => rows.some(cell));
  const line = (cells: readonly (string | undefined)[]): string => `| ${cells.join(' | ')} |`;
  return [
    line(['Work', ...kept.map(([title]) => title)]),
    line(['---', ...kept.map(([title]) => (title === 'Also' ? '---' : '--:'))]),
    ...rows.map((row) => line([titleOf(row), ...kept.map(([, cell]) => cell(row))])),
  ].join('\n');
}

function ratio(row: MeasuredRow): string | undefined {
  const found = ratioOf(row);
  return found === undefined ? undefined : showRatio(found);
}

const isMissed = (row: MeasuredRow): boolean => (ratioOf(row) ?? Infinity) < (TARGETS[row.key] ?? 0);

function target(row: MeasuredRow): string | undefined {
  return row.key in TARGETS ? `${TARGETS[row.key]}×${isMissed(row) ? ', **missed**' : ''}` : undefined;
}

/** What the tables have no column for: further peers, and a benchmark's own figures. */
function remarks({ result }: MeasuredRow): string {
  const peers = Object.entries(result.peers ?? {}).flatMap(([name, peer]) =>
    name !== 'numpy' && 'seconds' in peer
      ? `${name} ${showSeconds(peer.seconds)} (${showRatio(peer.ratio as number)})`
      : [],
  );
  const figures = {
    ...(result.mops && { 'Mop/s': result.mops }),
    ...(result.peakBytes && { 'MB at the peak': result.peakBytes / 1e6 }),
    ...result.figures,
  };
  const shown = (value: number): string => (Number.isInteger(value) ? String(value) : showNumber(value));
  return [...peers, ...Object.entries(figures).map(([words, value]) => `${shown(value)} ${words}`)].join('; ');
}

/** In a second, on all threads. */
interface Limits {
  readonly flops: number;
  readonly bytes: number;
}

function limitsOf(rows: readonly MeasuredRow[]): Limits {
  const rate = (name: string, kind: keyof Limits): number => {
    const row = rows.find(({ benchmark }) => benchmark.name === name);
    return row ? (row.benchmark[kind]?.(row.size) as number) / row.result.seconds : Infinity;
  };
  return { flops: rate('peak-flops', 'flops'), bytes: rate('peak-bandwidth', 'bytes') };
}

/** The least time that the limits allow, over the time taken. */
function shareOf(limits: Limits, { benchmark, size, result }: MeasuredRow): string | undefined {
  const least = Math.max((benchmark.flops?.(size) ?? 0) / limits.flops, (benchmark.bytes?.(size) ?? 0) / limits.bytes);
  return least > 0 ? `${((100 * least) / result.seconds).toFixed(0)}%` : undefined;
}

export function subjectTables(rows: readonly MeasuredRow[], { machine }: Figures): string {
  const limits = limitsOf(rows);
  const columns: Columns = {
    '1 thread': ({ result: { scaling } }) => (scaling.length > 1 ? time(scaling[0].seconds) : undefined),
    [`${machine.threads} threads`]: ({ result }) => time(result.seconds),
    Peer: ({ result: { peers } }) => (peers && 'seconds' in peers.numpy ? time(peers.numpy.seconds) : undefined),
    Ratio: ratio,
    Target: target,
    'Of limit': (row) => shareOf(limits, row),
    '`wasm`': ({ result }) => time(result.wasmSeconds),
    Cold: ({ result }) => time(result.firstSeconds),
    Also: remarks,
  };
  const subjects = [...new Set(rows.map(({ subject }) => subject))];
  const section = (subject: string): string =>
    `### ${subject}\n\n${table(
      rows.filter((row) => row.subject === subject),
      columns,
    )}`;
  return subjects.map(section).join('\n\n');
}

export function summary(rows: readonly MeasuredRow[], { machine }: Figures): string {
  const { cpu, cores, node, native } = machine;
  const peers = rows.flatMap(({ result }) => Object.values(result.peers ?? {}));
  const versions = new Set(peers.flatMap((peer) => ('version' in peer ? peer.version.split(', ') : [])));
  const compiler = native.available ? `native code for ${native.instructionSet}` : 'no native code';
  const limits = limitsOf(rows);
  const ratios = rows.flatMap((row) => ratioOf(row) ?? []).sort((a, b) => a - b);
  const list = (chosen: readonly MeasuredRow[]): string =>
    chosen
      .map((row) => `\n- ${titleOf(row)}: ${ratio(row)}${isMissed(row) ? `, for ${TARGETS[row.key]}×` : ''}`)
      .join('');
  const [missed, lost] = [rows.filter(isMissed), rows.filter((row) => (ratioOf(row) ?? 1) < 1 && !isMissed(row))];
  return [
    `The machine has ${cores} cores of an ${cpu}, with Node ${node}, ${compiler}. It reaches ` +
      `${showNumber(limits.flops / 1e9)} Gflop/s and ${showNumber(limits.bytes / 1e9)} GB/s. ` +
      `The peers are ${[...versions].join(', ')}.`,
    `Over the ${ratios.length} rows with a peer, the median ratio is ${showRatio(ratios[ratios.length >> 1])}. ` +
      (missed.length > 0 ? `These miss their targets:\n${list(missed)}` : 'Every target is met.'),
    ...(lost.length > 0 ? [`The peer is faster on these:\n${list(lost)}`] : []),
  ].join('\n\n');
}

export function headlines(rows: readonly MeasuredRow[]): string {
  return table(
    HEADLINES.flatMap((key) => rows.filter((row) => row.key === key)),
    { Time: ({ result }) => time(result.seconds), 'Against NumPy and SciPy': ratio },
  );
}
