/** The three back ends behind one door: the target that each builds for, and the code that it makes. */

import assemble from 'watr/compile';
import { messageOf } from '../../safety/errors.js';
import type { Program, Target } from '../language/ir.js';
import { emitC } from './emit-c.js';
import { emitJs } from './emit-js.js';
import { emitWat } from './emit-wat.js';
import type { Backend, Code } from './load.js';
import { Toolchain } from './toolchain.js';
import { checkWidths } from './widths.js';

/** V8 keeps some of x64's sixteen registers for itself, and a product without FMA needs another. */
const WASM_TARGET: Target = { vectorBytes: 16, vectorRegisters: 12, cacheBytes: 256 * 1024, fusedMultiplyAdd: false };

/** Scalar, so that a fault has one element; with a tiny cache, so that small tests reach every block boundary. */
const CHECKED_TARGET: Target = { vectorBytes: 0, vectorRegisters: 16, cacheBytes: 4 * 1024, fusedMultiplyAdd: false };

let native: Toolchain | string | undefined;

/** The C toolchain, or the reason why there is none. It is looked for once. */
export function toolchain(): Toolchain | string {
  try {
    native ??= new Toolchain();
  } catch (error) {
    native = messageOf(error).split('\n')[0];
  }
  return native;
}

/** Stops using a toolchain that has failed, so that no later call waits for it again. */
export function abandonToolchain(reason: string): void {
  native = reason;
}

function requireToolchain(): Toolchain {
  const found = toolchain();
  if (typeof found === 'string') throw new Error(found);
  return found;
}

export function targetOf(backend: Backend): Target {
  return backend === 'native' ? requireToolchain().target : backend === 'wasm' ? WASM_TARGET : CHECKED_TARGET;
}

export function compile(program: Program, backend: Backend): Code {
  if (backend !== 'checked') checkWidths(program);
  if (backend === 'wasm') return { backend, bytes: assemble(emitWat(program)) };
  const text = backend === 'native' ? requireToolchain().build(emitC(program)) : emitJs(program);
  return { backend, bytes: new TextEncoder().encode(text) };
}
