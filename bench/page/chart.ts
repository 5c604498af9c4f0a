/** A bar for each row that has a peer, on a logarithmic scale, as SVG. */

import { type MeasuredRow, ratioOf, showRatio, titleOf } from './rows.js';
import { TARGETS } from './targets.js';

const [LABELS, BARS, MARGIN, PITCH] = [380, 420, 50, 16];
const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100];

function place(ratio: number): number {
  const [least, most] = [TICKS[0], TICKS[TICKS.length - 1]];
  const fraction = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least);
  return Math.round(LABELS + BARS * fraction);
}

function text(x: number, y: number, anchor: 'start' | 'middle' | 'end', words: string): string {
  const escaped = words.replace(/[<&>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}

function bar(row: MeasuredRow, top: number): string {
  const ratio = ratioOf(row) as number;
  const [left, right] = [place(Math.min(1, ratio)), place(Math.max(1, ratio))];
  const target = row.key in TARGETS ? place(TARGETS[row.key]) : undefined;
  return [
    text(LABELS - 8, top + 10, 'end', titleOf(row)),
    `<rect x="${left}" y="${top}" width="${right - left}" height="12" fill="${ratio < 1 ? '#d55e00' : '#56a4d9'}"/>`,
    target ? `<path d="M${target} ${top - 1}v14" stroke="#000" stroke-width="2"/>` : '',
    text(Math.max(right, target ?? 0) + 5, top + 10, 'start', showRatio(ratio)),
  ].join('');
}

export function chart(all: readonly MeasuredRow[]): string {
  const rows = all.filter(ratioOf).sort((a, b) => (ratioOf(b) as number) - (ratioOf(a) as number));
  const [width, height] = [LABELS + BARS + MARGIN, MARGIN + PITCH * rows.length + 8];
  const title = 'The time of NumPy or SciPy over ours. A black mark is a target.';
  const tick = (ratio: number): string =>
    `<path d="M${place(ratio)} ${MARGIN - 6}V${height - 8}" stroke="${ratio === 1 ? '#555' : '#ddd'}"/>` +
    text(place(ratio), MARGIN - 10, 'middle', `${ratio}×`);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11">`,
    `<title>${title}</title><rect width="${width}" height="${height}" fill="#fff"/>`,
    text(LABELS + BARS / 2, 18, 'middle', title),
    ...TICKS.map(tick),
    ...rows.map((row, k) => bar(row, MARGIN + PITCH * k)),
    '</svg>\n',
  ].join('\n');
}
