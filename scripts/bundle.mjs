/**
 * The second half of the build: joins the compiled modules into the few files that programs import.
 *
 * Node takes about half a millisecond for each module that it loads, and zod alone has over a hundred. So the parts of
 * the packages that every program needs go in too. The PE threads, and the tests of internals, load the separate
 * modules. What several entry points use stands once, in a chunk, so that they share one machine.
 */

import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';

const INLINED = ['acorn', 'comlink', 'papaparse', 'watr', 'zod'];
const LICENCES = 'cmssl-licences.txt';
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const deferSchemas = {
  name: 'defer schemas',
  setup(bundler) {
    const path = resolve('scripts/deferred-zod.mjs');
    bundler.onResolve({ filter: /^zod$/ }, ({ importer }) => (importer === path ? undefined : { path }));
  },
};

for (const name of readdirSync('dist')) if (name.startsWith('cmssl-chunk-')) rmSync(`dist/${name}`);

await build({
  entryPoints: {
    cmssl: 'dist/index.js',
    'cmssl-async': 'dist/async.js',
    'cmssl-async-worker': 'dist/library/async/worker.js',
    'cmssl-classic': 'dist/classic.js',
    'cmssl-cluster': 'dist/cluster.js',
  },
  outdir: 'dist',
  chunkNames: 'cmssl-chunk-[hash]',
  bundle: true,
  splitting: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
  mainFields: ['module', 'main'],
  plugins: [deferSchemas],
  // Less text is parsed sooner. Names stay, lines stay short, and the maps lead to the modules: for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
  sourcemap: true,
  sourcesContent: false,
  banner: { js: `/*! These files contain parts of ${INLINED.join(', ')}, under the licences in ${LICENCES}. */` },
  logLevel: 'warning',
});

const licences = INLINED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`);
writeFileSync(`dist/${LICENCES}`, licences.join('\n\n'));
chmodSync('dist/cli/main.js', 0o755);
