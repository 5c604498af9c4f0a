/**
 * Translates a program to WebAssembly text with 128-bit SIMD. Two lanes of a 32-bit type fill the low half of a
 * register; a mask always fills the whole of one.
 */

import type { Block, Definition, Instruction, Kind, Operation, Procedure, Program, Ref } from '../language/ir.js';

const SCALAR: Readonly<Record<Kind, string>> = {
  bool: 'i32',
  int32: 'i32',
  index: 'i32',
  pointer: 'i32',
  float32: 'f32',
  float64: 'f64',
};

/** Conversions by source and result: the scalar instruction, then the vector one. */
const CONVERSIONS: Readonly<Record<string, readonly [string, string]>> = {
  'i32 i32': ['', ''],
  'i32 f32': ['f32.convert_i32_s', 'f32x4.convert_i32x4_s'],
  'i32 f64': ['f64.convert_i32_s', 'f64x2.convert_low_i32x4_s'],
  'f32 i32': ['i32.trunc_sat_f32_s', 'i32x4.trunc_sat_f32x4_s'],
  'f64 i32': ['i32.trunc_sat_f64_s', 'i32x4.trunc_sat_f64x2_s_zero'],
  'f32 f64': ['f64.promote_f32', 'f64x2.promote_low_f32x4'],
  'f64 f32': ['f32.demote_f64', 'f32x4.demote_f64x2_zero'],
};

/** Adding `magic` to a whole number k leaves k plus the exponent bias in the low bits. */
const FORMAT = {
  float32: { bits: 23, magic: 2 ** 23 + 127, integer: 'i32', integers: 'i32x4' },
  float64: { bits: 52, magic: 2 ** 52 + 1023, integer: 'i64', integers: 'i64x2' },
} as const;

const isFloat = (ref: Ref): boolean => ref.kind === 'float32' || ref.kind === 'float64';
const typeOf = (ref: Ref): string => (ref.lanes === 1 ? SCALAR[ref.kind] : 'v128');
const laneBytes = (ref: Ref): number => (ref.kind === 'bool' ? 16 / ref.lanes : ref.kind === 'float64' ? 8 : 4);
const isHalf = (ref: Ref): boolean => ref.lanes * laneBytes(ref) === 8 && ref.lanes > 1;

/** The prefix of the instructions that work on a register. */
function shapeOf(ref: Ref): string {
  if (ref.lanes === 1) return SCALAR[ref.kind];
  return `${isFloat(ref) ? 'f' : 'i'}${laneBytes(ref) === 8 ? '64x2' : '32x4'}`;
}

function get(ref: Ref): string {
  const value = ref.constant;
  if (value === undefined) return `local.get $v${ref.id}`;
  const text = Object.is(value, -0) ? '-0' : String(value).replace('Infinity', 'inf').replace('NaN', 'nan');
  return `${SCALAR[ref.kind]}.const ${text}`;
}

function byteShuffle(pattern: readonly number[], bytes: number): string {
  const sources = Array.from({ length: 16 }, (_, i) => (pattern[Math.floor(i / bytes)] ?? 0) * bytes + (i % bytes));
  return `i8x16.shuffle ${sources.join(' ')}`;
}

/** A scalar as one lane of `vector` holds it. */
function laneValue(scalar: Ref, vector: Ref): string {
  if (vector.kind !== 'bool') return get(scalar);
  return `i32.const 0 ${get(scalar)} i32.sub${vector.lanes === 2 ? ' i64.extend_i32_s' : ''}`;
}

function compare(op: string, a: Ref, b: Ref): string {
  const signed = !isFloat(a) && (op === 'lt' || op === 'le') ? '_s' : '';
  // True is −1 in a vector of bools, which reverses their order.
  const [x, y] = a.kind === 'bool' && a.lanes > 1 ? [b, a] : [a, b];
  return `${get(x)} ${get(y)} ${shapeOf(a)}.${op}${signed}${isHalf(a) ? ' i64x2.extend_low_i32x4_s' : ''}`;
}

/** `pow2` and `logb`, which move a whole number into and out of the exponent field. */
function exponentOperation(op: Operation, x: Ref): string {
  const { bits, magic, integer, integers } = FORMAT[x.kind as keyof typeof FORMAT];
  const [shape, scalar] = [shapeOf(x), SCALAR[x.kind]];
  const number = (value: number): string => `${scalar}.const ${value}${x.lanes > 1 ? ` ${shape}.splat` : ''}`;
  const toBits = x.lanes > 1 ? '' : `${integer}.reinterpret_${scalar}`;
  const toFloat = x.lanes > 1 ? '' : `${scalar}.reinterpret_${integer}`;
  const shift = (how: string): string =>
    x.lanes > 1 ? `i32.const ${bits} ${integers}.${how}` : `${integer}.const ${bits} ${integer}.${how}`;
  if (op === 'pow2') return `${get(x)} ${number(magic)} ${shape}.add ${toBits} ${shift('shl')} ${toFloat}`;
  const merge = `${number(2 ** bits)} ${toBits} ${x.lanes > 1 ? 'v128' : integer}.or`;
  return `${get(x)} ${toBits} ${shift('shr_u')} ${merge} ${toFloat} ${number(magic)} ${shape}.sub`;
}

