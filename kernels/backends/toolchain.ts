/** Finds the system's C compiler, learns from it what the CPU can do, and builds shared objects. */

import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { messageOf } from '../../safety/errors.js';
import type { Target } from '../language/ir.js';
import { Cache, cacheDirectory } from './cache.js';
import { ffi } from './ffi.js';
import { NOT_FOUND, runTethered } from './tether.js';

/** Contraction is off so that only the kernel says what is fused: vector and scalar code then round alike. */
const FLAGS =
  '-O2 -shared -fPIC -w -fwrapv -fno-strict-aliasing -ffp-contract=off -fno-math-errno -fno-trapping-math'.split(' ');
const CPU_FLAGS = process.arch === 'x64' ? ['-march=native', '-mprefer-vector-width=512'] : ['-mcpu=native'];

/** How many milliseconds the compiler has to describe itself, and to build a kernel. */
export const timeouts = { probe: 10_000, compile: 60_000 };

/** A shell reports death by signal n as the status 128 + n. */
function showStatus(status: number | null): string {
  const signal = Object.entries(constants.signals).find(([, number]) => 128 + number === status);
  return signal ? signal[0] : `exit status ${status}`;
}

export function runCompiler(command: readonly string[], input: string, timeout: number): string {
  const [program, run] = [command[0], runTethered(command, input, timeout)];
  const code = (run.error as NodeJS.ErrnoException | undefined)?.code;
  if (code === 'ENOENT' || (run.status === NOT_FOUND && !run.stderr))
    throw new Error(`no C compiler: ${program} was not found`);
  if (code === 'ETIMEDOUT') throw new Error(`the C compiler ${program} did not finish in ${timeout / 1000} s`);
  if (run.status === 0) return run.stdout;
  const complaint = run.stderr?.split('\n').find((line) => line.includes('error'));
  throw new Error(
    `the C compiler ${program} failed: ${complaint ?? (run.status === null ? (code ?? run.signal) : showStatus(run.status))}`,
  );
}

function targetOf(macros: string): Target {
  const has = (macro: string): boolean => macros.includes(`#define ${macro} `);
  const fusedMultiplyAdd = ['__FMA__', '__ARM_FEATURE_FMA', '__FP_FAST_FMA'].some(has);
  if (has('__AVX512F__')) return { vectorBytes: 64, vectorRegisters: 32, cacheBytes: 512 * 1024, fusedMultiplyAdd };
  if (has('__aarch64__')) return { vectorBytes: 16, vectorRegisters: 32, cacheBytes: 512 * 1024, fusedMultiplyAdd };
  return { vectorBytes: has('__AVX2__') ? 32 : 16, vectorRegisters: 16, cacheBytes: 192 * 1024, fusedMultiplyAdd };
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
    this.#macros = runCompiler([...this.#command, '-dM', '-E', '-x', 'c', '-'], '', timeouts.probe);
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
      runCompiler([...command, '-x', 'c', '-', '-o', path, '-lm'], source, timeouts.compile);
      if (!existsSync(path)) throw new Error(`the C compiler ${command[0]} failed: it wrote no output`);
    });
  }
}
