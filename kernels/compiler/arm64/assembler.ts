/** Encodes AArch64 instructions. */

import type { Procedure } from '../../language/ir.js';
import type { CodeBuffer, Label, Patch } from '../code-buffer.js';
import { NONE } from '../graph.js';
import { ACCESSES, ADDRESSING, LOAD_LITERAL, LOADS, OPCODES, PREFETCH } from './opcodes.js';

/** Register 31 is the stack pointer in addresses and in sums with an immediate, and zero elsewhere. */
export const [SCRATCH, ADDRESS_SCRATCH, LINK, SP, ZERO] = [16, 17, 30, 31, 31];
/** The scratch register among the vectors. */
export const TEMPORARY = 31;

export interface Memory {
  readonly base: number;
  readonly index: number;
  /** 0 if there is an index. */
  readonly offset: number;
}

export function at(base: number, offset = 0, index: number = NONE): Memory {
  return { base, index, offset };
}

/** An immediate in a sum has 12 bits. */
export const IMMEDIATE_LIMIT = 4096;

/** `b` and `bl` have 26 bits for the distance in words, and the others 19. */
export const patch: Patch = (code, field, distance) => {
  const word = code.getInt32(field, true);
  const [bits, shift] = (word & 0x7c000000) === OPCODES.b ? [26, 0] : [19, 5];
  if (Math.abs(distance / 4) >= 2 ** (bits - 1)) throw new RangeError('a procedure is too long for its jumps');
  code.setInt32(field, word | (((distance / 4) & (2 ** bits - 1)) << shift), true);
};

/** The field that names a lane of some size, at bit 16. */
export function laneField(laneBytes: number, lane: number): number {
  return ((2 * lane + 1) * laneBytes) << 16;
}

export class Assembler {
  readonly code: CodeBuffer;

  constructor(code: CodeBuffer) {
    this.code = code;
  }

  /** The registers go in the fields Rd, Rn and Rm. `fields` holds any others, in their places. */
  emit(name: string, d = 0, n = 0, m = 0, fields = 0): void {
    const opcode = OPCODES[name];
    if (opcode === undefined) throw new TypeError(`AArch64 has no instruction ${name}`);
    this.code.int32(opcode | d | (n << 5) | (m << 16) | fields);
  }

  /** Starts from all zeros or all ones, and then sets the 16-bit parts that differ. */
  moveImmediate(size: 'w' | 'x', register: number, value: number): void {
    const [low, high] = [value >>> 0, Math.floor(value / 2 ** 32) >>> 0];
    const parts = (size === 'w' ? [low] : [low, high]).flatMap((word) => [word & 0xffff, word >>> 16]);
    const [first, background] = value < 0 ? ['movn', 0xffff] : ['movz', 0];
    this.emit(`${first} ${size}`, register, 0, 0, (parts[0] ^ background) << 5);
    parts.forEach((part, k) => {
      if (k > 0 && part !== background) this.emit(`movk ${size}`, register, 0, 0, (k << 21) | (part << 5));
    });
  }

  /** Either register may be the stack pointer. */
  addImmediate(size: 'w' | 'x', to: number, from: number, value: number): void {
    if (Math.abs(value) < IMMEDIATE_LIMIT) {
      this.emit(`${value < 0 ? 'sub' : 'add'} ${size} immediate`, to, from, 0, Math.abs(value) << 10);
      return;
    }
    this.moveImmediate(size, ADDRESS_SCRATCH, value);
    this.emit(size === 'x' ? 'add x extended' : 'add w', to, from, ADDRESS_SCRATCH);
  }

  load(bank: 'general' | 'vector', bytes: number, register: number, from: Memory): void {
    this.#access(ACCESSES[bank][bytes] | LOADS, bytes, register, from);
  }

  store(bank: 'general' | 'vector', bytes: number, register: number, to: Memory): void {
    this.#access(ACCESSES[bank][bytes], bytes, register, to);
  }

  prefetch(address: Memory): void {
    this.#access(PREFETCH, 8, 0, address);
  }

  loadLiteral(register: number, constant: Label): void {
    this.code.refer(constant);
    this.code.int32(LOAD_LITERAL | register);
  }

  jump(label: Label, condition?: number): void {
    this.code.refer(label);
    this.emit(condition === undefined ? 'b' : 'b.cond', condition);
  }

  call(callee: Procedure): void {
    this.code.refer(callee);
    this.emit('bl');
  }

  #access(kind: number, bytes: number, register: number, { base, index, offset }: Memory): void {
    const word = kind | register | (base << 5);
    if (index !== NONE) this.code.int32(word | ADDRESSING.indexed | (index << 16));
    else if (offset >= 0 && offset % bytes === 0 && offset / bytes < IMMEDIATE_LIMIT) {
      this.code.int32(word | ADDRESSING.scaled | ((offset / bytes) << 10));
    } else if (offset >= -256 && offset < 256) this.code.int32(word | ADDRESSING.unscaled | ((offset & 511) << 12));
    else {
      this.moveImmediate('x', ADDRESS_SCRATCH, offset);
      this.#access(kind, bytes, register, at(base, 0, ADDRESS_SCRATCH));
    }
  }
}
