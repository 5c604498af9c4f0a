import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as cm from 'cmssl';
import { expect, onTestFinished } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const DTYPES = ['bool', 'int32', 'float32', 'float64', 'complex64', 'complex128'] as const;
export const FLOATS = ['float32', 'float64', 'complex64', 'complex128'] as const;
export const HAS_NATIVE = cm.machine().native.available;
export const BACKENDS = HAS_NATIVE ? (['native', 'wasm', 'checked'] as const) : (['wasm', 'checked'] as const);

export const epsilon = (dtype) => (dtype === 'float32' || dtype === 'complex64' ? 2 ** -23 : 2 ** -52);

function besideCheckout(context, what, folder, path) {
  const directory = join(ROOT, '../shared', folder);
  context.skip(!existsSync(directory), `the ${what} in ../shared/${folder} is absent`);
  return join(directory, path);
}

/** The path of a file of the reference data, which lies beside the checkout. Skips the test where it is absent. */
export const referenceData = (context, path = '') => besideCheckout(context, 'reference data', 'data', path);

/** Likewise, for the manual and the list of its routines. */
export const reference = (context, path) => besideCheckout(context, 'manual', 'reference', path);

/** The CmsslError that `body` throws, which must have the given code. */
export function failure(code, body) {
  let thrown: unknown;
  try {
    body();
  } catch (error) {
    thrown = error;
  }
  expect(thrown).toBeInstanceOf(cm.CmsslError);
  expect(thrown.code, thrown.message).toBe(code);
  return thrown;
}

/** A directory that is removed after the test. */
export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'cmssl-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Runs Node in the project's root, where `cmssl` names the built package. */
export function node(args, { env = {}, ...options } = {}) {
  const settings = { cwd: ROOT, encoding: 'utf8', timeout: 100_000, env: { ...process.env, ...env }, ...options };
  return spawnSync(process.execPath, args, settings);
}

/** Runs a program that has the library as `cm`, and returns what it prints, parsed as JSON. */
export function program(source, { flags = [], from = 'cmssl', ...options } = {}) {
  const run = node([...flags, '--input-type=module', '-e', `import * as cm from '${from}';\n${source}`], options);
  expect(run.status, run.stderr).toBe(0);
  return JSON.parse(run.stdout);
}

/** Makes even the smallest work run on the PEs, and waits until the threads are up. */
export function goParallel(options = {}) {
  cm.configure(options);
  tuning.parallelWork = 0;
  const { threads, pes } = cm.machine();
  const deadline = Date.now() + 60_000;
  const probe = cm.empty([16 * pes]);
  do {
    probe.assign(0);
    expect(Date.now()).toBeLessThan(deadline);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  } while (cm.machine().runningThreads < Math.min(threads, pes));
}
