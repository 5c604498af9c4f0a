/** Selects AArch64 instructions for the general registers, and for tests of the flags. */

import { type Comparison, isComparison, type Node, type Op } from '../graph.js';
import type { Operands } from '../instruction-set.js';
import { exponentOf } from '../integers.js';
import type { Type } from '../types.js';
import { type Assembler, IMMEDIATE_LIMIT, laneField, SCRATCH, TEMPORARY, ZERO } from './assembler.js';
import { CONDITION } from './opcodes.js';

const NAMES: Partial<Record<Op, string>> = {
  add: 'add',
  sub: 'sub',
  mul: 'mul',
  div: 'sdiv',
  and: 'and',
  or: 'orr',
  xor: 'eor',
};

export function sizeOf({ bytes }: Type): 'w' | 'x' {
  return bytes === 4 ? 'w' : 'x';
}

export function precisionOf({ laneBytes }: Type): 's' | 'd' {
  return laneBytes === 4 ? 's' : 'd';
}

function registerOf(registers: Operands, node: Node): number {
  return node.constant === 0 ? ZERO : registers.use(node);
}

export function emitTest(asm: Assembler, registers: Operands, { op, args: [a, b] }: Node): number {
  const size = sizeOf(a.type);
  if (op === 'any') {
    const mask = registers.use(a);
    if (a.type.bytes === 16) asm.emit('umaxp 4s', TEMPORARY, mask, mask);
    asm.emit(`fmov ${size}`, SCRATCH, a.type.bytes === 16 ? TEMPORARY : mask);
    asm.emit(`subs ${size} immediate`, ZERO, SCRATCH);
    return CONDITION.ne;
  }
  if (a.type.isFloat) {
    asm.emit(`fcmp ${precisionOf(a.type)}`, 0, registers.use(a), registers.use(b));
    return op === 'lt' ? CONDITION.mi : CONDITION.ls;
  }
  const limit = b.constant ?? -1;
  if (limit >= 0 && limit < IMMEDIATE_LIMIT) asm.emit(`subs ${size} immediate`, ZERO, registers.use(a), 0, limit << 10);
  else asm.emit(`subs ${size}`, ZERO, registerOf(registers, a), registers.use(b));
  return CONDITION[op as Comparison];
}

/** A shift is a move of a field of bits: the field ends at `top`, and is rotated right. */
function emitShift(asm: Assembler, registers: Operands, node: Node, op: Op, count: number): void {
  const bits = 8 * node.type.bytes;
  const [rotation, top] = op === 'shl' ? [bits - count, bits - 1 - count] : [count, bits - 1];
  const a = registers.use(node.args[0]);
  asm.emit(`${op === 'sar' ? 'sbfm' : 'ubfm'} ${sizeOf(node.type)}`, registers.define(node), a, rotation, top << 10);
}

function emitConversion(asm: Assembler, registers: Operands, node: Node): void {
  const { type } = node.args[0];
  const [a, result] = [registers.use(node.args[0]), registers.define(node)];
  if (type.isFloat) asm.emit(`fcvtzs ${sizeOf(node.type)} from ${precisionOf(type)}`, result, a);
  else if (type.bytes === 4) asm.emit('sbfm x', result, a, 0, 31 << 10);
  else asm.emit('orr w', result, ZERO, a);
}

/** A pure node whose result is in a general register. */
export function emitInteger(asm: Assembler, registers: Operands, node: Node): void {
  const { op, args } = node;
  const size = sizeOf(node.type);
  const constant = args[1]?.constant;
  const bits = op === 'mul' ? exponentOf(constant) : undefined;
  if (op === 'shl' || op === 'shr' || op === 'sar') emitShift(asm, registers, node, op, node.immediate);
  else if (bits !== undefined) emitShift(asm, registers, node, 'shl', bits);
  else if (op === 'add' && constant !== undefined) {
    const a = registers.use(args[0]);
    asm.addImmediate(size, registers.define(node), a, constant);
  } else if (op === 'select') {
    const holds = emitTest(asm, registers, args[0]);
    const [yes, no] = [registerOf(registers, args[1]), registerOf(registers, args[2])];
    asm.emit(`csel ${size}`, registers.define(node), yes, no, holds << 12);
  } else if (op === 'convert') emitConversion(asm, registers, node);
  else if (op === 'lane') {
    const vector = registers.use(args[0]);
    asm.emit('umov w', registers.define(node), vector, 0, laneField(4, node.immediate));
  } else if (isComparison(op) || op === 'any') {
    const fails = emitTest(asm, registers, node) ^ 1;
    asm.emit('csinc w', registers.define(node), ZERO, ZERO, fails << 12);
  } else {
    const [a, b] = [registerOf(registers, args[0]), registerOf(registers, args[1])];
    asm.emit(`${NAMES[op]} ${size}`, registers.define(node), a, b);
  }
}
