/** Chooses a back end for a launch, and keeps each kernel's compiled forms. */

import { abandonToolchain, compile, targetOf, toolchain } from '../../kernels/backends/compile.js';
import type { Backend, Entry } from '../../kernels/backends/load.js';
import type { Kernel, Parameter } from '../../kernels/language/kernel.js';
import { CmsslError, messageOf } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { arena } from '../memory/arena.js';
import { Storage } from '../memory/storage.js';
import { tuning } from '../tuning.js';
import { config } from './config.js';
import { whileBuilding } from './interrupt.js';
import { loadRunnable, type Runnable } from './runnable.js';

let executables = 0;

export class Executable<Job> {
  readonly id = executables++;
  readonly code: Runnable;
  readonly parameters: readonly Parameter<Job>[];
  readonly workspaceBytes: number;
  readonly entry: Entry;
  #published: Storage | undefined;

  constructor(code: Runnable, parameters: readonly Parameter<Job>[], workspaceBytes: number) {
    this.code = code;
    this.parameters = parameters;
    this.workspaceBytes = workspaceBytes;
    this.entry = loadRunnable(code, arena());
  }

  /** The address of a copy of the code that other threads can read. */
  get codeAddress(): number {
    if (!this.#published) {
      this.#published = new Storage(this.code.bytes.length, true);
      this.#published.window('bool', 0, this.code.bytes.length).set(this.code.bytes);
    }
    return this.#published.address;
  }
}

const compiled = new WeakMap<Kernel<never>, Partial<Record<Backend, Executable<never>>>>();

function build<Job>(kernel: Kernel<Job>, backend: Backend): Executable<Job> {
  const { program, parameters } = kernel.build(targetOf(backend));
  try {
    return new Executable(compile(program, backend), parameters, program.workspaceBytes);
  } catch (cause) {
    throw new CmsslError('BACKEND', `the ${backend} back end could not build a kernel: ${messageOf(cause)}`, { cause });
  }
}

function executableOn<Job>(kernel: Kernel<Job>, backend: Backend): Executable<Job> {
  let forms = compiled.get(kernel);
  if (!forms) {
    forms = {};
    compiled.set(kernel, forms);
  }
  forms[backend] ??= whileBuilding(() => build(kernel, backend));
  return forms[backend] as Executable<Job>;
}

export function requireNative(): void {
  const reason = toolchain();
  if (typeof reason === 'string') throw new CmsslError('BACKEND', `the native back end is not available: ${reason}`);
}

/**
 * The kernel, compiled for a launch. The choice rests on the size of the work, never on timing or on what is cached,
 * so that runs repeat. `isFar` says that the launch is beyond WebAssembly's 32 bits.
 */
export function executableFor<Job>(kernel: Kernel<Job>, work: number, isFar: boolean): Executable<Job> {
  const { backend } = config();
  if (backend === 'checked' || getSafety() === 9) return executableOn(kernel, 'checked');
  if (backend === 'native') {
    requireNative();
    return executableOn(kernel, 'native');
  }
  if (backend === 'auto' && (isFar || work >= tuning.nativeWork) && typeof toolchain() !== 'string') {
    try {
      return executableOn(kernel, 'native');
    } catch (error) {
      if (!(error instanceof CmsslError && error.code === 'BACKEND')) throw error;
      abandonToolchain(messageOf(error.cause));
    }
  }
  return executableOn(kernel, isFar ? 'checked' : 'wasm');
}
