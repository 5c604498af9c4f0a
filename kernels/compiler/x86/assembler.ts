/** Encodes x86-64 instructions. */

import type { Procedure } from '../../language/ir.js';
import { type CodeBuffer, Label, type Patch } from '../code-buffer.js';
import { NONE } from '../graph.js';
import { isInt32 } from '../integers.js';
import { ARITHMETIC, GENERAL_FORMS, type GeneralForm, memoryBytes, PLAIN, vectorForm } from './opcodes.js';

export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI] = [0, 1, 2, 3, 4, 5, 6, 7];

export interface Memory {
  readonly base: number;
  readonly index: number;
  readonly scale: number;
  readonly offset: number;
}

/** A register, an address, or a constant in the pool. */
export type Operand = number | Memory | Label;

export function at(base: number, offset = 0, index: number = NONE, scale = 1): Memory {
  return { base, index, scale, offset };
}

/** A distance counts from the end of the instruction. The field already holds what lies between, negated. */
export const patch: Patch = (code, field, distance) =>
  code.setInt32(field, code.getInt32(field, true) + distance, true);

const isInt8 = (value: number): boolean => value >= -128 && value < 128;

/** The recommended instructions that do nothing, by their length. */
const NOPS = [
  '',
  '90',
  '6690',
  '0f1f00',
  '0f1f4000',
  '0f1f440000',
  '660f1f440000',
  '0f1f8000000000',
  '0f1f840000000000',
];

/** The bits X and B of a prefix, which extend the index and the base, or a register to 16 and to 32. */
function extensionOf(operand: Operand): number {
  if (typeof operand === 'number') return operand >> 3;
  if (operand instanceof Label) return 0;
  return (operand.index >= 8 ? 2 : 0) | (operand.base >> 3);
}

export class Assembler {
  readonly code: CodeBuffer;

  constructor(code: CodeBuffer) {
    this.code = code;
  }

  plain(name: keyof typeof PLAIN): void {
    for (const byte of PLAIN[name]) this.code.byte(byte);
  }

  /** `bytes` is the size of the operands: 1, 4 or 8. `register` is ignored if the form has a digit. */
  general(name: keyof typeof GENERAL_FORMS, bytes: number, register: number, operand: Operand): void {
    const form: GeneralForm = GENERAL_FORMS[name];
    this.#general(form.opcode, bytes, form.digit ?? register, operand);
  }

  arithmetic(name: keyof typeof ARITHMETIC, bytes: number, register: number, operand: Operand): void {
    this.#general(ARITHMETIC[name].opcode, bytes, register, operand);
  }

  arithmeticImmediate(name: keyof typeof ARITHMETIC, bytes: number, operand: Operand, value: number): void {
    this.#general(isInt8(value) ? 0x83 : 0x81, bytes, ARITHMETIC[name].digit, operand);
    if (isInt8(value)) this.code.byte(value);
    else this.code.int32(value);
  }

  moveImmediate(bytes: number, register: number, value: number): void {
    const { code } = this;
    const isShort = bytes === 4 || (value >= 0 && value < 2 ** 32);
    if (!isShort && isInt32(value)) this.general('mov immediate', 8, 0, register);
    else {
      this.#prefix(isShort ? 4 : 8, 0, register);
      code.byte(0xb8 | (register & 7));
    }
    code.int32(value);
    if (!isShort && !isInt32(value)) code.int32(Math.floor(value / 2 ** 32));
  }

  moveIf(condition: number, bytes: number, register: number, operand: Operand): void {
    this.#general(0x0f40 | condition, bytes, register, operand);
  }

  setIf(condition: number, register: number): void {
    this.#general(0x0f90 | condition, 1, 0, register);
  }

  stack(name: 'push' | 'pop', register: number): void {
    this.#prefix(4, 0, register);
    this.code.byte((name === 'push' ? 0x50 : 0x58) | (register & 7));
  }

  jump(label: Label, condition?: number): void {
    const { code } = this;
    const distance = (label.offset ?? Infinity) - (code.length + 2);
    if (isInt8(distance)) {
      code.byte(condition === undefined ? 0xeb : 0x70 | condition);
      code.byte(distance);
      return;
    }
    if (condition !== undefined) code.byte(0x0f);
    code.byte(condition === undefined ? 0xe9 : 0x80 | condition);
    this.#relative(label, 0);
  }

