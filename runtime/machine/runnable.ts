/** What the tasks of a superstep can run: a compiled kernel, or a program's own JavaScript. */

import type { AddressSpace } from '../../kernels/backends/checker.js';
import { BACKENDS, type Entry, load } from '../../kernels/backends/load.js';
import { scriptEntry } from './script.js';

export const RUNNERS = [...BACKENDS, 'script'] as const;
type Runner = (typeof RUNNERS)[number];

/** A script has no bytes: its text comes with each launch, so that threads do not collect one entry for each. */
export interface Runnable {
  readonly backend: Runner;
  readonly bytes: Uint8Array;
}

export function loadRunnable(backend: Exclude<Runner, 'native'>, bytes: Uint8Array, space: AddressSpace): Entry {
  return backend === 'script' ? scriptEntry(space) : load(backend, bytes, space);
}
