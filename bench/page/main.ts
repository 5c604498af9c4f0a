/**
 * `npm run figures`: measures every row, and writes the figures into the benchmark page, its chart and the README.
 * Given names or keys, it measures only those again, and takes the rest from the last run. The part `cluster-tcp` makes
 * network namespaces, as root, and so runs only when it is named.
 */

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { showSeconds } from '../../cli/output.js';
import { chart } from './chart.js';
import { hasMpi, overSharedMemory, overTcp } from './cluster.js';
import { allRows, type Figures, measureRow } from './rows.js';
import { headlines, subjectTables, summary } from './tables.js';

const PAGE = 'docs/benchmarks.md';
const LAST_RUN = '.figures.json';
const JOBS: Readonly<Record<string, () => string>> = { cluster: overSharedMemory, 'cluster-tcp': overTcp };

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`. */
function fill(path: string, parts: Readonly<Record<string, string>>): void {
  let page = readFileSync(path, 'utf8');
  for (const [name, part] of Object.entries(parts)) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    if (!page.includes(open) || !page.includes(close)) throw new Error(`${path} has no place for the ${name}`);
    page = `${page.slice(0, page.indexOf(open))}${open}\n\n${part}\n\n${page.slice(page.indexOf(close))}`;
  }
  writeFileSync(path, page);
}

const names = process.argv.slice(2);
const rows = allRows();
const named = (name: string): typeof rows => rows.filter(({ key }) => key === name || key.startsWith(`${name}:`));
const unknown = names.filter((name) => named(name).length === 0 && !Object.hasOwn(JOBS, name));
if (unknown.length > 0) throw new Error(`no row is named ${unknown.join(' or ')}`);

let figures: Figures | undefined;
if (names.length > 0 && existsSync(LAST_RUN)) figures = JSON.parse(readFileSync(LAST_RUN, 'utf8'));
for (const row of names.length > 0 ? names.flatMap(named) : rows) {
  const obstacle = row.benchmark.obstacle?.();
  if (obstacle) {
    console.error(`${row.key} is left out: ${obstacle}`);
    continue;
  }
  const { machine, result } = measureRow(row);
  figures = { machine, results: { ...figures?.results, [row.key]: result } };
  writeFileSync(LAST_RUN, JSON.stringify(figures));
  console.log(`${row.key}: ${showSeconds(result.seconds)}`);
}

if (figures) {
  const { results } = figures;
  const measured = rows.flatMap((row) => (row.key in results ? { ...row, result: results[row.key] } : []));
  fill(PAGE, { summary: summary(measured, figures), tables: subjectTables(measured, figures) });
  fill('README.md', { headlines: headlines(measured) });
  writeFileSync('docs/benchmarks.svg', chart(measured));
}
for (const [name, job] of Object.entries(JOBS)) {
  if (names.length > 0 ? !names.includes(name) : name !== 'cluster') continue;
  if (hasMpi()) fill(PAGE, { [name]: job() });
  else console.error(`${name} is left out: there is no mpirun`);
}
