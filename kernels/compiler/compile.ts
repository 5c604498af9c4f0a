/** The compiler: from a program of the IR to machine code that can lie anywhere. `docs/compiler.md` describes it. */

import { alignUp, type Procedure, type Program } from '../language/ir.js';
import { CODE_ALIGNMENT, type ObjectCode } from './code-buffer.js';
import { generate } from './generate.js';
import type { InstructionSet } from './instruction-set.js';
import { optimise } from './translate.js';

/** A procedure belongs to one target, and so to one instruction set. */
const compiled = new WeakMap<Procedure, ObjectCode>();

function compileProcedure(procedure: Procedure, isEntry: boolean, set: InstructionSet): ObjectCode {
  let code = compiled.get(procedure);
  if (!code) {
    code = generate(optimise(procedure, isEntry, set), set);
    compiled.set(procedure, code);
  }
  return code;
}

/** Lays the procedures end to end, with the entry first, and patches their calls. */
export function compileProgram({ procedures }: Program, set: InstructionSet): Uint8Array {
  const objects = procedures.map((procedure, k) => compileProcedure(procedure, k === 0, set));
  const starts = [0];
  for (const [k, { bytes }] of objects.entries()) starts.push(alignUp(starts[k] + bytes.length, CODE_ALIGNMENT));

  const linked = new Uint8Array(starts[objects.length]);
  const view = new DataView(linked.buffer);
  objects.forEach(({ bytes, calls }, k) => {
    linked.set(bytes, starts[k]);
    for (const { at, callee } of calls)
      set.patch(view, starts[k] + at, starts[procedures.indexOf(callee)] - starts[k] - at);
  });
  return linked;
}
