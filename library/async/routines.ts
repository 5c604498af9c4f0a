/** Every routine of `cmssl`, by name alone, since the library itself is loaded only in the worker. */

import { invoke } from './queue.js';
import type { Routines } from './types.js';

function routine(name: string): (...args: unknown[]) => Promise<unknown> {
  const call = (...args: unknown[]): Promise<unknown> => invoke({ kind: 'routine', name }, args);
  return Object.defineProperty(call, 'name', { value: name });
}

export const routines = new Proxy({} as Routines, { get: (_, name: string) => routine(name) });
