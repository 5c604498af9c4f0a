/** AArch64 with NEON. What this relies on is the same in the calling conventions of Linux, macOS and Windows. */

import { ALIGNMENT } from '../../language/ir.js';
import { CodeBuffer } from '../code-buffer.js';
import type { InstructionSet } from '../instruction-set.js';
import { ADDRESS_SCRATCH, Assembler, at, IMMEDIATE_LIMIT, LINK, patch, SCRATCH, SP, TEMPORARY } from './assembler.js';
import { Arm64Emitter } from './emitter.js';
import { buildShuffle } from './shuffles.js';

/** The system owns the first of these, and expects the second to point to a frame at all times. */
const [PLATFORM, FRAME_POINTER] = [18, 29];
const RESERVED = [SCRATCH, ADDRESS_SCRATCH, PLATFORM, FRAME_POINTER, SP];

/** What a function must preserve: these general registers, and the low halves of these vectors. */
const SAVED = [
  ...[19, 20, 21, 22, 23, 24, 25, 26, 27, 28, FRAME_POINTER, LINK].map((register) => ['general', register] as const),
  ...[8, 9, 10, 11, 12, 13, 14, 15].map((register) => ['vector', register] as const),
];

function trampoline(): Uint8Array {
  const asm = new Assembler(new CodeBuffer());
  const [code, argumentBlock, task, workspace] = [0, 1, 2, 3];
  const savedBytes = 8 * SAVED.length;
  const record = 8 * SAVED.findIndex(([, register]) => register === FRAME_POINTER);
  asm.addImmediate('x', SP, SP, -savedBytes);
  for (const [k, [bank, register]] of SAVED.entries()) asm.store(bank, 8, register, at(SP, 8 * k));
  asm.addImmediate('x', FRAME_POINTER, SP, record);
  asm.addImmediate('x', SCRATCH, SP, -ALIGNMENT);
  asm.moveImmediate('x', ADDRESS_SCRATCH, -ALIGNMENT);
  asm.emit('and x', SCRATCH, SCRATCH, ADDRESS_SCRATCH);
  asm.addImmediate('x', SP, SCRATCH, 0);
  for (const [k, register] of [argumentBlock, task, workspace].entries())
    asm.store('general', 8, register, at(SP, 8 * k));

  // Another thread may have written the code since this one last fetched from there.
  asm.emit('isb');
  asm.emit('blr', 0, code);

  asm.addImmediate('x', SP, FRAME_POINTER, -record);
  for (const [k, [bank, register]] of SAVED.entries()) asm.load(bank, 8, register, at(SP, 8 * k));
  asm.addImmediate('x', SP, SP, savedBytes);
  asm.emit('ret');
  return asm.code.finish(patch).bytes;
}

export const NEON: InstructionSet = {
  name: 'neon',
  target: { vectorBytes: 16, vectorRegisters: 32, cacheBytes: 512 * 1024, fusedMultiplyAdd: true },
  banks: [
    { available: RESERVED.reduce((set, register) => set & ~(1 << register), -1), scratch: SCRATCH },
    { available: ~(1 << TEMPORARY), scratch: TEMPORARY },
    { available: 0, scratch: 0 },
  ],
  hasPredicates: false,
  hasRichLogic: false,
  offsets: { least: -256, limit: IMMEDIATE_LIMIT },
  canIndex: (scale, offset) => scale === 1 && offset === 0,
  shuffle: buildShuffle,
  emitter: (code, operands) => new Arm64Emitter(code, operands),
  patch,
  trampoline,
};
