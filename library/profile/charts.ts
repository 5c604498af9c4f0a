/** The pictures of a profile, as SVG. Every mark has a tooltip with its figures. */

import { range } from '../../kernels/lists.js';
import { rowMajorStrides, sizeOf } from '../../runtime/arrays/geometry.js';
import type { Network } from '../../runtime/profile/ledger.js';
import type { Cut, Recording, Volume } from '../../runtime/profile/recorder.js';
import { type Markup, markup } from './markup.js';
import { NETWORK_NAMES, showCount, showQuantity, showVolume } from './text.js';

/** On a larger machine, neighbouring PEs share a row and a column. */
const MAX_CELLS = 64;

export function heatMap({ pes, traffic, total }: Recording, network: Network): Markup {
  const [side, margin] = [320, 44];
  const bin = Math.ceil(pes / MAX_CELLS);
  const count = Math.ceil(pes / bin);
  const size = side / count;
  const cells = new Map<number, Volume>();
  for (const { from, to, messages, bytes } of traffic.filter((link) => link.network === network)) {
    const key = Math.floor(from / bin) * count + Math.floor(to / bin);
    const before = cells.get(key) ?? { messages: 0, bytes: 0 };
    cells.set(key, { messages: before.messages + messages, bytes: before.bytes + bytes });
  }
  const most = Math.max(0, ...[...cells.values()].map(({ bytes }) => bytes));
  const name = (k: number): string => (bin === 1 ? `PE ${k}` : `PEs ${k * bin}–${Math.min((k + 1) * bin, pes) - 1}`);
  const marks = [...cells].map(([key, volume]) => {
    const [row, col] = [Math.floor(key / count), key % count];
    return markup`<rect x="${col * size}" y="${row * size}" width="${size}" height="${size}" opacity="${0.15 + (0.85 * volume.bytes) / most}"><title>${name(row)} → ${name(col)}: ${showVolume(volume)}</title></rect>`;
  });
  const ticks = range(count)
    .filter((k) => k % Math.ceil(count / 8) === 0)
    .map((k) => [
      markup`<text x="${(k + 0.5) * size}" y="-6" text-anchor="middle">${k * bin}</text>`,
      markup`<text x="-5" y="${(k + 0.5) * size + 4}" text-anchor="end">${k * bin}</text>`,
    ]);
  return markup`<figure class="${network}">
<figcaption><b>${NETWORK_NAMES[network]}</b> ${showVolume(total[network])} messages</figcaption>
<svg viewBox="${-margin} -36 ${side + margin + 4} ${side + 40}" role="img" aria-label="${NETWORK_NAMES[network]} traffic">
<rect class="ground" width="${side}" height="${side}"/><g fill="currentColor">${marks}</g>${ticks}
<text x="${side / 2}" y="-24" text-anchor="middle">to PE</text>
<text transform="translate(-34 ${side / 2}) rotate(-90)" text-anchor="middle">from PE</text></svg>
<p class="key">0 <span class="ramp"></span> ${showQuantity(most, 'B')}${bin > 1 ? `, for ${bin} × ${bin} PEs` : ''}</p></figure>`;
}

