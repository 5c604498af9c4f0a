/** Translates a program to C with the vector extensions of GCC and Clang. Only numbers of the IR reach the text. */

import type { Block, Definition, Instruction, Kind, Operation, Program, Ref } from '../language/ir.js';
import { C_SCALARS, cPrelude, streamHelpers } from './c-prelude.js';

const INFIX: Partial<Record<Operation, string>> = { add: '+', sub: '-', mul: '*', and: '&', or: '|', xor: '^' };
const COMPARISON: Partial<Record<Operation, string>> = { lt: '<', le: '<=', eq: '==', ne: '!=' };

/** Adding this to a whole number k leaves k plus the exponent bias in the low bits. */
const FORMAT = {
  float32: { bits: 23, magic: '8388735.0f', magicBits: '0x4b000000' },
  float64: { bits: 52, magic: '4503599627371519.0', magicBits: '0x4330000000000000' },
} as const;

function literal(kind: Kind, value: number): string {
  if (kind !== 'float32' && kind !== 'float64') return `((${C_SCALARS[kind]})${value}LL)`;
  const size = Math.abs(value);
  const text = Number.isNaN(size) ? '__builtin_nan("")' : size === Infinity ? '__builtin_inf()' : size.toExponential();
  return `((${C_SCALARS[kind]})${value < 0 || Object.is(value, -0) ? '-' : ''}${text})`;
}

function name(ref: Ref): string {
  return ref.constant === undefined ? `v${ref.id}` : literal(ref.kind, ref.constant);
}

function typeOf({ kind, lanes }: Ref): string {
  return lanes === 1 ? C_SCALARS[kind] : `${kind}x${lanes}`;
}

/** The integer type with the same bits. */
function bitsOf({ kind, lanes }: Ref): string {
  const scalar = kind === 'float64' ? 'int64' : 'int32';
  return lanes === 1 ? `${scalar}_t` : `${kind === 'bool' ? 'bool' : scalar}x${lanes}`;
}

function asBits(ref: Ref): string {
  return `BITS(${typeOf(ref)}, ${bitsOf(ref)}, ${name(ref)})`;
}

function fromBits(ref: Ref, bits: string): string {
  return `BITS(${bitsOf(ref)}, ${typeOf(ref)}, ${bits})`;
}

/** `mask` is a scalar condition, or a vector of integers as wide as the branches. */
function blend(mask: string, yes: Ref, no: Ref): string {
  if (yes.lanes === 1) return `${mask} ? ${name(yes)} : ${name(no)}`;
  return fromBits(yes, `(${asBits(yes)} & ${mask}) | (${asBits(no)} & ~${mask})`);
}

function converted(text: string, from: Ref, type: string): string {
  return from.lanes === 1 ? `(${type})(${text})` : `__builtin_convertvector(${text}, ${type})`;
}

function compute(op: Operation, result: Ref, args: readonly Ref[]): string {
  const [a, b, c] = args.map(name);
  const type = typeOf(result);
  const less = (x: string, y: string): string => `(${bitsOf(result)})(${x} < ${y})`;
  const isMask = result.kind === 'bool';
  const format = FORMAT[result.kind as keyof typeof FORMAT];
  if (INFIX[op]) return `${a} ${INFIX[op]} ${b}`;
  if (COMPARISON[op]) {
    // True is −1 in a vector of bools, which reverses their order.
    const [x, y] = args[0].kind === 'bool' && result.lanes > 1 ? [b, a] : [a, b];
    return converted(`${x} ${COMPARISON[op]} ${y}`, result, type);
  }
  switch (op) {
    case 'copy':
      return a;
    case 'advance':
      return `${a} + ${b}`;
    case 'div':
      return result.kind === 'index' ? `${b} ? ${a} / ${b} : 0` : `${a} / ${b}`;
    case 'neg':
      return `-${a}`;
    case 'min':
    case 'max':
      if (format && result.lanes > 1) return `${op}_${type}(${a}, ${b})`;
      return blend(op === 'min' ? less(b, a) : less(a, b), args[1], args[0]);
    case 'select':
      return blend(converted(a, result, bitsOf(result)), args[1], args[2]);
    case 'shl':
    case 'shr': {
      const unsigned = result.lanes === 1 ? 'uint32_t' : `uint32x${result.lanes}`;
      return `(${type})((${unsigned})${a} ${op === 'shl' ? '<<' : '>>'} ${args[1].constant})`;
    }
    case 'convert': {
      const widens = result.kind === 'float64' && (args[0].kind === 'int32' || args[0].kind === 'float32');
      if (widens && result.lanes > 1) return `widen_${typeOf(args[0])}(${a})`;
      // GCC 12 takes short cuts through a scalar conversion and its inverse: it drops the rounding to float32 when it
      // vectorises the pair, and lets a negative zero through int32.
      const narrows = result.lanes === 1 && args[0].kind in FORMAT && result.kind !== 'float64';
      return narrows ? `OPAQUE((${type})${a})` : converted(a, result, type);
    }
    case 'splat':
    case 'pack': {
      const lanes = Array.from({ length: result.lanes }, (_, lane) => name(args[lane % args.length]));
      return `(${type}){${lanes.map((lane) => (isMask ? `-${lane}` : lane)).join(', ')}}`;
    }
    case 'abs':
      if (!format) return result.lanes === 1 ? `${a} < 0 ? -${a} : ${a}` : `(${a} ^ (${a} >> 31)) - (${a} >> 31)`;
      if (result.lanes === 1) return `__builtin_fabs${result.kind === 'float32' ? 'f' : ''}(${a})`;
      return fromBits(
        result,
        `${asBits(args[0])} & ${result.kind === 'float32' ? '0x7fffffff' : '0x7fffffffffffffff'}`,
      );
    case 'pow2':
      return fromBits(result, `BITS(${type}, ${bitsOf(result)}, ${a} + ${format.magic}) << ${format.bits}`);
    case 'logb':
      return `${fromBits(result, `(${asBits(args[0])} >> ${format.bits}) | ${format.magicBits}`)} - ${format.magic}`;
    default:
      return `${op}_${result.kind}x${result.lanes}(${[a, b, c].slice(0, args.length).join(', ')})`;
  }
}

