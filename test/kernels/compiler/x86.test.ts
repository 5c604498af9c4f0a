import { expect, test } from 'vitest';
import { Label } from '#dist/kernels/compiler/code-buffer.js';
import * as x86 from '#dist/kernels/compiler/x86/assembler.js';
import {
  ARITHMETIC,
  CONDITION,
  GENERAL_FORMS,
  PLAIN,
  VECTOR_NAMES,
  vectorForm,
} from '#dist/kernels/compiler/x86/opcodes.js';
import { disassemble } from './disassemble.js';

const read = (context, cases) => disassemble(context, ['objdump', '-m', 'i386:x86-64', '-M', 'intel'], x86, cases);

const OLD = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];
function nameOf(register, bytes = 8) {
  if (register >= 8) return `r${register}${{ 1: 'b', 4: 'd', 8: '' }[bytes]}`;
  return bytes === 1 ? `${OLD[register].replace('x', '')}l` : (bytes === 4 ? 'e' : 'r') + OLD[register];
}
const hex = (value, bits) => `0x${BigInt.asUintN(bits, BigInt(value)).toString(16)}`;

/** Every base, and offsets on both sides of the limits of the short forms. */
const ADDRESSES = [
  ...Array.from({ length: 16 }, (_, base) => x86.at(base)),
  ...[4, 8, 16, 64, -64, 127, 128, -128, -129, 1016, 8128, 8192, 2 ** 30].map((offset, k) => x86.at(k, offset)),
  ...[0, 3, 5, 8, 12, 13, 15].map((index, k) => x86.at(15 - 2 * k, 64 * k, index, 2 ** (k % 4))),
];

function addressText({ base, index, scale, offset }) {
  const displacement =
    offset === 0 && base % 8 !== 5 ? '' : `${offset < 0 ? '-' : '+'}0x${Math.abs(offset).toString(16)}`;
  return `[${nameOf(base)}${index < 0 ? '' : `+${nameOf(index)}*${scale}`}${displacement}]`;
}

test('objdump reads the general instructions as they were meant', (context) => {
  const cases = [];
  const add = (meant, emit) => cases.push({ meant, emit });
  for (const [name] of Object.entries(PLAIN)) add(name, (asm) => asm.plain(name));
  for (const [name, condition] of Object.entries(CONDITION)) {
    add(`cmov${name} r9,rbx`, (asm) => asm.moveIf(condition, 8, 9, 3));
    add(`set${name} sil`, (asm) => asm.setIf(condition, 6));
  }
  for (const bytes of [4, 8]) {
    for (let a = 0; a < 16; a++) {
      const b = (5 * a + 3) % 16;
      const [x, y] = [nameOf(a, bytes), nameOf(b, bytes)];
      for (const name of Object.keys(ARITHMETIC)) {
        add(`${name} ${x},${y}`, (asm) => asm.arithmetic(name, bytes, a, b));
        for (const value of [127, 128, -128, -129]) {
          add(`${name} ${x},${hex(value, 8 * bytes)}`, (asm) => asm.arithmeticImmediate(name, bytes, a, value));
        }
      }
      for (const value of [
        0,
        -1,
        2 ** 31 - 1,
        ...(bytes === 8 ? [2 ** 31, 2 ** 32, -(2 ** 31) - 1, 2 ** 53 - 1] : []),
      ]) {
        const isShort = bytes === 4 || (value >= 0 && value < 2 ** 32);
        const mnemonic = isShort || value === -1 ? 'mov' : 'movabs';
        add(`${mnemonic} ${nameOf(a, isShort ? 4 : 8)},${hex(value, 8 * bytes)}`, (asm) =>
          asm.moveImmediate(bytes, a, value),
        );
      }
      for (const name of ['push', 'pop']) add(`${name} ${nameOf(a)}`, (asm) => asm.stack(name, a));
    }
  }

  const forms = {
    mov: [8, 'mov r9,@'],
    'mov store': [4, 'mov @,r9d'],
    'mov byte': [1, 'mov @,r9b'],
    'mov immediate': [8, 'mov @,0x5', 4],
    'movzx byte': [4, 'movzx r9d,@'],
    'movzx word': [4, 'movzx r9d,@'],
    movsxd: [8, 'movsxd r9,@'],
    lea: [8, 'lea r9,@'],
    imul: [4, 'imul r9d,@'],
    'imul immediate': [8, 'imul r9,@,0x5', 4],
    idiv: [8, 'idiv @'],
    neg: [8, 'neg @'],
    test: [4, 'test @,r9d'],
    'test immediate': [4, 'test @,0x5', 4],
    ...Object.fromEntries(['rol', 'shl', 'shr', 'sar'].map((name) => [name, [8, `${name} @,0x5`, 1]])),
    call: [4, 'call @'],
    prefetcht0: [4, 'prefetcht0 @'],
  };
  for (const name of Object.keys(GENERAL_FORMS)) {
    const [bytes, text, immediateBytes = 0] = forms[name];
    for (const address of ADDRESSES) {
      add(text.replace('@', addressText(address)), (asm) => {
        asm.general(name, bytes, 9, address);
        for (let k = 0; k < immediateBytes; k++) asm.code.byte(k === 0 ? 5 : 0);
      });
    }
  }
  const wrong = read(context, cases).filter(({ meant, text }) => text.replace(/\w+ PTR /, '') !== meant);
  expect(wrong.slice(0, 5)).toEqual([]);
});

