/** The public face of the machine. */

import { cacheDirectory } from '../../kernels/backends/cache.js';
import { targetOf, toolchain } from '../../kernels/backends/compile.js';
import { guard } from '../../safety/guard.js';
import { memoryUsage } from '../memory/storage.js';
import { type Config, config, configWith, type MachineOptions, setConfig } from './config.js';
import { keepCrewOf, runningThreads } from './crew.js';
import { requireNative } from './executable.js';

/** The settings and the present state of the machine. */
export interface Machine extends Config {
  /** The threads that are up, with the caller's own. The others start on first need. */
  readonly runningThreads: number;
  /** Whether kernels can be compiled to native code: with what, or why not. */
  readonly native:
    | { readonly available: true; readonly compiler: string; readonly vectorBits: number }
    | { readonly available: false; readonly reason: string };
  /** Where native kernels are kept between runs. */
  readonly cacheDirectory: string;
  /** The bytes that arrays hold (dropped ones too, until they are reclaimed), and the size of the arena. */
  readonly memory: { readonly liveBytes: number; readonly reservedBytes: number };
}

/** Changes the machine, at any time. Existing arrays keep their values, and are cut anew for the new PEs. */
export const configure: (options: MachineOptions) => void = guard('configure', (options: MachineOptions) => {
  const next = configWith(options);
  if (next.backend === 'native') requireNative();
  keepCrewOf(next.threads, next.pes);
  setConfig(next, options);
});

/** Describes the machine as it is now. The first call looks for the C compiler. */
export const machine: () => Machine = guard('machine', (): Machine => {
  const settings = config();
  const found = toolchain();
  return {
    ...settings,
    runningThreads: runningThreads(),
    native:
      typeof found === 'string'
        ? { available: false, reason: found }
        : { available: true, compiler: found.description, vectorBits: 8 * targetOf('native').vectorBytes },
    cacheDirectory: cacheDirectory(),
    memory: memoryUsage(),
  };
});
