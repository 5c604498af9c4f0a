/** Chooses a back end for a launch, and keeps each kernel's compiled forms. */

import { compile, targetOf } from '../../kernels/backends/compile.js';
import type { Backend, Entry } from '../../kernels/backends/load.js';
import { nativeEntry } from '../../kernels/backends/native/entry.js';
import { abandonNative, nativeHost, requireHost } from '../../kernels/backends/native/host.js';
import { type CodePages, mapCode } from '../../kernels/backends/native/pages.js';
import { BoundedCache, KEPT_KERNELS } from '../../kernels/bounded-cache.js';
import type { Kernel, Parameter } from '../../kernels/language/kernel.js';
import { CmsslError, messageOf } from '../../safety/errors.js';
import { getSafety } from '../../safety/level.js';
import { arena } from '../memory/arena.js';
import { Storage } from '../memory/storage.js';
import { config } from './config.js';
import { whileBuilding } from './interrupt.js';
import { loadRunnable, type Runnable } from './runnable.js';

let executables = 0;

export class Executable<Job> {
  readonly id = executables++;
  readonly name: string;
  readonly code: Runnable;
  readonly parameters: readonly Parameter<Job>[];
  readonly workspaceBytes: number;
  readonly entry: Entry;
  readonly trampoline: number = 0;
  readonly #pages: CodePages | undefined;
  #published: Storage | undefined;

  constructor(name: string, code: Runnable, parameters: readonly Parameter<Job>[], workspaceBytes: number) {
    this.name = name;
    this.code = code;
    this.parameters = parameters;
    this.workspaceBytes = workspaceBytes;
    if (code.backend === 'native') {
      this.trampoline = requireHost().trampoline;
      this.#pages = mapCode(code.bytes);
      this.entry = nativeEntry(this.trampoline, this.#pages.address);
    } else this.entry = loadRunnable(code.backend, code.bytes, arena());
  }

  /** Where other threads find the code. */
  get codeAddress(): number {
    if (this.#pages) return this.#pages.address;
    if (!this.#published) {
      this.#published = new Storage(this.code.bytes.length, true);
      this.#published.window('bool', 0, this.code.bytes.length).set(this.code.bytes);
    }
    return this.#published.address;
  }

  dispose(): void {
    this.#pages?.free();
    this.#published?.dispose();
  }
}

type Forms = Partial<Record<Backend, Executable<never>>>;

const compiled = new BoundedCache<Kernel<never>, Forms>(KEPT_KERNELS, (forms) => {
  for (const executable of Object.values(forms)) executable.dispose();
});

const noForms = (): Forms => ({});

function build<Job>(kernel: Kernel<Job>, backend: Backend): Executable<Job> {
  const { program, parameters } = kernel.build(targetOf(backend));
  try {
    return new Executable(kernel.name, compile(program, backend), parameters, program.workspaceBytes);
  } catch (cause) {
    throw new CmsslError(
      'BACKEND',
      `the ${backend} back end could not build the kernel "${kernel.name}": ${messageOf(cause)}`,
      { cause },
    );
  }
}

function executableOn<Job>(kernel: Kernel<Job>, backend: Backend): Executable<Job> {
  const forms = compiled.obtain(kernel, noForms);
  forms[backend] ??= whileBuilding(() => build(kernel, backend));
  return forms[backend] as Executable<Job>;
}

export function requireNative(): void {
  const reason = nativeHost();
  if (typeof reason === 'string') throw new CmsslError('BACKEND', `the native back end is not available: ${reason}`);
}

/** The kernel, compiled for a launch. `isFar` says that the launch is beyond WebAssembly's 32 bits. */
export function executableFor<Job>(kernel: Kernel<Job>, isFar: boolean): Executable<Job> {
  const { backend } = config();
  if (backend === 'checked' || getSafety() === 9) return executableOn(kernel, 'checked');
  if (backend === 'native') {
    requireNative();
    return executableOn(kernel, 'native');
  }
  if (backend === 'auto' && typeof nativeHost() !== 'string') {
    try {
      return executableOn(kernel, 'native');
    } catch (error) {
      if (!(error instanceof CmsslError && error.code === 'BACKEND')) throw error;
      abandonNative(messageOf(error.cause));
    }
  }
  return executableOn(kernel, isFar ? 'checked' : 'wasm');
}
