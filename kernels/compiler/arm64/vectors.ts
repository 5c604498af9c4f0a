/** Selects AArch64 instructions for the vector registers. Short vectors and masks use whole ones, and ignore the rest. */

import { type Comparison, NEGATE_ADDEND, NEGATE_PRODUCT, NONE, type Node, type Op } from '../graph.js';
import type { Operands } from '../instruction-set.js';
import { GENERAL, type Type } from '../types.js';
import { type Assembler, laneField, TEMPORARY } from './assembler.js';
import { precisionOf, sizeOf } from './integers.js';

const FLOAT_NAMES: Partial<Record<Op, string>> = {
  add: 'fadd',
  sub: 'fsub',
  mul: 'fmul',
  div: 'fdiv',
  neg: 'fneg',
  abs: 'fabs',
  sqrt: 'fsqrt',
  floor: 'frintm',
  ceil: 'frintp',
  trunc: 'frintz',
  nearest: 'frintn',
};

const OTHER_NAMES: Partial<Record<Op, string>> = {
  add: 'add 4s',
  sub: 'sub 4s',
  mul: 'mul 4s',
  min: 'smin 4s',
  max: 'smax 4s',
  abs: 'abs 4s',
  and: 'and 16b',
  or: 'orr 16b',
  xor: 'eor 16b',
  not: 'mvn 16b',
};

const CONVERSIONS: Readonly<Record<string, readonly string[]>> = {
  'int32 float32': ['scvtf 4s'],
  'int32 float64': ['sxtl 2d', 'scvtf 2d'],
  'float32 int32': ['fcvtzs 4s'],
  'float64 int32': ['fcvtzs 2d', 'xtn 2s'],
  'float32 float64': ['fcvtl 2d'],
  'float64 float32': ['fcvtn 2s'],
  'mask32 mask64': ['sxtl 2d'],
  'mask64 mask32': ['xtn 2s'],
};

/** By the flags of an `fma`. */
const SCALAR_MULTIPLY_ADDS = ['fmadd', 'fmsub', 'fnmsub', 'fnmadd'];

export function arrangementOf({ laneBytes }: Type): string {
  return laneBytes === 4 ? '4s' : '2d';
}

export class VectorEmitter {
  readonly #asm: Assembler;
  readonly #registers: Operands;

  constructor(asm: Assembler, registers: Operands) {
    this.#asm = asm;
    this.#registers = registers;
  }

