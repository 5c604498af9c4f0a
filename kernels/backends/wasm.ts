/** The `wasm` back end: what this engine can do, and the assembling of a module. */

import assemble from 'watr/compile';
import { moduleText } from '../compiler/wasm/module.js';
import type { Program, Target } from '../language/ir.js';

/** Whether the engine has relaxed SIMD, and rounds its multiply-add once: (1 + 2⁻³⁰)² − (1 + 2⁻²⁹) is then not 0. */
function fusesMultiplyAdd(): boolean {
  const [factor, addend] = [1 + 2 ** -30, -1 - 2 ** -29].map((value) => `f64.const ${value} f64x2.splat`);
  const bytes = assemble(`(module (func (export "error") (result f64)
    ${factor} ${factor} ${addend} f64x2.relaxed_madd f64x2.extract_lane 0))`) as BufferSource;
  if (!WebAssembly.validate(bytes)) return false;
  return (new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports.error as () => number)() !== 0;
}

let target: Target | undefined;

export function wasmTarget(): Target {
  // V8 keeps some of x64's sixteen registers for itself, and a product without FMA needs another.
  target ??= { vectorBytes: 16, vectorRegisters: 12, cacheBytes: 256 * 1024, fusedMultiplyAdd: fusesMultiplyAdd() };
  return target;
}

export function compileWasm(program: Program): Uint8Array {
  return assemble(moduleText(program));
}
