/** Finds the system's C compiler, learns from it what the CPU can do, and builds shared objects. */

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { messageOf } from '../../safety/errors.js';
import type { Target } from '../language/ir.js';
import { Cache, cacheDirectory } from './cache.js';
import { ffi } from './ffi.js';

/** Contraction is off so that only the kernel says what is fused: vector and scalar code then round alike. */
const FLAGS =
  '-O2 -shared -fPIC -w -fwrapv -fno-strict-aliasing -ffp-contract=off -fno-math-errno -fno-trapping-math'.split(' ');
const CPU_FLAGS = process.arch === 'x64' ? ['-march=native', '-mprefer-vector-width=512'] : ['-mcpu=native'];

export const PROBE_TIMEOUT_MS = 10_000;
export const COMPILE_TIMEOUT_MS = 60_000;

export function runCompiler([program, ...rest]: readonly string[], input: string, timeout: number): string {
  const run = spawnSync(program, rest, { input, timeout, encoding: 'utf8', killSignal: 'SIGKILL' });
  const code = (run.error as NodeJS.ErrnoException | undefined)?.code;
  if (code === 'ENOENT') throw new Error(`no C compiler: ${program} was not found`);
  if (code === 'ETIMEDOUT') throw new Error(`the C compiler ${program} did not finish in ${timeout / 1000} s`);
  if (run.status === 0) return run.stdout;
  const complaint = run.stderr?.split('\n').find((line) => line.includes('error'));
  throw new Error(
    `the C compiler ${program} failed: ${complaint ?? code ?? `exit status ${run.status ?? run.signal}`}`,
  );
}

function targetOf(macros: string): Target {
  const has = (macro: string): boolean => macros.includes(`#define ${macro} `);
  if (has('__AVX512F__')) return { vectorBytes: 64, vectorRegisters: 32, cacheBytes: 512 * 1024 };
  if (has('__aarch64__')) return { vectorBytes: 16, vectorRegisters: 32, cacheBytes: 512 * 1024 };
  return { vectorBytes: has('__AVX2__') ? 32 : 16, vectorRegisters: 16, cacheBytes: 192 * 1024 };
}

export class Toolchain {
  readonly target: Target;
  /** The compiler's command and version. */
  readonly description: string;
  readonly #command: readonly string[];
  /** The predefined macros, which spell out the compiler's version and the CPU's features. */
  readonly #macros: string;
  readonly #cache: Cache;

  /** Throws, with the reason, if native code cannot be built or loaded here. */
  constructor() {
    const given = process.env.CC?.trim() || 'cc';
    const compiler = existsSync(given) ? [given] : given.split(/\s+/);
    this.#command = [...compiler, ...CPU_FLAGS];
    this.#macros = runCompiler([...this.#command, '-dM', '-E', '-x', 'c', '-'], '', PROBE_TIMEOUT_MS);
    this.target = targetOf(this.#macros);
    this.description = `${given} ${/#define __VERSION__ "(.*)"/.exec(this.#macros)?.[1] ?? ''}`.trim();
    this.#cache = new Cache(cacheDirectory());
    // A compiler without a linker, or a cache on a file system that forbids execution, shows only now.
    const probe = this.build('void run(void) {}');
    try {
      ffi().load(probe);
    } catch (cause) {
      throw new Error(`native code cannot be loaded: ${messageOf(cause)}`, { cause });
    }
  }

  /** The path of the shared object made from `source`. */
  build(source: string): string {
    const command = [...this.#command, ...FLAGS];
    return this.#cache.obtain([command.join(' '), this.#macros, source].join('\n'), (path) => {
      runCompiler([...command, '-x', 'c', '-', '-o', path, '-lm'], source, COMPILE_TIMEOUT_MS);
      if (!existsSync(path)) throw new Error(`the C compiler ${command[0]} failed: it wrote no output`);
    });
  }
}
