/** Selects x86 instructions for the general registers, and for tests of the flags. */

import { Label } from '../code-buffer.js';
import { type Comparison, isComparison, NONE, type Node } from '../graph.js';
import { exponentOf, isInt32 } from '../integers.js';
import { INT64, PREDICATE } from '../types.js';
import { at, RAX, RDX } from './assembler.js';
import { CONDITION } from './opcodes.js';
import type { X86Operands } from './operands.js';

const SIGNED = { lt: CONDITION.l, le: CONDITION.le, eq: CONDITION.e, ne: CONDITION.ne };
/** The same, where the operands have changed places. */
const REVERSED = { ...SIGNED, lt: CONDITION.g, le: CONDITION.ge };

function immediateOf({ constant }: Node): number | undefined {
  return constant !== undefined && isInt32(constant) ? constant : undefined;
}

export function emitTest(x86: X86Operands, { op, args: [a, b] }: Node): number {
  const { asm, registers } = x86;
  if (op === 'any') {
    const { bank, laneBytes, bytes, lanes } = a.type;
    const name = bank === PREDICATE ? 'kmovw out' : laneBytes === 8 ? 'vmovmskpd' : 'vmovmskps';
    asm.vector(name, bytes, RAX, 0, registers.use(a));
    asm.general('test immediate', 4, 0, RAX);
    asm.code.int32(2 ** lanes - 1);
    return CONDITION.ne;
  }
  if (a.type.isFloat) {
    // "Above" fails where either is NaN, and "below" does not.
    asm.vector(a.type.bytes === 8 ? 'vucomisd' : 'vucomiss', 16, registers.use(b), 0, x86.operand(a));
    return op === 'lt' ? CONDITION.a : CONDITION.ae;
  }
  const isReversed = a.op === 'constant';
  const [left, right] = isReversed ? [b, a] : [a, b];
  const immediate = immediateOf(right);
  if (immediate === undefined) asm.arithmetic('cmp', a.type.bytes, registers.use(left), x86.operand(right));
  else asm.arithmeticImmediate('cmp', a.type.bytes, x86.operand(left), immediate);
  return (isReversed ? REVERSED : SIGNED)[op as Comparison];
}

/** The operands of a commutative operation, with the one that the result can best overwrite first. */
function commuted({ registers }: X86Operands, [a, b]: readonly Node[]): [Node, Node] {
  const isSpare = (node: Node): boolean => node.register !== NONE && registers.isLastUse(node);
  return !isSpare(a) && isSpare(b) ? [b, a] : [a, b];
}

function emitArithmetic(x86: X86Operands, node: Node, op: 'add' | 'sub' | 'and' | 'or' | 'xor'): void {
  const { asm, registers } = x86;
  const { bytes } = node.type;
  const [a, b] = op === 'sub' ? node.args : commuted(x86, node.args);
  const immediate = immediateOf(b);
  const canSpareMove = op === 'add' && a.register !== NONE && (immediate !== undefined || b.register !== NONE);
  if (canSpareMove && !registers.isLastUse(a)) {
    const sum = at(registers.use(a), immediate ?? 0, immediate === undefined ? registers.use(b) : NONE);
    asm.general('lea', bytes, registers.define(node), sum);
  } else if (op === 'sub' && a.constant === 0) asm.general('neg', bytes, 0, registers.defineOver(node, b));
  else if (immediate !== undefined) asm.arithmeticImmediate(op, bytes, registers.defineOver(node, a), immediate);
  else {
    const operand = x86.operand(b);
    asm.arithmetic(op, bytes, registers.defineOver(node, a), operand);
  }
}

function emitShift(
  { asm, registers }: X86Operands,
  node: Node,
  name: 'shl' | 'shr' | 'sar' | 'rol',
  bits: number,
): void {
  asm.general(name, node.type.bytes, 0, registers.defineOver(node, node.args[0]));
  asm.code.byte(bits);
}

function emitProduct(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const [a, b] = commuted(x86, node.args);
  const bits = exponentOf(b.constant);
  const immediate = immediateOf(b);
  if (bits !== undefined) emitShift(x86, node, 'shl', bits);
  else if (immediate !== undefined) {
    const operand = x86.operand(a);
    asm.general('imul immediate', node.type.bytes, registers.define(node), operand);
    asm.code.int32(immediate);
  } else {
    const operand = x86.operand(b);
    asm.general('imul', node.type.bytes, registers.defineOver(node, a), operand);
  }
}

/** The divisors 0 and −1, on which the instruction can trap, multiply instead. That gives the right results. */
function emitQuotient(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const divides = new Label();
  const done = new Label();
  registers.reserve(RDX);
  const dividend = x86.operand(node.args[0]);
  const divisor = registers.use(node.args[1]);
  asm.general('mov', 8, RAX, dividend);
  asm.general('lea', 8, RDX, at(divisor, 1));
  asm.arithmeticImmediate('cmp', 8, RDX, 1);
  asm.jump(divides, CONDITION.a);
  asm.general('imul', 8, RAX, divisor);
  asm.jump(done);
  asm.code.bind(divides);
  asm.plain('cqo');
  asm.general('idiv', 8, 0, divisor);
  asm.code.bind(done);
  x86.move(INT64, registers.define(node), RAX);
}

function emitSelection(x86: X86Operands, node: Node): void {
  const [test, yes, no] = node.args;
  const holds = emitTest(x86, test);
  const [kept, taken] = commuted(x86, [no, yes]);
  const operand = x86.operand(taken);
  x86.asm.moveIf(taken === yes ? holds : holds ^ 1, node.type.bytes, x86.registers.defineOver(node, kept), operand);
}

function emitConversion(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const from = node.args[0].type;
  const to = node.type;
  const operand = x86.operand(node.args[0]);
  if (from.isFloat)
    asm.vector(`vcvtt${from.bytes === 8 ? 'sd' : 'ss'}2si ${8 * to.bytes}`, 16, registers.define(node), 0, operand);
  else asm.general(to === INT64 ? 'movsxd' : 'mov', to.bytes, registers.define(node), operand);
}

/** A pure node whose result is in a general register. */
export function emitInteger(x86: X86Operands, node: Node): void {
  const { asm, registers } = x86;
  const { op } = node;
  if (op === 'add' || op === 'sub' || op === 'and' || op === 'or' || op === 'xor') emitArithmetic(x86, node, op);
  else if (op === 'mul') emitProduct(x86, node);
  else if (op === 'div') emitQuotient(x86, node);
  else if (op === 'shl' || op === 'shr' || op === 'sar') emitShift(x86, node, op, node.immediate);
  else if (op === 'rotate') emitShift(x86, node, 'rol', node.immediate);
  else if (op === 'select') emitSelection(x86, node);
  else if (op === 'convert') emitConversion(x86, node);
  else if (op === 'lane') {
    const vector = registers.use(node.args[0]);
    if (node.immediate === 0) asm.vector('vmovd out', 16, vector, 0, registers.define(node));
    else asm.vector('vpextrd', 16, vector, 0, registers.define(node), node.immediate);
  } else if (isComparison(op) || op === 'any') {
    // Setting only the low byte would wait for whatever the register held.
    const holds = emitTest(x86, node);
    asm.moveImmediate(4, registers.define(node), 0);
    asm.setIf(holds, node.register);
  } else throw new TypeError(`x86 has no ${op} of integers`);
}
