/** Turns compiled code into a function on the thread that will run it. */

import { type AddressSpace, Checker } from './checker.js';
import { HOST_MATH } from './host-math.js';

export const BACKENDS = ['native', 'wasm', 'checked'] as const;
export type Backend = (typeof BACKENDS)[number];

/** A compiled kernel in a form that threads can share: machine code, a WebAssembly module, or JavaScript. */
export interface Code {
  readonly backend: Backend;
  readonly bytes: Uint8Array;
}

/** Runs one task. `native` takes the process's own addresses, and the others those of the address space. */
export type Entry = (argumentBlock: number, task: number, workspace: number) => void;

/** Machine code needs no loading by each thread: all run it where it was mapped. */
export function load(backend: Exclude<Backend, 'native'>, bytes: Uint8Array, space: AddressSpace): Entry {
  if (backend === 'wasm') {
    const module = new WebAssembly.Module(bytes as BufferSource);
    return new WebAssembly.Instance(module, { env: { memory: space.memory } }).exports.run as Entry;
  }
  const check = new Checker(space);
  const run = new Function('check', 'math', new TextDecoder().decode(bytes))(check, HOST_MATH);
  return (argumentBlock, task, workspace) => {
    check.begin(argumentBlock, workspace);
    run(task);
  };
}
