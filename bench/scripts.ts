/** Work that needs a process, or a directory, of its own. */

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { machine } from 'cmssl';
import type { Measurement } from './benchmark.js';

export const IMPORT = `import * as cm from ${JSON.stringify(new URL('../cmssl.js', import.meta.url).href)};`;

/** An expression for a script's peak memory. On Linux, `maxRSS` would count that of the process that started it. */
export const PEAK_BYTES = String.raw`1024 * (process.platform === 'linux'
  ? /VmHWM:\s*(\d+)/.exec((await import('node:fs')).readFileSync('/proc/self/status', 'utf8'))[1]
  : process.resourceUsage().maxRSS)`;

/** Runs a script in a new process on this machine's settings, and gives what it prints. */
export function runScript(source: string, env: NodeJS.ProcessEnv = {}): string {
  const { pes, threads, backend } = machine();
  const settings = { CMSSL_PES: String(pes), CMSSL_THREADS: String(threads), CMSSL_BACKEND: backend };
  const options = { encoding: 'utf8', env: { ...process.env, ...settings, ...env } } as const;
  return spawnSync(process.execPath, ['--input-type=module', '-e', source], options).stdout.trim();
}

/** Runs a script that prints its measurement as JSON. One that dies has failed. */
export function measureScript(source: string): Measurement {
  const printed = runScript(source);
  return printed ? JSON.parse(printed) : { seconds: Number.NaN, verified: false };
}

/** Calls a function that a module exports in a new process, whose peak memory joins the result. */
export function measureApart(module: string, measure: (size: number) => Measurement, size: number): Measurement {
  return measureScript(`import { ${measure.name} as measure } from ${JSON.stringify(module)};
    console.log(JSON.stringify({ ...measure(${size}), peakBytes: ${PEAK_BYTES} }));`);
}

export function withDirectory<R>(body: (directory: string) => R): R {
  const directory = mkdtempSync(join(tmpdir(), 'cmssl-bench-'));
  try {
    return body(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
