/** Finds the operands of x86 instructions, which can often stay in memory, and moves values about. */

import { NONE, type Node, type Op } from '../graph.js';
import type { Operands } from '../instruction-set.js';
import { GENERAL, PREDICATE, type Type } from '../types.js';
import { type Assembler, at, type Memory, type Operand, RAX, RSP } from './assembler.js';
import { memoryBytes, vectorForm } from './opcodes.js';

/** Emits a node. */
export type Selector = (x86: X86Operands, node: Node) => void;
export type Selectors = Readonly<Partial<Record<Op, Selector>>>;

/** The scratch register among the vectors. It is one that every encoding can name. */
export const TEMPORARY = 15;

/** The move for a vector register's low bytes. */
export function moveOf(bytes: number): string {
  return bytes === 4 ? 'vmovss' : bytes === 8 ? 'vmovsd' : 'vmovups';
}

export function broadcastOf({ laneBytes, bytes }: Type): string {
  return laneBytes === 4 ? 'vbroadcastss' : bytes <= 16 ? 'vmovddup' : 'vbroadcastsd';
}

export class X86Operands {
  readonly asm: Assembler;
  readonly registers: Operands;

  constructor(asm: Assembler, registers: Operands) {
    this.asm = asm;
    this.registers = registers;
  }

  addressOf({ args, scale, immediate }: Node): Memory {
    const last = this.registers.use(args[args.length - 1]);
    return scale === 0 ? at(last, immediate) : at(this.registers.use(args[args.length - 2]), immediate, last, scale);
  }

  /** Whether an instruction could read so many bytes of a value from memory, where it lies now. */
  isInMemory(node: Node, bytes: number): boolean {
    if (node.register !== NONE) return false;
    if (node.op === 'constant') return node.type.bank !== GENERAL;
    return bytes <= node.type.bytes && (!node.isFolded || node.op === 'load');
  }

  /** A value where it lies, for an instruction that reads so many bytes. */
  operand(node: Node, bytes: number = node.type.bytes): Operand {
    if (!this.isInMemory(node, bytes)) return this.registers.use(node);
    if (node.op === 'constant') return this.asm.code.constant(node);
    return node.isFolded ? this.addressOf(node) : at(RSP, node.slot);
  }

  /** The last operand of a vector instruction. */
  operandOf(name: string, vectorBytes: number, node: Node): Operand {
    return this.operand(node, memoryBytes(vectorForm(name), vectorBytes));
  }

  move(type: Type, to: number, from: number): void {
    if (to === from) return;
    if (type.bank === GENERAL) this.asm.general('mov', type.bytes, to, from);
    else if (type.bank === PREDICATE) this.asm.vector('kmovw', 16, to, 0, from);
    else this.asm.vector('vmovaps', type.bytes, to, 0, from);
  }

  load(type: Type, register: number, from: Operand): void {
    if (type.bank === GENERAL) this.asm.general('mov', type.bytes, register, from);
    else this.asm.vector(type.bank === PREDICATE ? 'kmovw' : moveOf(type.bytes), type.bytes, register, 0, from);
  }

  store(type: Type, to: Operand, register: number): void {
    if (type.bank === GENERAL) this.asm.general('mov store', type.bytes, register, to);
    else
      this.asm.vector(`${type.bank === PREDICATE ? 'kmovw' : moveOf(type.bytes)} store`, type.bytes, register, 0, to);
  }

  /** Any of the loads, from an address that has been found. */
  loadNode({ op, type }: Node, register: number, from: Memory): void {
    const { asm } = this;
    if (op === 'loadSplat') asm.vector(broadcastOf(type), type.bytes, register, 0, from);
    else if (op !== 'loadBytes') this.load(type, register, from);
    else if (type.lanes === 1) asm.general('movzx byte', 4, register, from);
    else if (type.lanes > 2) asm.vector('vpmovzxbd', type.bytes, register, 0, from);
    else {
      asm.general('movzx word', 4, RAX, from);
      asm.vector('vmovd', 16, register, 0, RAX);
      asm.vector('vpmovzxbd', 16, register, 0, register);
    }
  }

  fetch(register: number, node: Node): void {
    const { asm } = this;
    if (node.op !== 'constant') this.loadNode(node, register, this.addressOf(node));
    else if (node.type.bank === GENERAL) asm.moveImmediate(node.type.bytes, register, node.immediate);
    else if (Object.is(node.constant, 0)) asm.vector('vxorps', 16, register, register, register);
    else this.load(node.type, register, asm.code.constant(node));
  }
}
