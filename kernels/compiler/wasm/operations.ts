/**
 * The WebAssembly for each node, which finds the node's operands on the stack. Indices and pointers have 32 bits, a
 * short vector fills the low half of a register, and a scalar mask is an integer.
 */

import { isComparison, NEGATE_ADDEND, NEGATE_PRODUCT, type Node } from '../graph.js';
import type { Type } from '../types.js';

function scalarOf({ isFloat, laneBytes }: Type): string {
  return isFloat ? `f${8 * laneBytes}` : 'i32';
}

export function valueTypeOf(type: Type): string {
  return type.lanes === 1 ? scalarOf(type) : 'v128';
}

function vectorShapeOf({ isFloat, laneBytes }: Type): string {
  return `${isFloat ? 'f' : 'i'}${laneBytes === 8 ? '64x2' : '32x4'}`;
}

/** The prefix of the instructions that work on a type. */
function shapeOf(type: Type): string {
  return type.lanes === 1 ? scalarOf(type) : vectorShapeOf(type);
}

/** By source and result: the scalar instruction, then the vector one. */
const CONVERSIONS: Readonly<Record<string, readonly [string, string]>> = {
  'int32 int64': ['', ''],
  'int64 int32': ['', ''],
  'int32 float32': ['f32.convert_i32_s', 'f32x4.convert_i32x4_s'],
  'int32 float64': ['f64.convert_i32_s', 'f64x2.convert_low_i32x4_s'],
  'int64 float32': ['f32.convert_i32_s', ''],
  'int64 float64': ['f64.convert_i32_s', ''],
  'float32 int32': ['i32.trunc_sat_f32_s', 'i32x4.trunc_sat_f32x4_s'],
  'float64 int32': ['i32.trunc_sat_f64_s', 'i32x4.trunc_sat_f64x2_s_zero'],
  'float64 int64': ['i64.trunc_sat_f64_s i32.wrap_i64', ''],
  'float32 float64': ['f64.promote_f32', 'f64x2.promote_low_f32x4'],
  'float64 float32': ['f32.demote_f64', 'f32x4.demote_f64x2_zero'],
  'mask32 mask64': ['', 'i64x2.extend_low_i32x4_s'],
  'mask64 mask32': ['', `v128.const i64x2 0 0 ${byteShuffle([0, 2], 4)}`],
};

function byteShuffle(pattern: readonly number[], laneBytes: number): string {
  const source = (byte: number): number =>
    (pattern[Math.floor(byte / laneBytes)] ?? 0) * laneBytes + (byte % laneBytes);
  return `i8x16.shuffle ${Array.from({ length: 16 }, (_, byte) => source(byte)).join(' ')}`;
}

export function constantText({ type, immediate, detail }: Node): string {
  const literal = (value: number): string =>
    !type.isFloat
      ? String(value | 0)
      : Object.is(value, -0)
        ? '-0'
        : String(value).replace('Infinity', 'inf').replace('NaN', 'nan');
  if (type.lanes === 1) return `${scalarOf(type)}.const ${literal(immediate)}`;
  const values = Array.from(
    { length: 16 / type.laneBytes },
    (_, lane) => (detail as number[] | undefined)?.[lane] ?? immediate,
  );
  return `v128.const ${vectorShapeOf(type)} ${values.map(literal).join(' ')}`;
}

function load({ op, type }: Node, at: string): string {
  if (op === 'loadSplat') return `v128.load${8 * type.laneBytes}_splat ${at}`;
  if (op !== 'loadBytes')
    return `${valueTypeOf(type)}.load${type.lanes > 1 && type.bytes === 8 ? '64_zero' : ''} ${at}`;
  if (type.lanes === 1) return `i32.load8_u ${at}`;
  return `v128.load${8 * type.lanes}_splat ${at} i16x8.extend_low_i8x16_u i32x4.extend_low_i16x8_u`;
}

function store({ op, args: [{ type }] }: Node, at: string): string {
  if (op !== 'storeBytes') {
    return type.lanes > 1 && type.bytes === 8
      ? `i64x2.extract_lane 0 i64.store ${at}`
      : `${valueTypeOf(type)}.store ${at}`;
  }
  if (type.lanes === 1) return `i32.store8 ${at}`;
  const packed = `v128.const i64x2 0 0 ${byteShuffle([0, 4, 8, 12], 1)} i32x4.extract_lane 0`;
  return `${packed} i32.store${type.lanes === 2 ? '16' : ''} ${at}`;
}

