/**
 * The second half of the build: joins the compiled modules into the few files that programs import.
 *
 * Node takes about half a millisecond for each module that it loads, and zod alone has over a hundred. So the parts of
 * zod that are used go in too. The PE threads, and the tests of internals, load the separate modules.
 * What several entry points use stands once, in a chunk, so that they share one machine.
 */

import { appendFileSync, chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const zodLicense = createRequire(import.meta.url)
  .resolve('zod/package.json')
  .replace(/package\.json$/, 'LICENSE');

for (const name of readdirSync('dist')) if (name.startsWith('cmssl-chunk-')) rmSync(`dist/${name}`);

const { metafile } = buildSync({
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
  metafile: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  external: Object.keys(dependencies).filter((name) => name !== 'zod'),
  logLevel: 'warning',
});
for (const [file, { inputs }] of Object.entries(metafile.outputs)) {
  if (!Object.keys(inputs).some((input) => input.includes('node_modules/zod/'))) continue;
  appendFileSync(
    file,
    `/*! This file contains parts of zod, under this licence:\n\n${readFileSync(zodLicense, 'utf8')}*/\n`,
  );
}
chmodSync('dist/cli/main.js', 0o755);
