import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { node, ROOT, temporaryDirectory } from './index.js';

export const TWO_THREADS = { CMSSL_THREADS: '2', CMSSL_PES: '32', CMSSL_BACKEND: 'auto' };

/** A directory with the given files, in which the package is installed. */
export function project(files) {
  const directory = temporaryDirectory();
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(ROOT, join(directory, 'node_modules/cmssl'), 'junction');
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  return directory;
}

export function runIn(cwd, args, more = {}) {
  const run = node(args, { cwd, env: { ...TWO_THREADS, ...more } });
  expect(run.status, run.stderr).toBe(0);
  return JSON.parse(run.stdout);
}
