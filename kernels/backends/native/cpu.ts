/** Finds the instruction sets that both the CPU and the system support. */

import { NEON } from '../../compiler/arm64/index.js';
import type { InstructionSet } from '../../compiler/instruction-set.js';
import { AVX2, AVX512 } from '../../compiler/x86/index.js';
import { query } from '../../compiler/x86/system.js';
import { nativeAddress } from '../ffi.js';
import { functionAt, mapCode } from './pages.js';

/** Runs `cpuid` or `xgetbv`, and gives eax, ebx, ecx and edx. */
function ask(instruction: 'cpuid' | 'xgetbv', leaf: number): Int32Array {
  const words = new Int32Array(new SharedArrayBuffer(16));
  const pages = mapCode(query(process.platform, instruction));
  functionAt(pages.address, 2)(leaf, nativeAddress(words.buffer));
  pages.free();
  return words;
}

function hasBits(word: number, ...bits: number[]): boolean {
  return bits.every((bit) => word & (1 << bit));
}

function x86Sets(): InstructionSet[] {
  const [FMA, OSXSAVE, AVX] = [12, 27, 28];
  const [AVX_2, F, DQ, BW, VL] = [5, 16, 17, 30, 31];
  const EXTENDED_FEATURES = 7;
  if (ask('cpuid', 0)[0] < EXTENDED_FEATURES || !hasBits(ask('cpuid', 1)[2], FMA, OSXSAVE, AVX)) return [];
  const features = ask('cpuid', EXTENDED_FEATURES)[1];
  // The registers that the system saves when it switches threads.
  const saved = ask('xgetbv', 0)[0];
  const [XMM, YMM, PREDICATES, ZMM_HALVES, ZMM_UPPER] = [1, 2, 5, 6, 7];
  if (!hasBits(features, AVX_2) || !hasBits(saved, XMM, YMM)) return [];
  return hasBits(features, F, DQ, BW, VL) && hasBits(saved, PREDICATES, ZMM_HALVES, ZMM_UPPER)
    ? [AVX512, AVX2]
    : [AVX2];
}

/** The best comes first. */
export function supportedSets(): InstructionSet[] {
  return process.arch === 'arm64' ? [NEON] : process.arch === 'x64' ? x86Sets() : [];
}
