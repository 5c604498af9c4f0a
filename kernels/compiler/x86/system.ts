/** The two functions that the system calls by its own convention: Microsoft's on Windows, and System V's elsewhere. */

import { ALIGNMENT } from '../../language/ir.js';
import { CodeBuffer } from '../code-buffer.js';
import { Assembler, at, patch, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP } from './assembler.js';

interface Convention {
  readonly args: readonly number[];
  /** The registers that a function must preserve, but for the frame pointer. */
  readonly saved: readonly number[];
  readonly savedVectors: readonly number[];
}

const SYSTEM_V: Convention = { args: [RDI, RSI, RDX, RCX], saved: [RBX, 12, 13, 14, 15], savedVectors: [] };
const MICROSOFT: Convention = {
  args: [RCX, RDX, 8, 9],
  saved: [RBX, RSI, RDI, 12, 13, 14, 15],
  savedVectors: [6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
};

function assemble(platform: NodeJS.Platform, body: (asm: Assembler, convention: Convention) => void): Uint8Array {
  const asm = new Assembler(new CodeBuffer());
  body(asm, platform === 'win32' ? MICROSOFT : SYSTEM_V);
  asm.plain('ret');
  return asm.code.finish(patch).bytes;
}

export function trampoline(platform: NodeJS.Platform): Uint8Array {
  return assemble(platform, (asm, { args: [code, argumentBlock, task, workspace], saved, savedVectors }) => {
    const passed = [argumentBlock, task, workspace];
    const [oldStack, vectors] = [at(RSP, 8 * passed.length), (k: number) => at(RSP, 32 + 16 * k)];
    for (const register of [RBP, ...saved]) asm.stack('push', register);
    asm.general('mov', 8, RAX, RSP);
    asm.arithmeticImmediate('sub', 8, RSP, vectors(savedVectors.length).offset);
    asm.arithmeticImmediate('and', 8, RSP, -ALIGNMENT);
    asm.general('mov store', 8, RAX, oldStack);
    for (const [k, register] of savedVectors.entries()) asm.vector('vmovups store', 16, register, 0, vectors(k));
    for (const [k, register] of passed.entries()) asm.general('mov store', 8, register, at(RSP, 8 * k));

    asm.general('call', 4, 0, code);

    asm.plain('vzeroupper');
    for (const [k, register] of savedVectors.entries()) asm.vector('vmovups', 16, register, 0, vectors(k));
    asm.general('mov', 8, RSP, oldStack);
    for (const register of [RBP, ...saved].reverse()) asm.stack('pop', register);
  });
}

/** `(leaf, words)`, which stores what `cpuid` or `xgetbv` gives in eax, ebx, ecx and edx. */
export function query(platform: NodeJS.Platform, instruction: 'cpuid' | 'xgetbv'): Uint8Array {
  return assemble(platform, (asm, { args: [leaf, words] }) => {
    const result = 10;
    asm.stack('push', RBX);
    asm.general('mov', 8, result, words);
    asm.general('mov', 4, RAX, leaf);
    asm.moveImmediate(4, RCX, 0);
    asm.plain(instruction);
    for (const [k, register] of [RAX, RBX, RCX, RDX].entries())
      asm.general('mov store', 4, register, at(result, 4 * k));
    asm.stack('pop', RBX);
  });
}
