/** The three back ends behind one door: the target that each builds for, and the code that it makes. */

import { compileProgram } from '../compiler/compile.js';
import type { Program, Target } from '../language/ir.js';
import { emitJs } from './emit-js.js';
import type { Backend, Code } from './load.js';
import { requireHost } from './native/host.js';
import { compileWasm, wasmTarget } from './wasm.js';

/** Scalar, so that a fault has one element; with a tiny cache, so that small tests reach every block boundary. */
const CHECKED_TARGET: Target = { vectorBytes: 0, vectorRegisters: 16, cacheBytes: 4 * 1024, fusedMultiplyAdd: false };

export function targetOf(backend: Backend): Target {
  return backend === 'native' ? requireHost().set.target : backend === 'wasm' ? wasmTarget() : CHECKED_TARGET;
}

export function compile(program: Program, backend: Backend): Code {
  if (backend === 'checked') return { backend, bytes: new TextEncoder().encode(emitJs(program)) };
  return {
    backend,
    bytes: backend === 'wasm' ? compileWasm(program) : compileProgram(program, requireHost().set),
  };
}
