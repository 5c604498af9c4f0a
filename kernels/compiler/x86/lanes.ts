/** Selects the x86 instructions that move numbers between lanes. */

import { NONE, type Node } from '../graph.js';
import { GENERAL, PREDICATE } from '../types.js';
import { broadcastOf, type Selectors, TEMPORARY, type X86Operands } from './operands.js';
import { emitBinary, emitUnary } from './vectors.js';

function emitSplat(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const { type } = node;
  const scalar = node.args[0];
  if (type.bank === PREDICATE) {
    const bits = registers.use(scalar);
    asm.vector('kmovw in', 16, registers.define(node), 0, bits);
  } else if (scalar.type.bank === GENERAL && !x86.isInMemory(scalar, 4)) {
    asm.vector('vmovd', 16, TEMPORARY, 0, registers.use(scalar));
    asm.vector('vbroadcastss', type.bytes, registers.define(node), 0, TEMPORARY);
  } else emitUnary(x86, type.isFloat ? broadcastOf(type) : 'vbroadcastss', node);
}

function emitPack(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const { type, args } = node;
  if (type.laneBytes === 8) {
    const isLoaded = x86.isInMemory(args[1], 8) && args[0] !== args[1];
    emitBinary(x86, isLoaded ? 'vmovhps' : 'vunpcklpd', node, args[0], args[1]);
    return;
  }
  let packed = TEMPORARY;
  if (type.isFloat) packed = registers.use(args[0]);
  else asm.vector('vmovd', 16, TEMPORARY, 0, x86.operand(args[0]));
  for (let lane = 1; lane < args.length; lane++) {
    const scalar = x86.operand(args[lane]);
    const result = lane === args.length - 1 ? registers.define(node) : TEMPORARY;
    if (type.isFloat) asm.vector('vinsertps', 16, result, packed, scalar, lane << 4);
    else asm.vector('vpinsrd', 16, result, packed, scalar, lane);
    packed = result;
  }
}

/** A float from a lane, or 16 bytes from a longer vector. Those that come first are already in place. */
function emitExtraction(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const { op, type, immediate, args } = node;
  const vector = registers.use(args[0]);
  if (immediate === 0) registers.defineOver(node, args[0]);
  else if (op === 'part') asm.vector('vextractf128', args[0].type.bytes, vector, 0, registers.define(node), immediate);
  else asm.vector(type.bytes === 8 ? 'vshufpd' : 'vshufps', 16, registers.define(node), vector, vector, immediate);
}

function emitPermutation(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const { type, args, immediate } = node;
  const name = node.detail as string;
  if (args.length === 1) emitUnary(x86, name, node, immediate);
  else if (args.length === 2) emitBinary(x86, name, node, args[0], args[1], immediate);
  else {
    // The result overwrites the first table if that is free, and otherwise a copy of the indices.
    const [a, indices, b] = args;
    const isFree = a.register !== NONE && registers.isLastUse(a);
    const second = registers.use(isFree ? indices : a);
    const third = x86.operandOf(name, type.bytes, b);
    asm.vector(
      isFree ? name : 'vpermi2ps',
      type.bytes,
      registers.defineOver(node, isFree ? a : indices),
      second,
      third,
    );
  }
}

export const LANE_MOVES: Selectors = {
  splat: emitSplat,
  pack: emitPack,
  lane: emitExtraction,
  part: emitExtraction,
  permute: emitPermutation,
  concat: (x86, node) =>
    emitBinary(x86, node.type.bytes === 64 ? 'vinsertf64x4' : 'vinsertf128', node, node.args[0], node.args[1], 1),
};