function compute(op: Operation, result: Ref, args: readonly Ref[]): string {
  const [a, b, c] = args.map(get);
  const all = args.map(get).join(' ');
  const shape = shapeOf(result);
  const isVector = result.lanes > 1;
  switch (op) {
    case 'copy':
      return a;
    case 'advance':
      return `${all} i32.add`;
    case 'lt':
    case 'le':
    case 'eq':
    case 'ne':
      return compare(op, args[0], args[1]);
    case 'and':
    case 'or':
    case 'xor':
      return `${all} ${typeOf(result)}.${op}`;
    case 'shr':
      return `${all} ${shape}.shr_u`;
    case 'fma':
      return `${a} ${b} ${shape}.mul ${c} ${shape}.add`;
    case 'div':
      return isFloat(result) ? `${all} ${shape}.div` : `${b} if (result i32) ${all} i32.div_s else i32.const 0 end`;
    case 'min':
    case 'max':
      if (isVector) return `${all} ${shape}.${isFloat(result) ? `p${op}` : `${op}_s`}`;
      return `${b} ${a} ${op === 'min' ? compare('lt', args[1], args[0]) : compare('lt', args[0], args[1])} select`;
    case 'neg':
    case 'abs':
      if (isVector || isFloat(result)) return `${a} ${shape}.${op}`;
      return `i32.const 0 ${a} i32.sub${op === 'abs' ? ` ${a} ${a} i32.const 0 i32.lt_s select` : ''}`;
    case 'select':
      if (!isVector) return `${b} ${c} ${a} select`;
      return `${b} ${c} ${isHalf(result) ? `${a} ${a} ${byteShuffle([0, 2], 4)}` : a} v128.bitselect`;
    case 'convert':
      return `${a} ${CONVERSIONS[`${SCALAR[args[0].kind]} ${SCALAR[result.kind]}`][Number(isVector)]}`;
    case 'splat':
    case 'pack':
      return args
        .map((arg, lane) => `${laneValue(arg, result)} ${shape}.${lane === 0 ? 'splat' : `replace_lane ${lane}`}`)
        .join(' ');
    case 'pow2':
    case 'logb':
      return exponentOperation(op, args[0]);
    default:
      return `${all} ${shape}.${op}`;
  }
}

/**
 * The address on the stack, and the immediate that goes with it. Their sum does not wrap, so the address must not be
 * negative: it is not while the immediate is less than the first page, where no data lies.
 */
function address(pointer: Ref, offset: number): [string, string] {
  if (offset >= 0 && offset < 2 ** 16) return [get(pointer), `offset=${offset}`];
  return [`${get(pointer)} i32.const ${offset | 0} i32.add`, ''];
}

function load(result: Ref, pointer: Ref, offset: number): string {
  const [from, immediate] = address(pointer, offset);
  if (result.kind !== 'bool') return `${from} ${typeOf(result)}.load${isHalf(result) ? '64_zero' : ''} ${immediate}`;
  if (result.lanes === 1) return `${from} i32.load8_u ${immediate} i32.const 0 i32.ne`;
  const bytes = Array.from({ length: 16 }, (_, i) => Math.floor(i / laneBytes(result)));
  const zero = 'v128.const i64x2 0 0';
  return `${from} v128.load${8 * result.lanes}_splat ${immediate} ${zero} ${byteShuffle(bytes, 1)} ${zero} i8x16.ne`;
}

/** A number that is spread as soon as it is loaded takes one instruction, which V8 does not find by itself. */
function loadedSplat(item: Definition, before: Instruction | undefined): string | undefined {
  const isSplat = item.type === 'compute' && item.op === 'splat' && isFloat(item.result);
  if (!isSplat || before?.type !== 'load' || before.result.id !== item.args[0].id) return undefined;
  const [from, immediate] = address(before.pointer, before.offset);
  return `${from} v128.load${8 * laneBytes(item.result)}_splat ${immediate}`;
}

