/** The public face of the machine. */

import { nativeHost } from '../../kernels/backends/native/host.js';
import { guard } from '../../safety/guard.js';
import { memoryUsage } from '../memory/storage.js';
import { type Config, cacheDirectory, config, configWith, type MachineOptions, setConfig } from './config.js';
import { keepCrewOf, runningThreads } from './crew.js';
import { requireNative } from './executable.js';

/** The settings and the present state of the machine. */
export interface Machine extends Config {
  /** The threads that are up, with the caller's own. The others start on first need. */
  readonly runningThreads: number;
  /** Whether kernels can be compiled to native code: for which instruction set, or why not. */
  readonly native:
    | {
        readonly available: true;
        readonly compiler: string;
        readonly instructionSet: 'avx512' | 'avx2' | 'neon';
        readonly vectorBits: number;
      }
    | { readonly available: false; readonly reason: string };
  /** Where `cmssl/cluster` builds its bridge to MPI. Kernels need no directory. */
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

/** Describes the machine as it is now. */
export const machine: () => Machine = guard('machine', (): Machine => {
  const settings = config();
  const found = nativeHost();
  return {
    ...settings,
    runningThreads: runningThreads(),
    native:
      typeof found === 'string'
        ? { available: false, reason: found }
        : {
            available: true,
            compiler: 'cmssl',
            instructionSet: found.set.name,
            vectorBits: 8 * found.set.target.vectorBytes,
          },
    cacheDirectory: cacheDirectory(),
    memory: memoryUsage(),
  };
});