  call(callee: Procedure): void {
    this.code.byte(0xe8);
    this.#relative(callee, 0);
  }

  align(bytes: number): void {
    for (let left = -this.code.length & (bytes - 1); left > 0; ) {
      const length = Math.min(left, NOPS.length - 1);
      for (let k = 0; k < length; k++) this.code.byte(Number.parseInt(NOPS[length].slice(2 * k, 2 * k + 2), 16));
      left -= length;
    }
  }

  /**
   * An instruction on vectors of so many bytes, in the shorter encoding that can express it. `register`, `second` and
   * `operand` go in the fields that the manual calls reg, vvvv and r/m. `second` is 0 where there is none.
   */
  vector(
    name: string,
    bytes: number,
    register: number,
    second: number,
    operand: Operand,
    immediate = NONE,
    predicate = 0,
  ): void {
    const form = vectorForm(name);
    const { code } = this;
    const reg = form.digit ?? register;
    const extension = extensionOf(operand);
    const length = bytes >> 5;
    const inverted = ((reg & 8 ? 0 : 4) | (extension ^ 3)) << 5;
    const middle = ((~second & 15) << 3) | form.prefix;
    const isWide = bytes === 64 || (reg | second | (typeof operand === 'number' ? operand : 0)) >= 16 || predicate > 0;
    let unit = 1;
    if (isWide || form.vex === undefined) {
      if (form.evex === undefined) throw new TypeError(`${name} has no encoding for these operands`);
      code.byte(0x62);
      code.byte(inverted | (reg & 16 ? 0 : 16) | form.map);
      code.byte((form.evex << 7) | middle | 4);
      code.byte((length << 5) | (second & 16 ? 0 : 8) | predicate);
      unit = memoryBytes(form, bytes);
    } else if (form.map === 1 && form.vex === 0 && extension === 0) {
      code.byte(0xc5);
      code.byte((inverted & 0x80) | middle | (length << 2));
    } else {
      code.byte(0xc4);
      code.byte(inverted | form.map);
      code.byte((form.vex << 7) | middle | (length << 2));
    }
    code.byte(form.opcode);
    this.#operands(reg, operand, unit, immediate === NONE ? 0 : 1);
    if (immediate !== NONE) code.byte(immediate);
  }

  /** A byte register needs a prefix, or the numbers from 4 to 7 would mean the high bytes of others. */
  #prefix(bytes: number, register: number, operand: Operand): void {
    const bits = (bytes === 8 ? 8 : 0) | (register >= 8 ? 4 : 0) | extensionOf(operand);
    if (bits !== 0 || bytes === 1) this.code.byte(0x40 | bits);
  }

  #general(opcode: number, bytes: number, register: number, operand: Operand): void {
    this.#prefix(bytes, register, operand);
    if (opcode > 0xff) this.code.byte(opcode >> 8);
    this.code.byte(opcode);
    this.#operands(register, operand, 1, 0);
  }

  #relative(target: Label | Procedure, trailingBytes: number): void {
    this.code.refer(target);
    this.code.int32(-4 - trailingBytes);
  }

  /** The bytes ModR/M and SIB, and the displacement, whose short form counts in `unit`s. */
  #operands(register: number, operand: Operand, unit: number, trailingBytes: number): void {
    const { code } = this;
    const reg = (register & 7) << 3;
    if (typeof operand === 'number') code.byte(0xc0 | reg | (operand & 7));
    else if (operand instanceof Label) {
      code.byte(reg | 5);
      this.#relative(operand, trailingBytes);
    } else {
      const { index, scale, offset } = operand;
      const base = operand.base & 7;
      const mode = offset === 0 && base !== RBP ? 0 : offset % unit === 0 && isInt8(offset / unit) ? 0x40 : 0x80;
      const hasIndexByte = index !== NONE || base === RSP;
      code.byte(mode | reg | (hasIndexByte ? RSP : base));
      if (hasIndexByte)
        code.byte((index === NONE ? RSP << 3 : ((31 - Math.clz32(scale)) << 6) | ((index & 7) << 3)) | base);
      if (mode === 0x40) code.byte(offset / unit);
      else if (mode === 0x80) code.int32(offset);
    }
  }
}
