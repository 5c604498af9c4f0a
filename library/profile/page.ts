/** A profile as one page, which runs no script and fetches nothing. */

import { sizeOf } from '../../runtime/arrays/geometry.js';
import { NETWORKS } from '../../runtime/profile/ledger.js';
import type { Recording } from '../../runtime/profile/recorder.js';
import { heatMap, layoutChart, timelineChart } from './charts.js';
import { Markup, markup } from './markup.js';
import { kernelTableOf, notesOf, summaryOf, tableOf } from './text.js';

const MAX_LAYOUTS = 12;

const STYLE = new Markup(`
:root { color-scheme: light dark; --ink: #1d2330; --dim: #5b6474; --paper: #fff; --ground: #f1f3f7; --rule: #d5d9e2;
  --news: #1667c7; --router: #c8441b; --reduction: #1b8052; --even: #dbe7f8; --odd: #b7cef0 }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e8f0; --dim: #9aa3b4; --paper: #14171e; --ground: #1e232d;
  --rule: #363d4b; --news: #6cb0ff; --router: #ff8d66; --reduction: #5fd39b; --even: #22334d; --odd: #2f4870 } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 1120px;
  margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin: 0; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin: 2rem 0 .25rem }
p { margin: .25rem 0; color: var(--dim) } .key { font-size: 13px }
.scroll { overflow-x: auto; margin-bottom: .5rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid var(--rule) }
tr > :first-child { text-align: left; padding-left: 0 } tfoot { font-weight: 600 }
.figures { display: flex; flex-wrap: wrap; gap: 1.25rem; margin-top: .75rem }
figure { margin: 0; flex: 0 1 358px } figure.layout { flex-basis: 262px } figcaption { color: var(--ink) }
svg { display: block; width: 100% } svg text { font-size: 11px; fill: var(--dim); pointer-events: none }
.layout text { fill: var(--ink) } .timeline { min-width: 800px; color: var(--news) } .timeline text { font-size: 13px }
.ground { fill: var(--ground) } .rule { stroke: var(--rule) } .even { fill: var(--even) } .odd { fill: var(--odd) }
.news { --hue: var(--news) } .router { --hue: var(--router) } .reduction { --hue: var(--reduction) }
figure svg { color: var(--hue) }
.ramp { display: inline-block; width: 120px; height: 9px; background: linear-gradient(to right, var(--ground), var(--hue)) }
`);

/** The last rows, so many, are totals. */
function table([heading, ...rows]: readonly string[][], totals: number): Markup {
  const body = rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`);
  return markup`<table><thead><tr>${heading.map((cell) => markup`<th>${cell}</th>`)}</tr></thead>
<tbody>${body.slice(0, rows.length - totals)}</tbody><tfoot>${body.slice(rows.length - totals)}</tfoot></table>`;
}

export function toPage(recording: Recording, title: string): string {
  const used = NETWORKS.filter((network) => recording.total[network].messages > 0);
  const cuts = recording.layouts.toSorted((a, b) => sizeOf(b.shape) - sizeOf(a.shape));
  return markup`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style>
<h1>${title}</h1><p>${summaryOf(recording)}</p>
<h2>Routines</h2><div class="scroll">${table(tableOf(recording), 1)}</div>
${notesOf(recording).map((note) => markup`<p class="key">${note}</p>`)}
<h2>Kernels</h2><div class="scroll">${table(kernelTableOf(recording), 0)}</div>
<h2>Traffic between PEs</h2>
<p>${used.length > 0 ? 'Rows send and columns receive. Point at a cell for its figures.' : 'Nothing crossed a subgrid.'}</p>
<div class="figures">${used.map((network) => heatMap(recording, network))}</div>
<h2>Timeline</h2><p>Gaps are the program's own code.</p><div class="scroll">${timelineChart(recording)}</div>
<h2>Layouts</h2>
<p>Blocks are subgrids, numbered by PE; axes are not to one scale.${cuts.length > MAX_LAYOUTS ? ` The ${MAX_LAYOUTS} largest shapes are shown.` : ''}</p>
<div class="figures">${cuts.slice(0, MAX_LAYOUTS).map(layoutChart)}</div>
</html>
`.source;
}