function store(value: Ref, pointer: Ref, offset: number): string {
  const [to, immediate] = address(pointer, offset);
  const x = get(value);
  if (isHalf(value)) return `${to} ${x} i64x2.extract_lane 0 i64.store ${immediate}`;
  if (value.kind !== 'bool') return `${to} ${x} ${typeOf(value)}.store ${immediate}`;
  if (value.lanes === 1) return `${to} ${x} i32.store8 ${immediate}`;
  const bytes = Array.from({ length: value.lanes }, (_, lane) => lane * laneBytes(value));
  const packed = `${x} ${x} ${byteShuffle(bytes, 1)} i32x4.extract_lane 0 i32.const 0x01010101 i32.and`;
  return `${to} ${packed} i32.store${value.lanes === 2 ? '16' : ''} ${immediate}`;
}

/**
 * Leaves on the stack each value whose only use comes first in the next statement, and tells which those are. The
 * assembler's time goes with the length of the text, and a short program spends much of its life there.
 */
function keepOnStack(code: string): [string, Set<number>] {
  const mentions: number[] = [];
  for (const name of code.match(/\$v\d+/g) ?? []) {
    const id = Number(name.slice(2));
    mentions[id] = (mentions[id] ?? 0) + 1;
  }
  const kept = new Set<number>();
  const shorter = code.replace(/local\.set \$v(\d+)\s+local\.get \$v\1\b/g, (_, id) => {
    if (mentions[id] > 2) return `local.tee $v${id}`;
    kept.add(Number(id));
    return '';
  });
  return [shorter, kept];
}

class Emitter {
  readonly #program: Program;
  #locals: Ref[] = [];

  constructor(program: Program) {
    this.#program = program;
  }

  procedure({ parameters, body }: Procedure, number: number): string {
    this.#locals = [];
    const [code, kept] = keepOnStack(this.#block(body));
    const locals = this.#locals.filter(({ id }) => !kept.has(id));
    const declare = (what: string, refs: readonly Ref[]): string =>
      refs.map((ref) => `(${what} $v${ref.id} ${typeOf(ref)})`).join(' ');
    const head = number === 0 ? '(export "run") (param $arguments i32)' : '';
    return `(func $p${number} ${head} ${declare('param', parameters)} (param $workspace i32)
${declare('local', locals)}\n${code})`;
  }

  #block(block: Block): string {
    return block.map((item, k) => this.#statement(item, block[k - 1])).join('\n');
  }

  #statement(item: Instruction, before: Instruction | undefined): string {
    switch (item.type) {
      case 'set':
        return `${get(item.value)} local.set $v${item.variable.id}`;
      case 'store':
        return store(item.value, item.pointer, item.offset);
      case 'if':
        return `${get(item.condition)} if\n${this.#block(item.yes)}\nelse\n${this.#block(item.no)}\nend`;
      case 'while':
        return `loop\n${this.#block(item.head)}\n${get(item.condition)} if\n${this.#block(item.body)}\nbr 1 end end`;
      case 'call':
        return `${item.args.map(get).join(' ')} local.get $workspace call $p${this.#program.procedures.indexOf(item.procedure)}`;
      case 'prefetch':
      case 'mark':
        return '';
      default:
        this.#locals.push(item.result);
        return `${loadedSplat(item, before) ?? this.#definition(item)} local.set $v${item.result.id}`;
    }
  }

  #definition(item: Definition): string {
    const { result } = item;
    switch (item.type) {
      case 'compute':
        return compute(item.op, result, item.args);
      case 'any':
        return `${get(item.vector)} v128.any_true`;
      case 'lane':
        if (result.kind !== 'bool') return `${get(item.vector)} ${shapeOf(item.vector)}.extract_lane ${item.lane}`;
        return `${get(item.vector)} i32x4.extract_lane ${(item.lane * 4) / item.vector.lanes} i32.const 1 i32.and`;
      case 'shuffle': {
        const gap = isHalf(result) ? 2 : 0;
        const pattern = item.pattern.map((lane) => (lane < result.lanes ? lane : lane + gap));
        return `${get(item.a)} ${get(item.b)} ${byteShuffle(pattern, laneBytes(result))}`;
      }
      case 'load':
        return load(result, item.pointer, item.offset);
      case 'argument': {
        const narrow = isFloat(result) ? '' : ' i64.trunc_sat_f64_s i32.wrap_i64';
        return `local.get $arguments f64.load offset=${8 * item.slot}${narrow}`;
      }
      case 'workspace':
        return `local.get $workspace i32.const ${item.part?.offset ?? this.#program.workspaceBytes} i32.add`;
    }
  }
}

/** A module that imports `env.memory`, and exports `run(arguments, task, workspace)`. */
export function emitWat(program: Program): string {
  const emitter = new Emitter(program);
  const functions = program.procedures.map((procedure, number) => emitter.procedure(procedure, number));
  return `(module (import "env" "memory" (memory 1 65536 shared))\n${functions.join('\n')})`;
}
