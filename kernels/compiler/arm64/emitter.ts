/** The emitter for AArch64: frames, jumps and memory here, and the selection for each bank in its own file. */

import type { Procedure } from '../../language/ir.js';
import type { CodeBuffer, Label } from '../code-buffer.js';
import { isLoad, NONE, type Node } from '../graph.js';
import { type Emitter, type Operands, STACK_PAGE } from '../instruction-set.js';
import { GENERAL, type Type } from '../types.js';
import { ADDRESS_SCRATCH, Assembler, at, LINK, type Memory, SP, TEMPORARY, ZERO } from './assembler.js';
import { emitInteger, emitTest, sizeOf } from './integers.js';
import { arrangementOf, VectorEmitter } from './vectors.js';

function bankOf({ bank }: Type): 'general' | 'vector' {
  return bank === GENERAL ? 'general' : 'vector';
}

export class Arm64Emitter implements Emitter {
  readonly #asm: Assembler;
  readonly #registers: Operands;
  readonly #vectors: VectorEmitter;

  constructor(code: CodeBuffer, registers: Operands) {
    this.#asm = new Assembler(code);
    this.#registers = registers;
    this.#vectors = new VectorEmitter(this.#asm, registers);
  }

  enter(frameBytes: number): void {
    const asm = this.#asm;
    for (let left = frameBytes; left > 0; left -= STACK_PAGE) {
      asm.addImmediate('x', SP, SP, -Math.min(left, STACK_PAGE));
      if (frameBytes >= STACK_PAGE) asm.load('general', 8, ZERO, at(SP));
    }
    asm.store('general', 8, LINK, at(SP, frameBytes - 8));
  }

  leave(frameBytes: number): void {
    this.#asm.load('general', 8, LINK, at(SP, frameBytes - 8));
    this.#asm.addImmediate('x', SP, SP, frameBytes);
    this.#asm.emit('ret');
  }

  node(node: Node): void {
    const [asm, registers] = [this.#asm, this.#registers];
    const { op, args } = node;
    if (isLoad(op) || op === 'argument') {
      const address = this.#addressOf(node);
      this.#load(node, registers.define(node), address);
    } else if (op === 'store' || op === 'stream') {
      asm.store(bankOf(args[0].type), args[0].type.bytes, registers.use(args[0]), this.#addressOf(node));
    } else if (op === 'storeBytes') this.#storeBytes(args[0].type, registers.use(args[0]), this.#addressOf(node));
    else if (op === 'prefetch') asm.prefetch(this.#addressOf(node));
    else if (node.type.bank === GENERAL) emitInteger(asm, registers, node);
    else this.#vectors.node(node);
  }

  fetch(register: number, node: Node): void {
    const asm = this.#asm;
    if (node.op !== 'constant') this.#load(node, register, this.#addressOf(node));
    else if (node.type.bank === GENERAL) asm.moveImmediate(sizeOf(node.type), register, node.immediate);
    else if (Object.is(node.constant, 0)) asm.emit('movi 2d', register);
    else asm.loadLiteral(register, asm.code.constant(node));
  }

  move(type: Type, to: number, from: number): void {
    if (to === from) return;
    if (type.bank === GENERAL) this.#asm.emit('orr x', to, ZERO, from);
    else this.#asm.emit('orr 16b', to, from, from);
  }

  load(type: Type, register: number, slot: number): void {
    this.#asm.load(bankOf(type), type.bytes, register, at(SP, slot));
  }

  store(type: Type, slot: number, register: number): void {
    this.#asm.store(bankOf(type), type.bytes, register, at(SP, slot));
  }

  test(test: Node): number {
    return emitTest(this.#asm, this.#registers, test);
  }

  jump(label: Label, condition?: number): void {
    this.#asm.jump(label, condition);
  }

  call(callee: Procedure): void {
    this.#asm.call(callee);
  }

  /** Instructions are all aligned, and are fetched well from any of those places. */
  alignLoop(): void {}

  #addressOf({ args, scale, immediate }: Node): Memory {
    const last = this.#registers.use(args[args.length - 1]);
    return scale === 0 ? at(last, immediate) : at(this.#registers.use(args[args.length - 2]), 0, last);
  }

  #load({ op, type }: Node, register: number, from: Memory): void {
    const asm = this.#asm;
    if (op === 'loadSplat') {
      // The instruction takes only a base.
      const isPlain = from.index === NONE && from.offset === 0;
      if (from.index !== NONE) asm.emit('add x', ADDRESS_SCRATCH, from.base, from.index);
      else if (!isPlain) asm.addImmediate('x', ADDRESS_SCRATCH, from.base, from.offset);
      asm.emit(`ld1r ${arrangementOf(type)}`, register, isPlain ? from.base : ADDRESS_SCRATCH);
      return;
    }
    asm.load(bankOf(type), op === 'loadBytes' ? type.lanes : type.bytes, register, from);
    if (op === 'loadBytes' && type.lanes > 1)
      for (const name of ['uxtl 8h', 'uxtl 4s']) asm.emit(name, register, register);
  }

  #storeBytes(type: Type, value: number, to: Memory): void {
    const asm = this.#asm;
    if (type.lanes > 1) {
      asm.emit('xtn 4h', TEMPORARY, value);
      asm.emit('xtn 8b', TEMPORARY, TEMPORARY);
    }
    asm.store(bankOf(type), type.lanes, type.lanes > 1 ? TEMPORARY : value, to);
  }
}