test('jumps reach their labels, near and far, and padding does nothing', (context) => {
  const [back, ahead] = [new Label(), new Label()];
  const padding = Array.from({ length: 16 }, (_, k) => ({
    emit(asm) {
      for (let n = 0; n <= k; n++) asm.plain('ret');
      asm.align(16);
    },
  }));
  const lines = read(context, [
    { emit: (asm) => [asm.code.bind(back), asm.jump(back, CONDITION.l), asm.jump(back), asm.jump(ahead, CONDITION.a)] },
    ...padding,
    { emit: (asm) => [asm.jump(back, CONDITION.e), asm.jump(back), asm.code.bind(ahead)] },
  ]).map(({ text }) => text);
  expect(lines[0]).toBe(`jl 0x0; jmp 0x0; ja ${hex(ahead.offset, 32)}`);
  expect(lines.at(-1)).toBe('je 0x0; jmp 0x0');
  for (const text of lines.slice(1, -1)) expect(text).toMatch(/^((ret|nop[^;]*|xchg ax,ax)(; |$))+$/);
});

/** What the instructions take, beyond the usual three vectors. */
const TWO_OPERANDS =
  /^(vsqrtp|vroundp|vucomi|vpabs|vmovmsk|knot|kmov|vcvt(?!s[isd]2s[sd])|vpmov|vmov(?!hps)|vbroadcast|vpextr|vextract|vpermpd)/;
const IMMEDIATE =
  /^(vcmp|vround|vps[lr]l|vprol|vpternlog|vpcmpd|vblendv|vpextr|vpinsr|vinsert|vextract|vshuf|vblendps|vperm2|vpermpd)/;
const STORES = / store|^(vmovnt|vmovd out|vpmovdb|vpextr|vextract)/;
const ONLY_MEMORY = / store|^(vmovnt|vmovs[sd]|vmovhps)/;
const ONLY_REGISTERS = /^(k(and|or|xor|not)|kmovw (in|out)|vmovmsk|vps[lr]l|vprol)/;
/** Those with a predicate or a general register in some place. */
const FEW_REGISTERS = /^k|predicate|vpcmpd|2si|si2|vmovmsk|vmovd( |$)|vpextr|vpinsr/;

function widthsOf(name) {
  if (/^k(and|or|xor)|vperm2f128/.test(name)) return [32];
  if (/^k|vmovd( |$)|vmovhps|vmovddup|vpextr|vpinsr|vinsertps|2si|^(?!vbroadcast|vp).*s[sd]( |$)/.test(name))
    return [16];
  if (name === 'vinsertf64x4') return [64];
  return /f128|vbroadcastsd|vshuff|vpermp/.test(name) ? [32, 64] : [16, 32, 64];
}

/** The mnemonic, without what objdump adds for the encoding or the immediate. */
const plainMnemonic = (text) =>
  text
    .replace('{evex} ', '')
    .split(' ')[0]
    .replace(/^(vp?cmp)lt/, '$1')
    .replace('vrndscale', 'vround')
    .replace('f32x4', 'f128')
    .replace(/^(vp(and|or|xor))d/, '$1');

const numberOf = (register) =>
  /\d/.test(register) ? Number(register.match(/\d+/)[0]) : OLD.indexOf(register.slice(1));

test('objdump reads every vector instruction as it was meant, in each width and encoding', (context) => {
  const cases = VECTOR_NAMES.flatMap((name) => {
    const { vex, evex, digit } = vectorForm(name);
    const sets = [[1, 2, 3]];
    if (!/^k|predicate|vpcmpd/.test(name)) sets.push([9, 14, 11]);
    if (evex !== undefined && !FEW_REGISTERS.test(name)) sets.push([17, 2, 3], [1, 30, 3], [24, 9, 21], [1, 2, 29]);
    const widths = widthsOf(name).filter((bytes) => bytes < 64 || evex !== undefined);
    expect(vex ?? evex).toBeDefined();
    return widths.flatMap((bytes) =>
      sets.flatMap(([first, second, third]) =>
        [...(ONLY_MEMORY.test(name) ? [] : [third]), ...(ONLY_REGISTERS.test(name) ? [] : ADDRESSES.slice(12))].map(
          (last) => {
            const middle = TWO_OPERANDS.test(name) ? [] : [second];
            const immediate = !IMMEDIATE.test(name) ? -1 : name.startsWith('vblendv') ? 5 << 4 : 1;
            const predicate = name.startsWith('vblendm') ? 6 : 0;
            const operands = [
              ...(digit === undefined ? [first] : []),
              ...middle,
              typeof last === 'number' ? last : addressText(last),
            ];
            if (STORES.test(name)) operands.reverse();
            if (predicate) operands.splice(1, 0, predicate);
            if (name.startsWith('vblendv')) operands.push(5);
            const emit = (asm) => asm.vector(name, bytes, first, middle[0] ?? 0, last, immediate, predicate);
            return { name, bytes, operands, emit };
          },
        ),
      ),
    );
  });

  const wrong = read(context, cases).filter(({ name, bytes, operands, text }) => {
    const found = text
      .match(/\[.*\]|\b([xyz]mm\d+|k\d|r\d+d?|[er][a-ds][xip])\b/g)
      ?.map((item) => (item[0] === '[' ? item : numberOf(item)));
    const widest = /zmm|ZMM/.test(text) ? 64 : /ymm|YMM/.test(text) ? 32 : 16;
    const generalBits = / (32|64)$/.exec(name)?.[1];
    const hasGeneralBits =
      !generalBits ||
      new RegExp(generalBits === '64' ? 'QWORD|[ ,]r(\\d+|[a-d]x)\\b' : 'DWORD|\\be[a-d]x|r\\d+d').test(text);
    const isRight = plainMnemonic(text) === name.split(' ')[0] && String(found) === String(operands) && hasGeneralBits;
    return !isRight || (widest !== bytes && name[0] !== 'k');
  });
  expect(wrong.slice(0, 8)).toEqual([]);
  expect(cases.length).toBeGreaterThan(10_000);
});
