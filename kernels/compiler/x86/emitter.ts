/** The emitter for x86-64: frames, jumps and stores here, and the selection for each bank in its own file. */

import type { Procedure } from '../../language/ir.js';
import { type CodeBuffer, Label } from '../code-buffer.js';
import { isLoad, type Node } from '../graph.js';
import { type Emitter, type Operands, STACK_PAGE } from '../instruction-set.js';
import { GENERAL, type Type } from '../types.js';
import { Assembler, at, type Memory, RAX, RSP } from './assembler.js';
import { emitInteger, emitTest } from './integers.js';
import { LANE_MOVES } from './lanes.js';
import { CONDITION } from './opcodes.js';
import { moveOf, type Selector, TEMPORARY, X86Operands } from './operands.js';
import { LANEWISE } from './vectors.js';

const RETURN_ADDRESS_BYTES = 8;
const LOOP_ALIGNMENT = 16;

export class X86Emitter implements Emitter {
  readonly #asm: Assembler;
  readonly #x86: X86Operands;
  readonly #hasAvx512: boolean;
  /** What streaming stores do where they are not aligned. That comes after the procedure. */
  readonly #unaligned: (() => void)[] = [];

  constructor(code: CodeBuffer, operands: Operands, hasAvx512: boolean) {
    this.#asm = new Assembler(code);
    this.#x86 = new X86Operands(this.#asm, operands);
    this.#hasAvx512 = hasAvx512;
  }

  enter(frameBytes: number): void {
    for (let left = frameBytes - RETURN_ADDRESS_BYTES; left > 0; left -= STACK_PAGE) {
      this.#asm.arithmeticImmediate('sub', 8, RSP, Math.min(left, STACK_PAGE));
      if (frameBytes >= STACK_PAGE) this.#asm.general('test', 4, RAX, at(RSP));
    }
  }

  leave(frameBytes: number): void {
    // Other threads see what was streamed only after a fence.
    if (this.#unaligned.length > 0) this.#asm.plain('sfence');
    this.#asm.arithmeticImmediate('add', 8, RSP, frameBytes - RETURN_ADDRESS_BYTES);
    this.#asm.plain('ret');
    for (const emit of this.#unaligned) emit();
  }

  node(node: Node): void {
    const x86 = this.#x86;
    const { op, args } = node;
    if (isLoad(op) || op === 'argument') {
      const address = x86.addressOf(node);
      x86.loadNode(node, x86.registers.define(node), address);
    } else if (op === 'store' || op === 'storeBytes' || op === 'stream') {
      const value = x86.registers.use(args[0]);
      const address = x86.addressOf(node);
      if (op === 'store') x86.store(args[0].type, address, value);
      else if (op === 'stream') this.#stream(args[0].type, address, value);
      else this.#storeBytes(args[0].type, address, value);
    } else if (op === 'prefetch') this.#asm.general('prefetcht0', 4, 0, x86.addressOf(node));
    else if (node.type.bank === GENERAL) emitInteger(x86, node);
    else ((LANEWISE[op] ?? LANE_MOVES[op]) as Selector)(x86, node);
  }

  fetch(register: number, node: Node): void {
    this.#x86.fetch(register, node);
  }

  move(type: Type, to: number, from: number): void {
    this.#x86.move(type, to, from);
  }

  load(type: Type, register: number, slot: number): void {
    this.#x86.load(type, register, at(RSP, slot));
  }

  store(type: Type, slot: number, register: number): void {
    this.#x86.store(type, at(RSP, slot), register);
  }

  test(test: Node): number {
    return emitTest(this.#x86, test);
  }

  jump(label: Label, condition?: number): void {
    this.#asm.jump(label, condition);
  }

  call(callee: Procedure): void {
    this.#asm.call(callee);
  }

  alignLoop(): void {
    this.#asm.align(LOOP_ALIGNMENT);
  }

  /** Only an aligned vector can bypass the caches. */
  #stream(type: Type, address: Memory, value: number): void {
    const asm = this.#asm;
    const unaligned = new Label();
    const done = new Label();
    asm.general('lea', 8, RAX, address);
    asm.general('test immediate', 4, 0, RAX);
    asm.code.int32(type.bytes - 1);
    asm.jump(unaligned, CONDITION.ne);
    asm.vector('vmovntps', type.bytes, value, 0, at(RAX));
    asm.code.bind(done);
    this.#unaligned.push(() => {
      asm.code.bind(unaligned);
      this.#x86.store(type, at(RAX), value);
      asm.jump(done);
    });
  }

  #storeBytes({ lanes, bytes }: Type, address: Memory, value: number): void {
    const asm = this.#asm;
    if (lanes === 1) {
      asm.general('mov byte', 1, value, address);
      return;
    }
    if (this.#hasAvx512) asm.vector('vpmovdb', bytes, value, 0, TEMPORARY);
    else {
      if (bytes > 16) asm.vector('vextractf128', 32, value, 0, TEMPORARY, 1);
      asm.vector('vpackssdw', 16, TEMPORARY, value, bytes > 16 ? TEMPORARY : value);
      asm.vector('vpacksswb', 16, TEMPORARY, TEMPORARY, TEMPORARY);
    }
    if (lanes === 2) asm.vector('vpextrw', 16, TEMPORARY, 0, address, 0);
    else asm.vector(`${moveOf(lanes)} store`, 16, TEMPORARY, 0, address);
  }
}
