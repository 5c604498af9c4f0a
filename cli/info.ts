/** `cmssl info`: the machine and its back end. */

import { readFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { getSafety, type Machine, machine } from 'cmssl';
import { printFields, printJson } from './output.js';

export const VERSION: string = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;

export interface Description extends Pick<Machine, 'pes' | 'threads' | 'backend' | 'native'> {
  readonly version: string;
  readonly node: string;
  readonly cpu: string;
  readonly cores: number;
  readonly safety: number;
}

export function describeMachine(): Description {
  const { pes, threads, backend, native } = machine();
  const host = {
    node: process.versions.node,
    cpu: cpus()[0]?.model.trim() ?? process.arch,
    cores: availableParallelism(),
  };
  return { version: VERSION, ...host, pes, threads, backend, native, safety: getSafety() };
}

export function info(options: { json?: boolean }): void {
  const description = describeMachine();
  const { version, node, cpu, cores, pes, threads, backend, native, safety } = description;
  if (options.json) {
    printJson({ ...description, cache: { directory: machine().cacheDirectory } });
    return;
  }
  const choice = native.available ? 'native' : 'wasm';
  printFields({
    cmssl: `${version}, on Node ${node}`,
    host: `${cpu}, ${cores} core${cores > 1 ? 's' : ''}`,
    PEs: String(pes),
    threads: String(threads),
    'back end': backend === 'auto' ? `auto: ${choice}` : backend,
    native: native.available
      ? `${native.instructionSet}, ${native.vectorBits}-bit vectors`
      : `not available: ${native.reason}`,
    safety: String(safety),
  });
}
