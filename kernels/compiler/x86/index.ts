/** The two instruction sets of x86-64. AVX-512 means its parts F, DQ, BW and VL, and AVX2 includes FMA. */

import type { Target } from '../../language/ir.js';
import type { InstructionSet } from '../instruction-set.js';
import { patch, RAX, RSP } from './assembler.js';
import { X86Emitter } from './emitter.js';
import { TEMPORARY } from './operands.js';
import { buildShuffle } from './shuffles.js';
import { trampoline } from './system.js';

function instructionSet(name: 'avx512' | 'avx2', target: Target): InstructionSet {
  const hasAvx512 = name === 'avx512';
  return {
    name,
    target,
    banks: [
      { available: 0xffff & ~(1 << RAX) & ~(1 << RSP), scratch: RAX },
      { available: (2 ** target.vectorRegisters - 1) & ~(1 << TEMPORARY), scratch: TEMPORARY },
      // No instruction can be predicated on k0.
      { available: hasAvx512 ? 0xfe : 0, scratch: 0 },
    ],
    hasPredicates: hasAvx512,
    hasRichLogic: hasAvx512,
    offsets: { least: -(2 ** 30), limit: 2 ** 30 },
    canIndex: (scale) => scale === 1 || scale === 2 || scale === 4 || scale === 8,
    shuffle: (graph, a, b, pattern) => buildShuffle(graph, a, b, pattern, hasAvx512),
    emitter: (code, operands) => new X86Emitter(code, operands, hasAvx512),
    patch,
    trampoline,
  };
}

export const AVX512: InstructionSet = instructionSet('avx512', {
  vectorBytes: 64,
  vectorRegisters: 32,
  cacheBytes: 512 * 1024,
  fusedMultiplyAdd: true,
});
export const AVX2: InstructionSet = instructionSet('avx2', {
  vectorBytes: 32,
  vectorRegisters: 16,
  cacheBytes: 192 * 1024,
  fusedMultiplyAdd: true,
});