/** Logic and shifts. A scalar float goes through an integer with the same bits. */
function bitwise({ op, type, immediate }: Node, operands: readonly string[]): string {
  const name = op === 'sar' ? 'shr_s' : op === 'shr' ? 'shr_u' : op;
  const isShift = operands.length === 1;
  if (type.lanes > 1) {
    return `${operands.join(' ')} ${isShift ? `i32.const ${immediate} i${vectorShapeOf(type).slice(1)}` : 'v128'}.${name}`;
  }
  const [float, integer] = type.isFloat ? [scalarOf(type), `i${8 * type.bytes}`] : [undefined, 'i32'];
  const bits = operands.map((operand) => (float ? `${operand} ${integer}.reinterpret_${float}` : operand));
  // A count is taken modulo 32, which turns a shift of a 64-bit index into the same one of a 32-bit index.
  const count = isShift ? ` ${integer}.const ${immediate}` : '';
  return `${bits.join(' ')}${count} ${integer}.${name}${float ? ` ${float}.reinterpret_${integer}` : ''}`;
}

/** Only vectors can be fused, so a scalar becomes one: both must round alike. */
function multiplyAdd({ type, immediate }: Node, [a, b, c]: readonly string[], isFused: boolean): string {
  const [shape, vectors] = [shapeOf(type), vectorShapeOf(type)];
  const addend = immediate & NEGATE_ADDEND ? `${c} ${shape}.neg` : c;
  const isNegated = (immediate & NEGATE_PRODUCT) !== 0;
  if (!isFused) return `${addend} ${a} ${b} ${shape}.mul ${shape}.${isNegated ? 'sub' : 'add'}`;
  const [widen, narrow] = type.lanes === 1 ? [`${vectors}.splat`, `${vectors}.extract_lane 0`] : ['', ''];
  return `${a} ${widen} ${b} ${widen} ${addend} ${widen} ${vectors}.relaxed_${isNegated ? 'n' : ''}madd ${narrow}`;
}

/** Whether the text of a node has some operand twice, so that it must be no more than a name. */
export function repeatsOperands({ op, type }: Node): boolean {
  return type.lanes === 1 && (op === 'min' || op === 'max' || (op === 'div' && !type.isFloat));
}

/** `operands` has the text of each. */
export function nodeText(node: Node, operands: readonly string[], isFused: boolean): string {
  const { op, type, args, immediate } = node;
  const [a, b, c] = operands;
  const [all, shape, isVector] = [operands.join(' '), shapeOf(type), type.lanes > 1];
  if (isComparison(op))
    return `${all} ${shapeOf(args[0].type)}.${op}${args[0].type.isFloat || op[0] !== 'l' ? '' : '_s'}`;
  switch (op) {
    case 'argument':
    case 'load':
    case 'loadSplat':
    case 'loadBytes':
      return `${a} ${load(node, `offset=${immediate}`)}`;
    case 'store':
    case 'stream':
    case 'storeBytes':
      return `${b} ${a} ${store(node, `offset=${immediate}`)}`;
    case 'and':
    case 'or':
    case 'xor':
    case 'shl':
    case 'shr':
    case 'sar':
      return bitwise(node, operands);
    case 'not':
      return `${a} ${isVector ? 'v128.not' : 'i32.eqz'}`;
    case 'fma':
      return multiplyAdd(node, operands, isFused);
    case 'div':
      return type.isFloat ? `${all} ${shape}.div` : `${b} if (result i32) ${all} i32.div_s else i32.const 0 end`;
    case 'min':
    case 'max':
      if (isVector) return `${all} ${shape}.${type.isFloat ? `p${op}` : `${op}_s`}`;
      return `${b} ${a} ${op === 'min' ? `${b} ${a}` : all} ${shape}.lt select`;
    case 'any': {
      const { lanes, bytes } = args[0].type;
      return lanes === 1 ? a : bytes === 16 ? `${a} v128.any_true` : `${a} i64x2.extract_lane 0 i64.const 0 i64.ne`;
    }
    case 'select':
      return `${b} ${c} ${a} ${isVector ? 'v128.bitselect' : 'select'}`;
    case 'convert':
      return `${a} ${CONVERSIONS[`${args[0].type.element} ${type.element}`][Number(isVector)]}`;
    case 'splat':
      return isVector ? `${a} ${type.isMask ? 'i32x4' : shape}.splat` : a;
    case 'pack':
      return operands
        .map((operand, lane) => `${operand} ${shape}.${lane === 0 ? 'splat' : `replace_lane ${lane}`}`)
        .join(' ');
    case 'lane':
      return `${a} ${shapeOf(args[0].type)}.extract_lane ${immediate}`;
    case 'permute': {
      const gap = 16 / type.laneBytes - type.lanes;
      const pattern = (node.detail as number[]).map((lane) => (lane < type.lanes ? lane : lane + gap));
      return `${all} ${byteShuffle(pattern, type.laneBytes)}`;
    }
    default:
      return `${all} ${shape}.${op}`;
  }
}