/** An array's subgrids, over the two axes that are cut the most. */
export function layoutChart({ shape, layout, grid, subgrid, routines }: Cut): Markup {
  const byCut = [...shape.keys()].sort((a, b) => grid[b] - grid[a]).slice(0, 2);
  const axes = byCut.length === 1 ? [undefined, 0] : byCut.sort((a, b) => a - b);
  const [down, across] = axes.map((axis) => {
    if (axis === undefined) return { extent: 1, block: 1, weight: 0 };
    const bin = Math.ceil(grid[axis] / MAX_CELLS);
    const [extent, block] = [Math.max(shape[axis], 1), Math.max(subgrid[axis], 1)];
    return { extent, block: block * bin, weight: rowMajorStrides(grid)[axis] * bin };
  });
  const isWhole = grid.every((count, axis) => count <= (axes.includes(axis) ? MAX_CELLS : 1));
  const [width, height] = [240, shape.length === 1 ? 36 : 160];
  const blocksOf = ({ extent, block }: typeof down, length: number): { start: number; size: number }[] =>
    range(Math.ceil(extent / block)).map((k) => ({
      start: (k * block * length) / extent,
      size: (Math.min(block, extent - k * block) * length) / extent,
    }));
  const blocks = blocksOf(down, height).flatMap((row, i) =>
    blocksOf(across, width).map((col, j) => {
      const pe = i * down.weight + j * across.weight;
      const fits = row.size >= 12 && col.size >= 7 * String(sizeOf(grid) - 1).length + 2;
      const label = markup`<text x="${col.start + col.size / 2}" y="${row.start + row.size / 2 + 4}" text-anchor="middle">${pe}</text>`;
      return markup`<rect class="${(i + j) % 2 ? 'odd' : 'even'}" x="${col.start}" y="${row.start}" width="${col.size}" height="${row.size}"><title>${isWhole ? 'PE' : 'PEs from'} ${pe}</title></rect>${fits ? label : ''}`;
    }),
  );
  const words = layout.map((axis) =>
    typeof axis === 'string'
      ? axis
      : Object.entries(axis)
          .map((entry) => entry.join(' '))
          .join(' '),
  );
  return markup`<figure class="layout"><figcaption><b>${shape.join(' × ')}</b> ${words.join(', ')}</figcaption>
<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="Subgrids"><rect class="even" width="${width}" height="${height}"/>${blocks}</svg>
<p class="key">Grid ${grid.join('×')} (${showCount(sizeOf(grid))} PE${sizeOf(grid) > 1 ? 's' : ''}), subgrids of ${subgrid.join('×')}${shape.length > 2 ? `; axes ${axes.join(' and ')} drawn` : ''}.<br>In ${routines.join(', ')}.</p></figure>`;
}

export function timelineChart({ routines, timeline, seconds }: Recording): Markup {
  const [labels, width, pitch] = [130, 960, 22];
  const height = routines.length * pitch;
  const x = (time: number): number => (time / (seconds || 1)) * width;
  const rows = routines.map(({ name }, row) => {
    // Calls that would share a pixel are drawn as one bar.
    const bars: { start: number; end: number; calls: number }[] = [];
    for (const { start, end, calls } of timeline.filter((span) => span.name === name)) {
      const last = bars.at(-1);
      if (last && x(end - last.start) < 2) Object.assign(last, { end, calls: last.calls + calls });
      else bars.push({ start, end, calls });
    }
    const marks = bars.map(({ start, end, calls }) => {
      const tip = `${name}${calls > 1 ? ` × ${showCount(calls)}` : ''}: ${showQuantity(end - start, 's')}, at ${showQuantity(start, 's')}`;
      return markup`<rect x="${x(start)}" y="${row * pitch + 4}" width="${Math.max(x(end - start) - 0.4, 0.8)}" height="${pitch - 8}"><title>${tip}</title></rect>`;
    });
    return markup`<text x="-8" y="${row * pitch + 15}" text-anchor="end">${name}</text><g fill="currentColor">${marks}</g>`;
  });
  const power = 10 ** Math.floor(Math.log10((seconds || 1) / 2));
  const step = power * ([1, 2, 5].find((multiple) => seconds / (power * multiple) <= 10) ?? 10);
  const ticks = range(Math.floor(seconds / step) + 1).map(
    (k) =>
      markup`<path class="rule" d="M${x(k * step)} 0V${height}"/><text x="${x(k * step)}" y="${height + 15}" text-anchor="middle">${showQuantity(k * step, 's')}</text>`,
  );
  return markup`<svg class="timeline" viewBox="${-labels} 0 ${labels + width + 30} ${height + 22}" role="img" aria-label="Timeline">
<rect class="ground" width="${width}" height="${height}"/>${ticks}${rows}</svg>`;
}