function address(pointer: Ref, offset: number): string {
  return `(${name(pointer)} + ${offset})`;
}

function definition(item: Definition, program: Program): string {
  const { result } = item;
  switch (item.type) {
    case 'compute':
      return compute(item.op, result, item.args);
    case 'any':
      return `any_boolx${item.vector.lanes}(${name(item.vector)})`;
    case 'lane':
      return `${name(item.vector)}[${item.lane}]${result.kind === 'bool' ? ' & 1' : ''}`;
    case 'shuffle':
      return `SHUFFLE(${bitsOf(result)}, ${name(item.a)}, ${name(item.b)}, ${item.pattern.join(', ')})`;
    case 'load':
      if (result.kind === 'bool') return `load_boolx${result.lanes}${address(item.pointer, item.offset)}`;
      return `*(const ${typeOf(result)} *)${address(item.pointer, item.offset)}`;
    case 'argument':
      return `(${typeOf(result)})${result.kind === 'pointer' ? '(int64_t)' : ''}arguments[${item.slot}]`;
    case 'workspace':
      return `workspace + ${item.part?.offset ?? program.workspaceBytes}`;
  }
}

function statement(item: Instruction, program: Program): string {
  const block = (body: Block): string => body.map((inner) => statement(inner, program)).join('');
  switch (item.type) {
    case 'set':
      return `${name(item.variable)} = ${name(item.value)};\n`;
    case 'store': {
      const to = address(item.pointer, item.offset);
      if (item.value.kind === 'bool') return `store_boolx${item.value.lanes}(${to}, ${name(item.value)});\n`;
      if (item.streams && item.value.lanes * (item.value.kind === 'float64' ? 8 : 4) === program.target.vectorBytes) {
        return `stream(${to}, (line)${name(item.value)});\n`;
      }
      return `*(${typeOf(item.value)} *)${to} = ${name(item.value)};\n`;
    }
    case 'prefetch':
      return `__builtin_prefetch${address(item.pointer, item.offset)};\n`;
    case 'if':
      return `if (${name(item.condition)}) {\n${block(item.yes)}} else {\n${block(item.no)}}\n`;
    case 'while':
      return `for (;;) {\n${block(item.head)}if (!${name(item.condition)}) break;\n${block(item.body)}}\n`;
    case 'call':
      return `p${item.procedure}(${['workspace', ...item.args.map(name)].join(', ')});\n`;
    case 'mark':
      return '';
    default:
      return `${typeOf(item.result)} ${name(item.result)} = ${definition(item, program)};\n`;
  }
}

/** The source of a shared object that exports `void run(int64_t arguments, int64_t task, int64_t workspace)`. */
export function emitC(program: Program): string {
  const heads = program.procedures.map(({ parameters }, number) => {
    const hidden = number === 0 ? ['const double *arguments', 'char *workspace'] : ['char *workspace'];
    const all = [...hidden, ...parameters.map((ref) => `${typeOf(ref)} ${name(ref)}`)];
    return `static ${number === 0 ? '' : '__attribute__((noinline)) '}void p${number}(${all.join(', ')})`;
  });
  const code = program.procedures
    .map(({ body }, number) => `${heads[number]} {\n${body.map((item) => statement(item, program)).join('')}}\n`)
    .join('');
  const streams = code.includes('stream(');
  return `${cPrelude(program.target)}${streams ? streamHelpers(program.target) : ''}${heads.join(';\n')};\n${code}
void run(int64_t arguments, int64_t task, int64_t workspace) { p0((const double *)arguments, (char *)workspace, task); ${streams ? 'FENCE; ' : ''}}
`;
}
