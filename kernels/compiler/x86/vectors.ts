/** Selects x86 instructions for arithmetic in the vector registers, scalar floats included, and for masks. */

import { type Comparison, NEGATE_ADDEND, NEGATE_PRODUCT, NONE, type Node, type Op } from '../graph.js';
import { GENERAL, PREDICATE, type Type } from '../types.js';
import { type Selectors, TEMPORARY, type X86Operands } from './operands.js';

const INTEGER_NAMES: Partial<Record<Op, string>> = {
  add: 'vpaddd',
  sub: 'vpsubd',
  mul: 'vpmulld',
  min: 'vpminsd',
  max: 'vpmaxsd',
};

const CONVERSIONS: Readonly<Record<string, string>> = {
  'int32 float32': 'vcvtdq2ps',
  'int32 float64': 'vcvtdq2pd',
  'float32 int32': 'vcvttps2dq',
  'float64 int32': 'vcvttpd2dq',
  'float32 float64': 'vcvtps2pd',
  'float64 float32': 'vcvtpd2ps',
  'mask32 mask64': 'vpmovsxdq',
};

/** The immediates of comparisons, which floats and integers share. Only `ne` holds for NaN. */
const COMPARISONS = { eq: 0, lt: 1, le: 2, ne: 4 } as const;
/** The immediates of rounding. Bit 3 suppresses the exception for an inexact result. */
const ROUNDINGS = { nearest: 8, floor: 9, ceil: 10, trunc: 11 } as const;

/** As words, low first: the sign of a float, and all its other bits. */
const SIGNS: Readonly<Record<number, number[]>> = { 4: [1 << 31], 8: [0, 1 << 31] };
const MAGNITUDES: Readonly<Record<number, number[]>> = { 4: [~(1 << 31)], 8: [-1, ~(1 << 31)] };

function suffixOf({ lanes, laneBytes }: Type): string {
  return lanes === 1 ? (laneBytes === 8 ? 'sd' : 'ss') : laneBytes === 8 ? 'pd' : 'ps';
}

export function emitBinary(x86: X86Operands, name: string, node: Node, a: Node, b: Node, immediate = NONE): number {
  const bytes = Math.max(node.type.bytes, a.type.bytes);
  const first = x86.registers.use(a);
  const second = x86.operandOf(name, bytes, b);
  const result = x86.registers.define(node);
  x86.asm.vector(name, bytes, result, first, second, immediate);
  return result;
}

function emitCommutative(x86: X86Operands, name: string, node: Node): void {
  const [a, b] = node.args;
  if (a.register === NONE && (b.register !== NONE || b.op === 'loadSplat')) emitBinary(x86, name, node, b, a);
  else emitBinary(x86, name, node, a, b);
}

/** A scalar form takes its other lanes from a second register. The operand serves, as it has to be waited for anyway. */
export function emitUnary(x86: X86Operands, name: string, node: Node, immediate = NONE): void {
  const a = node.args[0];
  if (node.type.lanes === 1 && node.type.isFloat) {
    x86.registers.use(a);
    emitBinary(x86, name, node, a, a, immediate);
    return;
  }
  const bytes = Math.max(node.type.bytes, a.type.bytes);
  const operand = x86.operandOf(name, bytes, a);
  x86.asm.vector(name, bytes, x86.registers.define(node), 0, operand, immediate);
}

function emitWithBits({ asm, registers }: X86Operands, name: string, node: Node, words: readonly number[]): void {
  const a = registers.use(node.args[0]);
  asm.vector(name, node.type.bytes, registers.define(node), a, asm.code.words(words, node.type.bytes));
}

/** The result overwrites an operand that is not needed again, and one of the others may be in memory. */
function emitMultiplyAdd(x86: X86Operands, node: Node): void {
  const { registers } = x86;
  const { type, immediate, args } = node;
  const c = args[2];
  const isSpare = (arg: Node): boolean => arg.register !== NONE && registers.isLastUse(arg);
  const [a, b] = isSpare(args[1]) && !isSpare(args[0]) ? [args[1], args[0]] : args;
  const inMemory = (arg: Node): boolean => x86.isInMemory(arg, type.bytes);

  let order: string;
  let places: Node[];
  if (isSpare(a) && !isSpare(c))
    [order, places] = inMemory(b) && !inMemory(c) ? ['132', [a, c, b]] : ['213', [a, b, c]];
  else [order, places] = ['231', inMemory(a) ? [c, b, a] : [c, a, b]];

  const name = `vf${immediate & NEGATE_PRODUCT ? 'n' : ''}m${immediate & NEGATE_ADDEND ? 'sub' : 'add'}${order}${suffixOf(type)}`;
  const second = registers.use(places[1]);
  const third = x86.operandOf(name, type.bytes, places[2]);
  x86.asm.vector(name, type.bytes, registers.defineOver(node, places[0]), second, third);
}

function emitComparison(x86: X86Operands, node: Node): void {
  const op = node.op as Comparison;
  const [a, b] = node.args;
  const isPredicate = node.type.bank === PREDICATE;
  if (a.type.isFloat || isPredicate) {
    const name = a.type.isFloat ? `vcmp${suffixOf(a.type)}${isPredicate ? ' predicate' : ''}` : 'vpcmpd';
    emitBinary(x86, name, node, a, b, COMPARISONS[op]);
    return;
  }
  // AVX2 compares integers only for "equal" and "greater".
  const name = op === 'eq' || op === 'ne' ? 'vpcmpeqd' : 'vpcmpgtd';
  const result = op === 'lt' ? emitBinary(x86, name, node, b, a) : emitBinary(x86, name, node, a, b);
  const { bytes } = node.type;
  if (op === 'le' || op === 'ne') x86.asm.vector('vpxor', bytes, result, result, x86.asm.code.words([-1], bytes));
}

