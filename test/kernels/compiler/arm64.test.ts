import { expect, test } from 'vitest';
import * as arm64 from '#dist/kernels/compiler/arm64/assembler.js';
import { CONDITION, OPCODES } from '#dist/kernels/compiler/arm64/opcodes.js';
import { Label } from '#dist/kernels/compiler/code-buffer.js';
import { disassemble } from './disassemble.js';

const { at, laneField, SP } = arm64;

function expectAsMeant(context, cases) {
  const lines = disassemble(context, ['aarch64-linux-gnu-objdump', '-m', 'aarch64'], arm64, cases);
  const wrong = lines.filter(({ meant, text }) => text.replace(/ ?\/\/[^;]*/g, '') !== meant);
  expect(wrong.slice(0, 8)).toEqual([]);
}

/** What is not just the mnemonic and three registers of the result's kind: the text, and the arguments. */
function exceptionOf(name) {
  const [mnemonic, kind = 'x', detail, source] = name.split(' ');
  const r = (number, own = kind) => (own.length === 1 ? own + number : `v${number}.${own}`);
  const from = (own) => [`${mnemonic} ${r(1)}, ${r(18, own)}`, [1, 18]];
  if (detail === 'immediate') return [`${mnemonic} ${r(1)}, ${r(18)}, #0xfff`, [1, 18, 0, 4095 << 10]];
  if (detail === 'from') return from(source);
  if (/^(f?abs|fneg|fsqrt|frint.|scvtf|fcvtzs|rev64|mvn)$/.test(mnemonic)) return from(kind);
  if (/^fn?m(add|sub)$/.test(mnemonic))
    return [`${mnemonic} ${r(1)}, ${r(18)}, ${r(27)}, ${r(4)}`, [1, 18, 27, 4 << 10]];
  if (/^mov[nzk]$/.test(mnemonic)) {
    const ones = 'f'.repeat(kind === 'x' ? 8 : 0);
    const text = {
      movz: `mov ${r(1)}, #0x70000`,
      movn: `mov ${r(1)}, #0x${ones}fff8ffff`,
      movk: `movk ${r(1)}, #0x7, lsl #16`,
    };
    return [text[mnemonic], [1, 0, 0, (1 << 21) | (7 << 5)]];
  }
  return {
    csel: [`csel ${r(1)}, ${r(18)}, ${r(27)}, lt`, [1, 18, 27, CONDITION.lt << 12]],
    'csinc w': ['cset w1, ne', [1, 31, 31, CONDITION.eq << 12]],
    'csinc x': ['cset x1, ne', [1, 31, 31, CONDITION.eq << 12]],
    'sbfm w': ['asr w1, w18, #3', [1, 18, 3, 31 << 10]],
    'sbfm x': ['sxtw x1, w18', [1, 18, 0, 31 << 10]],
    'ubfm w': ['lsr w1, w18, #3', [1, 18, 3, 31 << 10]],
    'ubfm x': ['lsl x1, x18, #3', [1, 18, 61, 60 << 10]],
    'fmov w': ['fmov w1, s18', [1, 18]],
    'fmov x': ['fmov x1, d18', [1, 18]],
    'add x extended': ['add sp, sp, x17', [SP, SP, 17]],
    'umov w': ['mov w1, v18.s[3]', [1, 18, 0, laneField(4, 3)]],
    'fcmp s': ['fcmp s18, s27', [0, 18, 27]],
    'fcmp d': ['fcmp d18, d27', [0, 18, 27]],
    'fcvt d': ['fcvt d1, s18', [1, 18]],
    'fcvt s': ['fcvt s1, d18', [1, 18]],
    'ext 16b': ['ext v1.16b, v18.16b, v27.16b, #12', [1, 18, 27, 12 << 11]],
    'movi 2d': ['movi v1.2d, #0x0', [1]],
    'fcvtl 2d': ['fcvtl v1.2d, v18.2s', [1, 18]],
    'fcvtn 2s': ['fcvtn v1.2s, v18.2d', [1, 18]],
    'sxtl 2d': ['sxtl v1.2d, v18.2s', [1, 18]],
    'uxtl 8h': ['uxtl v1.8h, v18.8b', [1, 18]],
    'uxtl 4s': ['uxtl v1.4s, v18.4h', [1, 18]],
    'xtn 2s': ['xtn v1.2s, v18.2d', [1, 18]],
    'xtn 4h': ['xtn v1.4h, v18.4s', [1, 18]],
    'xtn 8b': ['xtn v1.8b, v18.8h', [1, 18]],
    'ld1r 4s': ['ld1r {v1.4s}, [x18]', [1, 18]],
    'ld1r 2d': ['ld1r {v1.2d}, [x18]', [1, 18]],
    shl: ['shl v1.2d, v18.2d, #52', [1, 18, 0, (64 + 52) << 16]],
    ushr: ['ushr v1.4s, v18.4s, #23', [1, 18, 0, (64 - 23) << 16]],
    'dup element': ['dup v1.2d, v18.d[1]', [1, 18, 0, laneField(8, 1)]],
    'dup general': ['dup v1.4s, w18', [1, 18, 0, laneField(4, 0)]],
    'ins element': ['mov v1.s[2], v18.s[3]', [1, 18, 0, laneField(4, 2) | (12 << 11)]],
    'ins general': ['mov v1.s[1], w18', [1, 18, 0, laneField(4, 1)]],
    blr: ['blr x18', [0, 18]],
    ret: ['ret', []],
    isb: ['isb', []],
  }[mnemonic === 'csel' ? mnemonic : name];
}