  /** A pure node whose result is in a vector register. */
  node(node: Node): void {
    const { op, type, args, immediate } = node;
    const bits = 8 * type.laneBytes;
    if (type.isFloat && FLOAT_NAMES[op]) {
      this.#plain(`${FLOAT_NAMES[op]} ${type.lanes === 1 ? precisionOf(type) : arrangementOf(type)}`, node);
    } else if (type.isFloat && (op === 'min' || op === 'max')) this.#extremum(node);
    else if (OTHER_NAMES[op]) this.#plain(OTHER_NAMES[op], node);
    else if (op === 'shl') this.#plain('shl', node, (bits + immediate) << 16);
    else if (op === 'shr') this.#plain('ushr', node, (2 * bits - immediate) << 16);
    else if (op === 'fma') this.#multiplyAdd(node);
    else if (op === 'select') this.#select(node);
    else if (op === 'convert') this.#convert(node);
    else if (op === 'splat' && args[0].type.bank === GENERAL) this.#plain('dup general', node, laneField(4, 0));
    else if (op === 'lane' && immediate === 0) this.#registers.defineOver(node, args[0]);
    else if (op === 'splat' || op === 'lane') this.#plain('dup element', node, laneField(type.laneBytes, immediate));
    else if (op === 'pack')
      this.#gather(
        node,
        args,
        args.map(() => 0),
      );
    else if (op === 'permute' && typeof node.detail === 'string') this.#plain(node.detail, node, immediate);
    else if (op === 'permute') {
      const pattern = node.detail as readonly number[];
      this.#gather(
        node,
        pattern.map((lane) => args[Number(lane >= type.lanes)]),
        pattern.map((lane) => lane % type.lanes),
      );
    } else this.#compare(node, op as Comparison);
  }

  #plain(name: string, node: Node, fields = 0, [a, b]: readonly Node[] = node.args): number {
    const registers = this.#registers;
    const [n, m] = [registers.use(a), b ? registers.use(b) : 0];
    const result = registers.define(node);
    this.#asm.emit(name, result, n, m, fields);
    return result;
  }

  #compare(node: Node, op: Comparison): void {
    const [a, b] = node.args;
    const relation = { lt: 'gt', le: 'ge', eq: 'eq', ne: 'eq' }[op];
    const result = this.#plain(`${a.type.isFloat ? 'f' : ''}cm${relation} ${arrangementOf(a.type)}`, node, 0, [b, a]);
    if (op === 'ne') this.#asm.emit('mvn 16b', result, result);
  }

  /** `fmin` and `fmax` treat NaN and zeros otherwise than the IR does. */
  #extremum(node: Node): void {
    const [a, b] = node.args.map((arg) => this.#registers.use(arg));
    const [larger, smaller] = node.op === 'min' ? [a, b] : [b, a];
    this.#asm.emit(`fcmgt ${arrangementOf(node.type)}`, TEMPORARY, larger, smaller);
    this.#asm.emit('bit 16b', this.#registers.defineOver(node, node.args[0]), b, TEMPORARY);
  }

  #multiplyAdd(node: Node): void {
    const [asm, registers] = [this.#asm, this.#registers];
    const { type, args, immediate } = node;
    if (type.lanes === 1) {
      this.#plain(`${SCALAR_MULTIPLY_ADDS[immediate]} ${precisionOf(type)}`, node, registers.use(args[2]) << 10);
      return;
    }
    const [a, b, arrangement] = [registers.use(args[0]), registers.use(args[1]), arrangementOf(type)];
    const name = `${immediate & NEGATE_PRODUCT ? 'fmls' : 'fmla'} ${arrangement}`;
    if (immediate & NEGATE_ADDEND) {
      asm.emit(`fneg ${arrangement}`, TEMPORARY, registers.use(args[2]));
      asm.emit(name, TEMPORARY, a, b);
      asm.emit('orr 16b', registers.define(node), TEMPORARY, TEMPORARY);
    } else asm.emit(name, registers.defineOver(node, args[2]), a, b);
  }

  /** There is a form that overwrites each of the three operands. */
  #select(node: Node): void {
    const registers = this.#registers;
    const [mask, yes, no] = node.args.map((arg) => registers.use(arg));
    const spare = node.args.findLastIndex((arg) => registers.isLastUse(arg));
    const result = registers.defineOver(node, node.args[spare === NONE ? 0 : spare]);
    if (spare === 2) this.#asm.emit('bit 16b', result, yes, mask);
    else if (spare === 1) this.#asm.emit('bif 16b', result, no, mask);
    else this.#asm.emit('bsl 16b', result, yes, no);
  }

  #convert(node: Node): void {
    const [from, to] = [node.args[0].type, node.type];
    if (from.bank === GENERAL) this.#plain(`scvtf ${precisionOf(to)} from ${sizeOf(from)}`, node);
    else if (from.isFloat && from.lanes === 1) this.#plain(`fcvt ${precisionOf(to)}`, node);
    else {
      const [first, second] = CONVERSIONS[`${from.element} ${to.element}`];
      const result = this.#plain(first, node);
      if (second) this.#asm.emit(second, result, result);
    }
  }

  /** Builds a vector a lane at a time, each from a lane of its source. */
  #gather(node: Node, sources: readonly Node[], lanes: readonly number[]): void {
    const { laneBytes } = node.type;
    sources.forEach((source, lane) => {
      const [from, place] = [this.#registers.use(source), laneField(laneBytes, lane)];
      if (source.type.bank === GENERAL)
        this.#asm.emit(lane === 0 ? 'dup general' : 'ins general', TEMPORARY, from, 0, place);
      else if (lane === 0) this.#asm.emit('dup element', TEMPORARY, from, 0, laneField(laneBytes, lanes[0]));
      else this.#asm.emit('ins element', TEMPORARY, from, 0, place | ((lanes[lane] * laneBytes) << 11));
    });
    this.#asm.emit('orr 16b', this.#registers.define(node), TEMPORARY, TEMPORARY);
  }
}