function emitSelection(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const [mask, yes, no] = node.args;
  const { bytes, laneBytes } = node.type;
  const isPredicate = mask.type.bank === PREDICATE;
  const name = `vblend${isPredicate ? 'm' : 'v'}p${laneBytes === 8 ? 'd' : 's'}`;
  const condition = registers.use(mask);
  const otherwise = registers.use(no);
  const chosen = x86.operandOf(name, bytes, yes);
  if (isPredicate) asm.vector(name, bytes, registers.define(node), otherwise, chosen, NONE, condition);
  else asm.vector(name, bytes, registers.define(node), otherwise, chosen, condition << 4);
}

function emitConversion(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const from = node.args[0].type;
  const to = node.type;
  if (from.bank === GENERAL) {
    const operand = x86.operand(node.args[0]);
    asm.vector('vxorps', 16, TEMPORARY, TEMPORARY, TEMPORARY);
    asm.vector(`vcvtsi2${suffixOf(to)} ${8 * from.bytes}`, 16, registers.define(node), TEMPORARY, operand);
  } else if (from.element === 'mask64') {
    const mask = registers.use(node.args[0]);
    if (from.bytes > 16) asm.vector('vextractf128', 32, mask, 0, TEMPORARY, 1);
    const evenWords = 0b10_00_10_00;
    asm.vector('vshufps', 16, registers.define(node), mask, from.bytes > 16 ? TEMPORARY : mask, evenWords);
  } else if (from.lanes === 1 && from.isFloat) emitUnary(x86, `vcvt${suffixOf(from)}2${suffixOf(to)}`, node);
  else emitUnary(x86, CONVERSIONS[`${from.element} ${to.element}`], node);
}

function emitPredicateLogic({ asm, registers }: X86Operands, node: Node): void {
  const [a, b] = node.args.map((arg) => registers.use(arg));
  // The forms with two operands are encoded as if they were long vectors.
  if (node.op === 'not') asm.vector('knotw', 16, registers.define(node), 0, a);
  else asm.vector(`k${node.op}w`, 32, registers.define(node), a, b);
}

function emitArithmetic(x86: X86Operands, node: Node): void {
  const { op, type } = node;
  const [a, b] = node.args;
  const name = type.isFloat ? `v${op}${suffixOf(type)}` : (INTEGER_NAMES[op] as string);
  if (op === 'sub' || op === 'div') emitBinary(x86, name, node, a, b);
  // On NaN, and on zeros of both signs, these give their second operand.
  else if (type.isFloat && (op === 'min' || op === 'max')) emitBinary(x86, name, node, b, a);
  else emitCommutative(x86, name, node);
}

function emitLogic(x86: X86Operands, node: Node): void {
  const { op, type } = node;
  if (type.bank === PREDICATE) emitPredicateLogic(x86, node);
  else if (op === 'not') emitWithBits(x86, 'vxorps', node, [-1]);
  else emitCommutative(x86, type.element === 'int32' ? `vp${op}` : `v${op}ps`, node);
}

function emitTable(x86: X86Operands, node: Node): void {
  const [a, b, c] = node.args;
  const second = x86.registers.use(b);
  const third = x86.operand(c, Math.max(16, node.type.bytes));
  x86.asm.vector('vpternlogd', node.type.bytes, x86.registers.defineOver(node, a), second, third, node.immediate);
}

function emitShift({ asm, registers }: X86Operands, node: Node, name: string): void {
  const a = registers.use(node.args[0]);
  asm.vector(
    name + (node.type.laneBytes === 8 ? 'q' : 'd'),
    node.type.bytes,
    0,
    registers.define(node),
    a,
    node.immediate,
  );
}

function emitRounding(x86: X86Operands, node: Node): void {
  emitUnary(x86, `vround${suffixOf(node.type)}`, node, ROUNDINGS[node.op as keyof typeof ROUNDINGS]);
}

/** The operations that work lane by lane, with their results in vectors or predicates. */
export const LANEWISE: Selectors = {
  add: emitArithmetic,
  sub: emitArithmetic,
  mul: emitArithmetic,
  div: emitArithmetic,
  min: emitArithmetic,
  max: emitArithmetic,
  fma: emitMultiplyAdd,
  neg: (x86, node) => emitWithBits(x86, 'vxorps', node, SIGNS[node.type.laneBytes]),
  abs: (x86, node) =>
    node.type.isFloat
      ? emitWithBits(x86, 'vandps', node, MAGNITUDES[node.type.laneBytes])
      : emitUnary(x86, 'vpabsd', node),
  sqrt: (x86, node) => emitUnary(x86, `vsqrt${suffixOf(node.type)}`, node),
  floor: emitRounding,
  ceil: emitRounding,
  trunc: emitRounding,
  nearest: emitRounding,
  convert: emitConversion,
  and: emitLogic,
  or: emitLogic,
  xor: emitLogic,
  not: emitLogic,
  table: emitTable,
  shl: (x86, node) => emitShift(x86, node, 'vpsll'),
  shr: (x86, node) => emitShift(x86, node, 'vpsrl'),
  rotate: (x86, node) => emitShift(x86, node, 'vprol'),
  lt: emitComparison,
  le: emitComparison,
  eq: emitComparison,
  ne: emitComparison,
  select: emitSelection,
};