test('objdump reads every instruction of the table as it was meant', (context) => {
  const names = Object.keys(OPCODES).filter((name) => !['b', 'b.cond', 'bl'].includes(name));
  const cases = names.map((name) => {
    const [mnemonic, kind = 'x'] = name.split(' ');
    const registers = [1, 18, 27].map((number) => (kind.length === 1 ? kind + number : `v${number}.${kind}`));
    const [meant, args] = exceptionOf(name) ?? [`${mnemonic} ${registers.join(', ')}`, [1, 18, 27]];
    return { meant, emit: (asm) => asm.emit(name, ...args) };
  });
  expectAsMeant(context, cases);
});

test('objdump reads jumps, constants and accesses as they were meant', (context) => {
  const start = new Label();
  const cases = [{ meant: 'bl 0x0', emit: (asm) => [asm.code.bind(start), asm.emit('bl')] }];
  const add = (meant, emit) => cases.push({ meant, emit });
  add('b 0x0', (asm) => asm.jump(start));
  for (const [name, condition] of Object.entries(CONDITION)) add(`b.${name} 0x0`, (asm) => asm.jump(start, condition));
  add('ldr q7, 0x0', (asm) => asm.loadLiteral(7, start));
  add('mov x3, #0x5; movk x3, #0x1, lsl #32', (asm) => asm.moveImmediate('x', 3, 2 ** 32 + 5));
  add('mov x3, #0xffffffffffffffff; movk x3, #0xfffe, lsl #16', (asm) => asm.moveImmediate('x', 3, -65537));
  add('sub sp, sp, #0xfff', (asm) => asm.addImmediate('x', SP, SP, -4095));
  add('mov x17, #0x1000; add x1, x2, x17, uxtx', (asm) => asm.addImmediate('x', 1, 2, 4096));
  add('prfm pldl1keep, [x2, #64]', (asm) => asm.prefetch(at(2, 64)));

  const sizes = { general: { 1: 'w', 4: 'w', 8: 'x' }, vector: { 2: 'h', 4: 's', 8: 'd', 16: 'q' } };
  for (const [bank, letters] of Object.entries(sizes)) {
    for (const [size, letter] of Object.entries(letters)) {
      const bytes = Number(size);
      for (const [method, stem] of [
        ['load', 'ld'],
        ['store', 'st'],
      ]) {
        const access = (before, middle, address, text) =>
          add(`${before}${stem}${middle}r${bytes === 1 ? 'b' : ''} ${letter}20, ${text}`, (asm) =>
            asm[method](bank, bytes, 20, address),
          );
        access('', '', at(SP, 4095 * bytes), `[sp, #${4095 * bytes}]`);
        access('', 'u', at(9, -256), '[x9, #-256]');
        access('', '', at(9, 0, 28), '[x9, x28]');
        access('mov x17, #0xfffffffffffffeff; ', '', at(9, -257), '[x9, x17]');
      }
    }
  }
  expectAsMeant(context, cases);
});
